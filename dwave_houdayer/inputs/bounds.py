"""What a program's constraints, and an energy that is known to be reachable, imply for its bounds."""

import math
from collections.abc import Hashable

import numpy as np

from ..core.jit import Array
from ..core.program import Program
from .labels import listed

OPEN = 2.0**53 - 1  # dimod's bound of an integer that has none

_ROUNDING = 1e-12  # of the terms of a row, by which the bounds that it gives are widened
_WORK, _FEWEST_ROUNDS, _MOST_ROUNDS = 2e7, 4, 500  # entries read in all rounds together
_SLOPE = 1e-6  # of the largest cost: a direction that gains less is taken for level


def unbounded(variables: list[Hashable]) -> ValueError:
    """The refusal of a model that has no lowest state."""
    return ValueError(
        f"the objective is unbounded: from any feasible state it falls without end with {listed(variables)}. "
        "Set lower_bound and upper_bound, or add a constraint"
    )


def implied_bounds(
    program: Program, lower: Array, upper: Array, energy: float = math.inf
) -> tuple[Array, Array]:
    """Narrower bounds, which hold all the feasible states within these that are no higher than `energy`."""
    rows = program if math.isfinite(energy) else program.only(program.hard)
    terms, given = _Terms(rows), (lower, upper)
    lower, upper = np.where(lower == -OPEN, -math.inf, lower), np.where(upper == OPEN, math.inf, upper)
    for _ in range(int(np.clip(_WORK / rows.size, _FEWEST_ROUNDS, _MOST_ROUNDS))):
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            low, high = terms.narrowed(lower, upper, energy)
        if (low > high).any():  # there is no such state, and so any bounds will do
            return np.clip(np.minimum(low, high), *given), np.clip(np.maximum(low, high), *given)
        moved = (low > lower) | (high < upper)
        closed = np.isinf([low, high]).sum() < np.isinf([lower, upper]).sum()
        lower, upper = low, high
        if not (closed or (moved & program.integral).any()):
            break
    return np.clip(lower, *given), np.clip(upper, *given)


