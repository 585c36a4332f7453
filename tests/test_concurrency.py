"""Threads, forks, cold caches and read-only installs all give the result of a plain call."""

import hashlib
import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dimod
import numpy as np
import pytest

import dwave_houdayer
from dwave_houdayer import resample

MOVES = {"method": "moves", "num_moves": 2000}  # the least to compile
EVERY_PATH = [MOVES, {"method": "recombine"}, {"solve_whole": False}, {"beta": 0.3}]
TIMEOUT = 600
PACKAGE = Path(dwave_houdayer.__file__).parent

pytestmark = pytest.mark.filterwarnings("ignore::dwave_houdayer.errors.EquilibrationWarning")


def digest(options):
    """A hash of the result for a small ±1 grid and random samples."""
    rng = np.random.default_rng(0)
    edges = [(i, i + 1) for i in range(64) if i % 8 < 7] + [(i, i + 8) for i in range(56)]
    bqm = dimod.BQM.from_ising({}, dict(zip(edges, rng.choice([-1.0, 1.0], len(edges)))))
    result = resample(bqm, rng.choice([-1, 1], (40, 64)), seed=1, num_threads=2, max_states=50, **options)
    return hashlib.sha256(result.record.tobytes()).hexdigest()


@pytest.fixture(scope="module")
def expected():
    return [digest(options) for options in EVERY_PATH]


def digests_of_new_processes(count, folder, **environment):
    """Start interpreters together. Each reports its package, its result and how many kernels it compiled."""
    script = (
        "import runpy, sys, dwave_houdayer, numba.core.event as event\n"
        "tests = runpy.run_path(sys.argv[1])\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    result = tests['digest'](tests['MOVES'])\n"
        "print(dwave_houdayer.__path__[0], result, len(compiled.buffer), sep='\\n')"
    )
    environment = {**os.environ, "PYTHONPATH": str(PACKAGE.parent), **environment}
    command = [sys.executable, "-c", script, __file__]
    processes = [
        subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(count)
    ]
    try:
        outputs = [process.communicate(timeout=TIMEOUT)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert [process.returncode for process in processes] == [0] * count
    return [(Path(path), result, int(compiled)) for path, result, compiled in map(str.splitlines, outputs)]


def test_several_threads_at_once(expected):
    start = threading.Barrier(4)

    def work(first):
        start.wait(TIMEOUT)
        return {i % 4: digest(EVERY_PATH[i % 4]) for i in range(first, first + 4)}

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(work, [0, 0, 1, 2])) == [dict(enumerate(expected))] * 4


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start_method", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_in_a_child_process_after_use_in_the_parent(expected, start_method):
    if start_method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"no {start_method} on this platform")
    with multiprocessing.get_context(start_method).Pool(1) as pool:
        assert pool.map_async(digest, EVERY_PATH).get(TIMEOUT) == expected


@pytest.mark.slow
def test_processes_that_compile_at_once_leave_a_sound_cache(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    cold = digests_of_new_processes(3, tmp_path, **cache)
    [(_, warm_result, warm_compiles)] = digests_of_new_processes(1, tmp_path, **cache)
    assert {result for _, result, _ in cold} == {warm_result} == {digest(MOVES)}
    assert any(compiled for _, _, compiled in cold) and not warm_compiles


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="the user's cache folder does not follow HOME there")
def test_a_read_only_install_with_nowhere_to_cache(tmp_path):
    """Permissions do not bind root, so plain files stand where each cache folder would be made."""
    install = tmp_path / "site" / PACKAGE.name
    shutil.copytree(PACKAGE, install, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(install.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    blocked = tmp_path / "home"
    blocked.touch()
    before = sorted(tmp_path.rglob("*"))
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    [(path, result, compiled)] = digests_of_new_processes(
        1, tmp_path, PYTHONPATH=str(install.parent), **nowhere
    )
    assert path == install and result == digest(MOVES) and compiled
    assert sorted(tmp_path.rglob("*")) == before
