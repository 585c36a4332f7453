"""The best setting of a program's real variables, given its other variables."""

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from . import highs
from .bits import row_keys
from .jit import Array
from .program import Program

_LP_TOLERANCE = 1e-9  # well within dimod's 1e-8
_DECIMALS, _NOISE = 9, 1e-13  # a value this near, in proportion, to one of so many decimals is that one
_LARGEST_COST = 2.0**13  # the solver's tolerances are absolute
_WIDEST_SPAN = 1e11  # of the costs, and from 1 to the least coefficient: the solver takes less for 0
_PRESOLVED_ROWS = 2000  # a smaller LP is solved sooner than it is presolved
_VALUES_PER_CHUNK = 2**21


class UnboundedError(ValueError):
    """The objective falls without end as the real variable in `column` moves."""

    def __init__(self, column: int) -> None:
        super().__init__(column)
        self.column = column

    def __str__(self) -> str:
        return f"the objective is unbounded: give the real variable at index {self.column} finite bounds"


def best_reals(program: Program, values: Array) -> Array:
    """A copy of `values` with each row's real columns at a best setting, which only its other columns decide.

    Where no setting meets the hard constraints, it is one that misses them by the least in all.

    Raises:
        UnboundedError: If a feasible row has no lowest energy.
        ValueError: If the program is not linear in its real variables, or its numbers defeat the solver.
    """
    values = np.array(values, float)
    if program.integral.all() or not len(values):
        return values
    if (reals := _known.get(program)) is None:
        reals = _known[program] = _Reals(program)
    values[:, reals.columns] = 0.0
    step = max(1, _VALUES_PER_CHUNK // program.size)
    for first in range(0, len(values), step):
        chunk = values[first : first + step]
        chunk[:, reals.columns] = reals.solve(program, chunk)
    return values


def is_doubtful(program: Program) -> bool:
    """Whether the solver may have missed a better or a feasible setting of the real variables."""
    return program in _known and _known[program].is_doubtful


class _Reals:
    """The LP that is left when the other variables are held. Each row has two columns for its misses."""

    def __init__(self, program: Program) -> None:
        real, first, second = ~program.integral, program.pair_first, program.pair_second
        self.columns = np.flatnonzero(real)
        self.lower, self.upper = program.lower[real], program.upper[real]
        mixed = real[first] | real[second]
        linear = program.linear[:, self.columns]
        used = np.diff(linear.indptr) > 0
        used[program.pair_row[mixed]] = True
        if (real[first] & real[second]).any() or (used & program.squared & ~program.hard).any():
            raise ValueError("products and squares of real variables are not supported")
        used[0] = True
        self.rows, self.linear = np.flatnonzero(used)[1:], linear[np.flatnonzero(used)]
        self.weight, self.hard = program.weight[self.rows], program.hard[self.rows]
        self.factor = np.where(real[first], second, first)[mixed]
        self.bias = program.pair_bias[mixed]
        moving = np.where(real[first], first, second)[mixed]
        self.places = (np.cumsum(used) - 1)[program.pair_row[mixed]], (np.cumsum(real) - 1)[moving]
        self.is_doubtful = False

    def solve(self, program: Program, values: Array) -> Array:
        """The real columns, for values that have 0 there."""
        totals = program.totals(values)
        broken = (program.misses(totals) > 0) & program.hard
        broken[:, self.rows] = False
        cases = np.c_[totals[:, self.rows], values[:, self.factor], broken.any(axis=1)].copy()
        _, firsts, which = np.unique(row_keys(cases.view(np.uint64)), return_index=True, return_inverse=True)
        solver = highs.new_solver(
            presolve="off" if len(self.rows) < _PRESOLVED_ROWS else "on",
            primal_feasibility_tolerance=_LP_TOLERANCE,
            dual_feasibility_tolerance=_LP_TOLERANCE,
            small_matrix_value=1e-12,
        )
        found = highs.map_apart(lambda case: self._solve_one(solver, program, case), cases[firsts])
        return np.array(found)[which]

    def _solve_one(self, solver: Any, program: Program, case: Array) -> Array:
        count, held, factors = len(self.columns), case[: len(self.rows)], case[len(self.rows) : -1]
        best, closest = self._problems(factors) if len(factors) else self._constant_problems
        low, high = program.low[self.rows] - held, program.high[self.rows] - held
        best, tolerance = best._replace(low=low, high=high), program.tolerance[self.rows]
        status, found = _solved(solver, best)
        if status == "Optimal":
            return self._within(solver, best, found, tolerance)
        closest_status, nearest = _solved(solver, closest._replace(low=low, high=high))
        if closest_status != "Optimal":
            raise ValueError(
                "the real variables cannot be set: scale the constraints to more moderate numbers"
            )
        over, under = nearest[count:].reshape(2, -1) * self.hard
        if not (case[-1] or (over + under > tolerance).any()):
            status, found = _solved(solver, best._replace(low=low - under, high=high + over))
            if "Unbounded" in status:
                ray = np.abs(solver.getPrimalRay()[2][:count])
                is_open = np.isinf(self.upper - self.lower)
                raise UnboundedError(int(self.columns[np.argmax(ray if ray.any() else is_open)]))
        return _tidied(found, best)[:count] if status == "Optimal" else _tidied(nearest, closest)[:count]

    def _within(self, solver: Any, problem: highs.Linear, found: Array, tolerance: Array) -> Array:
        """The real columns of a solution. With large numbers, its last digit can miss a row's tolerance."""
        count = len(self.columns)
        blur = 4 * np.finfo(float).eps * (abs(problem.matrix) @ np.abs(found)) * self.hard

        def fits(point: Array, margin: Array | float) -> bool:
            totals = problem.matrix @ point
            misses = np.maximum(problem.low - totals, totals - problem.high) + margin
            return bool((misses <= tolerance)[self.hard].all())

        room = np.minimum(4 * blur, (problem.high - problem.low) / 2)
        if fits(tidy := _tidied(found, problem), blur):
            return tidy[:count]
        status, inner = _solved(solver, problem._replace(low=problem.low + room, high=problem.high - room))
        points = [tidy, *([inner] if status == "Optimal" else []), found]
        if fits(tidy, 0.0) and not (tidy % 1).any():  # whole numbers leave no rounding to fear
            return tidy[:count]
        sure = next((point for point in points if fits(point, blur)), None)
        self.is_doubtful |= sure is None
        chosen = next((point for point in points if fits(point, 0.0)), tidy) if sure is None else sure
        return np.asarray(np.clip(chosen, problem.lower, problem.upper)[:count])

    @cached_property
    def _constant_problems(self) -> tuple[highs.Linear, highs.Linear]:
        return self._problems(np.empty(0))

    def _problems(self, factors: Array) -> tuple[highs.Linear, highs.Linear]:
        """For the lowest energy, and for the least violation."""
        from scipy.sparse import csr_array, eye_array, hstack

        linear = self.linear + csr_array((self.bias * factors, self.places), self.linear.shape)
        eye, problems = eye_array(len(self.rows), format="csr"), []
        for cost, price, elastic in (
            (linear[[0]].toarray()[0], self.weight, ~self.hard),
            (np.zeros(len(self.columns)), 1.0 * self.hard, np.ones(len(self.rows), bool)),
        ):
            misses = eye[:, np.flatnonzero(elastic)]
            cost, zeros = np.r_[cost, price[elastic], price[elastic]], np.zeros(2 * misses.shape[1])
            cost *= _LARGEST_COST / (np.abs(cost).max() or 1.0)
            bounds = np.r_[self.lower, zeros], np.r_[self.upper, zeros + np.inf], np.zeros(len(cost), bool)
            matrix = hstack([linear[1:], -misses, misses], format="csr")
            problems.append(highs.Linear(cost, *bounds, matrix, np.empty(0), np.empty(0)))
        costs, entries = np.abs(problems[0].cost[problems[0].cost != 0]), np.abs(linear[1:].data)
        self.is_doubtful |= bool(
            (costs < _LARGEST_COST / _WIDEST_SPAN).any()
            or ((entries > 0) & (entries < 1 / _WIDEST_SPAN)).any()
        )
        return problems[0], problems[1]


def _tidied(point: Array, problem: highs.Linear) -> Array:
    """Without the solver's noise, so that equal energies tie."""
    rounded = np.round(point, _DECIMALS) + 0.0
    is_noise = np.abs(point - rounded) <= _NOISE * np.maximum(1.0, np.abs(point))
    return np.asarray(np.clip(np.where(is_noise, rounded, point), problem.lower, problem.upper))


def _solved(solver: Any, problem: highs.Linear) -> tuple[str, Array]:
    status = highs.run(solver) if highs.load(solver, problem) else "Refused"
    return status, np.array(solver.getSolution().col_value)


_known: "WeakKeyDictionary[Program, _Reals]" = WeakKeyDictionary()
