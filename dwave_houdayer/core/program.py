"""A mathematical program: bounded variables, a quadratic objective, and hard or soft constraints."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .jit import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_VALUES_PER_CHUNK = 2**22


@dataclass(frozen=True, eq=False)
class Program:
    """Row 0 is the objective. Each other row is a constraint, ``low <= total <= high``.

    A row's *total* is its constant, plus its linear terms, plus its products. Its *miss* is the distance
    from the total to its limits, and counts as 0 up to its `tolerance`. The *energy* is the objective plus
    the price of each soft row's miss. *Values* are float64[states, variables].
    """

    lower: Array  # float64[variables]; may be infinite only for a real variable
    upper: Array
    integral: Array  # bool[variables]
    constant: Array  # float64[rows]
    linear: "csr_array"  # [rows, variables], without explicit zeros
    pair_row: Array  # int64[products], ascending
    pair_first: Array  # int64[products]; each pair comes once in a row, and may be a square
    pair_second: Array
    pair_bias: Array
    low: Array  # float64[rows]; infinite on an open side, and for row 0
    high: Array
    tolerance: Array
    weight: Array  # the price of missing by 1; infinite for a hard constraint, and 0 for row 0
    squared: Array  # bool[rows]: whether the price is for the square of the miss

    @property
    def num_variables(self) -> int:
        return len(self.lower)

    @property
    def num_rows(self) -> int:
        return len(self.low)

    @property
    def size(self) -> int:
        """Entries that one pass over the program reads."""
        return int(self.num_variables + self.num_rows + self.linear.nnz + len(self.pair_bias))

    @property
    def hard(self) -> Array:
        """Which rows must be met."""
        return np.isinf(self.weight)

    @property
    def binary(self) -> Array:
        """Which variables are 0 or 1."""
        return self.integral & (self.lower >= 0) & (self.upper <= 1)

    @cached_property
    def entry_row(self) -> Array:
        """The row of each entry of `linear`."""
        return np.repeat(np.arange(self.num_rows), np.diff(self.linear.indptr))

    @cached_property
    def pair_start(self) -> Array:
        """Where each row's products start, and the last one's end."""
        return np.searchsorted(self.pair_row, np.arange(self.num_rows + 1))

    def row_terms(self, row: int) -> tuple[Array, Array]:
        """The variables and coefficients of a row's linear terms."""
        span = slice(*self.linear.indptr[row : row + 2])
        return self.linear.indices[span].astype(np.int64), self.linear.data[span]

    def row_products(self, row: int) -> tuple[Array, Array, Array]:
        """The first variables, the second ones and the biases of a row's products."""
        span = slice(*self.pair_start[row : row + 2])
        return self.pair_first[span], self.pair_second[span], self.pair_bias[span]

    @cached_property
    def largest(self) -> Array:
        """The size of each row's largest coefficient, or 1 if it has none."""
        largest = np.zeros(self.num_rows)
        np.maximum.at(largest, self.entry_row, np.abs(self.linear.data))
        np.maximum.at(largest, self.pair_row, np.abs(self.pair_bias))
        return np.where(largest > 0, largest, 1.0)

    @cached_property
    def _factored(self) -> tuple[Array, Any, Any]:
        """Consecutive products that share a row and a first variable: that, its cofactor, and their rows."""
        from scipy.sparse import csr_array

        heads = np.flatnonzero(np.diff(self.pair_row * self.num_variables + self.pair_first, prepend=-1))
        count, ends = len(heads), np.append(heads, len(self.pair_bias))
        cofactors = csr_array((self.pair_bias, self.pair_second, ends), (count, self.num_variables))
        start = np.searchsorted(self.pair_row[heads], np.arange(self.num_rows + 1))
        rows = csr_array((np.ones(count), np.arange(count), start), (self.num_rows, count))
        return self.pair_first[heads], cofactors, rows

    def totals(self, values: Array) -> Array:
        """Each row's total, for each row of values."""
        totals, (first, cofactors, rows) = np.empty((len(values), self.num_rows)), self._factored
        step = max(1, _VALUES_PER_CHUNK // (self.num_variables + self.num_rows + len(first)))
        for start in range(0, len(values), step):
            columns = np.ascontiguousarray(values[start : start + step].T, float)
            sums = self.linear @ columns
            if len(first):
                sums += rows @ (columns[first] * (cofactors @ columns))
            totals[start : start + step] = sums.T + self.constant
        return totals

    def misses(self, totals: Array) -> Array:
        """How far these totals are from their limits."""
        misses = np.maximum(self.low - totals, totals - self.high)
        return np.where(misses > self.tolerance, misses, 0.0)

    def prices(self, misses: Array) -> Array:
        """What each of these misses adds to the energy."""
        return np.where(self.squared, misses**2, misses) * np.where(self.hard, 0.0, self.weight)

    def evaluate(self, values: Array) -> tuple[Array, Array]:
        """For each row of values, its energy and how many hard constraints it breaks."""
        totals = self.totals(values)
        misses = self.misses(totals)
        return totals[:, 0] + self.prices(misses).sum(axis=1), np.count_nonzero(misses[:, self.hard], axis=1)

    def only(self, rows: Array) -> "Program":
        """The rows of a mask. If that leaves out the objective, an empty one takes its place."""
        kept, pairs = np.append(0, np.flatnonzero(rows[1:]) + 1), rows[self.pair_row]
        linear, constant = self.linear[kept], self.constant[kept]
        if not rows[0]:
            linear.data[: linear.indptr[1]] = constant[0] = 0
            linear.eliminate_zeros()
        chosen = slice(None) if pairs.all() else pairs
        return Program(
            *(self.lower, self.upper, self.integral, constant, linear),
            np.searchsorted(kept, self.pair_row[chosen]),
            *(array[chosen] for array in (self.pair_first, self.pair_second, self.pair_bias)),
            *(array[kept] for array in (self.low, self.high, self.tolerance, self.weight, self.squared)),
        )

    def substituted(self, shift: Array, start: Array, factor: Array, lower: Array, upper: Array) -> "Program":
        """The program over new variables with these bounds. The square of a binary one becomes linear.

        Old variable ``v`` is ``shift[v]``, plus each new one in ``start[v]:start[v + 1]`` times its `factor`.
        """
        from scipy.sparse import coo_array, csr_array

        count, sizes = len(factor), np.diff(start)
        integral = np.repeat(self.integral, sizes)
        same = (sizes == 1).all() and (factor == 1).all() and not shift.any()
        if same and not (self.pair_first == self.pair_second).any():
            return replace(self, lower=lower, upper=upper)
        row, first, second, bias = self.pair_row, self.pair_first, self.pair_second, self.pair_bias
        cross = np.concatenate([bias * shift[second], bias * shift[first]])
        linear = self.linear + coo_array(
            (cross, (np.tile(row, 2), np.append(first, second))), self.linear.shape
        )
        linear = linear @ csr_array((factor.astype(float), np.arange(count), start), (len(shift), count))

        spans = sizes[first] * sizes[second]
        pair = np.repeat(np.arange(len(bias)), spans)
        i, j = np.divmod(np.arange(len(pair)) - (np.cumsum(spans) - spans)[pair], sizes[second][pair])
        i, j, square = i + start[first][pair], j + start[second][pair], (first == second)[pair]
        row, bias = row[pair], bias[pair] * factor[i] * factor[j] * np.where(square & (i < j), 2, 1)
        folded = (i == j) & (integral & (lower >= 0) & (upper <= 1))[i]
        linear = csr_array(linear + coo_array((bias[folded], (row[folded], i[folded])), linear.shape))
        linear.eliminate_zeros()
        linear.sort_indices()
        kept = ~folded & ~(square & (i > j))
        return Program(
            *(lower, upper, integral, self.totals(shift[None])[0], linear),
            *(row[kept], i[kept], j[kept], bias[kept]),
            *(self.low, self.high, self.tolerance, self.weight, self.squared),
        )
