"""Rules that all kernels keep, and the paths in them that only large models take."""

import importlib
import pickle
import pkgutil

import dimod
import networkx as nx
import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import dwave_houdayer
from dwave_houdayer import HoudayerTemperingSampler, problems, resample, solution_space, stats
from dwave_houdayer.core import bits
from dwave_houdayer.core.terms import energies
from dwave_houdayer.engines.exact import elimination, ordering
from dwave_houdayer.engines.exact.incumbent import Incumbent, Problem, Ties
from dwave_houdayer.engines.exact.planning import plan_narrow_components
from dwave_houdayer.engines.moves.kernels import Rules
from dwave_houdayer.engines.moves.pool import Pool
from dwave_houdayer.inputs.model import read_model
from tests.oracles import KINDS, energies_of, random_model, random_rows, states_of, triangles


def kernels():
    """Every compiled function that Python calls, by name."""
    found = {}
    for module in pkgutil.walk_packages(dwave_houdayer.__path__, "dwave_houdayer."):
        if ".plots" not in module.name:
            for value in vars(importlib.import_module(module.name)).values():
                if isinstance(value, Dispatcher) and not value.targetoptions.get("forceinline"):
                    found[f"{value.__module__}.{value.__name__}"] = value
    return found


def query(space):
    buffers = []
    stored = pickle.dumps(space, protocol=5, buffer_callback=buffers.append)
    space = pickle.loads(stored, buffers=[bytes(buffer) for buffer in buffers])  # its arrays are read-only
    assert next(space.states()) in space and space.count >= 1
    space.sample(3), space.marginals(), space.backbone(), space.free_clusters(), space.diverse(2)
    first, last = space.decision_variables[0], space.decision_variables[-1]
    space.given({first: 1}), space.correlations([(first, last)])


@pytest.mark.filterwarnings("ignore::dwave_houdayer.ResamplingWarning")
def test_every_kernel_has_exactly_one_signature():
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

    signatures = {name: len(kernel.signatures) for name, kernel in kernels().items()}
    assert sum(signatures.values()) > 30
    assert [name for name, found in signatures.items() if found > 1] == []
    searching = ".core.", ".exact.", ".moves.", ".thermal."  # the calls above reach every kernel of these
    assert [name for name, found in signatures.items() if not found and any(map(name.count, searching))] == []


@pytest.mark.parametrize("give_up", [False, True])
def test_an_order_does_not_depend_on_where_it_pauses(monkeypatch, give_up):
    terms = read_model(problems.spin_glass(nx.random_regular_graph(3, 2000, seed=0), seed=0)).spin
    orders = []
    for step in 1, 37, 10**6:
        monkeypatch.setattr(ordering, "_VERTICES_PER_CALL", step)
        orders.append([part.tolist() for part in ordering.min_fill(terms, 6, give_up)])
    assert orders[0] == orders[1] == orders[2] and sorted(sum(orders[0], [])) == list(range(2000))


def test_planning_out_of_time_keeps_the_whole_components_that_it_has():
    terms = read_model(triangles(400)).spin
    singles = np.arange(1200, dtype=np.int32)
    plan = plan_narrow_components(terms, np.ones(1200, np.int8), singles, 20, 2**20, lambda: False)
    planned = (plan.blocks >= 0).reshape(-1, 3).sum(axis=1)
    assert set(planned) == {0, 3}


def test_an_elimination_goes_on_where_it_paused():
    size = 20
    cliques = 2 + elimination._ENTRIES_PER_CALL // 2**size
    graph = nx.disjoint_union_all([nx.complete_graph(size)] * cliques)
    model = dimod.BQM.from_ising({}, dict.fromkeys(graph.edges, -1))
    space = solution_space(model, random_rows(model, 1, 0))
    assert space.complete and space.count == 2**cliques and space.energy == -len(graph.edges)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ties", list(Ties))
def test_an_incumbent_tracks_its_true_energy(kind, ties):
    model, rng = random_model(kind, 0, 30), np.random.default_rng(0)
    terms, rows = read_model(model).spin, random_rows(model, 8, 0)
    incumbent = Incumbent(Problem(terms, 1e-9, 1e-9, 4), rows[0])
    start, columns = incumbent.energy, bits.to_columns(bits.pack(rows), 30)[0]
    gains = [incumbent.absorb(columns, 3 << lane, 4, ties, rng).gain for lane in range(7)]
    change = np.diff(energies_of(model, [rows[0], incumbent.spins]))[0]
    assert change < 0 and incumbent.energy - start == pytest.approx(change) == -sum(gains)


@pytest.mark.parametrize("kind", KINDS)
def test_the_heaviest_state_of_a_level_equals_brute_force(kind):
    model, rng = random_model(kind, 0), np.random.default_rng(0)
    space = solution_space(model, random_rows(model, 1, 0), energy_tolerance=2.5)
    for weights in rng.normal(size=(5, 12)):
        assert space._level.heaviest(weights) @ weights == pytest.approx(max(states_of(space) @ weights))


def test_the_farthest_state_is_found_across_calls(monkeypatch):
    monkeypatch.setattr(bits, "_WORDS_PER_CALL", 1)
    states, pool = np.random.default_rng(0).integers(2, size=(2, 30, 100))
    expected = (states[:, None] != pool).sum(axis=2).min(axis=1).max()
    assert bits.max_min_distance(bits.pack(states), bits.pack(pool)) == expected


def test_states_with_equal_hashes_stay_distinct():
    class ZeroKeys:
        """A generator that gives every block the hash key 0."""

        def integers(self, bound, size=None, dtype=None):
            return np.uint64(1) if size is None else np.zeros(size, dtype)

    seeds = bits.pack(np.array([[1, 1, -1] * 4, [-1, -1, 1] * 4]))
    pool = Pool(read_model(triangles(4)).spin, seeds, Rules(), None, ZeroKeys())
    pool.move(2000)
    assert len(bits.distinct(pool.states(pool.best_rows()))) == pool.tally["size"] == 2**4


def test_energies_keep_small_terms_beside_large_ones():
    model = read_model(problems.grid(40, 40, seed=0))
    fields = np.full(1600, 2.0**-10)
    fields[0] = 2.0**47  # its last place is 2**-5
    terms = model.spin._replace(field=fields, coupling=0 * model.spin.coupling)
    [energy] = energies(terms, bits.pack(np.ones((1, 1600))))
    assert energy - 2.0**47 == pytest.approx(1599 * 2.0**-10, abs=2.0**-5)
