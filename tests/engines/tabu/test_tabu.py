"""The tabu search against brute force, and its stage in the real loop."""

import itertools
import math
from dataclasses import replace

import dimod
import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

from dwave_houdayer import resample
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.program import Program
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.engines.tabu import couplings
from dwave_houdayer.engines.tabu.costs import empty_costs
from dwave_houdayer.engines.tabu.episodes import TabuSearch, luby
from dwave_houdayer.engines.tabu.equalities import hold_slack
from dwave_houdayer.engines.tabu.packing import as_cliques
from dwave_houdayer.engines.tabu.steps import take_steps
from dwave_houdayer.engines.tabu.tables import make_tables
from dwave_houdayer.search.loop import Method
from dwave_houdayer.stages.tabu import Tabu

pytestmark = pytest.mark.filterwarnings("ignore::dwave_houdayer.ResamplingWarning")


def program_of(objective, rows):
    """The diagonal is linear, and a row is (coefficients, low, high, weight, squared)."""
    size, (first, second) = len(objective), np.nonzero(np.triu(objective, 1))
    lines, *others = zip((objective.diagonal(), -np.inf, np.inf, 0, False), *rows)
    low, high, weight, squared = np.array(others, float)
    bounds = np.zeros(size), np.ones(size), np.ones(size, bool)
    products = 0 * first, first, second, objective[first, second].astype(float)
    linear = np.zeros(len(low)), csr_array(np.array(lines, float))
    return Program(*bounds, *linear, *products, low, high, np.full(len(low), 1e-9), weight, squared > 0)


def hard(line, low, high):
    return line, low, high, np.inf, False


def grid_rows(sites, kinds, each):
    """One kind for each site, and `each` sites for each kind."""
    rows = [hard(line, 1, 1) for line in np.kron(np.eye(sites), np.ones(kinds))]
    return rows + [hard(line, each, each) for line in np.kron(np.ones(sites), np.eye(kinds))]


def random_program(seed, size=12):
    """Overlapping groups, hard and soft sums, fixed bits and squares, around one feasible state."""
    rng, rows = np.random.default_rng(seed), []
    planted = rng.integers(0, 2, size)
    for _ in range(rng.integers(0, 7)):
        line = (rng.random(size) < 0.35) * (
            rng.integers(-4, 9, size) if rng.random() < 0.4 else rng.choice([1, 1, -0.3])
        )
        limits = line @ planted + np.array([[0, 0], [-np.inf, 0], [0, np.inf], [-1, 1]])[rng.integers(4)]
        rows.append(
            hard(line, *limits)
            if rng.random() < 0.7
            else (line, *limits + 1, rng.choice([0.5, 30]), seed % 2)
        )
    objective = np.triu(
        rng.integers(-9 * (seed % 3 > 0), 10, (size, size)) * (rng.random((size, size)) < 0.4)
    )
    program, fixed, squares = program_of(objective * 0.137, rows), rng.random(size) < 0.1, np.arange(2)
    return replace(
        program,
        lower=1.0 * planted * fixed,
        upper=np.where(fixed, planted, 1.0),
        pair_row=np.append(program.pair_row, 0 * squares),
        pair_first=np.append(program.pair_first, squares),
        pair_second=np.append(program.pair_second, squares),
        pair_bias=np.append(program.pair_bias, rng.normal(size=2)),
    )


def search(program, work, seed=0, goal=-math.inf):
    tables = make_tables(program, lambda: True)
    score, states = TabuSearch(tables, np.random.default_rng(seed)).run(Budget(Runtime(), work), goal)
    return tables, score, tables.bits(states, program.num_variables)


