import itertools
import pickle

import dimod
import numpy as np
import pytest
from scipy import stats

from dwave_houdayer import problems, solution_space
from tests import oracles
from tests.oracles import KINDS, random_model, random_rows, rows_of, states_of, triangles


def check_against(space, model, energy, states):
    """Everything that a space can say equals what the explicit set of its states says."""
    listed = states_of(space)
    assert space.energy == pytest.approx(energy, abs=1e-9)
    assert space.count == len(listed) == len(states)
    assert set(listed) == states
    assert space.log2_count == pytest.approx(np.log2(len(states)))
    ones = (np.array(listed) > 0).mean(axis=0)
    assert space.marginals() == pytest.approx(dict(enumerate(ones)))
    assert space.backbone() == {v: listed[0][v] for v in np.flatnonzero((ones == 0) | (ones == 1))}
    for row in [*listed[:5], *map(tuple, random_rows(model, 5, 0).tolist())]:
        assert (dict(enumerate(row)) in space) == (row in states)
    assert set(rows_of(space.sample(20, seed=0))) <= states
    free = space.free_clusters()
    assert sorted(itertools.chain(*free, space.backbone())) == list(range(len(ones)))
    changed = np.array(listed) != listed[0]
    assert all((changed[:, cluster] == changed[:, cluster[:1]]).all() for cluster in free)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
