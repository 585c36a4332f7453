"""Consecutive runs of an array, as in compressed sparse rows: run ``k`` is ``start[k]:start[k + 1]``."""

from collections.abc import Sequence

import numpy as np

from .jit import Array


def run_starts(sizes: Array | Sequence[int]) -> Array:
    """Like `terms.starts`, in int64."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def owner_starts(owner: Array, count: int = 0) -> Array:
    """The starts of at least `count` runs, for entries that are to be sorted by `owner`."""
    return run_starts(np.bincount(owner, minlength=count))


def ranges(begin: Array | int, sizes: Array) -> tuple[Array, Array]:
    """For ranges with these beginnings and sizes: each number's range, and the numbers."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (begin - run_starts(sizes)[:-1])[owner]


def per_run(combine: np.ufunc, values: Array, start: Array, empty: float = 0, dtype: type = float) -> Array:
    """The sum, or the like, of each run. Unlike ``reduceat``, it allows for `empty` ones."""
    filled = start[:-1] < start[1:]
    result: Array = np.full(len(filled), empty, dtype)
    result[filled] = combine.reduceat(values, start[:-1][filled], dtype=dtype)
    return result