@pytest.mark.parametrize("dense", [True, False])
def test_it_finds_the_optimum_of_small_programs_and_knows_its_energy(monkeypatch, dense):
    monkeypatch.setattr(couplings, "PRODUCTS_PER_CALL", 7)
    monkeypatch.setattr(couplings, "DENSE_ENTRIES", 2**20 * dense)
    states = np.array(list(itertools.product((0.0, 1.0), repeat=12)))
    for seed in range(60 * dense, 60 * dense + 60):
        program = random_program(seed)
        energies, broken = program.evaluate(
            states[((program.lower <= states) & (states <= program.upper)).all(axis=1)]
        )
        lowest = energies[broken == 0].min()
        tables, score, found = search(program, 3e7, goal=lowest + 1e-9)
        assert score == (0, pytest.approx(lowest)) and tables.sites.floor <= lowest + 1e-9, seed
        assert program.evaluate(found[:1]) == (pytest.approx(lowest), 0)
        assert ((program.lower <= found) & (found <= program.upper)).all()


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("loads", [False, True])
def test_a_step_makes_the_best_change_or_exchange(monkeypatch, dense, loads):
    monkeypatch.setattr(couplings, "DENSE_ENTRIES", 2**20 * dense)
    for seed in range(10):
        rng, rows = np.random.default_rng(seed), grid_rows(6, 3, 2)
        if loads:
            rows[6:] = [(row[0] * rng.integers(1, 9, 18), 7, 9, 0.7, seed % 2) for row in rows[6:]]
        program = program_of(np.triu(rng.normal(size=(18, 18)) * (rng.random((18, 18)) < 0.2)), rows)
        tables, kinds = make_tables(program, lambda: True), rng.permutation(6) % 3
        assert tables.sites.closed != loads and bool(len(tables.couplings.dense)) == dense
        near = [np.where(np.arange(6) == s, k, kinds) for s in range(6) for k in range(3) if k != kinds[s]]
        for s, t in itertools.combinations(range(6), 2):
            near += [kinds[[{s: t, t: s}.get(u, u) for u in range(6)]]] * int(kinds[s] != kinds[t])
        energies, broken = program.evaluate(np.eye(3)[near].reshape(-1, 18))
        walk = TabuSearch(tables, rng)._walk
        walk.chosen[:], walk.status["descending"], walk.status["patience"] = (
            3 * np.arange(6) + kinds,
            False,
            1,
        )
        walk.status["energy"], walk.status["miss"], walk.status["last_step"] = -np.inf, 0, 2
        take_steps(*tables, walk, empty_costs(tables.sites, tables.rows, walk.weight), 1e9, np.uint64(seed))
        assert program.evaluate(tables.bits(walk.chosen[None], 18)) == (
            pytest.approx(energies[broken == 0].min()),
            0,
        )


def test_an_assignment_is_solved_by_exchanges_alone():
    flow, far = np.random.default_rng(0).integers(0, 50, (2, 8, 8))
    matrix = np.kron(flow, far)
    program = program_of(np.triu(matrix) + np.tril(matrix, -1).T, grid_rows(8, 8, 1))
    places = np.array(list(itertools.permutations(range(8))))
    lowest = (flow * far[places[:, :, None], places[:, None]]).sum(axis=(1, 2)).min()
    tables, score, _ = search(program, 3e7, goal=lowest)
    assert tables.sites.closed and score == (0, lowest)


def test_rows_that_cannot_be_met_give_the_nearest_miss():
    program = program_of(np.eye(6), [hard(np.full(6, 2), 5, 5), hard(np.zeros(6), 0, 0)])
    _, (miss, energy), found = search(program, 3e7)
    assert miss == 0.5 and energy == found[0].sum() == 2


@pytest.mark.parametrize(
    ("sizes", "costs", "num_slack"),
    [
        ([1, 2, 4, 3], [0, 0, 0, 0], 4),
        ([-1, -2, -4, -8], [3, 6, 12, 24], 4),
        ([1, 2, 4, 9], [-1, -2, -4, -9], 3),  # 8 cannot be spelt
        ([1, 2, 4, -1], [1, 2, 5, 0], 2),
        ([2, 4, 8, 16], [0, 0, 0, 0], 0),  # the other terms may be odd
        ([1, 1, 1, 1], [0, 0, 0, 0], 0),
    ],
)
def test_setting_the_slack_keeps_each_state_and_its_energy(sizes, costs, num_slack):
    objective = np.diag([1.0, 2, 3, 4, 5, *costs])
    objective[:5, :5] += np.triu(np.ones((5, 5)), 1)
    program = program_of(objective, [hard(0.1 * np.array([3, -5, 1, 7, 6, *sizes]), 0.8, 0.8)])
    relaxed, fill = hold_slack(program, lambda: True)
    assert (relaxed.upper == 0).sum() == num_slack
    states = np.array(list(itertools.product((0.0, 1.0), repeat=9)))
    feasible = states[program.evaluate(states)[1] == 0]
    allowed = states[(states <= relaxed.upper).all(axis=1) & (relaxed.evaluate(states)[1] == 0)]
    assert np.array_equal(np.unique(feasible * relaxed.upper, axis=0), allowed)
    energies, broken = program.evaluate(fill(allowed.copy()))
    assert energies == pytest.approx(relaxed.evaluate(allowed)[0]) and not broken.any()


