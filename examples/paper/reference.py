"""The ground level that results are scored against: proved where narrow, else the best known."""

from typing import NamedTuple

import dimod
import numpy as np
from dwave.samplers import TreeDecompositionSampler, TreeDecompositionSolver

from dwave_houdayer import resample

from .annealers import classical, draw_seed, in_order

NUM_RUNS = 3
TIE = 1e-7  # energies this close are one level
_FREEZING_BETA = 20.0


class Level(NamedTuple):
    """Distinct states of one energy."""

    energy: float
    states: np.ndarray


def energies(bqm: dimod.BQM, states: np.ndarray) -> np.ndarray:
    return bqm.energies((states, range(bqm.num_variables)))


def distinct(states: np.ndarray) -> np.ndarray:
    first = {row.tobytes(): position for position, row in enumerate(states)}
    return states[list(first.values())]


def lowest_level(bqm: dimod.BQM, states: np.ndarray) -> Level:
    found = energies(bqm, states)
    return Level(float(found.min()), distinct(states[found <= found.min() + TIE]))


def lowest_states(bqm: dimod.BQM, how_many: int) -> np.ndarray:
    """The lowest states of a narrow model, from a solver that shares no code with this package."""
    return in_order(TreeDecompositionSolver().sample(bqm, num_reads=how_many))


def exact_count(bqm: dimod.BQM) -> int:
    """The number of ground states of a narrow model with integer couplings, from its partition function."""
    frozen = TreeDecompositionSampler().sample(bqm, beta=_FREEZING_BETA, marginals=False, seed=0)
    return round(np.exp(frozen.info["log_partition_function"] + _FREEZING_BETA * frozen.first.energy))


def search(bqm: dimod.BQM, effort: float, most: int, rng: np.random.Generator) -> Level:
    """One run of "auto" from fresh classical anneals. Of a level past `most` states it lists too many."""
    reads = classical(bqm, 16, 500, rng), range(bqm.num_variables)
    result = resample(
        bqm, reads, effort=effort, max_states=most + 1, seed=draw_seed(rng), num_threads=1, progress=False
    )
    return lowest_level(bqm, in_order(result))


def with_free_flips(bqm: dimod.BQM, level: Level) -> Level:
    """Add all that the global flip and flips of single spins without a local field lead to."""
    _, (rows, columns, biases), _ = bqm.to_numpy_vectors(range(bqm.num_variables))
    couplings = np.zeros((bqm.num_variables, bqm.num_variables))
    couplings[rows, columns] = couplings[columns, rows] = biases
    states, known = level.states, 0
    while known < (known := len(states)):
        state, spin = np.nonzero(np.abs(states @ couplings) < TIE)
        flipped = states[state]
        flipped[np.arange(len(spin)), spin] *= -1
        states = distinct(np.concatenate([states, -states, flipped]))
    return Level(level.energy, states)


def union(bqm: dimod.BQM, *states: np.ndarray) -> Level:
    """The lowest level that the given states and free flips of them reach."""
    return with_free_flips(bqm, lowest_level(bqm, np.concatenate(states)))


def same(first: Level, second: Level) -> bool:
    """Whether a level is all of another, of which it is known to be a part if their energies agree."""
    return abs(first.energy - second.energy) <= TIE and len(first.states) == len(second.states)
