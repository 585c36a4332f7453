"""A constrained model's own variables, and the bits that stand for them.

Inside the package such a model is BINARY. A binary or spin variable is one bit under its own label, and an
integer is its lowest value plus a binary number, so that assignments and feasible states match one to one.
A real variable has no bits: in each state it takes a best value.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import limits
from ..core import bits
from ..core.jit import Array
from ..core.program import Program
from ..core.terms import owners, starts
from ..core.ties import rounding_tolerance
from .bit_rows import binding, with_exact_rows

_REMEMBERED_REALS = 2**24  # values
_REAL_ROUNDING = 1e-9  # of the terms that real variables are in: about what a linear program is solved to
_NEGLIGIBLE = 1e-7  # of the smallest bias


@dataclass(frozen=True, eq=False)
class Encoding:
    """A variable's value is its `lowest`, plus the weights of its set bits. All is judged on those values."""

    variables: list[Hashable]
    vartypes: list[str]
    labels: list[Hashable]  # of the constraints, which are the rows from 1 on
    own: (
        Program  # as the user wrote it, less the offset: spins are -1 or 1, and the bounds are the given ones
    )
    lowest: Array  # int64[variables]: no state that matters lies outside these; 0 for a real variable
    highest: Array
    _reals: dict[bytes, Array] = field(default_factory=dict, init=False, repr=False)

    def _is(self, vartype: str) -> Array:
        return np.array(self.vartypes, str) == vartype

    @cached_property
    def spin(self) -> Array:
        """Which variables are spins."""
        return self._is("SPIN")

    @cached_property
    def has_reals(self) -> bool:
        return not self.own.integral.all()

    @cached_property
    def bit_start(self) -> Array:
        """Where each variable's bits start, and the last one's end."""
        spans = np.where(self._is("INTEGER"), self.highest - self.lowest, 1)
        lengths = [max(1, span.bit_length()) for span in spans.tolist()]
        return starts(self.own.integral * np.array(lengths, np.int64)).astype(np.int64)

    @cached_property
    def owner(self) -> Array:
        """The variable of each bit."""
        return owners(self.bit_start)

    @cached_property
    def bit_weight(self) -> Array:
        """What each bit adds to its variable."""
        return (1 + self.spin[self.owner]) << (np.arange(len(self.owner)) - self.bit_start[self.owner])

    def bit_labels(self) -> list[Hashable]:
        """A label for each bit."""
        return [
            ("bit", weight, self.variables[v]) if self.vartypes[v] == "INTEGER" else self.variables[v]
            for v, weight in zip(self.owner.tolist(), self.bit_weight.tolist())
        ]

    @cached_property
    def program(self) -> Program:
        """The model as the search takes it: within `lowest` and `highest`, and with each spin as 0 or 1."""
        own, spin = self.own, self.spin
        lower = np.where(own.integral, np.where(spin, 0, self.lowest), own.lower)
        upper = np.where(own.integral, self.highest, own.upper)
        return own.substituted(-1.0 * spin, np.arange(len(spin) + 1), 1 + spin, lower, upper)

    def over_bits(self, program: Program) -> Program:
        """Rows of `own` over the bits, without the terms of real variables."""
        sizes, count = np.diff(self.bit_start), len(self.owner)
        products = int(sizes[program.pair_first] @ sizes[program.pair_second])
        limits.check(
            "the number of products of bits", products, limits.MAX_TERMS, "narrow the integers' bounds"
        )
        return program.substituted(
            self.lowest.astype(float), self.bit_start, self.bit_weight, np.zeros(count), np.ones(count)
        )

    @cached_property
    def bit_program(self) -> tuple[Program, bool]:
        """The model over bits, as from `with_exact_rows`. The last rows keep integers in range."""
        from scipy.sparse import csr_array, vstack

        program, spans = self.over_bits(self.own), self.highest - self.lowest
        loose = np.flatnonzero(self._is("INTEGER") & ((1 << np.diff(self.bit_start)) - 1 > spans))
        count, shape = len(self.owner), (len(spans), len(self.owner))
        ranges = csr_array((self.bit_weight.astype(float), np.arange(count), self.bit_start), shape)[loose]
        more = {"constant": 0.0, "low": -math.inf, "high": spans[loose], "tolerance": 0.0, "weight": math.inf}
        rows = {
            name: np.append(getattr(program, name), np.broadcast_to(value, len(loose)))
            for name, value in (more | {"squared": False}).items()
        }
        return with_exact_rows(replace(program, linear=csr_array(vstack([program.linear, ranges])), **rows))

    @cached_property
    def is_linear(self) -> bool:
        """Whether the objective and `binding_rows` are all of the model."""
        own = self.own
        return not (self.has_reals or own.pair_row.any()) and own.hard[1:].all() and self.bit_program[1]

    @property
    def is_contradictory(self) -> bool:
        """Whether some one hard constraint can never be met."""
        program = self.bit_program[0]
        empty = (
            np.diff(program.linear.indptr) + np.bincount(program.pair_row, minlength=program.num_rows) == 0
        )
        return not self.has_reals and bool((empty & program.hard & (program.low > 0)).any())

    def binding_rows(self) -> list[tuple[Array, Array, float, float]]:
        """The bits, coefficients and limits of each linear, hard constraint that some state breaks."""
        program = self.bit_program[0]
        rows, linear = binding(program) & program.hard, program.linear
        rows[program.pair_row] = False
        start, members = linear.indptr.tolist(), linear.indices.astype(np.int64)
        spans = [slice(start[row], start[row + 1]) for row in np.flatnonzero(rows).tolist()]
        ends = zip(program.low[rows].tolist(), program.high[rows].tolist())
        return [(members[span], linear.data[span], *both) for span, both in zip(spans, ends)]

    def integers(self, states: Array) -> Array:
        """The variables' values in packed states, in the smallest type that holds them. Real ones are 0."""
        count, integral = len(self.owner), self.own.integral
        largest = np.abs([self.lowest, self.lowest + (1 << np.diff(self.bit_start)) - 1]).max(initial=1)
        values = np.zeros((len(states), len(self.variables)), np.min_scalar_type(-int(largest) - 1))
        for chunk in bits.row_chunks(len(states), count) if count else ():
            weighted = bits.unpack(states[chunk], count, low=0) * self.bit_weight.astype(
                values.dtype if count == integral.sum() else np.int64
            )
            if count > integral.sum():
                weighted = np.add.reduceat(weighted, self.bit_start[:-1][integral], axis=1)
            values[chunk, integral if self.has_reals else slice(None)] = weighted + self.lowest[
                integral
            ].astype(values.dtype)
        return values

    def values(self, states: Array) -> Array:
        """Like `integers`, but as floats and with a best value of each real variable, if there are any."""
        values = self.integers(states)
        if not self.has_reals:
            return values
        from ..core.reals import best_reals

        values, real, keys = values.astype(float), ~self.own.integral, [state.tobytes() for state in states]
        found = {key: self._reals.get(key) for key in keys}
        if new := {key: row for row, key in enumerate(keys) if found[key] is None}:
            given = values[list(new.values())]
            solved = dict(zip(new, best_reals(self.program, np.where(self.spin, given > 0, given))[:, real]))
            if len(self._reals) * (real.sum() + 16) > _REMEMBERED_REALS:
                self._reals.clear()
            self._reals.update(solved)
            found |= solved
        values[:, real] = np.array([found[key] for key in keys]).reshape(len(keys), real.sum())
        return values

    def states(self, values: Array) -> Array:
        """The inverse of `values`. What is out of range becomes the nearest value that is not."""
        owner, states = self.owner, np.empty((len(values), bits.num_words(len(self.owner))), np.uint64)
        for chunk in bits.row_chunks(len(values), len(owner)):
            rises = np.clip(values[chunk], self.lowest, self.highest).astype(np.int64) - self.lowest
            states[chunk] = bits.pack(rises[:, owner] & self.bit_weight)
        return states

    def allows(self, values: Any, variables: int | slice = slice(None)) -> Array:
        """Which numbers are values that the user's model lets the variables of their columns take."""
        own, spin = self.own, self.spin[variables]
        with np.errstate(invalid="ignore"):
            whole = (own.lower[variables] <= values) & (values <= own.upper[variables]) & (values % 1 == 0)
        return np.where(own.integral[variables], whole & ~(spin & (values == 0)), np.isfinite(values))

    @cached_property
    def _costs(self) -> Program:
        return self.own.only(~self.own.hard)

    @cached_property
    def _limits(self) -> Program:
        return self.own.only(self.own.hard)

    def _each(self, states: Array, judge: Callable[[Array], Array]) -> Array:
        chunks = bits.row_chunks(len(states), 8 * (len(self.owner) + len(self.variables) + self.own.num_rows))
        return np.concatenate([np.empty(0), *(judge(self.values(states[chunk])) for chunk in chunks)])

    def energies(self, states: Array) -> Array:
        """The objective without its offset, plus the penalties of soft constraints."""
        return self._each(states, lambda values: self._costs.evaluate(values)[0])

    def violations(self, states: Array) -> Array:
        """How many hard constraints and bounds each state breaks, plus less than 1 for how far."""

        def judge(values: Array) -> Array:
            misses = self._limits.misses(self._limits.totals(values)) / self._limits.largest
            excess = np.where(self.own.integral & (values > self.highest), values - self.highest, 0)
            distance = misses.sum(axis=1) + excess.sum(axis=1)
            count = np.count_nonzero(misses, axis=1) + np.count_nonzero(excess, axis=1)
            return count + 1 - 1 / (1 + np.log1p(distance))  # type: ignore[no-any-return]

        return self._each(states, judge)

    @cached_property
    def _constraints(self) -> Program:
        return self.own.only(np.arange(self.own.num_rows) > 0)

    def misses(self, values: Array) -> Array:
        """By how much rows of values miss each of the model's constraints."""
        return self._constraints.misses(self._constraints.totals(values))[:, 1:]

    def rounding(self, sizes: Array) -> float:
        """The error in a difference of energies, where no value is larger than these."""
        costs, sizes = self._costs, np.maximum(np.abs(sizes, dtype=float), 1)
        limit = np.where(np.isfinite(costs.low), costs.low, np.where(np.isfinite(costs.high), costs.high, 0))
        rows, real = np.arange(costs.num_rows), ~costs.integral[costs.linear.indices]
        row = np.concatenate([costs.entry_row, costs.pair_row, rows, rows])
        biases = np.concatenate([costs.linear.data, costs.pair_bias, costs.constant, limit])
        products = sizes[costs.pair_first] * sizes[costs.pair_second]
        factors = np.concatenate([sizes[costs.linear.indices], products, np.ones(2 * len(rows))])
        weight = np.append(1.0, costs.weight[1:])
        solved = _REAL_ROUNDING * float(
            (weight[costs.entry_row] * np.abs(costs.linear.data) * sizes[costs.linear.indices])[real].sum()
        )
        if costs.num_rows > 1:
            reach = np.where(costs.squared, np.bincount(row, np.abs(biases) * factors), 1.0)
            squares = (weight[row] * biases**2)[costs.squared[row]]
            biases = np.concatenate([weight[row] * biases, biases, weight, squares])  # all must be exact
            factors = np.append(factors * reach[row], np.zeros(len(biases) - len(row)))
        return solved + rounding_tolerance(biases, False, factors)

    @cached_property
    def widest_rounding(self) -> float:
        """The `rounding` of the states with the largest values."""
        return self.rounding(np.maximum(-self.lowest, self.highest))

    @cached_property
    def least_rounding(self) -> float:
        """The `rounding` of the smallest values, with some room for a state with larger ones to tie."""
        if np.maximum(-self.lowest, self.highest).max(initial=0) <= 1:
            return self.widest_rounding
        biases = np.abs(
            np.concatenate([self._costs.linear.data, self._costs.pair_bias, self._costs.weight[1:]])
        )
        room = min(self.widest_rounding, _NEGLIGIBLE * biases.min(initial=math.inf))
        return float(max(room, self.rounding(np.clip(0, self.lowest, self.highest))))

    def rounding_near(self, state: Array) -> float:
        """The `rounding` of the states that tie with this packed row."""
        if self.least_rounding == self.widest_rounding and not self.has_reals:
            return self.least_rounding
        return max(self.least_rounding, self.rounding(self.values(state)[0]))
