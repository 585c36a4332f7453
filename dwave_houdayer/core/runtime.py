"""What one call runs on: its clock, its threads and its progress bar."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ALL_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from numba.core import event

from .formatting import format_count

Item = TypeVar("Item")
Result = TypeVar("Result")
Steps = Iterator[None]  # a task that yields wherever another thread may take it over

_BAR_DELAY = 2.0  # seconds of work before an automatic bar appears

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class _CompileTimer(event.Listener):
    """Adds up the time in which any thread compiles kernels or loads them from the cache."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = self._total = 0.0

    def on_start(self, _event: Any) -> None:
        with self._lock:
            if not self._depth:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _event: Any) -> None:
        with self._lock:
            if self._depth == 1:
                self._total += time.perf_counter() - self._since
            self._depth = max(0, self._depth - 1)

    def now(self) -> float:
        """A clock that stands still while numba compiles."""
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total


_compile_timer = _CompileTimer()
event.register("numba:compiler_lock", _compile_timer)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_compile_timer.reset)


def available_cores() -> int:
    """Cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Screen:
    """``sys.stderr``, which a logger may have replaced or closed. A bar is never worth an error."""

    def __init__(self) -> None:
        self._stream = sys.stderr

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def __eq__(self, other: object) -> bool:
        return other is self._stream  # tqdm fits its bar to the terminal only on the standard streams

    def write(self, text: str) -> None:
        with suppress(Exception):
            self._stream.write(text)

    def flush(self) -> None:
        with suppress(Exception):
            self._stream.flush()


def _is_watched() -> bool:
    try:
        return "ipykernel" in sys.modules or bool(sys.stderr.isatty())
    except Exception:
        return False


def progress_bar(progress: bool | str, **settings: Any) -> Any:
    """A tqdm bar, or None. ``"auto"`` gives one only where somebody watches, and only after a while."""
    if not progress or (progress == "auto" and not _is_watched()):
        return None
    from tqdm import tqdm  # the text bar: the notebook widget needs a package that users may lack

    try:
        return tqdm(delay=_BAR_DELAY if progress == "auto" else 0, leave=False, file=_Screen(), **settings)
    except (OSError, ValueError):  # tqdm first flushes the standard streams themselves
        return None


@contextmanager
def stoppable(stop: threading.Event) -> Iterator[None]:
    """Once `stop` is set, calls that were made in this block end early, with the best that they have."""
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)


class Runtime:
    """A context manager for one call. Threads start on first use and end with it, so `fork` is safe."""

    def __init__(
        self,
        time_limit: float | None = None,
        num_threads: int | None = None,
        progress: bool | str = False,
        parent: "Runtime | None" = None,
    ) -> None:
        self.time_limit = time_limit
        self.num_threads = num_threads or available_cores()
        self.timing: dict[str, float] = {}
        self._ended, self._parent = False, parent  # a parent runs this as a task on one of its threads
        self._started = _compile_timer.now()
        self._stop = _stop.get()
        self._progress = progress
        self._bar: Any = None
        self._bar_share = 1.0
        self._executor: ThreadPoolExecutor | None = None

    def __enter__(self) -> "Runtime":
        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        self._bar = progress_bar(self._progress, total=1.0, desc="resampling", bar_format=layout, miniters=0)
        return self

    def __exit__(self, *_exception: object) -> None:
        self._ended = True
        if self._executor:
            self._executor.shutdown(wait=False, cancel_futures=True)
        if self._bar is not None:
            self._bar.close()

    @property
    def stopped(self) -> bool:
        """Whether the caller has asked for the result now."""
        return self._stop is not None and self._stop.is_set()

    @property
    def cancelled(self) -> bool:
        """Long tasks poll this, so that Ctrl-C need not wait for them."""
        return self._ended or self.stopped or (self._parent is not None and self._parent.cancelled)

    @property
    def has_bar(self) -> bool:
        return self._bar is not None

    def elapsed(self) -> float:
        """Seconds since the call began, compiling aside."""
        return _compile_timer.now() - self._started

    def spent(self) -> float:
        """The share of the time limit that is used up; 0 without one."""
        return 0.0 if self.time_limit is None else self.elapsed() / self.time_limit

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the time of a block to `timing`."""
        begun = self.elapsed()
        yield
        self.timing[name] = self.timing.get(name, 0.0) + self.elapsed() - begun

    @contextmanager
    def opening(self, share: float) -> Iterator[None]:
        """Let a block that shows its own progress fill only the first `share` of the bar."""
        self._bar_share = share
        try:
            yield
        finally:
            self._bar_share = 1.0

    def show(self, done: float, energy: float | None = None, log2_count: float | None = None) -> None:
        """Move the bar to the share `done`, with the best energy and the count at it."""
        if self._bar is None:
            return
        if energy is not None:
            count = "" if log2_count is None else f", states {format_count(log2_count)}"
            self._bar.set_postfix_str(f"best energy {energy:.10g}{count}", refresh=False)
        self._bar.update(min(1.0, max(done * self._bar_share, self._bar.n)) - self._bar.n)

    def submit(self, task: Callable[[], Result]) -> Future[Result]:
        """Start a task on one of the call's threads."""
        self._executor = self._executor or ThreadPoolExecutor(self.num_threads, "houdayer")
        return self._executor.submit(task)

    def wait(self, futures: Collection[Future[Any]], until: str = ALL_COMPLETED) -> None:
        """Like `concurrent.futures.wait`, whose untimed form is deaf to Ctrl-C on Windows."""
        while True:
            done, waiting = wait(futures, 0.2, until)
            if not waiting or (done and until != ALL_COMPLETED):
                return
            self.show(self.spent())

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply `function` to the items on the call's threads, in order. A task may call it too."""
        results: dict[int, Result] = {}

        def task(index: int, item: Item) -> Steps:
            results[index] = function(item)
            yield from ()

        self.interleave([task(*each) for each in enumerate(items)])
        return [results[index] for index in range(len(results))]

    def interleave(self, tasks: Collection[Steps]) -> None:
        """Take the tasks' steps in rotation, so that they end together even where cores differ in speed."""
        waiting, failed = deque(tasks), threading.Event()

        def work_off() -> None:
            try:
                while not failed.is_set() and (task := _first(waiting)):
                    if next(task, True) is None:
                        waiting.append(task)
            except BaseException:
                failed.set()
                raise

        # The caller works too: it has a core already, where threads that wake together may share one.
        helpers = [self.submit(work_off) for _ in range(min(self.num_threads, len(tasks)) - 1)]
        work_off()
        helpers = [helper for helper in helpers if not helper.cancel()]
        self.wait(helpers)
        for helper in helpers:
            helper.result()


def _first(queue: deque[Item]) -> Item | None:
    try:
        return queue.popleft()
    except IndexError:  # another thread may empty it after any test
        return None
