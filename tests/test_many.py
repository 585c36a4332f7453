import math
import multiprocessing
import os
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import dimod
import numpy as np
import pandas as pd
import pytest

from dwave_houdayer import ResamplingError, many, resample, resample_many
from dwave_houdayer.errors import ResamplingWarning

from .composite.support import fingerprint, opposite_states, pairs_model

OPTIONS = {"seed": 5, "method": "moves", "num_moves": 200, "max_states": 20}


def instances(count=8):
    return [(bqm, opposite_states(bqm)) for bqm in map(pairs_model, range(10, 10 + count))]


def fingerprints(results):
    return [None if isinstance(result, ResamplingError) else fingerprint(result) for result in results]


@pytest.fixture(scope="module")
def expected():
    """Also fills numba's cache, so that workers need not compile."""
    return fingerprints(resample_many(instances(), num_threads=1, **OPTIONS))


class Fatal:
    """Samples that end the worker process that reads them."""

    def __array__(self, *_, **__):
        assert multiprocessing.parent_process()
        os._exit(1)


class Inline(Executor):
    def submit(self, task):
        future = Future()
        future.set_result(task())
        return future


def assert_only_the_fatal_instance_is_lost(executor, expected):
    pairs = instances()
    pairs[1] = pairs[1][0], Fatal()
    with pytest.warns(ResamplingWarning, match="1 of 8 instances failed") as caught:
        results = resample_many(pairs, executor, **OPTIONS)
    assert sum(warning.category is ResamplingWarning for warning in caught) == 1
    assert fingerprints(results) == [expected[0], None, *expected[2:]]
    assert results[1].sampleset is pairs[1][1]
    return results[1]


def test_results_are_in_order_and_repeatable_one_by_one(expected):
    seeds = [info["seed"] for _, _, info in expected]
    assert seeds[0] == 5 and len(set(seeds)) == 8
    alone = [resample(*pair, **{**OPTIONS, "seed": seed}) for pair, seed in zip(instances(), seeds)]
    assert fingerprints(alone) == expected


def test_results_do_not_depend_on_the_executor(expected):
    assert fingerprints(resample_many(instances(), num_threads=3, **OPTIONS)) == expected
    assert fingerprints(resample_many(instances(2), num_threads=8, **OPTIONS)) == expected[:2]
    assert fingerprints(resample_many(iter(instances()), Inline(), **OPTIONS)) == expected
    with ThreadPoolExecutor(2) as executor:
        assert fingerprints(resample_many(instances(), executor, **OPTIONS)) == expected
        assert executor.submit(int).result() == 0  # left open


def test_no_instances_and_no_seed():
    assert resample_many([]) == resample_many(iter([])) == []
    first, second = (resample_many(instances(1), **{**OPTIONS, "seed": None})[0] for _ in range(2))
    assert first.info["houdayer"]["seed"] != second.info["houdayer"]["seed"]


def test_threads_are_shared_out(monkeypatch):
    monkeypatch.setattr(many, "run", lambda _model, _samples, options: options.num_threads)
    assert resample_many(instances(), num_threads=4) == [1] * 8
    assert resample_many(instances(2), num_threads=5) == [2] * 2
    assert resample_many(instances(2), Inline()) == [1] * 2
    assert resample_many(instances(2), Inline(), num_threads=3) == [3] * 2


def test_a_lazy_iterable_is_read_just_ahead_and_may_reuse_its_model(monkeypatch):
    done, leads = [], []
    monkeypatch.setattr(many, "run", lambda model, *_: done.append(1) or model.offset)

    def pairs():
        bqm = pairs_model(1)
        for number in range(2000):
            leads.append(number - len(done))
            bqm.offset = number
            yield bqm, []

    assert resample_many(pairs(), num_threads=2) == list(range(2000))
    assert max(leads) < 10


def test_bad_instances_do_not_lose_the_others(expected):
    pairs = instances()
    pairs[0] = dimod.BQM({"a": math.nan}, {}, 0, "SPIN"), pairs[0][1]
    pairs[3] = pairs[3][0], iter([{0: 1}])
    pairs[7] = "not a pair"
    with pytest.warns(ResamplingWarning, match="3 of 8 .* instance 0 .*'a'") as caught:
        results = resample_many(pairs, **OPTIONS)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert fingerprints(results) == [None, *expected[1:3], None, *expected[4:7], None]
    assert results[0].sampleset is pairs[0][1] and results[3].sampleset == [{0: 1}]
    assert "lack the model's variables" in str(results[3]) and "(model, samples)" in str(results[7])


@pytest.mark.parametrize("error", [OSError("unreadable file"), KeyboardInterrupt()])
def test_an_exception_carries_the_results_so_far(expected, error):
    def pairs():
        yield from instances(3)
        raise error

    with pytest.raises(type(error)) as caught:
        resample_many(pairs(), Inline() if isinstance(error, KeyboardInterrupt) else None, **OPTIONS)
    assert fingerprints(caught.value.results) == expected[:3]


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(TypeError, match="did you mean 'seed'"):
        resample_many(instances(), sed=1)
    with pytest.raises(TypeError, match="use num_threads"):
        resample_many(instances(), 4)
    with pytest.raises(TypeError, match="zip"):
        resample_many(instances()[0])
    with pytest.raises(TypeError, match="iterable"):
        resample_many(pairs_model())


def test_progress_counts_instances(capsys):
    resample_many(instances(3), progress=True, **OPTIONS)
    assert "/3" in capsys.readouterr().err
    resample_many(instances(3), **OPTIONS)
    assert not capsys.readouterr().err


@pytest.mark.slow
def test_a_process_pool_that_loses_a_worker(expected):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert fingerprints(resample_many(instances(), executor, **OPTIONS)) == expected
        assert "BrokenProcessPool" in str(assert_only_the_fatal_instance_is_lost(executor, expected))


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(expected):
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
        assert fingerprints(resample_many(instances(), client, **OPTIONS)) == expected
        assert fingerprints(resample_many(instances(), client.get_executor(), **OPTIONS)) == expected
        assert "KilledWorker" in str(assert_only_the_fatal_instance_is_lost(client, expected))


class Unloadable:
    def __reduce__(self):
        return int, ("no number",)


def test_the_childs_info_stays_at_home_and_is_in_the_result(expected):
    pairs, kept = instances(2), Unloadable()
    pairs[0][1].info["context"] = kept
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        results = resample_many(pairs, pool, **OPTIONS)
    assert fingerprints(results) == expected[:2] and results[0].info["context"] is kept


@pytest.mark.parametrize(
    "form",
    [
        lambda rows: rows,
        lambda rows: (rows, [0, 1]),
        lambda rows: [rows[0]],
        lambda rows: pd.DataFrame(rows, copy=False),
    ],
)
def test_a_generator_may_reuse_its_samples(form):
    given, rows, finished = [[1, 1], [-1, -1], [1, -1]], np.zeros((1, 2), np.int8), threading.Event()

    def pairs():
        for rows[0] in given:
            yield pairs_model(1), form(rows)
        finished.set()

    with ThreadPoolExecutor(2, initializer=finished.wait) as late:
        results = resample_many(pairs(), late, seed=1)
    assert [r.record.sample[r.record.child_occurrences > 0][0].tolist() for r in results] == given
