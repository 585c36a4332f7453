"""Penalty models through the public calls."""

import pickle

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import problems, resample, solution_space, summary
from examples.benchmarks import families, models
from tests import oracles
from tests.cases import annealed
from tests.oracles import random_rows, states_of
from tests.penalty_models import KINDS, random_penalty_model
from tests.test_space import check_against

CASES = {
    "queens": lambda: families.queens(9),
    "Latin squares": lambda: families.latin_squares(4),
    "Sudoku": lambda: families.sudoku(36, 4),
    "Langford": lambda: families.langford(7),
    "dominoes": lambda: families.dominoes(8),
    "matchings": lambda: families.largest_matchings(9),
    "assignment": lambda: families.assignment(12, 0),
    "tour": lambda: families.tour(9, 0),
    "portfolio": lambda: families.portfolio(4, 26, 0),
    "bin packing": lambda: families.bin_packing(7, 3, 0),
    "knapsacks": lambda: families.knapsacks(14, 2, 0),
    "equal parts": lambda: families.equal_parts(9, 3, 0),
    "combinations": lambda: (dimod.generators.combinations(60, 30), 0, 118_264_581_564_861_424),
}


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("name", CASES)
def test_one_random_state_gives_every_optimum(name, vartype):
    bqm, energy, count = CASES[name]()
    bqm = families.disguised(bqm, vartype)
    space = solution_space(bqm, random_rows(bqm, 1, 0), seed=0)
    assert (space.energy, space.count) == (pytest.approx(energy, abs=1e-6), count)
    assert bqm.energies(space.sample(20, seed=0)) == pytest.approx(energy, abs=1e-6)
    result = resample(bqm, space.sample(1), max_states=5, seed=0)
    assert result.info["houdayer"]["structure"]["broken"] == 0


@pytest.mark.parametrize("kind", KINDS)
def test_against_brute_force_with_penalties_of_any_strength(kind):
    proofs = 0
    for seed in range(12):
        bqm = random_penalty_model(kind, seed).change_vartype("SPIN" if seed % 3 else "BINARY", inplace=False)
        energy, states = oracles.ground_level(bqm)
        space = solution_space(bqm, random_rows(bqm, 5, seed), max_width=3, seed=seed)
        check_against(space, bqm, energy, states if space.complete else set(states_of(space)) & states)
        proofs += space.complete
    assert proofs or kind == "two_families"


@pytest.mark.parametrize("penalty", [2, 1000])
def test_every_best_tour_from_reads_of_which_none_is_feasible(penalty):
    bqm, energy, count = families.tour(11, 3, penalty)
    reads = annealed(bqm, 20, 200)
    noisy = reads.record.sample ^ (np.random.default_rng(0).random(reads.record.sample.shape) < 0.05)
    assert bqm.energies((noisy, reads.variables)).min() > energy + 50 * penalty
    space = solution_space(bqm, (noisy, reads.variables), seed=0)
    assert (space.energy, space.count) == (energy, count)


def test_penalties_too_weak_are_beaten_and_named():
    bqm = families.permutation(6, 1.0)
    bqm.add_linear_from(((0, j), -5) for j in (0, 1))  # worth a second 1 in the first row
    result = resample(bqm, annealed(bqm, 5, 50), seed=0, max_width=3)
    report = result.info["houdayer"]
    assert result.first.sample[0, 0] == result.first.sample[0, 1] == 1 and result.first.energy == -8
    assert report["structure"]["broken"] > 0 and report["degeneracy"]["found"] == 600
    assert "break" in str(summary(result))


def structure_at_best(bqm):
    result = resample(bqm, annealed(bqm, 5, 200), seed=0, effort=0.3, max_states=5)
    return result.first.energy, result.info["houdayer"]["structure"]


def choose_five_for_too_little():
    bqm = dimod.generators.combinations(20, 5, strength=3)
    bqm.add_linear_from((v, -10 - v) for v in range(20))
    return bqm


def overfilled_knapsack():
    cqm = dimod.CQM()
    cqm.set_objective(dimod.BQM({v: -20 - v for v in range(12)}, {}, 0, "BINARY"))
    cqm.add_constraint([(v, 3 + v) for v in range(12)], "<=", 30)
    return dimod.cqm_to_bqm(cqm, 0.1)[0]


