"""A constrained model's own variables, and the bits that stand for them.

Inside the package such a model is BINARY. A binary or spin variable is one bit under its own label, and an
integer is its lowest value plus a binary number, so that assignments and feasible states match one to one.
A real variable has no bits: in each state it takes a best value.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.program import Program
from ..core.runs import run_starts
from ..core.terms import owners
from .bit_rows import with_exact_rows
from .bounds import implied_bounds
from .labels import listed
from .real_values import RealValues
from .rounding import negligible, program_rounding, smallest_bias

_MOST_ADDED_PRODUCTS = 2**21  # that writing integers as bits may bring
_PAIRS = "pair_row", "pair_first", "pair_second", "pair_bias"
_MOST_SETTLED = 64  # states between two looks at the clock


@dataclass(frozen=True, eq=False)
class Encoding:
    """A variable's value is its `lowest`, plus the weights of its set bits. All is judged on those values."""

    variables: list[Hashable]
    vartypes: list[str]
    labels: list[Hashable]  # of the constraints, which are the rows from 1 on
    own: Program  # as written, less the offset: spins are -1 or 1, and the bounds are the user's
    lowest: Array  # int64[variables]: no state that matters lies outside these; 0 for a real variable
    highest: Array
    is_dqm: ClassVar[bool] = False

    @cached_property
    def spin(self) -> Array:
        """Which variables are spins."""
        return np.array(self.vartypes, str) == "SPIN"

    @cached_property
    def is_integer(self) -> Array:
        """Which are of dimod's vartype INTEGER."""
        return np.array(self.vartypes, str) == "INTEGER"

    @cached_property
    def integral(self) -> Array:
        """Which are not real."""
        return np.array(self.vartypes, str) != "REAL"

    @cached_property
    def has_reals(self) -> bool:
        return not self.integral.all()

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The bounds of `own`, as far as they are narrowed."""
        own = self.own
        return np.where(own.integral, self.lowest, own.lower), np.where(own.integral, self.highest, own.upper)

    def narrowed(self, energy: float = math.inf) -> "Encoding":
        """With the integers' bounds that follow from the constraints, and from being at most this high."""
        if not self.is_integer.any():
            return self
        bounds = zip(implied_bounds(self.own, *self.box, energy), (self.lowest, self.highest))
        lowest, highest = (np.where(self.is_integer, new, old).astype(np.int64) for new, old in bounds)
        return replace(self, lowest=lowest, highest=highest)

    @cached_property
    def bit_start(self) -> Array:
        """Where each variable's bits start, and the last one's end."""
        spans = np.where(self.is_integer, self.highest - self.lowest, 1)
        lengths = [max(1, span.bit_length()) for span in spans.tolist()]
        return run_starts(self.integral * np.array(lengths, np.int64))

    @cached_property
    def owner(self) -> Array:
        """The variable of each bit."""
        return owners(self.bit_start)

    @cached_property
    def bit_weight(self) -> Array:
        """What each bit adds to its variable."""
        return (1 + self.spin[self.owner]) << (np.arange(len(self.owner)) - self.bit_start[self.owner])

    def bit_labels(self) -> list[Hashable]:
        """A label for each bit. That of an integer ends in its `lowest`, unless that is its given bound."""
        labels, lowest, lower = list[Hashable](), self.lowest.tolist(), self.own.lower.tolist()
        for v, weight in zip(self.owner.tolist(), self.bit_weight.tolist()):
            digit = ("bit", weight, self.variables[v], lowest[v])[: 3 + (lowest[v] != lower[v])]
            labels.append(digit if self.vartypes[v] == "INTEGER" else self.variables[v])
        return labels

    @cached_property
    def program(self) -> Program:
        """The model as the search takes it: within `box`, and with each spin as 0 or 1."""
        spin, (lower, upper) = self.spin, self.box
        return self.own.substituted(-1.0 * spin, np.arange(len(spin) + 1), 1 + spin, lower + spin, upper)

    def project(self, states: Array) -> Array:
        """Packed states as values of `program`."""
        values = self.values(states)
        return np.where(self.spin, values > 0, values).astype(float)

    def lift(self, values: Array) -> Array:
        """The way back."""
        return self.states(np.rint(np.where(self.spin, 2 * values - 1, values)))

    @cached_property
    def fits_bits(self) -> bool:
        """Whether the products of the integers' bits are few enough to write out."""
        sizes, own = np.diff(self.bit_start), self.own
        products = int(sizes[own.pair_first] @ sizes[own.pair_second])
        return products <= len(own.pair_bias) + _MOST_ADDED_PRODUCTS

    def over_bits(self, program: Program) -> Program:
        """Rows of `own` over the bits, less the terms of real variables, and products that do not fit."""
        count = len(self.owner)
        if not self.fits_bits:
            program = replace(program, **{name: getattr(program, name)[:0] for name in _PAIRS})
        return program.substituted(
            self.lowest.astype(float), self.bit_start, self.bit_weight, np.zeros(count), np.ones(count)
        )

    def with_ranges(self, program: Program) -> Program:
        """A program over the bits, and after its rows those that keep integers from passing `highest`."""
        from scipy.sparse import csr_array, vstack

        spans = self.highest - self.lowest
        loose = np.flatnonzero(self.is_integer & (self._spelt > self.highest))
        count, shape = len(self.owner), (len(spans), len(self.owner))
        ranges = csr_array((self.bit_weight.astype(float), np.arange(count), self.bit_start), shape)[loose]
        more = dict(
            constant=0.0, low=-math.inf, high=spans[loose], tolerance=0.0, weight=math.inf, squared=False
        )
        rows = {name: np.append(getattr(program, name), np.full(len(loose), more[name])) for name in more}
        return replace(program, linear=csr_array(vstack([program.linear, ranges])), **rows)

    @cached_property
    def _spelt(self) -> Array:
        """The largest value that each variable's bits can spell."""
        spelt = self.lowest.copy()
        np.add.at(spelt, self.owner, self.bit_weight)
        return spelt

    @cached_property
    def bit_program(self) -> tuple[Program, bool]:
        """The model over bits, as from `with_ranges` and `with_exact_rows`."""
        return with_exact_rows(self.with_ranges(self.over_bits(self.own)))

    @property
    def is_contradictory(self) -> bool:
        """Whether some one hard constraint can never be met."""
        if self.has_reals or not self.fits_bits:
            return False
        program = self.bit_program[0]
        sizes = np.diff(program.linear.indptr) + np.diff(program.pair_start)
        return bool((program.hard & (sizes == 0) & (program.low > 0)).any())

    def values(self, states: Array) -> Array:
        """The variables' values in packed states: floats if any is real, else the smallest type that fits."""
        count, integral = len(self.owner), self.integral
        kind = np.min_scalar_type(-1 - int(np.abs([self.lowest, self._spelt]).max(initial=1)))
        values = np.zeros((len(states), len(integral)), float if self.has_reals else kind)
        lowest = self.lowest[integral].astype(kind)
        for chunk in bits.row_chunks(len(states), 8 * count) if count else ():
            rises = bits.unpack(states[chunk], count, low=0) * self.bit_weight.astype(kind)
            if count > integral.sum():
                rises = np.add.reduceat(rises, self.bit_start[:-1][integral], axis=1, dtype=kind)
            values[chunk, integral if self.has_reals else slice(None)] = rises + lowest
        if self.has_reals:
            values[:, ~integral] = self.reals.of(states, np.where(self.spin, values > 0, values))
        return values

    @cached_property
    def reals(self) -> RealValues:
        return RealValues(self.program, self.variables)

    def settle(self, states: Array, in_time: Callable[[], bool]) -> Array:
        """Set the real variables of the first state, and of as many more as there is time for: a mask."""
        done = 0
        while done < len(states) and (not done or in_time()):
            done += len(self.values(states[done : done + min(1 + done // 4, _MOST_SETTLED)]))
        return np.array([row < done or state in self.reals for row, state in enumerate(states)], bool)

    def columns(self, states: Array) -> Array:
        """Packed states as values of `own`."""
        return self.values(states)

    def states(self, values: Array) -> Array:
        """The inverse of `values`. What is out of range becomes the nearest value that is not."""
        owner, states = self.owner, np.empty((len(values), bits.num_words(len(self.owner))), np.uint64)
        for chunk in bits.row_chunks(len(values), len(owner)):
            rises = np.clip(values[chunk], self.lowest, self.highest).astype(np.int64) - self.lowest
            states[chunk] = bits.pack(rises[:, owner] & self.bit_weight)
        return states

    def bounds(self, variables: int | slice = slice(None)) -> tuple[Any, Any]:
        """The bounds that the user gave."""
        return self.own.lower[variables], self.own.upper[variables]

    def refuse_reals(self, name: str, labels: Sequence[Any]) -> None:
        """Refuse an argument that names real variables."""
        real = [self.variables[v] for v in np.flatnonzero(~self.integral)]
        if named := [label for label in labels if label in real]:
            raise ValueError(
                f"{name} has the real-valued {listed(named)}: only the other variables tell states apart"
            )

    def domain(self, variable: int) -> str:
        """A variable's vartype and bounds, for a message."""
        return "{}, from {:.16g} to {:.16g}".format(self.vartypes[variable], *self.bounds(variable))

    def allows(self, values: Any, variables: int | slice = slice(None)) -> Array:
        """Which numbers are values that the user's model lets the variables of their columns take."""
        (lower, upper), spin = self.bounds(variables), self.spin[variables]
        with np.errstate(invalid="ignore"):
            allowed = (lower <= values) & (values <= upper) & (values % 1 == 0) & ~(spin & (values == 0))
        return np.where(self.integral[variables], allowed, np.isfinite(values))

    @cached_property
    def _costs(self) -> Program:
        return self.own.only(~self.own.hard)

    @cached_property
    def _limits(self) -> Program:
        return self.own.only(self.own.hard)

    def chunks(self, count: int) -> list[slice]:
        """Slices of rows that are few enough to judge at once."""
        return bits.row_chunks(count, 2 * (len(self.owner) + self.own.num_variables + self.own.num_rows))

    def energies(self, columns: Array) -> Array:
        """The objective without its offset, plus the penalties of soft constraints."""
        return self._costs.evaluate(columns)[0]

    def violations(self, columns: Array) -> Array:
        """How many hard constraints and bounds of `box` each row breaks, plus less than 1 for how far."""
        misses = self._limits.misses(self._limits.totals(columns)) / self._limits.largest
        excess = np.abs(columns - np.clip(columns, *self.box))
        count = np.count_nonzero(misses, axis=1) + np.count_nonzero(excess, axis=1)
        distance = np.log1p(misses.sum(axis=1) + excess.sum(axis=1))
        return np.asarray(count + distance / (1 + distance))

    def judge(self, measure: Callable[[Array], Array], states: Array) -> Array:
        """The `energies` or the `violations` of packed states."""
        measures = (measure(self.columns(states[chunk])) for chunk in self.chunks(len(states)))
        return np.concatenate([np.empty(0), *measures])

    @cached_property
    def _constraints(self) -> Program:
        return self.own.only(np.arange(self.own.num_rows) > 0)

    def misses(self, values: Array) -> Array:
        """By how much rows of values miss each of the model's constraints."""
        return self._constraints.misses(self._constraints.totals(values))[:, 1:]

    @cached_property
    def widest_rounding(self) -> float:
        """The error in a difference of energies, where the integers are as large as they may be."""
        return program_rounding(self._costs, np.where(self.own.integral, np.abs(self.box).max(axis=0), 0))

    @cached_property
    def least_rounding(self) -> float:
        """The same where they are as small, with some room for a state with larger ones to tie."""
        if not self.is_integer.any():
            return self.widest_rounding
        least = program_rounding(self._costs, np.clip(0, self.lowest, self.highest))
        return max(least, min(self.widest_rounding, negligible(self._costs)))

    @cached_property
    def resolution(self) -> float:
        """A difference of energies that is surely real, unless the variables' values are large."""
        return max(
            smallest_bias(self._costs) / 2,
            100 * program_rounding(self._costs, np.zeros(self.own.num_variables)),
        )

    def rounding_near(self, state: Array) -> float:
        """The same for the states that tie with this packed row."""
        if self.least_rounding == self.widest_rounding and not self.has_reals:
            return self.least_rounding
        return max(self.least_rounding, program_rounding(self._costs, self.columns(state)[0]))
