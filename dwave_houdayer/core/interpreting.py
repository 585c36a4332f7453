"""Running a kernel as plain Python, which for a tiny model is quicker than compiling it."""

import time
from collections.abc import Callable, Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

_MOST_BYTES = 2**27  # of a call's arrays
_PLAIN = "?bBhHiI" + np.dtype(np.int64).char + "qd"  # types whose values become Python's; uint64 must wrap


class _Int64:
    """``np.int64`` as a dtype, and as a cast to Python's int."""

    dtype = np.dtype(np.int64)

    def __new__(cls, number: Any) -> Any:
        return (int(number) + 2**63) % 2**64 - 2**63


class _Table(np.ndarray):
    """An array of several dimensions whose entries are read as Python's numbers."""

    def __getitem__(self, index: Any) -> Any:
        value = np.ndarray.__getitem__(self, index)
        return _unboxed(value) if isinstance(value, np.ndarray) else self.item(index)


_TWINS = {
    "int64": _Int64,
    "popcount": lambda word: (int(word) % 2**64).bit_count(),
    "lowest_bit": lambda word: (int(word) & -int(word) or 2**64).bit_length() - 1,
}


def _map(change: Callable[[Any], Any], value: Any) -> Any:
    if not isinstance(value, tuple):
        return change(value)
    return getattr(value, "_make", tuple)([_map(change, each) for each in value])


def _unboxed(value: Any) -> Any:
    """With Python's numbers: quicker than numpy's, they also widen short integers as numba does."""
    if not isinstance(value, np.ndarray | np.generic) or value.dtype.char not in _PLAIN:
        return value
    return value.view(_Table) if value.ndim > 1 else value.data if value.ndim else value.item()


def _boxed(value: Any) -> Any:
    """As numba returns it."""
    if isinstance(value, np.ndarray | memoryview):
        return np.asarray(value)
    return value.item() if isinstance(value, np.generic) else value


def arrays_in(value: Any) -> Iterator[Any]:
    """The arrays among nested tuples."""
    if isinstance(value, np.ndarray):
        yield value
    for each in value if isinstance(value, tuple) else ():
        yield from arrays_in(each)


class _Scope:
    """A module as interpreted code sees it: with Python in place of all that is compiled."""

    def __init__(self, names: dict[str, Any], timed_range: Any) -> None:
        self._names, self._range = names, timed_range

    def __getattr__(self, name: str) -> Any:
        value = found = self._names[name]
        if isinstance(found, Dispatcher):
            value = _as_python(found.py_func, self._range)
        elif isinstance(found, ModuleType):
            value = _Scope(vars(found), self._range)
        elif any(found is make for make in (np.empty, np.zeros, np.ones, np.full, np.arange)):
            value = lambda *arguments, **keywords: _unboxed(found(*arguments, **keywords))  # noqa: E731
        setattr(self, name, _TWINS.get(name, value))
        return getattr(self, name)


def _as_python(function: Any, timed_range: Any) -> Any:
    if function.__closure__:  # it may hold compiled functions that Python must not call
        raise NotImplementedError
    code, scope = function.__code__, _Scope(function.__globals__, timed_range)
    names = {name: getattr(scope, name) for name in code.co_names if name in function.__globals__}
    return FunctionType(code, names | {"range": timed_range}, None, function.__defaults__)


def interpret(function: Any, arguments: tuple[Any, ...], seconds: float) -> Any:
    """Call a kernel's Python function. If it fails or runs out of CPU time, restore the arrays and raise."""
    earliest_end, end = time.perf_counter() + seconds, time.thread_time() + seconds

    def timed_range(*limits: Any) -> range:
        if time.perf_counter() > earliest_end and time.thread_time() > end:  # the first clock is cheaper
            raise TimeoutError
        return range(*limits)

    arrays = list(arrays_in(arguments))
    if sum(array.nbytes for array in arrays) > _MOST_BYTES:
        raise TimeoutError
    saved = [(array, array.copy()) for array in arrays if array.flags.writeable]
    try:
        with np.errstate(all="ignore"):
            result = _as_python(function, timed_range)(*_map(_unboxed, arguments))
    except Exception:
        for array, before in saved:
            if array.tobytes() != before.tobytes():  # other threads may be reading the rest
                array[...] = before
        raise
    return _map(_boxed, result)
