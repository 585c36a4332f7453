"""The one door to HiGHS, the LP and MIP solver of Huangfu, Hall, Gottwald and others.

HiGHS keeps a pool of workers for each thread that calls it, and refuses to change its size. So it runs only
on threads made for it, with no workers: the user's own use of HiGHS is untouched, nothing outlives a
`fork`, and the caller's thread stays free to hear Ctrl-C.
"""

import math
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from .budget import Budget
from .jit import Array
from .runtime import Runtime

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Item = TypeVar("Item")
Result = TypeVar("Result")

POLL_SECONDS = 0.02
# Work, as a fixed part and a part for each row, column and four entries.
# A MIP tells only how often it checks for an interrupt.
SET_UP, ROOT_CHECK, TREE_CHECK = (1e6, 4e3), (1e5, 800), (1e5, 150)
WIDE_INTEGER = 5e5  # more for each check at the root, where HiGHS tabulates up to 1,024 bounds of each
LP_SET_UP, LP_ITERATION = (5e5, 1e3), (5e3, 15)
_LP_CHECK, _IMPROVED, _MIP_CHECK, _SUGGEST = 1, 4, 6, 9  # HiGHS's numbers for its callbacks


class Linear(NamedTuple):
    """Minimise ``cost @ x`` with ``lower <= x <= upper`` and ``low <= matrix @ x <= high``."""

    cost: Array
    lower: Array
    upper: Array
    integral: Array
    matrix: "csr_array"
    low: Array
    high: Array

    def work(self, rate: tuple[float, float]) -> float:
        """Of one of the solver's steps."""
        return float(rate[0] + rate[1] * (sum(self.matrix.shape) + self.matrix.nnz / 4))


def new_solver(**options: Any) -> Any:
    """A silent, serial solver. Options that this version of HiGHS lacks are ignored."""
    from highspy._core import _Highs  # without the modelling layer, which is slow to set up

    solver = _Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def load(solver: Any, problem: Linear) -> bool:
    """Replace all that the solver holds. Returns whether it takes numbers of these magnitudes."""
    cost, lower, upper, integral, matrix, low, high = problem
    by_rows, minimise = 2, 1
    status = solver.passModel(
        *(len(cost), len(low), matrix.nnz, by_rows, minimise, 0.0, cost, lower, upper, low, high),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        integral.astype(np.int32),
    )
    return bool(status.name != "kError")


def run(solver: Any) -> str:
    """Solve what is loaded, on a thread of `map_apart` or `Solve`. Returns a status such as ``"Optimal"``."""
    solver.run()
    return str(solver.getModelStatus().name[1:])


def map_apart(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply a function that runs solvers to each item, on a new thread."""
    left, pool = threading.Event(), ThreadPoolExecutor(1, "houdayer-highs")
    try:
        future = pool.submit(lambda: [function(item) for item in items if not left.is_set()])
        while not wait([future], POLL_SECONDS).done:
            pass
        return future.result()
    finally:
        left.set()
        pool.shutdown(wait=False)


class Solve:
    """A run of the solver that works only during `advance`. In between, it waits in a callback.

    Args:
        problem: An LP or a MIP.
        runtime: The call whose end also ends the run.
        limit: The work after which it gives up.
        options: For HiGHS.

    Attributes:
        status: As `run` gives it, once the run has ended.
        bound: The solver's own lower bound, which is subject to its tolerances.
        reduced_costs: Of a solved LP.
        suggestion: Set it to a feasible solution for a MIP to take up.
    """

    def __init__(self, problem: Linear, runtime: Runtime, limit: float = math.inf, **options: Any) -> None:
        self.status: str | None = None
        self._solutions: list[Array] = []
        self.suggestion: Array | None = None
        self.bound, self.work, self.reduced_costs = -math.inf, 0.0, np.empty(0)
        self._problem, self._runtime, self._limit, self._options = problem, runtime, limit, options
        ranges = np.minimum(1.0, (problem.upper - problem.lower)[problem.integral] / 1024)
        self._tabulating = WIDE_INTEGER * float(ranges @ ranges)
        self._budget: Budget | None = None  # only while it may work
        self._error: BaseException | None = None
        self._baton, self._iterations, self._rounds = threading.Condition(), 0, 0
        self._thread = threading.Thread(target=self._run, name="houdayer-highs", daemon=False)

    def advance(self, budget: Budget) -> bool:
        """Work, and say whether the run has ended. Out of time, this returns even if HiGHS is deaf."""
        with self._baton:
            self._budget = budget
            self._baton.notify_all()
            if not self._thread.ident:
                # Only its own clock can stop a long presolve that nobody waits for any more.
                self._options["time_limit"] = 10.0 + 4 * max(0.0, budget.seconds_left())
                self._thread.start()
            while self._budget and not self.status and budget.in_time():
                self._baton.wait(POLL_SECONDS)
            self._budget = None
        if self._error:
            raise self._error
        return bool(self.status)

    def take_solutions(self) -> list[Array]:
        """Those found since the last call, the best last."""
        return [self._solutions.pop(0) for _ in range(len(self._solutions))]

    def _run(self) -> None:
        status = "Refused"
        try:
            status = self._solve()
        except BaseException as error:
            self._error = error
        with self._baton:
            self.status = status
            self._baton.notify_all()

    def _solve(self) -> str:
        solver, is_mip = new_solver(**self._options), self._problem.integral.any()
        if not self._spend(self._problem.work(SET_UP if is_mip else LP_SET_UP)) or not load(
            solver, self._problem
        ):
            return "Refused"
        solver.setCallback(self._hear_mip if is_mip else self._hear_lp, None)
        for kind in (_MIP_CHECK, _IMPROVED, _SUGGEST) if is_mip else (_LP_CHECK,):
            solver.startCallbackInt(kind)
        status, info, solution = run(solver), solver.getInfo(), solver.getSolution()
        if solution.value_valid:
            self._solutions.append(np.array(solution.col_value))
        if status == "Infeasible":
            self.bound = math.inf
        elif status == "Optimal":
            self.bound = info.mip_dual_bound if is_mip else info.objective_function_value
            self.reduced_costs = np.array(solution.col_dual)
        return status

    def _hear_mip(self, kind: int, _message: str, said: Any, reply: Any, _data: None) -> None:
        if kind == _IMPROVED:
            self._solutions.append(np.array(said.mip_solution))
        elif kind == _MIP_CHECK:
            self.bound = said.mip_dual_bound
            self._rounds += 1  # of cuts, each dearer than the last
            at_root = self._problem.work(ROOT_CHECK) * (1 + min(self._rounds, 50) / 8) + self._tabulating
            reply.user_interrupt = not self._spend(
                self._problem.work(TREE_CHECK) if said.mip_node_count else at_root
            )
        elif self.suggestion is not None:
            reply.setSolution(self.suggestion)
            self.suggestion = None

    def _hear_lp(self, _kind: int, _message: str, said: Any, reply: Any, _data: None) -> None:
        count, self._iterations = (
            said.simplex_iteration_count - self._iterations,
            said.simplex_iteration_count,
        )
        reply.user_interrupt = not self._spend(max(0, count) * self._problem.work(LP_ITERATION))

    def _spend(self, work: float) -> bool:
        """Count work, and wait for a new budget if it was the last. Returns whether to go on."""
        with self._baton:
            self.work += work
            if self._budget and not self._budget.spend(work):
                self._budget = None
                self._baton.notify_all()
            while not self._budget:
                if self._runtime.cancelled or not threading.main_thread().is_alive():
                    return False
                self._baton.wait(POLL_SECONDS)
            return self.work < self._limit
