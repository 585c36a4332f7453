"""Records which kernels sample calls need, in core/traces.json. Run ``python -m tests.tracing``.

Do so after adding, renaming or retyping a kernel. A kernel may be interpreted only if, in every call that
the tiny samples make, Python gives exactly what the machine code gives.
"""

import importlib
import json
import pickle
import pkgutil
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from numba import types
from numba.core.dispatcher import Dispatcher

import dwave_houdayer
from dwave_houdayer import HoudayerTemperingSampler, problems, resample, solution_space, stats, summary
from dwave_houdayer.core.interpreting import arrays_in, interpret
from dwave_houdayer.core.traces import numba_type
from examples.benchmarks import models
from tests.oracles import KINDS, random_model, random_rows, triangles

PATH = Path(dwave_houdayer.__file__).parent / "core" / "traces.json"


def kernels():
    """Every compiled function that Python calls, by name."""
    found = {}
    for module in pkgutil.walk_packages(dwave_houdayer.__path__, "dwave_houdayer."):
        if ".plots" not in module.name and ".hybrid" not in module.name:
            for value in vars(importlib.import_module(module.name)).values():
                if isinstance(value, Dispatcher) and not value.targetoptions.get("forceinline"):
                    found[f"{value.__module__}:{value.__name__}"] = value
    return found


def query(space):
    buffers = []
    stored = pickle.dumps(space, protocol=5, buffer_callback=buffers.append)
    space = pickle.loads(stored, buffers=[bytes(buffer) for buffer in buffers])  # its arrays are read-only
    assert next(space.states()) in space and space.count >= 1
    space.sample(3), space.marginals(), space.backbone(), space.free_clusters(), space.diverse(2)
    first, last = space.decision_variables[0], space.decision_variables[-1]
    space.given({first: 1}), space.correlations([(first, last)])


def call_the_rest():
    """The methods, options and queries that the samples leave out."""
    glass = problems.chimera(2, 3, couplings="gaussian", seed=0)
    for model in glass, triangles(30), random_model("cubic_terms", 1), random_model("one_hot", 0, 1):
        for rows in random_rows(model, 1, 0), np.asfortranarray(random_rows(model, 70, 0)):
            for options in (
                {},
                {"max_width": 2, "effort": 2},
                {"max_width": 2, "time_limit": 0.01, "target_energy": -1000},
                {"method": "recombine", "energy_tolerance": 1},
                {"method": "moves", "num_moves": 99, "max_pool": 9, "flip_fraction": 0.2, "patience": 50},
                {"method": "moves", "num_moves": 99, "target_energy": 0, "energy_tolerance": 0},
            ):
                result = resample(model, rows, seed=0, max_states=9, **options)
                query(solution_space(model, rows, seed=0, **options))
            resample(model, rows, energy_window=(-3, 3), num_moves=99, seed=0)
            for options in {}, {"solve_whole": False}:
                resample(model, rows, k_best=9, seed=0, **options)
                resample(model, rows, k_best=9, decision_variables=[0], seed=0, **options)
            query(solution_space(model, rows, decision_variables=[0], seed=0))
            stats.cluster_sizes(model, result)
    resample(lattice := problems.chimera(4, seed=0), random_rows(lattice, 1, 0))  # anneals an order
    resample(lattice := problems.cubic(8, seed=0), random_rows(lattice, 30, 0), method="moves", num_moves=999)
    for penalties in random_model("one_hot", 1), problems.graph_coloring(nx.petersen_graph(), 3):
        resample(penalties, (random_rows(penalties, 5, 0), list(penalties.variables)), seed=0)
    reads = random_rows(glass, 20, 0)
    resample(glass, reads, beta=1, num_sweeps=50, seed=0)
    HoudayerTemperingSampler().sample(glass, beta=3, num_reads=20, seed=0)


