"""How far new states lie from the ones that were known."""

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from .decisions import decision_mask
from .tally import holds_child, occurrences, packed_rows, require_sampleset

_CHUNK_WORDS = 2**18


def _states_and_pool(sampleset: dimod.SampleSet, pool: dimod.SampleSet | None) -> tuple[Array, Array]:
    require_sampleset(sampleset)
    if pool is not None:
        require_sampleset(pool, "pool")
        states = packed_rows(sampleset, list(pool.variables) if len(pool) else None)
        known = bits.distinct(packed_rows(pool))
    elif holds_child(sampleset):
        rows, is_new = packed_rows(sampleset), occurrences(sampleset, child=True) == 0
        states, known = rows[is_new], rows[~is_new]
    else:
        raise ValueError("the sample set does not hold a child's states beside new ones: pass pool")
    if len(states) and not len(known):
        raise ValueError("there are no known states to measure from: pass the child's samples as pool")
    mask = decision_mask(sampleset, pool) if len(states) else None
    return (states, known) if mask is None else (states & mask, known & mask)


def distances_to_pool(states: Array, pool: Array) -> Array:
    """For each packed state, the Hamming distance to its nearest member of a pool that is not empty."""
    nearest, step = np.empty(len(states), np.int64), max(1, _CHUNK_WORDS // max(1, pool.size))
    for first in range(0, len(states), step):
        differences = np.bitwise_count(states[first : first + step, None] ^ pool)
        nearest[first : first + step] = differences.sum(axis=2, dtype=np.int64).min(axis=1)
    return nearest


def nearest_distances(sampleset: dimod.SampleSet, pool: dimod.SampleSet | None = None) -> Array:
    """The Hamming distance from each new state to the nearest known one.

    Args:
        sampleset: The states to measure, one distance a row. Without `pool`, a result of `resample`,
            of which the new rows are measured against the child's.
        pool: The known states, over the same variables in any order and either vartype.

    Examples:
        >>> known = dimod.SampleSet.from_samples([[0, 0, 0, 0], [1, 1, 1, 1]], "BINARY", 0)
        >>> new = dimod.SampleSet.from_samples([[1, 1, 1, 0], [0, 0, 1, 1]], "BINARY", 0)
        >>> nearest_distances(new, known).tolist()
        [1, 2]
    """
    return distances_to_pool(*_states_and_pool(sampleset, pool))


def max_min_hamming(sampleset: dimod.SampleSet, pool: dimod.SampleSet | None = None) -> int | None:
    """The paper's measure of diversity: the largest of `nearest_distances`, or None without new states.

    Args:
        sampleset: As in `nearest_distances`.
        pool: As in `nearest_distances`.
    """
    states, known = _states_and_pool(sampleset, pool)
    return int(bits.max_min_distance(states, known)) if len(states) else None