class TestAgainstBruteForce:
    def test_whole_solve(self, kind, seed):
        model = random_model(kind, seed)
        space = solution_space(model, random_rows(model, 1, seed), seed=seed)
        assert space.complete
        check_against(space, model, *oracles.ground_level(model))

    def test_recombination_is_the_lowest_level_over_the_blocks(self, kind, seed):
        model = random_model(kind, seed)
        rows = random_rows(model, 2 + seed // 2, seed)
        space = solution_space(model, rows, method="recombine", seed=seed)
        assert not space.complete
        check_against(space, model, *oracles.lowest_of(model, oracles.block_flips(model, rows)))

    @pytest.mark.parametrize("options", [{"method": "recombine"}, {"method": "moves", "num_moves": 300}, {}])
    def test_a_narrowed_space_is_still_a_true_count(self, kind, seed, options):
        model = random_model(kind, seed)
        every = oracles.all_states(model)
        energies = oracles.energies_of(model, every)
        rows = every[np.random.default_rng(seed).permutation(np.argsort(energies)[:200])[:30]]
        space = solution_space(model, rows, max_width=1 + seed % 2, effort=0.1, seed=seed, **options)
        listed = set(states_of(space))
        check_against(space, model, space.energy, listed)
        assert listed <= set(map(tuple, every[np.abs(energies - space.energy) < 1e-9].tolist()))
        given_energy, given = oracles.lowest_of(model, rows)
        assert space.energy < given_energy - 1e-9 or given <= listed
        assert not space.complete or listed == oracles.ground_level(model)[1]


@pytest.mark.parametrize("kind", KINDS)
def test_recombination_holds_every_lowest_state_that_moves_reach(kind):
    model = random_model(kind, 1, size=8)
    rows = random_rows(model, 3, 1)
    energy, reached = oracles.lowest_of(model, list(oracles.closure(model, rows)))
    space = solution_space(model, rows, method="recombine")
    assert space.energy < energy - 1e-9 or reached <= set(states_of(space))


@pytest.mark.parametrize("kind", ["cubic_terms", "sat"])
@pytest.mark.parametrize("seed", range(2))
def test_polynomials_of_18_variables(kind, seed):
    model = random_model(kind, seed, size=18)
    energy, states = oracles.ground_level(model)
    space = solution_space(model, random_rows(model, 3, seed))
    assert (space.energy, space.count, space.complete) == (pytest.approx(energy), len(states), True)


@pytest.mark.parametrize("options", [{}, {"max_width": 1, "method": "recombine"}])
@pytest.mark.parametrize("kind", ["sparse", "components", "sat"])
def test_draws_pass_a_chi_square_test(kind, options):
    model = random_model(kind, 2, size=14)
    space = solution_space(model, np.array(sorted(oracles.ground_level(model)[1])), seed=0, **options)
    counts = space.sample(200 * space.count, seed=1).aggregate().record.num_occurrences
    assert len(counts) == space.count > 3
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.fixture(scope="module")
def huge():
    bqm = triangles(700)
    return solution_space(bqm, random_rows(bqm, 30, 0), method="recombine", seed=0)


class TestHugeSpace:
    def test_count_is_exact(self, huge):
        assert huge.count == 6**700
        assert huge.log2_count == pytest.approx(700 * np.log2(6), rel=1e-14)
        assert "e544" in repr(huge)

    def test_draws_stay_uniform(self, huge):
        draws = np.array(rows_of(huge.sample(600, seed=2))).reshape(600, 700, 3) > 0
        codes = draws @ [1, 2, 4]
        for some in (codes[:, :50], codes[:, -50:]):
            assert stats.chisquare(np.bincount(some.ravel(), minlength=8)[1:7]).pvalue > 1e-3
        assert (
            stats.chi2_contingency(stats.contingency.crosstab(codes[:, 0], codes[:, 1]).count).pvalue > 1e-3
        )

    def test_states_are_lazy_and_distinct(self, huge):
        first = list(itertools.islice(huge.states(), 200))
        assert len({tuple(state.values()) for state in first}) == 200
        assert first[-1] in huge

    def test_pickles(self, huge):
        copy = pickle.loads(pickle.dumps(huge))
        assert (copy.count, copy.energy, copy.complete) == (huge.count, huge.energy, huge.complete)
        assert copy.sample(5, seed=1) == huge.sample(5, seed=1)

    @pytest.mark.parametrize("up_to_flip", [False, True])
    def test_diverse_beats_uniform_draws(self, huge, up_to_flip):
        def least_distance(sampleset):
            pairs = itertools.combinations(sampleset.record.sample, 2)
            distances = np.array([(a != b).sum() for a, b in pairs])
            return (np.minimum(distances, 2100 - distances) if up_to_flip else distances).min()

        chosen = huge.diverse(8, seed=0, up_to_flip=up_to_flip)
        assert len(chosen) == 8 and all(sample in huge for sample in chosen.samples())
        assert chosen.info["min_hamming"] == least_distance(chosen)
        assert least_distance(chosen) > max(least_distance(huge.sample(8, seed=s)) for s in range(20))


def test_unequal_branches_past_the_float_range():
    """With the hub at +1 all 1,100 leaves are free; at -1 none is, at the same energy."""
    bqm = dimod.BQM.from_ising(
        {0: -1100, **dict.fromkeys(range(1, 1101), 1)}, {(0, v): -1 for v in range(1, 1101)}
    )
    space = solution_space(bqm, random_rows(bqm, 1, 0))
    assert space.count == 2**1100 + 1
    assert space.backbone() == {}
    assert space.marginals()[0] == 1.0


def test_a_wide_component_does_not_cost_the_narrow_ones():
    bqm = triangles(40)
    bqm.update(dimod.generators.ran_r(1, 40, seed=1).relabel_variables({v: 120 + v for v in range(40)}))
    for method in ("recombine", "auto"):
        space = solution_space(bqm, random_rows(bqm, 60, 0), method=method, seed=0)
        assert space.count % (2 * 6**40) == 0 and not space.complete
        dimod.testing.assert_sampleset_energies(space.sample(50, seed=0), bqm)


def test_diverse_returns_all_of_a_small_space():
    space = solution_space(triangles(1), [[1, 1, 1]])
    assert len(set(rows_of(space.diverse(10)))) == 6
    assert len(space.diverse(10, up_to_flip=True)) == 3
    assert space.diverse(2, seed=0).info["min_hamming"] == 3
    assert len(space.diverse(0)) == 0


class TestSampleWhere:
    space = property(lambda self: solution_space(triangles(20), random_rows(triangles(20), 1, 0)))

    def test_keeps_what_passes_and_reports_the_share(self):
        kept = self.space.sample_where(lambda rows: (rows[:, 0] > 0) & (rows[:, 1] > 0), 500, seed=0)
        assert len(kept) == 500 and (kept.record.sample[:, :3] == [1, 1, -1]).all()
        assert kept.info["pass_share"] == pytest.approx(1 / 6, abs=0.03)

    def test_tries_are_bounded(self):
        kept = self.space.sample_where(lambda rows: rows.sum(axis=1) > 99, 5, max_tries=1000)
        assert len(kept) == 0 and kept.info == {"tries": 1000, "passed": 0, "pass_share": 0.0}

    def test_a_predicate_of_one_state_is_explained(self):
        with pytest.raises(ValueError, match="one bool for each"):
            self.space.sample_where(lambda rows: True, 5)


def test_bad_requests_are_refused_by_name():
    bqm = problems.grid(2, 2, seed=0)
    space = solution_space(bqm, dict.fromkeys(bqm.variables, 1))
    with pytest.raises(ValueError, match="num_reads"):
        space.sample(10**12)
    with pytest.raises(TypeError, match="seed"):
        space.sample(1, seed="one")
    with pytest.raises(ValueError, match="beta"):
        solution_space(bqm, space.sample(1), beta=1)
    with pytest.raises(ValueError, match="no rows"):
        solution_space(bqm, dimod.NullSampler().sample(bqm))
