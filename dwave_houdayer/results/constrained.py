"""Rows over bits, in the terms of the constrained model that they are states of."""

from typing import Any

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from ..inputs.encoding import Encoding
from ..inputs.labels import plain_label
from ..inputs.model import Model
from ..inputs.reads import Reads
from ..methods.outcome import Outcome
from ..search.job import Job
from ..stats.distances import max_min_hamming
from ..stats.provenance import feasible_rows, stamp
from ..stats.spectrum import describe_levels
from .report import NUM_LEVELS
from .sampleset import make_record


def in_own_terms(model: Model, rows: dimod.SampleSet, aside: Reads | None = None) -> dimod.SampleSet:
    """Rows and any reads that were set aside. A CQM's have dimod's `is_satisfied` and `is_feasible`."""
    cqm, columns, info = model.cqm, rows.data_vectors, dict(rows.info)
    assert cqm
    values = cqm.values(bits.pack(rows.record.sample))
    if aside and aside.values is not None and len(aside.states):
        more = aside.vectors | {
            "energy": aside.energies + model.offset,
            "num_occurrences": np.maximum(aside.counts, 1),
            "child_occurrences": aside.counts,
        }
        columns = {name: np.concatenate([column, more[name]]) for name, column in columns.items()}
        kind = np.promote_types(
            values.dtype, np.min_scalar_type(-1 - int(np.abs(aside.values).max(initial=0)))
        )
        values = np.concatenate([values, aside.values.astype(float if cqm.has_reals else kind)])
        order = np.argsort(columns["energy"], kind="stable")
        if cqm.has_reals:
            order = _without_repeats(values[:, cqm.integral], columns, order)
        values, columns = values[order], {name: column[order] for name, column in columns.items()}
    if not cqm.is_dqm:
        satisfied, (lower, upper) = np.empty((len(values), len(cqm.labels)), bool), cqm.bounds()
        for chunk in cqm.chunks(len(values)):
            satisfied[chunk] = cqm.misses(values[chunk]) == 0
        within = ((lower <= values) & (values <= upper)).all(axis=1)
        columns |= {
            "is_satisfied": satisfied,
            "is_feasible": within & satisfied[:, cqm.own.hard[1:]].all(axis=1),
        }
        info["constraint_labels"] = list(cqm.labels)
    record = make_record(columns, values)
    record["sample"] = values
    return dimod.SampleSet(record, cqm.variables, info, "INTEGER")


def _without_repeats(keys: Array, columns: dict[str, Array], order: Array) -> Array:
    """The search may find a read whose real variables there was no time to set. Its row takes the counts."""
    _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    columns["child_occurrences"][first] = np.bincount(same.ravel(), columns["child_occurrences"])
    return order[np.isin(order, first)]


def constrained_result(job: Job, outcome: Outcome, rows: dimod.SampleSet) -> dimod.SampleSet:
    """A result and its report, with the reads that took no part in it."""
    model, reads, cqm = job.model, job.reads, job.model.cqm
    assert cqm and reads.infeasible
    result = in_own_terms(model, rows, reads.infeasible)
    report, feasible = result.info["houdayer"], feasible_rows(result).record
    if cqm.has_reals:
        report["real_variables"] = [plain_label(cqm.variables[v]) for v in np.flatnonzero(~cqm.integral)]
    if not cqm.is_dqm or reads.mended:
        best = cqm.values(outcome.level.best) if outcome.level else None
        if len(feasible) and outcome.level and feasible.energy[0] <= report["lowest_energy"] + job.tolerance:
            best = feasible.sample[:1]
        closest = None if outcome.level or cqm.is_dqm else outcome.keeper.records[0].known().near_misses[:1]
        report["feasibility"] = {
            "reads": int(result.record.child_occurrences.sum()) + reads.mended,
            "feasible_reads": int(feasible.child_occurrences.sum()),
            **({"mended": reads.mended} if cqm.is_dqm else {}),
            "missed_soft": [] if best is None or cqm.is_dqm else _missed(cqm, best, hard=False),
            "closest_breaks": [] if closest is None else _missed(cqm, cqm.values(closest), hard=True),
        }
    if outcome.level and feasible.child_occurrences.sum() > reads.counts.sum():
        _add_higher_reads(report, feasible, job.tolerance)
    report["rows"] = stamp(result, job.tolerance)
    if report["max_min_hamming"] and len(cqm.owner) > cqm.integral.sum():  # it counted bits
        report["max_min_hamming"] = max_min_hamming(result)
    return result


def _missed(cqm: Encoding, values: Array, hard: bool) -> list[dict[str, Any]]:
    """The hard or the soft constraints that at most one row of values misses, the worst first."""
    misses = np.append(0.0, cqm.misses(values).sum(axis=0))
    costs, rows = cqm.own.prices(misses), np.flatnonzero((misses > 0) & (cqm.own.hard == hard))
    return [
        {"label": plain_label(cqm.labels[row - 1]), "violation": float(misses[row])}
        | ({} if hard else {"cost": float(costs[row])})
        for row in rows[np.argsort(-(misses if hard else costs)[rows], kind="stable")]
    ]


def _add_higher_reads(report: dict[str, Any], feasible: Any, tolerance: float) -> None:
    """Some reads that were set aside are feasible, and so they belong in the statistics."""
    lowest = float(feasible.energy[feasible.child_occurrences > 0][0])
    count = np.count_nonzero((feasible.energy <= lowest + tolerance) & (feasible.child_occurrences > 0))
    report["child_lowest_energy"] = lowest
    report["sources"]["child"] = {"energy": lowest, "log2_count": float(np.log2(count))}
    above = feasible[feasible.energy > report["lowest_energy"] + tolerance]
    higher = describe_levels(
        above.energy, above.num_occurrences, above.child_occurrences, tolerance, NUM_LEVELS - 1
    )
    report["levels"][1:] = [entry._asdict() for entry in higher]
