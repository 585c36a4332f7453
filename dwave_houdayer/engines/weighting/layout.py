"""A program as the arrays that the local search reads."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...core.jit import Array
from ...core.program import Program
from ...core.terms import owners, starts

LONGEST_CACHED = 128  # entries; a longer row costs more to keep up than to read when a move is priced


class Layout(NamedTuple):
    """An *entry* is a variable's place in a row. Those of the objective come first, one for each variable.

    A *site* is one of some disjoint rows that choose exactly one of their bits. A *conflict* is a hard row
    that forbids one of the four settings of two bits. Some models have very many, so they have a short cut.
    """

    lower: Array  # float64[variables]
    upper: Array
    integral: Array  # bool[variables]
    binary: Array
    plain: Array  # whether it is a bit whose whole price is cached
    site: Array  # int32[variables]: its site's row, or 0
    column_start: Array  # uint32[variables + 1]: its entries in constraints, which are consecutive
    cached_start: Array  # uint32[variables]: the first of those whose effect is cached
    conflict_start: Array  # uint32[variables]: the first of the cached ones that are in conflicts
    pair_start: Array  # uint32[variables + 1]
    pair_entry: Array  # uint32: an entry whose slope depends on the variable
    pair_bias: Array
    row: Array  # uint32[entries]
    variable: Array
    linear: Array  # float64[entries]
    square: Array
    rival: Array  # uint32[entries]: in a conflict, the other bit
    signs: Array  # int8[entries, 2]: in a conflict, the forbidden spins of the entry's bit and of its rival
    row_start: Array  # uint32[rows + 1]
    row_entry: Array  # uint32[entries]
    low: Array  # float64[rows]
    high: Array
    tolerance: Array
    unit: Array  # the price of a soft row; for a hard one, 1 over its usual coefficient
    hard: Array  # uint8[rows]
    squared: Array  # bool[rows]
    cached: Array
    conflict: Array


def _sites(program: Program) -> Array:
    """For each variable, the row of its site. Short rows are taken first."""
    linear, site = program.linear, np.zeros(program.num_variables, np.int32)
    row, sizes = owners(linear.indptr), np.diff(linear.indptr)
    fits = program.binary[linear.indices] & (linear.data == (program.low - program.constant)[row])
    one_hot = program.hard & (program.low == program.high) & (sizes > 1)
    one_hot[row[~fits]] = one_hot[program.pair_row] = False
    for r in np.flatnonzero(one_hot)[np.argsort(sizes[one_hot], kind="stable")].tolist():
        members = linear.indices[linear.indptr[r] : linear.indptr[r + 1]]
        if not site[members].any():
            site[members] = r
    return site


def _conflict_sides(program: Program) -> Array:
    """For each row, 1 if it is a conflict by its upper limit, -1 if by its lower one, and else 0."""
    linear, rows, sides = program.linear, np.flatnonzero(program.hard), np.zeros(program.num_rows)
    rows = rows[(np.diff(linear.indptr)[rows] == 2) & ~np.isin(rows, program.pair_row)]
    entries = linear.indptr[rows] + np.array([[0], [1]])
    a, b = linear.data[entries]
    corners = np.sort([0 * a, a, b, a + b], axis=0) + program.constant[rows]
    over = (corners > (program.high + program.tolerance)[rows]).sum(axis=0)
    under = (corners < (program.low - program.tolerance)[rows]).sum(axis=0)
    sides[rows] = (over - under) * (over + under == 1) * program.binary[linear.indices[entries]].all(axis=0)
    return sides


def lay_out(program: Program) -> Layout:
    """Products within a site are left out: they are 0 in every feasible state."""
    size, num_rows, binary = program.num_variables, program.num_rows, program.binary
    site, terms = _sites(program), program.linear.tocoo()
    first, second = program.pair_first, program.pair_second
    kept = (first == second) | (site[first] == 0) | (site[first] != site[second])
    pair_row, first, second, bias = (a[kept] for a in (program.pair_row, first, second, program.pair_bias))

    mention_row = np.concatenate([terms.row, pair_row, pair_row]).astype(np.int64)
    entry = np.concatenate([terms.col, first, second]).astype(np.int64)
    inside = mention_row > 0
    keys, place = np.unique(mention_row[inside] * size + entry[inside], return_inverse=True)
    row, variable = np.divmod(keys, size)
    # An exchange within a site changes a row that has both bits by less than the sum of two flips.
    cached = np.bincount(row, minlength=num_rows) <= LONGEST_CACHED
    meetings = np.sort((row * num_rows + site[variable])[site[variable] > 0])
    cached[meetings[1:][np.diff(meetings) == 0] // num_rows] = cached[0] = False
    is_cached, sides = cached[row] & binary[variable], _conflict_sides(program) * cached
    in_conflict = sides[row] != 0
    order = np.argsort(3 * variable + is_cached + in_conflict, kind="stable")
    numbers = np.empty(len(order), np.int64)
    numbers[order] = size + np.arange(len(order))
    entry[inside] = numbers[place]
    count = size + len(order)

    of_term, of_first, of_second = np.split(entry, [terms.nnz, terms.nnz + len(bias)])
    folded = (first == second) & binary[first]  # a bit is its own square
    linear = np.bincount(np.r_[of_term, of_first[folded]], np.r_[terms.data, bias[folded]], count)
    square = np.bincount(of_first, bias * ((first == second) & ~folded), count)
    ends = np.r_[first[~folded], second[~folded]], np.r_[of_second[~folded], of_first[~folded]]
    pairs = csr_array((np.tile(bias[~folded], 2), ends), (size, count))

    rival, signs = np.zeros(count, np.uint32), np.zeros((count, 2), np.int8)
    own, other = numbers[in_conflict], np.flatnonzero(in_conflict).reshape(-1, 2)[:, ::-1].ravel()
    rival[own], signs[own, 0] = variable[other], np.sign(linear[own]) * sides[row[other]]
    signs[own, 1] = signs[numbers[other], 0]

    sizes = np.bincount(mention_row, np.abs(np.r_[terms.data, bias, bias]), num_rows)
    usual = np.where(sizes > 0, sizes, 1) / np.maximum(1, np.bincount(mention_row, minlength=num_rows))
    column_start = size + starts(np.bincount(variable, minlength=size))
    cached_start, conflict_start = (
        (column_start[1:] - np.bincount(variable[last], minlength=size)).astype(np.uint32)
        for last in (is_cached, in_conflict)
    )
    plain = binary & (cached_start == column_start[:-1])
    all_rows = np.r_[np.zeros(size), row[order]]
    return Layout(
        *(np.array(bound, float) for bound in (program.lower, program.upper)),
        *(np.array(program.integral), binary, plain, site, column_start, cached_start, conflict_start),
        *(pairs.indptr.astype(np.uint32), pairs.indices.astype(np.uint32), pairs.data.astype(float)),
        *(all_rows.astype(np.uint32), np.r_[np.arange(size), variable[order]].astype(np.uint32)),
        *(linear.astype(float), square.astype(float), rival, signs),
        starts(np.bincount(all_rows.astype(np.int64), minlength=num_rows)),
        np.r_[np.arange(size), numbers].astype(np.uint32),
        *(np.array(limit, float) for limit in (program.low, program.high, program.tolerance)),
        np.where(program.hard, 1 / usual, program.weight),
        *(program.hard.astype(np.uint8), program.squared & ~program.hard, cached, sides != 0),
    )
