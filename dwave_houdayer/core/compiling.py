"""What happens when a kernel is first called: it is loaded, interpreted for now, or compiled."""

import atexit
import gc
import os
import threading
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from . import cache, traces
from .interpreting import interpret
from .runtime import available_cores, progress_bar
from .workers import Workers

NOTICE = "dwave_houdayer is compiling its kernels (first use only)"
TINY_MODEL = 20  # variables
SECONDS_PER_KERNEL, SECONDS_IN_ALL = 1.5, 4.0  # of CPU time for interpreting; about what compiling costs
MOST_WORKERS = 3
LIKELY, SURE = 0.3, 0.7  # chances of a kernel's use from which a worker, or the caller, compiles it ahead

_loaded: set[str] = set()  # kernels that are in this process, or on their way
_interpreted: dict[str, float] = defaultdict(float)  # seconds, for each kernel
_kinds: set[tuple[str, str]] = set()  # of the calls so far
_may_interpret = True  # until a larger model comes, which needs the machine code anyway


class _Episode:
    """The compiling for calls that overlap in time. It ends with the last of them."""

    def __init__(self) -> None:
        self.calls: list[bool | str] = []  # the `progress` of each
        self.seen: set[str] = set()
        self.num_workers = 0
        self.wants_all = False
        self.workers = Workers(self.wanted)
        self._bar: Any = None

    def wanted(self, least: float = LIKELY) -> list[str]:
        return traces.likely_kernels(self.seen.copy(), _loaded.copy(), -1 if self.wants_all else least)

    def need(self, name: str, missing: bool) -> None:
        """This process is about to load a kernel, or to compile it if it is missing from the cache."""
        _loaded.add(name)
        self.seen.add(name)
        if missing and self.calls:
            self.workers.start(self.num_workers)
            self._show()
            while self.workers.is_busy_with(name) and (other := self._untaken()):
                _compile_recorded(other)
            self.workers.wait_for(name)

    def _untaken(self) -> str | None:
        return next((name for name in self.wanted(SURE) if name not in self.workers.taken), None)

    def _show(self) -> None:
        if self._bar is None and any(self.calls):
            layout = "{desc}: {n_fmt} of about {total_fmt} |{bar}| {elapsed}"
            self._bar = progress_bar(True in self.calls or "auto", desc=NOTICE, total=1, bar_format=layout)
        if self._bar is not None:
            begun = _loaded & self.seen | self.workers.done
            self._bar.delay, self._bar.n = 0, len(begun) - 1
            self._bar.total = len(begun.union(self.wanted()))
            self._bar.refresh()

    def close(self) -> None:
        self.workers.close()
        if self._bar is not None:
            self._bar.close()


_episode, _lock = _Episode(), threading.Lock()


def _after_fork() -> None:
    global _episode, _lock
    _episode.workers.disown()
    _episode, _lock = _Episode(), threading.Lock()


atexit.register(lambda: _episode.close())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def announcing(progress: bool | str) -> Iterator[None]:
    """One call. It shows the progress of any compiling, and workers end with it."""
    global _episode
    with _lock:
        episode = _episode
        episode.calls.append(progress)
    try:
        yield
    finally:
        with _lock:
            episode.calls.remove(progress)
            if not episode.calls and episode is _episode:
                _episode = _Episode()
                episode.close()


def _num_workers(num_threads: int | None) -> int:
    if os.environ.get("DWAVE_HOUDAYER_WORKERS") == "0":
        return 0
    return min(MOST_WORKERS, available_cores() - 1, (num_threads or available_cores()) - 1)


def _is_first(kind: str, method: str) -> bool:
    known = (kind, method) in _kinds
    _kinds.add((kind, method))
    return not known and cache.is_first(f"{kind}-{method}", traces.recorded())


def expect(num_variables: int, kind: str, options: Any) -> None:
    """Learn of a call, as early as possible. The first of its kind under this cache starts the workers.

    Args:
        num_variables: As the user counts them.
        kind: ``"spin"``, ``"binary"`` or ``"cqm"``.
        options: The call's `Options`.
    """
    global _may_interpret
    episode, method = _episode, "tempering" if options.beta is not None else options.method
    episode.seen |= {kind, method}
    episode.num_workers = _num_workers(options.num_threads)
    if num_variables > TINY_MODEL:
        _may_interpret = False
        if episode.num_workers and _is_first(kind, method):
            episode.workers.start(episode.num_workers)


def on_demand(dispatcher: Any) -> Any:
    """Give a kernel its cache, and take over its calls for as long as it has no machine code."""
    with suppress(AttributeError, ImportError, KeyError, OSError):  # it has no source
        dispatcher._cache = cache.KernelCache(dispatcher.py_func, dispatcher.targetctx.codegen())
        call = partial(_first_call, dispatcher, dispatcher._compile_for_args)
        dispatcher._compile_for_args = lambda *_arguments: call
    return dispatcher


@contextmanager
def _without_collections() -> Iterator[None]:
    """Looking for garbage among the compiler's many objects would take a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compile_recorded(name: str) -> None:
    _loaded.add(name)
    with suppress(Exception), _without_collections():  # the record may be stale
        kernel, signature = traces.look_up(name)
        kernel.compile(signature)


def _is_cached(name: str) -> bool:
    with suppress(Exception):
        kernel, signature = traces.look_up(name)
        return bool(kernel._cache.find(signature))
    return False


def _first_call(kernel: Any, compile_for: Callable[..., Any], *arguments: Any) -> Any:
    name = f"{kernel.__module__}:{kernel.__name__}"
    with global_compiler_lock:  # which also stops the clock of a time limit
        begun = time.thread_time()
        missing = not kernel._cache.find(tuple(map(kernel.typeof_pyval, arguments)))
        seconds = min(SECONDS_PER_KERNEL - _interpreted[name], SECONDS_IN_ALL - sum(_interpreted.values()))
        if missing and _may_interpret and seconds > 0 and name in traces.recorded()["interpreted"]:
            try:
                with suppress(Exception):
                    return interpret(kernel.py_func, arguments, seconds)
            finally:
                _interpreted[name] += time.thread_time() - begun
        _episode.need(name, missing)
        with _without_collections():
            compiled = compile_for(*arguments)
    return compiled(*arguments)


def precompile(progress: bool | str = "auto") -> None:
    """Compile every kernel into the cache, so that no later call or process waits for the compiler.

    For a container's image, or a notebook's first cell. The cache is ``dwave_houdayer`` in the user's cache
    directory, or under ``NUMBA_CACHE_DIR``. Its code is for this kind of processor only.

    Args:
        progress: Whether to show a bar; ``"auto"`` does at a terminal or in a notebook.
    """
    if progress not in (True, False, "auto"):
        raise ValueError(f'progress must be True, False or "auto", not {progress!r}')
    names = traces.recorded()["signatures"]
    with announcing(progress):
        _episode.wants_all, _episode.num_workers = True, _num_workers(None)
        for name in reversed(names):
            with global_compiler_lock:
                _episode.need(name, not _is_cached(name))
                _compile_recorded(name)
    for trace in traces.recorded()["traces"].values():
        _is_first(*trace[:2])
    if not any(map(_is_cached, names)):
        message = "the cache cannot be written, so only this process has the kernels: set NUMBA_CACHE_DIR"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
