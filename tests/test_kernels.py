"""Rules that all kernels keep, and the paths in them that only large models take."""

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import problems, solution_space
from dwave_houdayer.core import bits
from dwave_houdayer.core.terms import energies
from dwave_houdayer.engines.exact import elimination, ordering
from dwave_houdayer.engines.exact.incumbent import Incumbent, Problem, TieRule
from dwave_houdayer.engines.exact.planning import plan_narrow_components
from dwave_houdayer.engines.moves.kernels import Rules
from dwave_houdayer.engines.moves.pool import Pool
from dwave_houdayer.inputs.model import read_model
from tests.oracles import KINDS, energies_of, random_model, random_rows, states_of, triangles
from tests.tracing import call_the_rest, kernels


@pytest.mark.filterwarnings("ignore::dwave_houdayer.ResamplingWarning")
def test_every_kernel_has_exactly_one_signature():
    call_the_rest()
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
@pytest.mark.parametrize("ties", list(TieRule))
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

        bit_generator = np.random.PCG64(0)

        def integers(self, bound, size, dtype):
            return np.zeros(size, dtype)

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
