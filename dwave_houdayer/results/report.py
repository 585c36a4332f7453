"""The statistics in ``info["houdayer"]``, as plain JSON values. They are made in every call, so cheaply."""

import math
from typing import Any

import numpy as np

from ..core import bits, terms
from ..core.jit import Array
from ..engines.population.draws import share_interval
from ..inputs.labels import plain_label
from ..inputs.model import Model
from ..inputs.reads import Reads
from ..level.product import Level
from ..methods.outcome import Outcome
from ..search.job import Job
from ..stats.clusters import sample_clusters
from ..stats.flips import compare_flips
from ..stats.frequencies import MarginalBias, compare_marginals
from ..stats.spectrum import LevelStats, describe_level, describe_levels
from ..stats.tally import least_size, states_from_log2
from ..stats.unseen import chao_estimate
from .rows import Rows

NUM_LEVELS = 5
_NUM_WORST = 5
_FEWEST_PAIRS, _MOST_PAIRS = 4, 16
_CLUSTER_WORK = 2**17  # entries of the model read for all pairs together
_MARGIN = 3.0  # standard errors by which an estimated marginal may be off
_BIAS_KEYS = ("theta_max_child", "theta_max", "baseline", "p_value_child")


def describe(job: Job, outcome: Outcome, rows: Rows) -> dict[str, Any]:
    """Sum up a result. docs/statistics.md explains every key."""
    model, reads, level, tolerance = job.model, job.reads, outcome.level, job.tolerance
    pool = job.pool[: job.num_pooled][reads.counts[: job.num_pooled] > 0]
    read_energies = reads.energies[reads.counts > 0]
    report: dict[str, Any] = {
        "lowest_energy": None,
        "lower_bound": outcome.keeper.lower_bound,
        "proof_withheld": outcome.keeper.doubt,
        "child_lowest_energy": float(read_energies[0] + model.offset) if len(read_energies) else None,
        "degeneracy": {
            "child": 0,
            "found": 0,
            "log2_found": None,
            "estimate": None,
            "complete": outcome.complete,
            "total": _total(outcome),
            "thin": outcome.thin,
        },
        "bias": dict.fromkeys((*_BIAS_KEYS, "marginals", "reference")),
        "max_min_hamming": None,
        "levels": [],
        "clusters": None if model.cqm else _clusters(model, pool, job.rng),
    }
    if level is None:
        return report
    new = rows.states[rows.child_occurrences == 0]
    if len(new) and len(pool):
        report["max_min_hamming"] = int(bits.max_min_distance(new, np.ascontiguousarray(pool)))

    rows = _with_every_read(rows, reads, level, tolerance)
    lowest, *higher = _levels(model, rows, level, tolerance, least_size(report["degeneracy"]))
    read = rows.in_level & (rows.child_occurrences > 0)
    estimate = chao_estimate(rows.child_occurrences[read])
    report["lowest_energy"] = lowest.energy
    if outcome.keeper.optimal:  # the rows may round differently
        report["lower_bound"] = lowest.energy
    report["degeneracy"] |= {
        "child": lowest.child_states,
        "found": level.small_count,
        "log2_found": float(level.log2_count),
        "estimate": estimate and estimate._asdict(),
    }
    report["bias"].update({key: getattr(lowest, key) for key in _BIAS_KEYS})
    if lowest.child_reads and level.small_count != 1:
        report["bias"] |= _marginals(job, outcome, level, rows.states[read], rows.child_occurrences[read])
    report["levels"] = [entry._asdict() for entry in (lowest, *higher)]
    return report


def _total(outcome: Outcome) -> dict[str, float] | None:
    """The size of the whole level, where it is proved or estimated."""
    if outcome.level is None or not (outcome.complete or outcome.estimate):
        return None
    found = float(outcome.level.log2_count)
    values = (
        [max(found, float(log) / math.log(2)) for log in outcome.estimate.size]
        if outcome.estimate
        else [found] * 3
    )
    return dict(zip(("log2", "log2_low", "log2_high"), values))


def _with_every_read(rows: Rows, reads: Reads, level: Level, tolerance: float) -> Rows:
    """The rows, and with a count of 0 the child's states that a Boltzmann sample replaced."""
    if np.count_nonzero(rows.child_occurrences) == np.count_nonzero(reads.counts):
        return rows
    left_out = bits.find(reads.states, rows.states) < 0
    states, energies, counts = reads.states[left_out], reads.energies[left_out], reads.counts[left_out]
    in_level = energies <= rows.energies[0] + tolerance
    if in_level.any():
        in_level[in_level] = level.contains(states[in_level])
    joined = Rows(*map(np.concatenate, zip(rows, (states, energies, 0 * counts, counts, in_level))))
    order = np.argsort(joined.energies, kind="stable")
    return Rows(*(column[order] for column in joined))


def _levels(model: Model, rows: Rows, level: Level, tolerance: float, least: float) -> list[LevelStats]:
    columns = rows.energies, rows.occurrences, rows.child_occurrences
    energies, counts, child_counts = (column[rows.in_level] for column in columns)
    size = level.small_count or states_from_log2(level.log2_count)
    energy = energies[0] if len(energies) else model.energies(level.best)[0]  # no row with max_states=0
    lowest = describe_level(energy, counts, child_counts, size, least)
    above = ~rows.in_level & (rows.energies > energy + tolerance)
    energies, counts, child_counts = (column[above] for column in columns)
    higher = describe_levels(energies, counts, child_counts, tolerance, NUM_LEVELS - 1)
    return [entry._replace(energy=entry.energy + float(model.offset)) for entry in (lowest, *higher)]


def _marginals(job: Job, outcome: Outcome, level: Level, states: Array, counts: Array) -> dict[str, Any]:
    """The test of each variable. The marginals of a part of the level would be a false reference."""
    reference: str | None
    if outcome.estimate and (whole := outcome.estimate.marginals):
        bounds = share_interval(whole.shares, whole.draws, _MARGIN)
        reference = "draws"
        bias = compare_marginals(states, counts, whole.shares, job.model.variables, _NUM_WORST, bounds)
    elif outcome.complete:
        reference, bias = (
            "level",
            compare_marginals(states, counts, level.marginals(), job.model.variables, _NUM_WORST),
        )
    elif job.model.cqm:  # a flip that ties may break a constraint
        reference, bias = None, MarginalBias(int(counts.sum()), 0, 1.0, 0.0, [])
    else:
        reference, bias = "ties", compare_flips(job.model, states, counts, _NUM_WORST, job.rng)
    worst = [entry._asdict() | {"variable": plain_label(entry.variable)} for entry in bias.worst]
    return {
        "marginals": bias._asdict() | {"worst": worst},
        "reference": reference if bias.variables else None,
    }


def _clusters(model: Model, pool: Array, rng: np.random.Generator) -> dict[str, Any] | None:
    num_pairs = min(_MOST_PAIRS, max(_FEWEST_PAIRS, _CLUSTER_WORK // max(1, terms.size(model.spin))))
    clusters = sample_clusters(model.spin, pool, num_pairs, rng)
    return clusters and {
        "pairs": clusters.pairs,
        "per_pair": len(clusters.sizes) / clusters.pairs,
        "mean_size": float(clusters.sizes.mean()),
        "max_size": int(clusters.sizes.max()),
        "largest_share": clusters.largest_share,
        "spanning_share": clusters.spanning_share,
    }
