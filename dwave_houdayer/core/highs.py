"""The one door to HiGHS, the LP and MIP solver of Huangfu, Hall, Gottwald and others.

HiGHS keeps a pool of workers for each thread that calls it, and refuses to change its size. So it runs only
on threads made for it, with no workers: the user's own use of HiGHS is untouched, nothing outlives a
`fork`, and the caller's thread stays free to hear Ctrl-C.
"""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from .jit import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Item = TypeVar("Item")
Result = TypeVar("Result")

POLL_SECONDS = 0.02


class Linear(NamedTuple):
    """Minimise ``offset + cost @ x`` with ``lower <= x <= upper`` and ``low <= matrix @ x <= high``."""

    cost: Array
    lower: Array
    upper: Array
    integral: Array
    matrix: "csr_array"
    low: Array
    high: Array
    offset: float = 0.0


def new_solver(**options: Any) -> Any:
    """A silent, serial solver. Options that this version of HiGHS lacks are ignored."""
    from highspy import _Highs

    solver = _Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def load(solver: Any, problem: Linear) -> bool:
    """Replace all that the solver holds. Returns whether it takes numbers of these magnitudes."""
    cost, lower, upper, integral, matrix, low, high, offset = problem
    by_rows, minimise = 2, 1
    status = solver.passModel(
        *(len(cost), len(low), matrix.nnz, by_rows, minimise, offset, cost, lower, upper, low, high),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        integral.astype(np.int32),
    )
    return bool(status.name != "kError")


def run(solver: Any) -> str:
    """Solve what is loaded, on a thread of `map_apart`. Returns a status such as ``"Optimal"``."""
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