def tour(cities):
    """A travelling salesman's QUBO."""
    distance = np.random.default_rng(0).integers(1, 20, (cities, cities))
    bqm, each = dimod.BQM("BINARY"), range(cities)
    for i in each:
        bqm.add_linear_equality_constraint([((i, j), 1) for j in each], 50, -1)
        bqm.add_linear_equality_constraint([((j, i), 1) for j in each], 50, -1)
        for j, step in ((j, step) for j in each for step in each if j != i):
            bqm.add_quadratic((i, step), (j, (step + 1) % cities), distance[i, j] + distance[j, i])
    return bqm


def knapsack(items):
    values, weights = np.random.default_rng(0).integers(1, 20, (2, items))
    return dimod.generators.knapsack(values, weights, weights.sum() // 2)


def integers(count, most):
    cqm, x = dimod.CQM(), [dimod.Integer(i, upper_bound=most) for i in range(count)]
    cqm.set_objective(sum((a - b) ** 2 for a, b in zip(x, x[1:])))
    cqm.add_constraint(sum(x) == count + 1)
    return cqm


def assignment(size):
    distances, flows = np.random.default_rng(0).integers(9, size=(2, size, size))
    return dimod.generators.quadratic_assignment(distances, flows)


def samples():
    """Models of the kinds that people begin with, and the options of each call."""
    glass = problems.chimera(8, couplings="pm1", seed=0)
    return {
        "wide glass": (glass, {}),
        "random glass": (
            problems.spin_glass(nx.random_regular_graph(6, 200, 0), couplings="pm1", seed=0),
            {},
        ),
        "gaussian glass": (problems.cubic(6, couplings="gaussian", seed=0), {}),
        "narrow glass": (problems.grid(8, 8, seed=0), {}),
        "tour": (tour(8), {}),
        "colouring": (problems.graph_coloring(nx.random_regular_graph(4, 40, 0), 4), {}),
        "independent set": (problems.independent_set(nx.gnp_random_graph(100, 0.15, 0)), {}),
        "bags": (models.three_bags_as_bqm()[0], {}),
        "knapsack": (knapsack(40), {}),
        "bins": (models.tight_bins(5)[0], {}),
        "assignment": (assignment(8), {}),
        "hubs": (models.hubs(8)[0], {}),
        "recombined": (glass, {"method": "recombine"}),
        "moved": (glass, {"method": "moves", "num_moves": 999}),
        "fair": (problems.cubic(5, couplings="pm1", seed=0), {"method": "fair", "effort": 0.1}),
        "tempered": (problems.grid(6, 6, seed=0), {"beta": 1, "num_sweeps": 50}),
    }


def tiny_models():
    yield from (random_model(kind, seed, 9) for seed, kind in enumerate(KINDS))
    yield from (triangles(1), triangles(5), problems.chimera(1, 2, couplings="gaussian", seed=0))
    yield dimod.BQM.from_ising({}, dict.fromkeys(nx.complete_graph(10).edges, 1))
    yield from (tour(3), tour(4), problems.graph_coloring(nx.cycle_graph(5), 3))
    yield from (problems.independent_set(nx.petersen_graph()), dimod.cqm_to_bqm(knapsack(6))[0])
    yield from (knapsack(16), assignment(4), integers(4, 3), integers(6, 7))


def reads_of(model):
    if isinstance(model, dimod.BQM):
        return SimulatedAnnealingSampler().sample(model, num_reads=20, num_sweeps=50, seed=0)
    if isinstance(model, dimod.BinaryPolynomial):
        return random_rows(model, 20, 0)
    return np.random.default_rng(0).integers(2, size=(8, len(model.variables))), list(model.variables)


def call_on_tiny_models():
    for model in tiny_models():
        reads = reads_of(model)
        call = partial(resample, model, reads, seed=0, num_threads=1, max_states=100)
        summary(call()), call(k_best=5)
        query(solution_space(model, reads, seed=0, num_threads=1))
        if not isinstance(model, dimod.CQM):
            call(method="recombine"), call(method="moves", num_moves=99)


@contextmanager
def watching(watch):
    """Send every call of a kernel to ``watch(name, kernel, arguments, call)``."""

    def call(name, kernel, *arguments):
        compiled = kernel.compile(tuple(map(kernel.typeof_pyval, arguments)))
        kernel._clear()  # numba then finds no machine code, and asks again at the next call
        return watch(name, kernel, arguments, partial(compiled, *arguments))

    hooks = {name: (kernel, kernel._compile_for_args) for name, kernel in kernels().items()}
    for name, (kernel, _) in hooks.items():
        kernel._clear()
        kernel._compile_for_args = partial(lambda watched, *_: watched, partial(call, name, kernel))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        for kernel, hook in hooks.values():
            kernel._compile_for_args = hook
            for compiled in list(kernel.overloads.values()):
                kernel.add_overload(compiled)


def written(kind):
    """The inverse of `traces.numba_type`."""
    if isinstance(kind, types.BaseTuple):
        maker = getattr(kind, "instance_class", tuple)
        return [f"{maker.__module__}:{maker.__qualname__}", *map(written, kind)]
    if isinstance(kind, types.Array):
        readonly = {} if kind.mutable else {"readonly": True}
        return {"item": written(kind.dtype), "axes": [kind.ndim, kind.layout]} | readonly
    if isinstance(kind, types.Record):
        formats, offsets = zip(*kind.dtype.fields.values())
        return {
            "names": list(kind.dtype.names),
            "formats": [f"{each.shape or ''}{each.base.str}" for each in formats],
            "offsets": list(offsets),
            "itemsize": kind.size,
            "aligned": kind.aligned,
        }
    return str(kind)


def trace(call):
    """The kernels that a call uses, in order, with their signatures."""
    used = {}

    def watch(name, kernel, arguments, compiled):
        if name not in used:
            signature = list(map(kernel.typeof_pyval, arguments))
            used[name] = list(map(written, signature))
            assert list(map(numba_type, used[name])) == signature
        return compiled()

    with watching(watch):
        call()
    return used


def exactly(value):
    if isinstance(value, tuple):
        return type(value), [exactly(each) for each in value]
    return type(value), np.shape(value), np.asarray(value).dtype, np.asarray(value).tobytes()


def compare_with_python(call, only=None, seconds=0.3):
    """For each kernel that the call uses, whether Python did the same, each time that it had the time."""
    verdicts, slow = {}, set()

    def watch(name, kernel, arguments, compiled):
        if name in slow or not verdicts.get(name, True) or (only is not None and name not in only):
            return compiled()
        arrays = tuple(array for array in arrays_in(arguments) if array.flags.writeable)
        before = [array.copy() for array in arrays]
        try:
            python = exactly((interpret(kernel.py_func, arguments, seconds), arrays))
        except TimeoutError:
            slow.add(name)
            return compiled()
        except Exception as error:
            python = error
        for array, content in zip(arrays, before):
            array[...] = content
        result = compiled()
        verdicts[name] = python == exactly((result, arrays))
        return result

    with watching(watch):
        call()
    return verdicts


def code_size(name, signature):
    return pkgutil.resolve_name(name)._cache.find(tuple(map(numba_type, signature))).stat().st_size


def record():
    signatures, traces = {}, {}
    for name, (model, options) in samples().items():
        used = trace(partial(resample, model, reads_of(model), seed=0, num_threads=1, **options))
        kind = "cqm" if isinstance(model, dimod.CQM) else model.vartype.name.lower()
        traces[name] = [kind, "tempering" if "beta" in options else options.get("method", "auto"), *used]
        signatures |= used
    signatures |= trace(call_on_tiny_models) | trace(call_the_rest)
    verdicts = compare_with_python(call_on_tiny_models, seconds=2)
    signatures = dict(sorted(signatures.items(), key=lambda entry: -code_size(*entry)))
    print("never called:", *sorted(kernels().keys() - signatures.keys()))
    print("different in Python:", *(name for name, same in verdicts.items() if not same))
    return sorted(name for name, same in verdicts.items() if same), signatures, traces


def lines(entries):
    return (
        "{\n"
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
    )


if __name__ == "__main__":
    interpreted, signatures, traces = record()
    parts = json.dumps(interpreted, indent=0), lines(signatures), lines(traces)
    PATH.write_text('{{"interpreted": {},\n"signatures": {},\n"traces": {}}}\n'.format(*parts))
