"""What a constrained quadratic model adds to its objective: its own variables, and its constraints.

Inside the package such a model is BINARY. A binary or spin variable is one bit under its own label, and an
integer is its lower bound plus a binary number, so that assignments and feasible states match one to one.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.terms import owners


class Statement(NamedTuple):
    """Plain values and arrays. A variable's value is its `lowest`, plus the weights of its set bits."""

    variables: list[Hashable]
    vartypes: list[str]
    lowest: Array  # int64[variables]
    highest: Array
    bit_start: Array  # [variables + 1]
    bit_weight: Array  # int64[bits]
    labels: list[Hashable]  # of the model's constraints; the integers' upper bounds follow those, unnamed
    row_start: Array  # [constraints + 1]; each is ``low <= coefficients · bits <= high``
    row_bit: Array
    row_coefficient: Array
    low: Array
    high: Array

    @property
    def owner(self) -> Array:
        """The variable of each bit."""
        return owners(self.bit_start)

    @property
    def is_contradictory(self) -> bool:
        """Whether some constraint can never be met. Such a one is kept as ``1 <= 0``."""
        return bool(((np.diff(self.row_start) == 0) & (self.low > 0)).any())

    def binding_rows(self) -> list[tuple[Array, Array, float, float]]:
        """The bits, coefficients and limits of each constraint that some state breaks."""
        spans = map(slice, self.row_start[:-1], self.row_start[1:])
        limits = zip(self.low.tolist(), self.high.tolist())
        rows = [(self.row_bit[span], self.row_coefficient[span], *ends) for span, ends in zip(spans, limits)]
        return [row for row in rows if row[2:] != (row[1].clip(max=0).sum(), row[1].clip(min=0).sum())]

    def values(self, states: Array) -> Array:
        """The variables' values in packed states, in the smallest type that holds them."""
        largest = max(self.highest.max(initial=1), -self.lowest.min(initial=0))
        values = np.empty((len(states), len(self.variables)), np.min_scalar_type(-int(largest) - 1))
        for chunk in bits.row_chunks(len(states), len(self.bit_weight)) if self.variables else ():
            weighted = bits.unpack(states[chunk], len(self.bit_weight), low=0) * self.bit_weight
            values[chunk] = self.lowest + np.add.reduceat(weighted, self.bit_start[:-1], axis=1)
        return values

    def states(self, values: Array) -> Array:
        """The inverse of `values`, for values that are in range."""
        owner, states = self.owner, np.empty((len(values), bits.num_words(len(self.bit_weight))), np.uint64)
        for chunk in bits.row_chunks(len(values), len(owner)):
            states[chunk] = bits.pack(
                (values[chunk].astype(np.int64) - self.lowest)[:, owner] & self.bit_weight
            )
        return states

    def allows(self, values: Any, variables: int | slice = slice(None)) -> Array:
        """Which numbers are values that the variables of their columns can take."""
        lowest, step = self.lowest[variables], self.bit_weight[self.bit_start[:-1]][variables]
        with np.errstate(invalid="ignore"):
            return (lowest <= values) & (values <= self.highest[variables]) & ((values - lowest) % step == 0)

    def satisfied(self, states: Array) -> Array:
        """Which of the model's constraints each packed state meets."""
        from scipy.sparse import csr_array

        size, count = len(self.bit_weight), len(self.labels)
        matrix = csr_array((self.row_coefficient, self.row_bit, self.row_start), (len(self.low), size))[
            :count
        ]
        met = np.empty((len(states), count), bool)
        for chunk in bits.row_chunks(len(states), max(size, count)):
            totals = (matrix @ bits.unpack(states[chunk], size, low=0).T).T
            met[chunk] = (self.low[:count] <= totals) & (totals <= self.high[:count])
        return met

    def bit_labels(self) -> list[Hashable]:
        """A label for each bit."""
        return [
            ("bit", int(weight), self.variables[v]) if self.vartypes[v] == "INTEGER" else self.variables[v]
            for v, weight in zip(self.owner.tolist(), self.bit_weight)
        ]
