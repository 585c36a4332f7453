"""The distinct states among some samples."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import limits
from ..core import bits
from ..core.jit import Array
from ..errors import ResamplingWarning, callers_level
from .checks import check_values, child_counts, energy_disagreement, holds_reads, read_counts
from .frames import frame_table, is_frame
from .labels import bare_labels, column_order, helper_variables
from .model import Model
from .table import Table, as_table
from .values import own_values, without_remade_vectors
from .vectors import merge_vectors

_CLEARLY = 1e-4  # of an energy: more than a read gains by using the tolerance of its constraints


@dataclass(frozen=True, eq=False)
class Reads:
    """Distinct states, lowest energy first; ties are in an order that the input's order does not affect."""

    states: Array
    energies: Array  # without the offset
    counts: Array  # 0 for a state that is known but was not read, as an earlier result's new rows are
    vectors: dict[str, Array]
    info: dict[str, Any]
    # Of a constrained model, the reads that are set aside, closest first: those that break a constraint, lie
    # outside the encoded range, or whose real variables there was no time to set.
    infeasible: "Reads | None" = None
    values: Array | None = None  # of those, as `states` cannot hold them all
    mended: int = 0  # reads of a DQM's bits that were not one-hot; their nearest states have a count of 0

    def only(self, rows: Array) -> "Reads":
        vectors = {name: vector[rows] for name, vector in self.vectors.items()}
        return Reads(self.states[rows], self.energies[rows], self.counts[rows], vectors, self.info)


def read_table(model: Model, samples_like: Any) -> Table:
    """Samples in any form as one labelled array."""
    if isinstance(samples_like, Table):
        return samples_like
    table = frame_table(samples_like, model.labels) if is_frame(samples_like) else as_table(samples_like)
    limits.check("the number of samples", len(table.values), limits.MAX_ROWS, "aggregate or truncate them")
    return table


def read_samples(
    model: Model, samples_like: Any, own_counts: bool = False, in_time: Callable[[], bool] = lambda: True
) -> Reads:
    """Check samples against the model and merge their repeats.

    The counts of an earlier result are its child's, unless `own_counts`.
    """
    table = read_table(model, samples_like)
    from_child = holds_reads(table.vectors, table.info) and not own_counts
    if model.cqm:
        return _read_constrained(model, table, from_child, in_time)
    rows = _packed_rows(model, table)
    keys = rows[:, 0] if rows.shape[1] == 1 else bits.row_keys(rows)  # plain words sort faster
    _, first_row, state_of_row = np.unique(keys, return_index=True, return_inverse=True)
    energies = model.energies(rows[first_row])
    _check_energies(model, table, lambda: energies[state_of_row])
    row_counts = child_counts(table) if from_child else read_counts(table)
    reads = _merged(table, row_counts, first_row, state_of_row, rows[first_row], energies)
    return reads.only(np.argsort(energies, kind="stable"))


def _merged(
    table: Table, row_counts: Array, first_row: Array, state_of_row: Array, states: Array, energies: Array
) -> Reads:
    counts = np.zeros(len(first_row), np.int64)
    np.add.at(counts, state_of_row, row_counts)
    vectors = merge_vectors(table.vectors, state_of_row, first_row, row_counts)
    return Reads(states, energies, counts, vectors, dict(table.info))


def _check_energies(model: Model, table: Table, energies: Callable[[], Array]) -> None:
    stored = table.vectors.get("energy")
    if stored is not None and (message := energy_disagreement(model, stored, energies())):
        warnings.warn(message, ResamplingWarning, stacklevel=callers_level())


def _read_constrained(model: Model, table: Table, from_child: bool, in_time: Callable[[], bool]) -> Reads:
    """Reads that differ only in real variables are one state."""
    cqm = model.cqm
    assert cqm
    (given, mended), table = own_values(cqm, table), without_remade_vectors(cqm, table)
    row_counts, rows = child_counts(table) if from_child else read_counts(table), cqm.states(given)
    outside = np.count_nonzero(cqm.integral & ((given < cqm.lowest) | (given > cqm.highest)), axis=1) > 0
    place = np.zeros(len(rows), np.uint64)
    place[outside] = 1 + np.unique(given[outside][:, cqm.integral], axis=0, return_inverse=True)[1].ravel()
    keys = bits.row_keys(np.column_stack([rows, place]))
    _, first_row, state_of_row = np.unique(keys, return_index=True, return_inverse=True)
    states, values, aside = rows[first_row], given[first_row], outside[first_row]

    def judged(columns: Array) -> Array:
        chunks = [columns[chunk] for chunk in cqm.chunks(len(columns))]
        return np.hstack([np.empty((2, 0)), *([cqm.energies(some), cqm.violations(some)] for some in chunks)])

    energies, violations = judged(cqm.columns(states) if cqm.is_dqm else values)
    _check_energies(model, table, lambda: judged(given)[0] if cqm.has_reals else energies[state_of_row])
    if cqm.has_reals:
        order = np.lexsort((energies, violations))
        order = order[~aside[order]]
        aside[order] = ~cqm.settle(states[order], in_time)
        settled = np.flatnonzero(~aside)
        best = cqm.values(states[settled])
        energy, violation = judged(best)
        # A feasible read that our setting would make worse stays as it is.
        is_higher = energy - energies[settled] > _CLEARLY * (1 + np.abs(energies[settled]))
        aside[settled] = is_better = (violations[settled] == 0) & ((violation > 0) | is_higher)
        cqm.reals.was_beaten |= bool(is_better.any())
        kept = settled[~is_better]
        values[kept], energies[kept], violations[kept] = (
            each[~is_better] for each in (best, energy, violation)
        )
    reads = _merged(table, row_counts * ~mended, first_row, state_of_row, states, energies)
    kept, rest = np.split(
        np.lexsort((energies, violations, aside | (violations > 0))),
        [np.count_nonzero(~aside & (violations == 0))],
    )
    infeasible = replace(reads.only(rest), values=values[rest])
    return replace(reads.only(kept), infeasible=infeasible, mended=int(row_counts @ mended))


def _packed_rows(model: Model, table: Table) -> Array:
    if not len(table.values):  # samplers that return no rows often return no columns either
        return np.zeros((0, bits.num_words(model.num_variables)), np.uint64)
    labels = bare_labels(model.variables, table.values.shape[1]) if table.labels is None else table.labels
    order = column_order(model.variables, labels, helper_variables(table.info))
    check_values(table, labels, model.vartype)
    in_order = np.array_equal(order, np.arange(len(labels)))
    return bits.pack(table.values, None if in_order else order)
