"""The cache of kernels, on a small package that is imported afresh as a new process would."""

import importlib
import os
import shutil
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest

from dwave_houdayer.core import cache
from dwave_houdayer.core.jit import kernel

LOW = "from dwave_houdayer.core.jit import inner\n@inner\ndef step(x):\n    return x + {}\n"
HIGH = """from dwave_houdayer.core.jit import kernel
from . import middle
@kernel
def at(array, index):
    return middle.step(array[index])
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "site" / "toy"
    folder.mkdir(parents=True)
    sources = {"__init__": "", "low": LOW.format(1), "middle": "from .low import (\n step,\n)", "high": HIGH}
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    yield folder
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    for memo in cache._source, cache._imports, cache.fingerprint:
        memo.cache_clear()


def call():
    """The kernel's result, and whether it came from the cache."""
    forget()
    at = importlib.import_module("toy.high").at
    return at(np.arange(3), 2), bool(at.stats.cache_hits)


def test_a_kernel_is_kept_until_something_that_it_imports_changes(toy):
    before = sorted(toy.rglob("*"))
    assert [call(), call()] == [(3, False), (3, True)] and sorted(toy.rglob("*")) == before
    (toy / "low.py").write_text(LOW.format(5))
    assert call() == (7, False)
    (toy / "low.py").write_text(LOW.format(1))
    assert call() == (3, True)


def test_bounds_checks_have_entries_of_their_own(toy, monkeypatch):
    call()
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    assert call() == (3, False)


@pytest.mark.parametrize("damage", [lambda data: data[:99], lambda data: data[:-99] + bytes(99)])
def test_a_damaged_file_is_replaced(toy, damage):
    call()
    [path] = cache.directory().iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [call(), call()] == [(3, False), (3, True)]


def test_a_full_disk_costs_no_result_and_leaves_nothing(toy, monkeypatch):
    def fail(path, _content):
        path.touch()
        raise OSError(28, "No space left")

    monkeypatch.setattr(Path, "write_bytes", fail)
    assert call() == (3, False) and not list(cache.directory().iterdir())


def test_only_versions_that_were_long_unused_are_deleted(toy):
    call()
    [old] = cache.directory().iterdir()
    recent, other = old.with_name("toy.high.at-recent.nbc"), old.with_name("toy.high.other-old.nbc")
    recent.touch(), other.touch()
    for path in old, other:
        os.utime(path, (0, time.time() - 40 * 86400))
    (toy / "low.py").write_text(LOW.format(5))
    call()
    assert not old.exists() and recent.exists() and other.exists()


def test_a_zipped_package_shares_the_cache(toy, monkeypatch):
    call()
    monkeypatch.syspath_prepend(shutil.make_archive(toy.parent, "zip", toy.parent))
    assert call() == (3, True) and ".zip" in sys.modules["toy"].__file__


def test_a_function_without_a_source_is_only_compiled(toy):
    assert kernel(eval("lambda x: x + 1", {}))(1) == 2 and not cache.directory().exists()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other folders")
def test_the_default_is_the_users_cache_directory(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.directory() == tmp_path / "dwave_houdayer"
