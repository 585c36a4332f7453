"""The first call: interpreted for a tiny model, and else compiled with workers and a bar."""

import io
import json
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pytest

from dwave_houdayer import precompile, resample
from dwave_houdayer.core import bits, cache, compiling, traces, workers
from dwave_houdayer.core.interpreting import interpret
from dwave_houdayer.core.jit import kernel
from dwave_houdayer.options import Options
from tests import tracing

STALE = "run python -m tests.tracing"
SMALL_KERNELS = [f"{bits.__name__}:_transpose_squares", f"{bits.__name__}:_raise_farthest"]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def cold(tmp_path, monkeypatch):
    """An empty cache, and a process that has seen no call."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    for name, value in {"_loaded": set(), "_kinds": set(), "_episode": compiling._Episode()}.items():
        monkeypatch.setattr(compiling, name, value)
    yield
    compiling._episode.close()


def run_script(folder, text):
    """A user's script, without a guard for ``__main__``."""
    (folder / "script.py").write_text(text)
    settings = {
        "PYTHONPATH": str(Path(tracing.__file__).parents[1]),
        "NUMBA_CACHE_DIR": str(folder / "cache"),
    }
    command = [sys.executable, "script.py"]
    return subprocess.run(command, cwd=folder, env=os.environ | settings, stdout=subprocess.PIPE, timeout=600)


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [
        (Terminal, "auto", True),
        (Terminal, False, False),
        (io.StringIO, "auto", False),
        (io.StringIO, True, True),
    ],
)
def test_progress_is_shown_to_those_who_watch_and_only_while_compiling(
    cold, monkeypatch, stream, progress, shown
):
    for expected in shown, False:
        monkeypatch.setattr(sys, "stderr", stream())
        with compiling.announcing(progress):
            assert kernel(bits.num_words)(65) == 2 == numba.njit(lambda: 2)()
        assert (compiling.NOTICE in sys.stderr.getvalue()) == expected


@pytest.mark.slow
def test_python_gives_what_the_machine_code_gives():
    allowed = traces.recorded()["interpreted"]
    verdicts = tracing.compare_with_python(tracing.call_on_tiny_models, allowed, seconds=2)
    assert len(verdicts) > 15 and [name for name, same in verdicts.items() if not same] == []


def test_short_integers_are_widened_as_numba_widens_them():
    def mixed(short, table, floats):
        return short[0] * short[1], table[0, 0] - 1, table[0][1] << 40, (floats[0] > 0) + (floats[1] > 0)

    arguments = np.int8([100, 100]), np.uint32([[0, 1]]), np.ones(2)
    assert interpret(mixed, arguments, 60) == kernel(mixed)(*arguments) == (10_000, -1, 2**40, 2)


def test_an_interpreted_call_that_is_given_up_leaves_no_trace():
    def fill(arrays):
        arrays[0][0] = 7
        for i in range(3):
            arrays[0][i] = 1

    array = np.zeros(3)
    with pytest.raises(TimeoutError):
        interpret(fill, ((array,),), -1)
    assert not array.any()


@pytest.mark.slow
def test_tiny_models_compile_nothing_and_give_the_same_rows(tmp_path):
    call = "[resample(m, reads_of(m), seed=1, max_states=50).record.tobytes().hex() for m in tiny_models()]"
    script = f"""
import json
from numba.core import event
from dwave_houdayer import resample
from dwave_houdayer.core import compiling
from tests.tracing import reads_of, tiny_models
compiling.SECONDS_PER_KERNEL = compiling.SECONDS_IN_ALL = 600
with event.install_recorder("numba:compile") as compiled:
    print(json.dumps([{call}, sorted(compiling._loaded), len(compiled.buffer)]))
"""
    rows, loaded, compiled = json.loads(run_script(tmp_path, script).stdout)
    assert (loaded, compiled) == ([], 0), STALE
    assert rows == eval(call, vars(tracing))


@pytest.mark.parametrize("name", ["wide glass", "tour", "knapsack"])
def test_the_traces_are_current(name):
    (model, options), recorded = tracing.samples()[name], traces.recorded()
    used = tracing.trace(partial(resample, model, tracing.reads_of(model), seed=0, num_threads=1, **options))
    assert used.items() <= recorded["signatures"].items(), STALE
    assert recorded["signatures"].keys() <= tracing.kernels().keys(), STALE


