"""Every state of a small program that may be feasible and low enough: a tree search on whole arrays.

A *site* is a variable, or a one-hot group taken as one. Sites get their values in a fixed order. A branch
is dropped only if intervals show, with room for rounding, that it breaks a hard row or passes the ceiling.
Real variables get no values, and count with their whole ranges.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.jit import Array
from ..core.program import Program
from .sites.hard_rows import counting_rows

MOST_SITES = 128
MOST_ROWS_TIMES_SITES = 2**19
STEP_WORK = 8e4  # for the Python around one array of branches
NUMBER_WORK = 2.0  # for each number that a branch copies or computes
NUMBERS_PER_STEP = 2**17

_FAR = 1e100  # stands for an infinite bound, so that products are never NaN
_MARGIN = 1e-11  # of the sizes of a row's terms


class _Site(NamedTuple):
    variables: Array
    size: int  # its number of values
    is_group: bool = False


def _sites(program: Program) -> list[_Site]:
    free, sites = program.integral & (program.lower < program.upper), []
    fewest, most = counting_rows(program)
    for row in np.flatnonzero((fewest == 1) & (most == 1))[: 2 * MOST_SITES].tolist():
        members = program.row_terms(row)[0]
        members = members[program.upper[members] > 0]
        if len(members) and free[members].all():
            sites.append(_Site(members, len(members), True))
            free[members] = False
    rest = np.flatnonzero(free)[: MOST_SITES + 1]
    return sites + [_Site(v, int(program.upper[v[0]] - program.lower[v[0]]) + 1) for v in rest[:, None]]


class Enumerator:
    """Use `Enumerator.of`.

    Attributes:
        num_states: How many there are, feasible or not.
        ceiling: States above this energy may be left out. It may be lowered at any time.
        done: Roughly the share of the tree that has been searched.
    """

    def __init__(self, program: Program, sites: list[_Site]) -> None:
        self._program, self._sites = program, sites
        self.num_states = math.prod(float(site.size) for site in sites)
        self.ceiling, self.done = math.inf, 0.0
        self._priced = np.flatnonzero(~program.hard)

    @classmethod
    def of(cls, program: Program) -> "Enumerator | None":
        """None for a program that is far too large."""
        sites = _sites(program)
        is_small = len(sites) <= MOST_SITES and program.num_rows * len(sites) <= MOST_ROWS_TIMES_SITES
        return cls(program, sites) if is_small and sum(math.log2(s.size) for s in sites) < 256 else None

    @property
    def most_work(self) -> float:
        """About what the search takes if no branch is dropped."""
        program, depth = self._program, max(1, len(self._sites))
        numbers = program.num_variables + program.num_rows + 4 * program.size / depth
        return depth * STEP_WORK + 2 * NUMBER_WORK * numbers * self.num_states

    def search(self) -> Iterator[tuple[Array, float]]:
        """After each step, the values of the leaves that it reached, and its work."""
        program = self._program
        self._prepare()
        values = np.append(np.where(program.integral, program.lower, 0.0), 1.0)[:, None]
        if (program.lower <= program.upper).all():
            yield from self._below(0, values, program.constant[:, None].copy(), 1.0)
        self.done = 1.0

    def _prepare(self) -> None:
        """Order the sites, and sort the terms by the depth at which they are known.

        Depth 0 has the fixed variables, and one more that is 1, which makes linear terms products too.
        """
        program, count = self._program, len(self._sites)
        row = np.append(program.entry_row, program.pair_row)
        first = np.append(program.linear.indices, program.pair_first)
        second = np.append(np.full(program.linear.nnz, program.num_variables), program.pair_second)
        bias = np.append(program.linear.data, program.pair_bias)
        self._sites = [self._sites[site] for site in self._order(np.tile(row, 2), np.append(first, second))]
        depth_of = self._places(count + 1)
        depth = np.maximum(depth_of[first], depth_of[second])
        self._terms = []
        for each in range(count + 1):
            terms = np.flatnonzero(depth == each)
            terms = terms[np.argsort(row[terms], kind="stable")]
            touched, starts = np.unique(row[terms], return_index=True)
            self._terms.append((touched, starts, first[terms], second[terms], bias[terms, None]))

        self._least, self._negated_most = (
            self._least_to_come(depth_of, row, first, second, sign * bias) for sign in (1, -1)
        )

    def _least_to_come(self, depth_of: Array, row: Array, first: Array, second: Array, bias: Array) -> Array:
        """For each depth and row, a lower bound on what the deeper terms add, with room for rounding."""
        program, count, rows = self._program, len(self._sites), self._program.num_rows
        ends = np.column_stack([np.clip([program.lower, program.upper], -_FAR, _FAR), [1, 1]])
        corners = (ends[:, None, first] * ends[None, :, second] * bias).reshape(4, -1)
        depth = np.maximum(depth_of[first], depth_of[second])
        sizes = np.bincount(row, np.abs(corners).max(axis=0) * (depth <= count), rows) + abs(program.constant)

        # Of the terms that a row has between the same two sites, at most one is not 0.
        site = np.where((depth_of > 0) & (depth_of <= count), depth_of, count + 1 + np.arange(len(depth_of)))
        span = count + 1 + len(depth_of)
        keys = (row * span + site[first]) * span + site[second]
        _, one, key = np.unique(keys, return_index=True, return_inverse=True)
        # And where each member of a group has a linear term, one of those is sure to be paid.
        members = np.array([0, *(each.size * each.is_group for each in self._sites), 0])
        is_sure = (second == program.num_variables) & (np.bincount(key)[key] == members[depth])
        least = np.full(len(one), np.inf)
        np.minimum.at(least, key, np.where(is_sure, bias, corners.min(axis=0)))
        by_depth = np.bincount(depth[one] * rows + row[one], least - _MARGIN * abs(least), (count + 2) * rows)
        return (by_depth.reshape(-1, rows)[:0:-1].cumsum(axis=0)[::-1] - _MARGIN * sizes)[:, :, None]

    def _places(self, of_reals: int) -> Array:
        """For each variable, and the one that is 1, its site's place from 1 on; 0 if it is fixed."""
        places = np.append(np.where(self._program.integral, 0, of_reals), 0)
        for place, site in enumerate(self._sites, 1):
            places[site.variables] = place
        return places

    def _order(self, row: Array, variable: Array) -> list[int]:
        """Next comes the site that brings the most rows closest to their end, for its number of values."""
        waiting = np.zeros((self._program.num_rows, len(self._sites) + 1), bool)
        waiting[row, self._places(0)[variable]] = True
        waiting, cost = waiting[:, 1:], np.log([site.size + 1.0 for site in self._sites])
        left, order = waiting.sum(axis=1), list[int]()
        for _ in self._sites:
            merit = (waiting / np.maximum(left, 1)[:, None] ** 2).sum(axis=0) / cost
            merit[order] = -1
            order.append(int(merit.argmax()))
            left = left - waiting[:, order[-1]]
        return order

    def _below(self, depth: int, values: Array, totals: Array, share: float) -> Iterator[tuple[Array, float]]:
        """Search below branches, a column each, whose site at `depth` has just got its value."""
        program, (rows, starts, first, second, bias) = self._program, self._terms[depth]
        work = STEP_WORK + NUMBER_WORK * values.shape[1] * (len(values) + len(totals) + 4 * len(first))
        if len(rows):
            totals[rows] += np.add.reduceat(values[first] * values[second] * bias, starts)
        judged = np.union1d(rows, self._priced) if depth else np.arange(len(totals))
        kept = self._is_alive(depth, totals, judged)
        values, totals = values[:, kept], totals[:, kept]
        is_leaf = depth == len(self._sites)
        yield values[:-1, : None if is_leaf else 0].T, work
        if is_leaf or not kept.any():
            self.done += share
            return
        site = self._sites[depth]
        count = values.shape[1] * site.size
        width = len(values) + len(totals) + len(self._terms[depth + 1][2])
        for start in range(0, count, step := 1 + NUMBERS_PER_STEP // width):
            parent, value = np.divmod(np.arange(min(step, count - start)) + start % site.size, site.size)
            parent += start // site.size
            new = values[:, parent]
            if site.is_group:
                new[site.variables[value], np.arange(len(parent))] = 1
            else:
                new[site.variables] = program.lower[site.variables] + value
            yield from self._below(depth + 1, new, totals[:, parent], share * len(parent) / count)

    def _is_alive(self, depth: int, totals: Array, rows: Array) -> Array:
        """Judged by these rows, of which the first is the objective."""
        program, totals = self._program, totals[rows]
        least, most = totals + self._least[depth, rows], totals - self._negated_most[depth, rows]
        misses = np.maximum(program.low[rows, None] - most, least - program.high[rows, None])
        missed, hard = misses > program.tolerance[rows, None], program.hard[rows]
        misses, soft = np.where(missed, misses, 0.0)[~hard], rows[~hard, None]
        prices = (program.weight[soft] * misses ** (1 + program.squared[soft])).sum(axis=0)
        return ~missed[hard].any(axis=0) & ~(least[0] + (1 - _MARGIN) * prices > self.ceiling)
