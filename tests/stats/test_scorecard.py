import math

import dimod
import pytest
from scipy import stats as reference

from dwave_houdayer import resample, stats

TRIANGLE = dimod.BQM.from_ising({}, {"ab": 1, "bc": 1, "ac": 1}, offset=10)
GROUND = [[1, 1, -1], [1, -1, 1], [-1, 1, 1], [-1, -1, 1], [-1, 1, -1], [1, -1, -1]]


def scored(counts, excited, seconds=None, **options):
    rows = [row for row, count in zip([*GROUND, [1, 1, 1]], [*counts, excited]) for _ in range(count)]
    return stats.scorecard(resample(TRIANGLE, (rows, list("abc")), seed=0, **options), seconds)


@pytest.mark.parametrize("max_states", [0, 100])
@pytest.mark.parametrize("counts", [[12, 6, 3, 3, 4, 2], [20, 7, 3, 0, 0, 0]])
def test_the_figures_equal_scipys(counts, max_states):
    card = scored(counts, 70, 2e-5, max_states=max_states)
    assert card[:5] == (100, 9, pytest.approx(math.log2(6)), True, 0.3)
    assert card.success_interval == pytest.approx(reference.binomtest(30, 100).proportion_ci())
    assert 1 - 0.7**card.reads_to_solution == pytest.approx(0.99)
    assert card.time_to_solution == pytest.approx(12.9114 * 2e-5, rel=1e-5)
    assert card.residual_energy == pytest.approx(0.7 * 4)
    assert card.entropy == pytest.approx(reference.entropy(counts, base=6))
    assert card.chi_squared == pytest.approx(reference.chisquare(counts).statistic)
    assert card.min_max_ratio == min(counts) / max(counts)


def test_a_child_that_always_succeeds_needs_one_read():
    card = scored([5] * 6, 0, 0.5)
    assert card.success_interval == pytest.approx((0.025 ** (1 / 30), 1))
    assert card[6:] == pytest.approx((1, 0.5, 0, 1, 0, 1))


def test_a_child_that_never_does_has_no_fairness():
    card = scored([0] * 6, 10, 0.5)
    assert card.success_interval == pytest.approx((0, 1 - 0.025 ** (1 / 10)))
    assert card[6:] == (math.inf, math.inf, 4, None, None, None) and "no read reached" in str(card)


def test_infeasible_reads_fail_and_have_no_residual_energy():
    cqm, (a, b) = dimod.CQM(), dimod.Binaries("ab")
    cqm.set_objective(a + 3 * b)
    cqm.add_constraint(a + b >= 1)
    card = stats.scorecard(resample(cqm, ([[0, 0], [0, 0], [1, 0], [0, 1]], list("ab")), seed=0))
    assert (card.reads, card.success, card.residual_energy, card.entropy) == (4, 0.25, 1, 1)
    assert card.time_to_solution is None


def test_a_level_past_the_range_of_floats():
    free = dimod.BQM(1100, "SPIN")
    card = stats.scorecard(resample(free, [[1] * 1100, [-1] * 1100], max_states=4, seed=0))
    assert card.entropy == pytest.approx(1 / 1100) and card.min_max_ratio == 0 and "e331" in str(card)


def test_what_cannot_be_scored_is_refused():
    with pytest.raises(ValueError, match="seconds_per_read"):
        scored([1] * 6, 0, -1)
    with pytest.raises(ValueError, match="no read"):
        stats.scorecard(dimod.SampleSet.from_samples([], "SPIN", []))
    with pytest.raises(TypeError, match="SampleSet"):
        stats.scorecard([3, 4])
