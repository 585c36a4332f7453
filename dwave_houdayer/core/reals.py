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
        )
        found = np.array(highs.map_apart(lambda case: self._solve_one(solver, program, case), cases[firsts]))
        rounded = np.round(found, _DECIMALS) + 0.0
        noise = _NOISE * np.maximum(1.0, np.abs(found))
        found = np.where(np.abs(found - rounded) <= noise, rounded, found)
        return np.clip(found, self.lower, self.upper)[which]

    def _solve_one(self, solver: Any, program: Program, case: Array) -> Array:
        count, held, factors = len(self.columns), case[: len(self.rows)], case[len(self.rows) : -1]
        best, closest = self._problems(factors) if len(factors) else self._constant_problems
        limits = {"low": program.low[self.rows] - held, "high": program.high[self.rows] - held}
        status, found = _solved(solver, best._replace(**limits))
        if status == "Optimal":
            return found[:count]
        closest_status, nearest = _solved(solver, closest._replace(**limits))
        if closest_status != "Optimal":
            raise ValueError(
                "the real variables cannot be set: scale the constraints to more moderate numbers"
            )
        over, under = nearest[count:].reshape(2, -1) * self.hard
        if case[-1] or (over + under > program.tolerance[self.rows]).any():
            return nearest[:count]
        status, found = _solved(solver, best._replace(low=limits["low"] - under, high=limits["high"] + over))
        if "Unbounded" in status:
            ray = np.abs(solver.getPrimalRay()[2][:count])
            is_open = np.isinf(self.upper - self.lower)
            raise UnboundedError(int(self.columns[np.argmax(ray if ray.any() else is_open)]))
        return (found if status == "Optimal" else nearest)[:count]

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
            cost /= np.abs(cost).max() or 1.0  # the solver's tolerances are absolute
            bounds = np.r_[self.lower, zeros], np.r_[self.upper, zeros + np.inf], np.zeros(len(cost), bool)
            matrix = hstack([linear[1:], -misses, misses], format="csr")
            problems.append(highs.Linear(cost, *bounds, matrix, np.empty(0), np.empty(0)))
        return problems[0], problems[1]


def _solved(solver: Any, problem: highs.Linear) -> tuple[str, Array]:
    status = highs.run(solver) if highs.load(solver, problem) else "Refused"
    return status, np.array(solver.getSolution().col_value)


_known: "WeakKeyDictionary[Program, _Reals]" = WeakKeyDictionary()
