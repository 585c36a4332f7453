"""How far new states lie from the ones that were known."""

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from ..inputs.labels import column_order
from .decisions import decided_values, decision_mask
from .provenance import feasible_rows
from .tally import has_integers, holds_child, occurrences, packed_rows, require_sampleset

_CHUNK_WORDS = 2**18


def _states_and_pool(sampleset: dimod.SampleSet, pool: dimod.SampleSet | None) -> tuple[Array, Array]:
    """Both as packed states, or as int64 values where there are integers."""
    require_sampleset(sampleset)
    sampleset = feasible_rows(sampleset)
    if pool is not None:
        require_sampleset(pool, "pool")
        pool = feasible_rows(pool)
    elif not holds_child(sampleset):
        raise ValueError("the sample set does not hold a child's states beside new ones: pass pool")
    sets = [sampleset] if pool is None else [sampleset, pool]
    labels = list((pool or sampleset).variables)
    mask = decision_mask(sampleset, pool) if len(sampleset) else None
    if any(map(has_integers, sets)):
        rows = [
            decided_values(some.record.sample[:, column_order(labels, list(some.variables))], mask)
            for some in sets
        ]
    else:
        rows = [packed_rows(some, labels) for some in sets]
        rows = rows if mask is None else [some & mask for some in rows]
    if pool is None:
        is_new = occurrences(sampleset, child=True) == 0
        rows = [rows[0][is_new], rows[0][~is_new]]
    if len(rows[0]) and not len(rows[1]):
        raise ValueError("there are no known states to measure from: pass the child's samples as pool")
    return rows[0], bits.distinct(rows[1])


def _distances_to_pool(states: Array, pool: Array) -> Array:
    nearest, step = np.empty(len(states), np.int64), max(1, _CHUNK_WORDS // max(1, pool.size))
    for first in range(0, len(states), step):
        differences = states[first : first + step, None] ^ pool
        differences = np.bitwise_count(differences) if pool.dtype == np.uint64 else differences != 0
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
    return _distances_to_pool(*_states_and_pool(sampleset, pool))


def max_min_hamming(sampleset: dimod.SampleSet, pool: dimod.SampleSet | None = None) -> int | None:
    """The paper's measure of diversity: the largest of `nearest_distances`, or None without new states.

    Args:
        sampleset: As in `nearest_distances`.
        pool: As in `nearest_distances`.
    """
    states, known = _states_and_pool(sampleset, pool)
    if not len(states):
        return None
    packed = known.dtype == np.uint64
    return int(bits.max_min_distance(states, known) if packed else _distances_to_pool(states, known).max())
