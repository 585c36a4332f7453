"""A program as the arrays that the local search reads.

An *entry* is a variable's place in a row. Those of the objective come first, one for each variable. A *site*
is one of some disjoint rows that choose exactly one of their bits. A *conflict* is a hard row that forbids
one of the four settings of two bits; some models have very many, so they have a short cut.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...core.jit import Array
from ...core.program import Program
from ...core.terms import starts

LONGEST_CACHED = 128  # entries; a longer row costs more to keep up than to read when a move is priced
WIDEST_SPAN = 1e6  # that is believed of a variable's bounds


class Layout(NamedTuple):
    """Tables of records, whose fields are told in `lay_out`. Kernels compile faster with few arrays."""

    variables: Array
    entries: Array  # by variable, after the objective's
    rows: Array
    by_row: Array  # uint32: the entries' numbers
    pair_entry: Array  # uint32: for each variable, the entries whose slopes depend on it
    pair_bias: Array  # and how much


def table(length: int, **fields: tuple[Any, Any]) -> Array:
    """Records with these fields, each given by its type and its values."""
    records = np.recarray(length, np.dtype([(name, kind) for name, (kind, _) in fields.items()], align=True))
    for name, (_, values) in fields.items():
        records[name] = values
    return records


def _sites(program: Program) -> Array:
    """For each variable, the row of its site, or 0. Short rows are taken first."""
    linear, row, site = program.linear, program.entry_row, np.zeros(program.num_variables, np.int32)
    sizes = np.diff(linear.indptr)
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
    corners = np.array([0 * a, a, b, a + b]) + program.constant[rows]
    over = (corners > (program.high + program.tolerance)[rows]).sum(axis=0)
    under = (corners < (program.low - program.tolerance)[rows]).sum(axis=0)
    sides[rows] = (over - under) * (over + under == 1) * program.binary[linear.indices[entries]].all(axis=0)
    return sides


def lay_out(program: Program) -> Layout:
    """Products within a site are left out: they are 0 in every feasible state."""
    size, num_rows, binary = program.num_variables, program.num_rows, program.binary
    site, terms = _sites(program), program.linear
    first, second = program.pair_first.astype(np.int32), program.pair_second.astype(np.int32)
    bias = np.where(
        (first == second) | (site[first] == 0) | (site[first] != site[second]), program.pair_bias, 0
    )

    # Each mention of a variable in a constraint, in a linear term or at an end of a product, has one entry.
    own_terms, own_pairs = terms.indptr[1], program.pair_start[1]
    mention_row = np.r_[program.entry_row[own_terms:], np.tile(program.pair_row[own_pairs:], 2)]
    mentioned = np.r_[terms.indices[own_terms:], first[own_pairs:], second[own_pairs:]]
    keys, place = np.unique(mention_row.astype(np.int64) * size + mentioned, return_inverse=True)
    row, variable = np.divmod(keys, size)
    # An exchange within a site is not the sum of its two flips, for a row that has both bits.
    cached = np.bincount(row, minlength=num_rows) <= LONGEST_CACHED
    meetings = np.sort((row * num_rows + site[variable])[site[variable] > 0])
    cached[meetings[1:][np.diff(meetings) == 0] // num_rows] = cached[0] = False
    is_cached, sides = cached[row] & binary[variable], _conflict_sides(program) * cached
    in_conflict, count = sides[row] != 0, size + len(row)
    order, numbers = np.argsort(3 * variable + is_cached + in_conflict, kind="stable"), np.empty_like(row)
    numbers[order] = np.arange(size, count)

    of_term, of_first, of_second = terms.indices.copy(), first.copy(), second.copy()
    of_term[own_terms:], ends = np.split(numbers[place], [terms.nnz - own_terms])
    of_first[own_pairs:], of_second[own_pairs:] = np.split(ends, 2)
    sizes = np.abs(np.r_[terms.data[own_terms:], np.tile(bias[own_pairs:], 2)])
    squares = np.flatnonzero(first == second)
    folded = squares[binary[first[squares]]]  # a bit is its own square
    linear = np.bincount(np.r_[of_term, of_first[folded]], np.r_[terms.data, bias[folded]], count)
    bias[folded] = 0
    pairs = csr_array((bias, (first, of_second)), (size, count))
    pairs += csr_array((bias, (second, of_first)), (size, count))

    rival, spin, rival_spin = np.zeros((3, count))
    own, other = numbers[in_conflict], np.flatnonzero(in_conflict).reshape(-1, 2)[:, ::-1].ravel()
    rival[own], spin[own] = variable[other], np.sign(linear[own]) * sides[row[other]]
    rival_spin[own] = spin[numbers[other]]

    spans = (program.upper - program.lower).clip(1, WIDEST_SPAN)[variable[place]]
    mentions, sums, swings = (np.bincount(row[place], a, num_rows) for a in (None, sizes, sizes * spans))
    mentions, sums, swings = np.where(sums > 0, [mentions, sums, swings], 1.0)
    column = size + starts(np.bincount(variable, minlength=size))
    row_start = np.append(0, size + starts(np.bincount(row, minlength=num_rows)[1:]))
    index = np.uint32
    variables = table(
        size,
        lower=(float, program.lower),
        upper=(float, program.upper),
        # Its entries in constraints: those that are read for each price, the cached, and those in conflicts.
        start=(index, column[:-1]),
        cached_start=(index, column[1:] - np.bincount(variable[is_cached], minlength=size)),
        conflict_start=(index, column[1:] - np.bincount(variable[in_conflict], minlength=size)),
        end=(index, column[1:]),
        pair_start=(index, pairs.indptr[:-1]),
        pair_end=(index, pairs.indptr[1:]),
        site=(np.int32, site),
        integral=(bool, program.integral),
        binary=(bool, binary),
    )
    entries = table(
        count,
        linear=(float, linear),
        square=(float, np.bincount(of_first[squares], bias[squares], count)),
        row=(index, np.r_[np.zeros(size), row[order]]),
        variable=(index, np.r_[np.arange(size), variable[order]]),
        # In a conflict: the other bit, and the spins of both that are forbidden.
        rival=(index, rival),
        spin=(np.int8, spin),
        rival_spin=(np.int8, rival_spin),
    )
    rows = table(
        num_rows,
        low=(float, program.low),
        high=(float, program.high),
        tolerance=(float, program.tolerance),
        unit=(float, np.where(program.hard, mentions / sums, program.weight)),  # the cost of missing by 1
        span=(float, np.where(program.hard, swings / sums, 1.0)),  # the usual one of its variables
        start=(index, row_start[:-1]),  # in `by_row`
        end=(index, row_start[1:]),
        hard=(np.uint8, program.hard),
        squared=(bool, program.squared & ~program.hard),
        cached=(bool, cached),
        conflict=(bool, sides != 0),
    )
    by_row = np.r_[np.arange(size), numbers].astype(index)
    return Layout(variables, entries, rows, by_row, pairs.indices.astype(index), pairs.data)
