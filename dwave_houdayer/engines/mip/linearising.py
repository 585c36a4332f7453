"""A program as a mixed-integer linear one.

It is a relaxation: each feasible state of the program is in it, at no higher an energy. Only the square of
a large or fractional miss is priced too low.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.highs import Linear
from ...core.jit import Array
from ...core.program import Program
from ...core.runs import ranges
from ...core.terms import starts
from .scaling import Scaled

if TYPE_CHECKING:
    from scipy.sparse import csr_array

WIDEST = 2**17  # range of an integer that is spelt in bits, or of a variable that a bit multiplies
NARROW = 64  # range beyond which HiGHS is far quicker if it may take an integer for a real
_SECANTS = np.r_[0:12, np.rint(12 * 1.4 ** np.arange(28))]  # a square is exact at these and the next integer


def can_linearise(program: Program) -> bool:
    """Whether each product has an integer factor, and both of its factors have a moderate range."""
    first, second = program.pair_first, program.pair_second
    narrow = program.upper - program.lower <= WIDEST
    return bool((narrow[first] & narrow[second] & (program.integral[first] | program.integral[second])).all())


def wide_integers(program: Program) -> Array:
    """Which variables are integers of more than a `NARROW` range."""
    return program.integral & (program.upper - program.lower > NARROW)


def linear_size(program: Program) -> int:
    """About how many entries it has when linearised."""
    if program.binary.all():  # saves a pass over what may be millions of products
        return program.size + 8 * len(program.pair_bias)
    widths = np.frexp(np.minimum(program.upper - program.lower, WIDEST))[1]
    return program.size + 8 * int(np.minimum(widths[program.pair_first], widths[program.pair_second]).sum())


class Linearised:
    """The program's variables are the first columns. Others stand for bits, products and misses.

    Args:
        program: One that passes `can_linearise`.
        lenient: Whether to admit all that the rows' tolerances do, as a proof must.
        loose: Whether wide integers may be fractional, where no bits spell them.
        excluded: Values whose setting of the integers, none wider than `WIDEST`, is to be infeasible.
    """

    def __init__(
        self, program: Program, lenient: bool = False, loose: bool = False, excluded: Array | None = None
    ) -> None:
        self.program = program
        self._lower, self._upper, self._integral = program.lower, program.upper, program.integral
        self._low, self._high = program.low - program.constant, program.high - program.constant
        linear = program.linear.tocoo()
        self._entries: list[tuple[Array, ...]] = [(linear.row, linear.col, linear.data)]
        self._definitions: list[Callable[[Array], Array]] = []  # of each block of columns, from those before
        self._declared = np.flatnonzero(program.integral & ~(loose & wide_integers(program)))  # to HiGHS
        self._add_products()
        self._add_misses(self._adjust_limits(lenient))
        if excluded is not None:
            self._exclude(excluded)
        matrix = self._matrix()
        self.cost, declared = matrix[[0]].toarray()[0], np.isin(np.arange(len(self._lower)), self._declared)
        problem = Linear(
            self.cost, self._lower, self._upper, declared, matrix[1:], self._low[1:], self._high[1:]
        )
        self.scaled = Scaled(problem, self._integral[self.cost != 0].all())

    def extend(self, values: Array) -> Array:
        """All the columns, for one state of the program."""
        for definition in self._definitions:
            values = np.r_[values, definition(values)]
        return values

    def values(self, solutions: list[Array]) -> Array:
        """The program's variables in each solution, without the solver's rounding errors."""
        program = self.program
        values = np.reshape(solutions, (-1, len(self._lower)))[:, : program.num_variables]
        is_integer = program.integral & (np.abs(values - np.rint(values)) < 1e-5)
        return np.clip(np.where(is_integer, np.rint(values), values), program.lower, program.upper)

    def _matrix(self) -> "csr_array":
        from scipy.sparse import csr_array

        rows, columns, data = map(np.concatenate, zip(*self._entries))
        matrix = csr_array((data, (rows, columns)), (len(self._low), len(self._lower)), float)
        matrix.eliminate_zeros()
        return matrix

    def _columns(self, lower: Any, upper: Any, integral: Any, definition: Callable[[Array], Array]) -> Array:
        lower, upper, integral = np.broadcast_arrays(lower, upper, integral)
        self._lower, self._upper = np.r_[self._lower, lower], np.r_[self._upper, upper]
        self._integral = np.r_[self._integral, integral]
        self._definitions.append(definition)
        return np.arange(len(self._lower) - len(lower), len(self._lower))

    def _rows(self, low: Any, high: Any, *terms: tuple[Array, Any]) -> Array:
        low, high = np.broadcast_arrays(low, high)
        rows = len(self._low) + np.arange(len(low))
        self._low, self._high = np.r_[self._low, low], np.r_[self._high, high]
        for columns, coefficients in terms:
            self._put(rows, columns, coefficients)
        return rows

    def _put(self, rows: Any, columns: Array, coefficients: Any) -> None:
        self._entries.append(tuple(np.broadcast_arrays(rows, columns, coefficients)))

    def _spell(self, variables: Array) -> tuple[Array, Array, Array]:
        """Bits for integers, above their lower bounds: each bit's place in `variables`, power and column."""
        distinct, which = np.unique(variables, return_inverse=True)
        is_bit = (self._lower[distinct] == 0) & (self._upper[distinct] == 1)
        widths = np.frexp(self._upper[distinct] - self._lower[distinct])[1]
        owner, power = ranges(0, widths)
        columns, new = distinct[owner], ~is_bit[owner]
        source, lowest, shift = columns[new], self._lower[columns[new]], power[new]
        columns[new] = self._columns(0 * lowest, 1.0, True, lambda x: (x[source] - lowest) // 2.0**shift % 2)
        self._declared = np.r_[self._declared, columns[new]]
        spelt = distinct[~is_bit]
        rows = self._rows(self._lower[spelt], self._lower[spelt], (spelt, 1.0))
        self._put(rows[np.searchsorted(spelt, source)], columns[new], -(2.0**shift))
        place, power = ranges(0, widths[which])
        return place, power, columns[starts(widths)[which[place]] + power]

    def _add_products(self) -> None:
        """Spell the narrower factor in bits, and give each bit times the other McCormick's inequalities."""
        program, first, second = self.program, self.program.pair_first, self.program.pair_second
        if not len(first):
            return
        width = np.where(program.integral, program.upper - program.lower, np.inf)
        swap = width[first] > width[second]
        first, second = np.where(swap, second, first), np.where(swap, first, second)
        self._put(program.pair_row, second, program.pair_bias * program.lower[first])
        pair, power, bits = self._spell(first)
        rows, biases = program.pair_row[pair], program.pair_bias[pair] * 2.0**power
        keys, which = np.unique(bits * program.num_variables + second[pair], return_inverse=True)
        bit, other = np.divmod(keys, program.num_variables)
        lower, upper = program.lower[other], program.upper[other]
        bounds = np.minimum(lower, 0), np.maximum(upper, 0), program.integral[other]
        products = self._columns(*bounds, lambda x: x[bit] * x[other])
        self._put(rows, products[which], biases)
        # A product needs holding only from the side to which some row pushes it.
        has_top, has_floor = np.isfinite(program.high[rows]) | (rows == 0), np.isfinite(program.low[rows])
        for sign, near, far in (1.0, lower, upper), (-1.0, upper, lower):
            k = np.unique(which[np.where(sign * biases > 0, has_top, has_floor)])
            terms = (products[k], sign), (other[k], -sign), (bit[k], -sign * far[k])
            self._rows(-sign * far[k], np.inf, *terms)
            k = k[sign * near[k] != 0]
            self._rows(np.zeros(len(k)), np.inf, (products[k], sign), (bit[k], -sign * near[k]))

    def _adjust_limits(self, lenient: bool) -> Array:
        """Round them where a row's total is an integer. Returns where its miss is one too."""
        program, count, entries = self.program, self.program.num_rows, self._matrix().tocoo()
        fractional = (entries.data % 1 != 0) | ~self._integral[entries.col]
        low, high, tolerance = self._low[:count], self._high[:count], program.tolerance
        integral = (np.rint(low) == low) & (np.rint(high) == high) & (tolerance < 1)
        rounded = (integral | program.hard) & ~np.isin(np.arange(count), entries.row[fractional])
        low[:] = np.where(rounded, np.ceil(low - tolerance), low - lenient * tolerance)
        high[:] = np.where(rounded, np.floor(high + tolerance), high + lenient * tolerance)
        return rounded

    def _add_misses(self, integral: Array) -> None:
        program = self.program
        soft = ~program.hard & (np.arange(program.num_rows) > 0)
        if not soft.any():
            return
        over, under = (np.flatnonzero(soft & np.isfinite(limit)) for limit in (program.high, program.low))
        rows, sign = np.r_[over, under], np.repeat([1.0, -1.0], [len(over), len(under)])
        totals, limit = self._matrix()[rows], np.r_[self._high[over], self._low[under]]
        misses = self._columns(
            0.0, np.inf, integral[rows], lambda x: np.maximum(0, sign * (totals @ x - limit))
        )
        self._put(rows, misses, -sign)
        squared, prices = program.squared[rows], misses.copy()
        roots, is_integral = misses[squared], integral[rows[squared]]
        prices[squared] = self._columns(0.0, np.inf, is_integral, lambda x: x[roots] ** 2)
        self._put(0, prices, program.weight[rows])
        # Under each square lie its secants between integers, or else its tangents.
        spans = np.minimum(self._upper - self._lower, WIDEST)[: totals.shape[1]]
        nearest_zero = np.clip(0, self._lower, self._upper)[: len(spans)]
        reach = abs(totals) @ spans + np.abs(totals @ nearest_zero - limit)
        step = np.where(is_integral, 1.0, np.minimum(1.0, reach[squared] / 64))
        k, place = np.nonzero(_SECANTS * step[:, None] <= reach[squared, None])
        left = _SECANTS[place] * step[k]
        right = left + is_integral[k]
        self._rows(-left * right, np.inf, (prices[squared][k], 1.0), (roots[k], -left - right))

    def _exclude(self, excluded: Array) -> None:
        """Balas and Jeroslow's cut for each state: at least one bit must differ."""
        integers = np.flatnonzero(self.program.integral)
        columns = self._spell(integers)[2]
        ones = np.array([self.extend(values)[columns] for values in excluded])
        for row, bits in zip(self._rows(1 - ones.sum(axis=1), np.inf), ones):
            self._put(row, columns, 1 - 2 * bits)