def false_product():
    return dimod.make_quadratic({"abc": 9, "abd": 9, "a": -20, "b": -20, "c": -20, "d": -20}, 16, "BINARY")


@pytest.mark.parametrize(
    "build",
    [lambda: families.tour(7, 0, 0.25)[0], choose_five_for_too_little, overfilled_knapsack, false_product],
)
def test_a_weak_penalty_of_any_kind_is_named(build):
    assert structure_at_best(build())[1]["broken"] > 0


@pytest.mark.parametrize(
    "build",
    [
        models.two_depots,
        models.smallest_maximal_matching,
        lambda: models.spaced_channels(40, (2, 6, 3)),
        lambda: (families.largest_matchings(7)[0], {"energy": -3}),
    ],
)
def test_a_perfect_solution_breaks_nothing(build):
    bqm, truth = build()
    energy, structure = structure_at_best(bqm)
    assert (energy, structure["broken"]) == (truth["energy"], 0)


@pytest.mark.parametrize("seed", range(2))
def test_weighted_sums_that_cross_groups_are_solved_at_the_defaults(seed):
    bqm, truth = models.three_bags_as_bqm()
    report = resample(bqm, dict.fromkeys(bqm.variables, seed), seed=seed, max_states=5).info["houdayer"]
    assert report["lowest_energy"] == truth["energy"]
    assert [report["structure"][key] for key in ("at_most_one", "weighted_sums", "broken")] == [16, 3, 0]


def test_a_colouring_that_cannot_be_done_says_so():
    bqm = problems.graph_coloring(nx.complete_graph(7), 5)
    result = resample(bqm, annealed(bqm, 5, 50), seed=0)
    assert result.first.energy == 2 and result.info["houdayer"]["structure"]["broken"] == 2


def test_a_tight_schedule_is_found():
    """Jobs that fill three machines to the last minute, each on every machine in turn."""
    lengths, bqm, steps = np.random.default_rng(0).integers(1, 4, 5).tolist(), dimod.BQM("BINARY"), []
    horizon = sum(lengths) + 2 * max(lengths)
    for job, length in enumerate(lengths):
        steps += [(job, machine, length) for machine in range(3)]
    bqm.update(families.one_of_each([(step, t) for t in range(horizon - step[2] + 1)] for step in steps))
    for (one, t), (other, u) in [(a, b) for a in bqm.variables for b in bqm.variables if a[0] < b[0]]:
        early = one[0] == other[0] and u < t + one[2]
        if early or (one[1] == other[1] and t < u + other[2] and u < t + one[2]):
            bqm.add_quadratic((one, t), (other, u), 1)
    assert solution_space(bqm, dict.fromkeys(bqm.variables, 0), seed=0).energy == 0


def test_constraints_beside_a_spin_glass_multiply_with_it():
    glass = problems.chimera(3, couplings="pm1", seed=1)
    alone, bqm = solution_space(glass, random_rows(glass, 1, 0)), families.queens(8)[0]
    bqm.update(glass.binary)
    space = solution_space(bqm, dict.fromkeys(bqm.variables, 0), seed=0)
    assert (space.energy, space.count, space.complete) == (alone.energy, 92 * alone.count, True)
    assert bqm.energies(space.sample(10, seed=0)) == pytest.approx(alone.energy)


def test_a_counted_space_is_stored_whole_and_draws_uniformly():
    from scipy.stats import chisquare

    bqm = families.disguised(families.queens(8)[0])
    space = pickle.loads(pickle.dumps(solution_space(bqm, random_rows(bqm, 1, 0), seed=0)))
    counts = space.sample(9200, seed=0).aggregate().record.num_occurrences
    assert space.complete and len(counts) == 92 and chisquare(counts).pvalue > 1e-3
    assert space.diverse(4, seed=0).info["min_hamming"] == 16


def test_more_effort_never_knows_less_and_threads_change_nothing():
    bqm = families.disguised(families.queens(14)[0])
    rows = random_rows(bqm, 2, 0)
    counts = [solution_space(bqm, rows, effort=effort, seed=0).count for effort in (0.3, 1)]
    assert 100 < counts[0] <= counts[1] <= families.QUEENS[14]
    one, two = (resample(bqm, rows, seed=0, effort=0.3, num_threads=n).record for n in (1, 2))
    assert (one == two).all()
