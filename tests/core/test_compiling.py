import io
import sys

import numba
import pytest

from dwave_houdayer.core import compiling


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Logger:
    """A stream without `isatty`."""

    def getvalue(self):
        return ""


def new_kernel():
    def kernel():
        return 1

    kernel.__module__ = compiling.__name__
    return numba.njit(kernel)


@pytest.fixture(autouse=True)
def new_process(monkeypatch):
    monkeypatch.setattr(compiling._notice, "given", False)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)


@pytest.mark.parametrize(
    ("stream", "progress", "notices"),
    [
        (Terminal, "auto", 1),
        (Terminal, False, 0),
        (io.StringIO, "auto", 0),
        (Logger, "auto", 0),
        (Logger, True, 0),
    ],
)
def test_the_notice_is_given_once_and_only_to_those_who_watch(monkeypatch, stream, progress, notices):
    monkeypatch.setattr(sys, "stderr", stream())
    with compiling.announcing(progress):
        assert new_kernel()() == new_kernel()() == 1
    assert sys.stderr.getvalue().count(compiling.NOTICE) == notices


def test_neither_compiled_kernels_nor_those_of_others_are_announced(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    kernel = new_kernel()
    kernel()
    with compiling.announcing("auto"):
        assert kernel() == numba.njit(lambda: 1)()
    assert not sys.stderr.getvalue()
