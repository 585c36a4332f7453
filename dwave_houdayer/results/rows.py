"""The rows of a result: the child's states, the new ones, and their counts."""

from typing import NamedTuple

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..inputs.model import Model
from ..inputs.vectors import PENALTY_FLAG
from ..level.product import Level
from ..methods.outcome import Histogram, Outcome
from ..search.job import Job

_OVERTIME = 0.1  # of a time limit, for setting the real variables of new rows


class Rows(NamedTuple):
    """The distinct states of a result, lowest energy first."""

    states: Array
    energies: Array  # without the offset
    occurrences: Array
    child_occurrences: Array
    in_level: Array  # whether the state is in the lowest level found


def assemble(job: Job, outcome: Outcome) -> tuple[Rows, dict[str, Array]]:
    """The rows, and the child's vectors over them; new rows get 0 or False, but meet any penalties."""
    reads, level = job.reads, outcome.level
    if level is None:
        return Rows(reads.states, reads.energies, reads.counts, reads.counts, reads.counts > 0), reads.vectors
    if outcome.replacement:
        states, occurrences = outcome.replacement
        energies, source = job.model.energies(states), bits.find(states, reads.states)
        in_level = members_of(job, level, states, energies)
    else:
        members = members_of(job, level, reads.states, reads.energies)
        new, new_energies, new_members = _new_rows(job, outcome, level, reads.states[members])
        states, energies = np.concatenate([reads.states, new]), np.concatenate([reads.energies, new_energies])
        source = np.concatenate([np.arange(len(reads.states)), np.full(len(new), -1)])
        in_level = np.concatenate([members, new_members])
        occurrences = _occurrences(states, _from_child(reads.counts, source), in_level, outcome.hits)
    order = np.argsort(energies, kind="stable")
    source = source[order]
    rows = Rows(
        states[order], energies[order], occurrences[order], _from_child(reads.counts, source), in_level[order]
    )
    vectors = {name: _from_child(vector, source) for name, vector in reads.vectors.items()}
    if PENALTY_FLAG in vectors:  # their energies are the polynomial's own
        vectors[PENALTY_FLAG][source < 0] = True
    return rows, vectors


def _from_child(vector: Array, source: Array) -> Array:
    values = np.zeros((len(source), *vector.shape[1:]), vector.dtype)
    values[source >= 0] = vector[source[source >= 0]]
    return values


def members_of(job: Job, level: Level, states: Array, energies: Array) -> Array:
    """Which states are in the level. Rounding errors of separate ties can add up, so look a little higher."""
    slack = job.tolerance + job.model.rounding * (1 + job.model.num_variables)
    near = energies <= job.model.energies(level.best)[0] + slack
    near[near] = level.contains(states[near])
    return near


def _new_rows(job: Job, outcome: Outcome, level: Level, known: Array) -> tuple[Array, Array, Array]:
    """New states, their energies, and whether each is in the level."""
    model = job.model
    if outcome.new_states is not None:
        energies = model.energies(outcome.new_states)
        return outcome.new_states, energies, members_of(job, level, outcome.new_states, energies)
    states = level.choose(job.options.max_states, known, job.rng)
    if model.cqm and model.cqm.has_reals:
        budget = Budget(job.runtime, deadline=(1 + _OVERTIME) * (job.runtime.time_limit or np.inf))
        states = states[model.cqm.settle(states, lambda: budget.seconds_left() > 0)]
    wide_level = job.tolerance > model.rounding
    if wide_level and len(states) and bits.find(level.best, np.concatenate([known, states]))[0] < 0:
        states[:1] = level.best  # the level's energies really differ, and its lowest must not be left out
    return states, member_energies(model, level, job.tolerance, states), np.ones(len(states), bool)


def member_energies(model: Model, level: Level, tolerance: float, states: Array) -> Array:
    """The energies of a level's states; one evaluation does where they differ by float64 rounding at most."""
    if tolerance > model.rounding or (model.rounding and (model.single_precision or model.cqm)):
        return model.energies(states)
    return np.full(len(states), model.energies(level.best)[0])


def _occurrences(states: Array, child_counts: Array, in_level: Array, hits: Histogram | None) -> Array:
    if hits:
        row = bits.find(states, hits.states)
        return np.maximum(child_counts + np.where(row >= 0, hits.counts[row], 0), child_counts == 0)
    share = max(1, -(-int(child_counts[in_level].sum()) // max(1, int(in_level.sum()))))  # loses no read
    return np.where(in_level, share, np.maximum(child_counts, 1))
