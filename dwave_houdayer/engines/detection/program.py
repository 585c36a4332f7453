"""A penalty model as the program that it was built from."""

import math

import numpy as np

from ...core.jit import Array
from ...core.program import Program
from ...core.terms import owners, starts
from ..sites.structure import Sum


def as_program(
    linear: Array,
    pairs: tuple[Array, Array, Array],
    sums: list[Sum],
    conflicts: tuple[Array, Array],
    kept: Array,
) -> Program:
    """A program over the variables `kept`, which nothing else may touch.

    Args:
        linear: The objective's biases, over zeros and ones.
        pairs: Its couplings, each once.
        sums: Rows, which are hard where their weight is infinite.
        conflicts: The starts and members of sets with at most one 1, which are hard rows too.
        kept: Ascending.
    """
    from scipy.sparse import csr_array

    place, (start, members), (first, second, biases) = np.full(len(linear), -1), conflicts, pairs
    place[kept] = np.arange(len(kept))
    ends = starts(np.concatenate([[len(kept)], [len(each.members) for each in sums], np.diff(start)]))
    columns = place[np.concatenate([kept, *(each.members for each in sums), members])]
    values = np.concatenate([linear[kept], *(each.coefficients for each in sums), np.ones(len(members))])
    matrix = csr_array((values, columns, ends.astype(np.int64)), (len(ends) - 1, len(kept)))
    tolerance = 1e-9 * np.bincount(owners(ends), np.abs(values), len(ends) - 1)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    limits = [(-math.inf, math.inf, 0.0), *(each[2:5] for each in sums)]
    low, high, weight = np.vstack([limits, np.tile([-math.inf, 1, math.inf], (len(start) - 1, 1))]).T.copy()
    bounds = np.zeros(len(kept)), np.ones(len(kept)), np.ones(len(kept), bool)
    products = np.zeros(len(biases), np.int64), place[first], place[second], biases
    squared = np.isfinite(weight) & (weight > 0)
    return Program(*bounds, np.zeros(len(low)), matrix, *products, low, high, tolerance, weight, squared)