@pytest.mark.parametrize("upper", [0.0, 1.0])
def test_a_program_with_nothing_to_search(upper):
    program = program_of(np.eye(3), [hard([1, 2, 4], 5 * upper, 5 * upper)])
    relaxed, fill = hold_slack(replace(program, upper=np.full(3, upper)), lambda: True)
    assert fill(search(relaxed, 1e6)[2])[0].tolist() == [upper, 0, upper]


@pytest.mark.parametrize("seed", range(8))
def test_a_packing_as_cliques_keeps_its_energies_and_has_no_infeasible_minimum(seed):
    rng, states = np.random.default_rng(seed), np.array(list(itertools.product((0.0, 1.0), repeat=11)))
    rows = [hard(-2.0 * (rng.permutation(11) < rng.integers(2, 5)), -3, np.inf) for _ in range(2 + seed)]
    program = program_of(np.diag(rng.integers(-9, 3, 11) * (seed > 0)), rows)
    cliques = as_cliques(program, lambda: True)
    (energies, broken), (priced, refused) = program.evaluate(states), cliques.evaluate(states)
    assert (cliques.linear[1:].sum(axis=0) == 1).all() and not refused[broken == 0].any()
    assert np.array_equal(priced[broken == 0], energies[broken == 0])
    assert (priced[(broken > 0) & (refused == 0)] > energies[broken == 0].min()).all()


def test_cliques_are_recovered_from_pairs_in_any_order():
    graph = nx.compose(nx.caveman_graph(8, 9), nx.gnp_random_graph(72, 0.1, seed=0))
    place = np.eye(72)[np.random.default_rng(0).permutation(72)]
    program = program_of(-np.eye(72), [hard(place[u] + place[v], -np.inf, 1) for u, v in graph.edges])
    assert as_cliques(program, lambda: True).linear[1:].sum(axis=1).tolist() == [9] * 8


def test_setting_up_stops_when_the_time_is_gone():
    program = random_program(1)
    for answers in range(4):
        asked = itertools.count()
        assert make_tables(program, lambda: next(asked) < answers) is None  # noqa: B023


def test_episode_lengths():
    assert [luby(index) for index in range(1, 16)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]


@pytest.fixture
def alone(monkeypatch):
    monkeypatch.setattr("dwave_houdayer.methods.searching.AUTO", Method([Tabu], [Tabu]))
    return lambda model, **options: resample(model, dict.fromkeys(model.variables, 0), seed=1, **options)


@pytest.mark.parametrize("spelling", ["penalties", "constraints"])
def test_a_planted_colouring_is_found_and_ends_the_search(alone, spelling):
    edges = [(u, v) for u, v in nx.gnp_random_graph(90, 0.25, seed=0).edges if (u - v) % 5]
    conflicts = [((u, colour), (v, colour)) for u, v in edges for colour in range(5)]
    bqm, cqm = dimod.BQM({}, dict.fromkeys(conflicts, 1), 0, "BINARY"), dimod.CQM()
    for node in range(90):
        bqm.add_linear_equality_constraint([((node, colour), 1) for colour in range(5)], 1, -1)
        cqm.add_discrete([(node, colour) for colour in range(5)])
    for pair in conflicts:
        cqm.add_constraint([(v, 1) for v in pair], "<=", 1)
    result = alone(bqm if spelling == "penalties" else cqm, time_limit=600)
    assert result.first.energy == bqm.energy(result.first.sample) == 0


def test_a_seed_gives_one_result_on_any_number_of_threads(alone):
    cqm = dimod.CQM()
    cqm.set_objective(dimod.generators.gnp_random_bqm(120, 0.5, "BINARY", random_state=0))
    cqm.add_constraint([(v, 1) for v in range(120)], "==", 30)
    one, two = (alone(cqm, num_threads=threads) for threads in (1, 2))
    assert np.array_equal(one.record.sample, two.record.sample)
    assert set(one.record.sample[one.record.is_feasible].sum(axis=1)) == {30}
