"""Telling somebody at a terminal why the first call takes so long."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from numba.core import event

from .cache import KernelCache

NOTICE = "dwave_houdayer is compiling its kernels. That takes some seconds, but only the first time."


class _Notice(event.Listener):
    """Speaks once in a process, when a call that may speak compiles a kernel rather than loading it."""

    def __init__(self) -> None:
        self.calls: list[bool | str] = []  # the `progress` of each running call that has it on
        self.given = False

    def on_start(self, compilation: Any) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith(__name__.partition(".")[0])
        if self.given or not self.calls or not ours:
            return
        with contextlib.suppress(AttributeError, OSError, ValueError):  # stderr may be anything, or closed
            if True in self.calls or "ipykernel" in sys.modules or sys.stderr.isatty():
                self.given = True
                sys.stderr.write(NOTICE + "\n")
                sys.stderr.flush()

    def on_end(self, _compilation: Any) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)


@contextlib.contextmanager
def announcing(progress: bool | str) -> Iterator[None]:
    """Give the notice if kernels are compiled in this block: with ``"auto"`` only where somebody watches."""
    if not progress:
        yield
        return
    _notice.calls.append(progress)
    try:
        yield
    finally:
        _notice.calls.remove(progress)


def on_demand(dispatcher: Any) -> Any:
    """Give a kernel its cache."""
    with contextlib.suppress(AttributeError, ImportError, KeyError, OSError):  # it has no source
        dispatcher._cache = KernelCache(dispatcher.py_func, dispatcher.targetctx.codegen())
    return dispatcher
