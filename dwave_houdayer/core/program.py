"""A mathematical program: bounded variables, a quadratic objective, and hard or soft constraints."""

from dataclasses import dataclass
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
    def _products(self) -> Any:
        from scipy.sparse import csr_array

        count = len(self.pair_bias)
        start = np.searchsorted(self.pair_row, np.arange(self.num_rows + 1))
        return csr_array((self.pair_bias, np.arange(count), start), (self.num_rows, count))

    def totals(self, values: Array) -> Array:
        """Each row's total, for each row of values."""
        totals = np.empty((len(values), self.num_rows))
        step = max(1, _VALUES_PER_CHUNK // self.size)
        for first in range(0, len(values), step):
            columns = np.ascontiguousarray(values[first : first + step].T, float)
            products = self._products @ (columns[self.pair_first] * columns[self.pair_second])
            totals[first : first + step] = (self.linear @ columns + products).T + self.constant
        return totals

    def misses(self, totals: Array) -> Array:
        """How far these totals are from their limits."""
        misses = np.maximum(self.low - totals, totals - self.high)
        return np.where(misses > self.tolerance, misses, 0.0)

    def evaluate(self, values: Array) -> tuple[Array, Array]:
        """For each row of values, its energy and how many hard constraints it breaks."""
        totals = self.totals(values)
        misses, hard = self.misses(totals), self.hard
        prices = np.where(self.squared, misses**2, misses) @ np.where(hard, 0.0, self.weight)
        return totals[:, 0] + prices, np.count_nonzero(misses[:, hard], axis=1)