class _Terms:
    """Each row as a sum of ``bias * first * second``. A linear term has no second, and a square a centre."""

    def __init__(self, program: Program) -> None:
        self.program, linear = program, program.linear.copy()
        squares = np.flatnonzero(program.pair_first == program.pair_second)
        places, centres = (program.pair_row[squares], program.pair_first[squares]), np.zeros(len(squares))
        if len(squares):
            centres = -np.asarray(linear[places]).ravel() / (2 * program.pair_bias[squares])
            keys = program.entry_row * program.num_variables + linear.indices
            linear.data[np.isin(keys, places[0] * program.num_variables + places[1])] = 0
        kept = linear.data != 0
        self.row = np.concatenate([program.pair_row, program.entry_row[kept]])
        self.first = np.concatenate([program.pair_first, linear.indices[kept]])
        self.bias = np.concatenate([program.pair_bias, linear.data[kept]])
        self.squares, self.centres, self.pairs = squares, centres, slice(len(program.pair_bias))
        lifts = program.pair_bias[squares] * centres**2
        self.constant = program.constant - np.bincount(places[0], lifts, program.num_rows)
        scale = np.abs(program.constant) + np.bincount(places[0], np.abs(lifts), program.num_rows)
        self.leeway = program.tolerance + _ROUNDING * scale

    def _ranges(self, lower: Array, upper: Array) -> Array:
        """The least and the most that each term can be without its bias."""
        ends, second = np.array([lower[self.first], upper[self.first]]), self.program.pair_second
        centred = ends[:, self.squares] - self.centres
        corners = (ends[:, None, self.pairs] * [lower[second], upper[second]]).reshape(4, -1)
        corners[np.isnan(corners)] = 0  # zero times no bound
        ends[:, self.pairs] = corners.min(axis=0), corners.max(axis=0)
        ends[:, self.squares] = np.clip(0, *centred) ** 2, np.abs(centred).max(axis=0) ** 2
        return ends

    def _least(self, terms: Array) -> tuple[Array, Array]:
        """From the least of each term: that of each row, and of the rest of each term's row."""
        row, count, endless = self.row, self.program.num_rows, np.isinf(terms)
        terms, missing = np.where(endless, 0, terms), np.bincount(row, endless, count)
        sums = np.bincount(row, terms - _ROUNDING * np.abs(terms), count)
        rest = np.where(missing[row] > endless, -math.inf, sums[row] - terms)
        return np.where(missing, -math.inf, sums), rest

    def narrowed(self, lower: Array, upper: Array, energy: float) -> tuple[Array, Array]:
        """One round: each term may take only what the others of its row leave."""
        program, row, ranges = self.program, self.row, self._ranges(lower, upper)
        least, most = np.sort(ranges * self.bias, axis=0)
        (totals, rest_least), rest_most = self._least(least), -self._least(-most)[1]
        affordable = np.maximum(energy - totals[0] - self.constant[0] + self.leeway[0], 0) / program.weight
        affordable[program.hard], affordable[0] = 0, 0
        leeway = self.leeway + (1 + _ROUNDING) * np.where(program.squared, np.sqrt(affordable), affordable)
        low = program.low - self.constant - leeway
        high = np.append(energy, program.high[1:]) - self.constant + leeway
        ends = np.sort(np.array([low[row] - rest_most, high[row] - rest_least]) / self.bias, axis=0)
        ends += _ROUNDING * np.abs(ends) * [[-1], [1]]

        products, first, second = ends[:, self.pairs].copy(), program.pair_first, program.pair_second
        reach = np.abs(np.clip(ranges[:, self.pairs], *products)).max(axis=0)
        nonzero = (products[0] > 0) | (products[1] < 0)
        smallest = np.abs(np.clip(0, lower, upper))
        sizes = [
            reach / np.maximum(smallest[other], nonzero & program.integral[other])
            for other in (second, first)
        ]
        sizes[1][self.squares] = math.inf
        ends[:, self.pairs] = -sizes[0], sizes[0]
        ends[:, self.squares] = self.centres + np.sqrt(products[1, self.squares].clip(0)) * [[-1], [1]]
        lower, upper = lower.copy(), upper.copy()
        for variables, (below, above) in (self.first, ends), (second, (-sizes[1], sizes[1])):
            np.fmax.at(lower, variables, below)
            np.fmin.at(upper, variables, above)
        integral = program.integral
        return np.where(integral, np.ceil(lower), lower), np.where(integral, np.floor(upper), upper)


def falling_variables(program: Program, lower: Array, upper: Array) -> Array:
    """Variables that can move without end, keeping the constraints and lowering the energy.

    It looks along straight lines on which no product changes, so it may miss some.
    """
    from scipy.sparse import eye_array, hstack

    down, up = np.isin(-lower, [OPEN, math.inf]), np.isin(upper, [OPEN, math.inf])
    multiplied = np.append(program.pair_first, program.pair_second)
    down[multiplied] = up[multiplied] = False
    cost = program.linear[[0]].toarray()[0]
    if not ((down & (cost > 0)) | (up & (cost < 0))).any():
        return np.empty(0, np.int64)
    from ..core import highs

    rows = program.linear.multiply(1 / program.largest[:, None]).tocsr()
    priced = np.flatnonzero(~(program.hard | program.squared))[1:]
    misses = eye_array(program.num_rows, format="csr")[:, priced]
    prices = np.tile((program.weight * program.largest)[priced], 2)
    slopes = highs.Linear(
        np.append(cost, prices) / np.abs(cost[down | up]).max(),
        np.append(-1.0 * down, 0 * prices),
        np.append(1.0 * up, prices + math.inf),
        np.zeros(len(cost) + len(prices), bool),
        hstack([rows, misses, -misses], format="csr"),
        *(np.where(np.isinf(limit), limit, 0.0) for limit in (program.low, program.high)),
    )

    def steepest(problem: highs.Linear) -> Array:
        solver = highs.new_solver(primal_feasibility_tolerance=1e-10)
        solved = highs.load(solver, problem) and highs.run(solver) == "Optimal"
        return np.array(solver.getSolution().col_value) if solved else 0 * problem.cost

    [step] = highs.map_apart(steepest, [slopes])
    return np.flatnonzero((step @ slopes.cost < -_SLOPE) & (step[: len(cost)] * cost < 0))