def test_the_guess_follows_the_kernels_that_the_call_has_used(monkeypatch):
    recorded = {
        "signatures": dict.fromkeys("zyxcba"),
        "traces": dict(enumerate([["spin", *"abc"], ["binary", *"axyc"], ["binary", *"azc"]])),
    }
    monkeypatch.setattr(traces, "recorded", lambda: recorded)
    assert traces.likely_kernels({"spin"}, set(), 0.3) == [*"cab"]
    assert traces.likely_kernels({"binary", "a", "x"}, {"a", "x"}, 0.3) == [*"cy"]


def test_the_caller_compiles_another_kernel_instead_of_waiting(cold, monkeypatch):
    episode, compiled = compiling._episode, []

    def compile_recorded(name):
        compiled.append(name)
        episode.workers.done.add("a")

    monkeypatch.setattr(compiling, "_compile_recorded", compile_recorded)
    monkeypatch.setattr(traces, "likely_kernels", lambda *_: [*"bcd"])
    episode.workers.taken |= {"a", "b"}
    with compiling.announcing(False):
        episode.need("a", True)
    assert compiled == ["c"]


@pytest.mark.parametrize("read_only", [False, True])
def test_workers_fill_the_cache_and_leave_nothing_else(cold, tmp_path, read_only):
    if read_only:
        (tmp_path / "cache").touch()  # permissions do not bind root
    pool = workers.Workers(lambda: SMALL_KERNELS[:1])
    pool.start(1)
    with pool._news:
        assert pool._news.wait_for(lambda: pool.done, 600)
    function, signature = traces.look_up(SMALL_KERNELS[0])
    path = function._cache.find(signature)
    assert function._cache.load_overload(signature, function.targetctx).signature.args == signature
    pool.close()
    assert pool._processes[0].poll() is not None and path.exists() != read_only


@pytest.mark.parametrize("program", ["import time; time.sleep(600)", "raise SystemExit(1)"])
def test_a_worker_that_hangs_or_dies_does_not_hold_the_caller(cold, monkeypatch, program):
    monkeypatch.setattr(workers, "_PROGRAM", program)
    monkeypatch.setattr(workers, "_PATIENCE", 0.2)
    pool = workers.Workers(lambda: SMALL_KERNELS)
    pool.start(1)
    while not pool.taken:
        time.sleep(0.01)
    pool.wait_for(SMALL_KERNELS[0])
    assert pool._processes[0].wait(600) != 0
    pool.start(1)
    assert len(pool._processes) == 1
    pool.close()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no lock")
def test_one_process_has_workers_at_a_time_and_they_die_with_it(cold, tmp_path):
    script = f"""
import os, subprocess, sys
from dwave_houdayer.core import workers
if len(sys.argv) == 1:  # the worker holds our stdout open, so the test waits for its end too
    start, out = subprocess.Popen, os.dup(1)
    subprocess.Popen = lambda *a, **k: start(*a, **k, pass_fds=[out])
pool = workers.Workers(lambda: {SMALL_KERNELS})
pool.start(1)
print(len(pool._processes), flush=True)
if len(sys.argv) == 1:
    start([sys.executable, "script.py", "second"]).wait()
    os._exit(0)
"""
    assert run_script(tmp_path, script).stdout.split() == [b"1", b"0"]


def test_workers_start_early_only_for_the_first_large_call_of_a_kind(cold, monkeypatch):
    started = []
    monkeypatch.delenv("DWAVE_HOUDAYER_WORKERS")
    monkeypatch.setattr(compiling, "available_cores", lambda: 3)
    monkeypatch.setattr(workers.Workers, "start", lambda _, count: started.append(count))
    for size, kind, threads, expected in [
        (16, "spin", None, []),
        (99, "spin", 1, []),
        (99, "spin", None, [2]),
        (99, "spin", None, []),
        (99, "cqm", 2, [1]),
    ]:
        started.clear(), compiling._kinds.clear()
        compiling.expect(size, kind, Options(num_threads=threads))
        assert started == expected


@pytest.mark.slow
def test_after_precompile_nothing_is_left_to_compile():
    precompile(progress=False)
    for name in traces.recorded()["signatures"]:
        function, signature = traces.look_up(name)
        assert signature in function.signatures and function._cache.find(signature)
    assert not cache.is_first("spin-auto", traces.recorded())
    with pytest.raises(ValueError, match="progress"):
        precompile("yes")


def test_precompile_tells_when_it_cannot_save(cold, tmp_path, monkeypatch):
    (tmp_path / "cache").touch()
    signatures = {name: traces.recorded()["signatures"][name] for name in SMALL_KERNELS}
    monkeypatch.setattr(traces, "recorded", lambda: {"signatures": signatures, "traces": {}})
    with pytest.warns(RuntimeWarning, match="NUMBA_CACHE_DIR"):
        precompile(progress=False)
