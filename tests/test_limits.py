"""Requests past the limits are refused before they cost anything, and hard shapes stay cheap."""

import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import dimod
import numpy as np
import pytest

from dwave_houdayer import limits, resample
from dwave_houdayer.engines.moves import pool
from tests.oracles import random_rows

REFUSED = {
    "resample(small, one, max_states=10**12)": "max_states",
    "resample(large, None, max_states=10**7)": "max_states",
    "resample(small, one, max_pool=10**12)": "max_pool",
    "solution_space(large, None, max_pool=10**8)": "max_pool",
    "resample(small, one, max_width=60)": "max_width",
    "resample(small, one, num_threads=10**6)": "num_threads",
    "resample(small, one, num_moves=10**30)": "num_moves",
    "resample(small, one, effort=1e300)": "effort",
    "resample(small, one, time_limit=1e300)": "time_limit",
    "resample(small, counted(10**15))": "num_occurrences",
    "resample(small, counted(10**11), beta=1)": "reads",
    "resample(dimod.BinaryPolynomial({tuple(range(60)): 1}, 'BINARY'), one)": "degree",
    "resample(dimod.BinaryPolynomial({range(i, i + 16): 1 for i in range(999)}, 'BINARY'), one)": "terms",
    "HoudayerResamplingComposite(dimod.ExactSolver(), max_states=10**7).sample(large)": "max_states",
    "HoudayerTemperingSampler().sample(small, beta=1, num_reads=10**12)": "num_reads",
    "solution_space(small, one).sample(10**12)": "num_reads",
    "solution_space(small, one).sample_where(bool, 10**12)": "num_reads",
    "solution_space(small, one).diverse(10**6)": "k is",
}

CAPPED = """
import json, resource, sys
import dimod
from dwave_houdayer import *

small, large, one = dimod.BQM({0: 1, 1: 0}, {(0, 1): 1}, 0, "SPIN"), dimod.BQM(10**4, "SPIN"), [[1, 1]]
counted = lambda reads: dimod.SampleSet.from_samples_bqm(one, small, num_occurrences=[reads])
solution_space(small, one)
with open("/proc/self/statm") as file:
    in_use = int(file.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**29, resource.getrlimit(resource.RLIMIT_AS)[1]))
errors = {}
for request in sys.argv[1:]:
    try:
        eval(request)
    except Exception as error:
        errors[request] = [type(error).__name__, str(error)]
print(json.dumps(errors))
"""


@pytest.fixture(scope="module")
def errors():
    if sys.platform != "linux":
        pytest.skip("the cap on memory needs Linux")
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *REFUSED], capture_output=True, check=True, timeout=600
    )
    return json.loads(done.stdout)


@pytest.mark.parametrize(("request_", "name"), REFUSED.items())
def test_refused_by_name_under_a_cap_on_memory(errors, request_, name):
    kind, message = errors[request_]
    assert kind == "ValueError" and name in message


def test_the_manual_names_every_limit():
    page = Path(__file__).parents[1] / "docs" / "limits.md"
    assert [name for name in vars(limits) if name.isupper() and f"`{name}`" not in page.read_text()] == []


def model_of(size, rows=(), columns=(), field=0.0):
    couplings = np.random.default_rng(0).choice([-1.0, 1.0], len(rows))
    pairs = np.array(rows, int), np.array(columns, int), couplings
    return dimod.BQM.from_numpy_vectors(np.full(size, field), pairs, 0, "SPIN")


SIZE = 5000
SHAPES = {  # the model; its ground energy and the logarithm of its count, where one elimination finds them
    "complete": lambda: (model_of(150, *np.triu_indices(150, 1)), None),
    "star": lambda: (model_of(SIZE, [0] * (SIZE - 1), range(1, SIZE)), (1 - SIZE, 1)),
    "path": lambda: (model_of(SIZE, range(SIZE - 1), range(1, SIZE)), (1 - SIZE, 1)),
    "nothing": lambda: (model_of(SIZE), (0, SIZE)),
    "fields": lambda: (model_of(SIZE, field=0.5), (-SIZE / 2, 0)),
}


def traced(call):
    """A call's result, and the most bytes that it held at once; a first call does any compiling."""
    call()
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["auto", "recombine", "moves"])
@pytest.mark.parametrize("reads", [1, 30])
def test_hard_shapes_take_little_memory(shape, method, reads):
    model, ground = SHAPES[shape]()
    rows = random_rows(model, reads, 0)
    result, peak = traced(lambda: resample(model, rows, method=method, max_states=64, num_moves=2000, seed=0))
    assert peak < 2**25  # a byte for each pair of variables would pass it
    assert result.record.energy == pytest.approx(model.energies(result))
    assert result.record.child_occurrences.sum() == reads
    if ground and method == "auto":
        degeneracy = result.info["houdayer"]["degeneracy"]
        assert (result.first.energy, degeneracy["log2_found"], degeneracy["complete"]) == (*ground, True)


def test_the_default_pool_allows_for_states_that_are_much_larger_than_their_blocks(monkeypatch):
    monkeypatch.setattr(pool, "_DEFAULT_WHOLE_BYTES", 2**20)
    starts = np.flatnonzero(np.arange(1, 2**13) % 2**8)  # 32 separate chains
    model = model_of(2**13, starts, starts + 1)
    ground = resample(model, random_rows(model, 1, 0), max_states=30, seed=0).lowest()
    result, peak = traced(lambda: resample(model, ground, method="moves", max_states=1, seed=0))
    assert result.info["houdayer"]["degeneracy"]["found"] == 2**10 and peak < 2**24
