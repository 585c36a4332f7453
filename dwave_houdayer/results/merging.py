"""A result under `decision_variables`: statistics count assignments, yet each of the child's rows is kept."""

from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from ..level.projected import ProjectedLevel
from ..methods.outcome import Histogram, Outcome
from ..search.job import Job
from ..stats.decisions import leaders
from ..stats.provenance import stamp
from .building import build_result
from .rows import members_of
from .sampleset import make_sampleset


def build_merged_result(job: Job, outcome: Outcome, seed: int, decided: Array) -> dimod.SampleSet:
    """Like `build_result`. Reads of one assignment and one energy are *twins*, and count as their first."""
    level, reads, mask = outcome.level, job.reads, bits.pack(decided[None])
    if not isinstance(level, ProjectedLevel) or not len(reads.states):
        return build_result(job, outcome, seed)
    in_level = members_of(job, level, reads.states, reads.energies)
    leader = leaders(
        reads.states & mask, np.where(in_level, reads.energies[:1], reads.energies), job.tolerance
    )
    leads = leader == np.arange(len(leader))
    counts = np.zeros(len(leader), np.int64)
    np.add.at(counts, leader, reads.counts)
    vectors = {name: vector[leads] for name, vector in reads.vectors.items()}
    merged = replace(
        reads,
        states=reads.states[leads],
        energies=reads.energies[leads],
        counts=counts[leads],
        vectors=vectors,
    )
    num_pooled = int(leads[: job.num_pooled].sum())
    hits = outcome.hits and _merged_hits(job, level, outcome.hits, leader, in_level, mask)
    result = build_result(
        job._replace(reads=merged, pool=merged.states[:num_pooled], num_pooled=num_pooled),
        replace(outcome, hits=hits),
        seed,
    )
    states = bits.pack(result.record.sample)
    _forget_completions(result, states & mask, reads.states[: job.num_pooled] & mask, job)
    if leads.all():
        return result
    flat = members_of(job, level, states, result.record.energy - job.model.offset) & (hits is None)
    return _with_twins(job, result, bits.find(reads.states[leader], states), leads, flat)


def _merged_hits(
    job: Job, level: ProjectedLevel, hits: Histogram, leader: Array, in_level: Array, mask: Array
) -> Histogram:
    """The moves' hits, each on the row that stands for its state."""
    reads, states = job.reads.states, hits.states.copy()
    row = bits.find(states, reads)
    new = (row < 0) & members_of(job, level, states, job.model.energies(states))
    states[new] = level.representatives(states[new])
    row[new] = np.append(np.flatnonzero(in_level), -1)[bits.find(states[new] & mask, reads[in_level] & mask)]
    states[row >= 0] = reads[leader[row[row >= 0]]]
    _, first, same = np.unique(bits.row_keys(states), return_index=True, return_inverse=True)
    return Histogram(states[first], np.bincount(same, hits.counts).astype(np.int64))


def _forget_completions(result: dimod.SampleSet, assignments: Array, pooled: Array, job: Job) -> None:
    """Put right the figures that would tell of the other variables."""
    report: dict[str, Any] = result.info["houdayer"]
    if report["max_min_hamming"] is not None:
        read = pooled[job.reads.counts[: job.num_pooled] > 0]
        new = assignments[result.record.child_occurrences == 0]
        report["max_min_hamming"] = int(bits.max_min_distance(new, read))
    bias = report["bias"]
    if bias["marginals"] and bias["reference"] != "level":  # flips pair off whole states, not assignments
        bias["reference"] = None
        bias["marginals"] |= {"variables": 0, "p_value": 1.0, "max_deviation": 0.0, "worst": []}


def _with_twins(job: Job, result: dimod.SampleSet, row: Array, leads: Array, flat: Array) -> dimod.SampleSet:
    """Bring the twins back as rows, which share the count of the `row` that stood for them.

    The `flat` rows have equal counts, which are raised until each twin can have one.
    """
    reads, record, twins = job.reads, result.record, ~leads
    occurrences, report = record.num_occurrences, result.info["houdayer"]
    own = np.where(flat[row[twins]], 1, np.maximum(reads.counts[twins], 1))
    given_away = np.bincount(row[twins], own, len(record)).astype(np.int64)
    if flat.any():
        occurrences[flat] = max(occurrences[flat].max(), given_away[flat].max() + 1)
    occurrences[:] = np.maximum(occurrences - given_away, 1)
    record.child_occurrences[row[leads]] = reads.counts[leads]
    vectors = {name: vector[twins] for name, vector in reads.vectors.items()}
    vectors["child_occurrences"] = reads.counts[twins]
    more = make_sampleset(job.model, reads.states[twins], reads.energies[twins], own, vectors).record
    record = np.concatenate([record, more])
    record = record[np.argsort(record["energy"], kind="stable")].view(np.recarray)
    result = dimod.SampleSet(record, result.variables, result.info, result.vartype)
    report["rows"] = stamp(result, job.tolerance)
    return result
