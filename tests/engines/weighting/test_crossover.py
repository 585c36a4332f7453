"""Exchanging clusters between the states of a program."""

import itertools

import dimod
import numpy as np
import pytest

from dwave_houdayer import resample
from dwave_houdayer.core import bits
from dwave_houdayer.engines.weighting.clusters import compare
from dwave_houdayer.level.choices import level_of_choices

from .support import all_values, cqm_of, mixed_cqm, program_of


def recombine(cqm, reads, **options):
    return resample(cqm, reads, method="recombine", seed=0, **options)


@pytest.mark.parametrize("seed", range(6))
def test_the_effects_of_clusters_add_up(seed):
    rng, program = np.random.default_rng(seed), program_of(mixed_cqm(seed))
    every = all_values(program)
    for one, other in every[rng.integers(len(every), size=(10, 2))]:
        other = np.where(rng.random(len(one)) < 0.5, one, other)
        label, energy, broken = compare(program, one, other)
        taken = np.array(list(itertools.product([False, True], repeat=len(energy) + 1)))[::2]
        energies, missed = program.evaluate(np.where(taken[:, label], other, one))
        assert energies - energies[0] == pytest.approx(taken[:, :-1] @ energy)
        assert missed - missed[0] == pytest.approx(taken[:, :-1] @ broken)


@pytest.mark.parametrize("seed", range(4))
def test_a_level_of_choices_has_every_combination(seed):
    rng = np.random.default_rng(seed)
    groups, state = np.split(rng.permutation(12), [1, 5, 10])[:3], rng.random(12) < 0.5
    choices = [(some, (rng.random((6, len(some))) < 0.5) & (np.arange(6) > 0)[:, None]) for some in groups]
    expected = set()
    for rows in itertools.product(*(flips for _, flips in choices)):
        member = state.copy()
        member[np.concatenate(groups)] ^= np.concatenate(rows)
        expected.add(tuple(member))
    level, every = level_of_choices(bits.pack(state[None]), 12, choices), all_values_of_bits(12)
    assert level.count() == len(expected)
    assert set(map(tuple, bits.unpack(level.unrank(np.arange(level.ways)), 12) > 0)) == expected
    assert set(map(tuple, every[level.contains(bits.pack(every))])) == expected
    assert level.marginals() == pytest.approx(np.mean(list(expected), axis=0))


def all_values_of_bits(size):
    return np.array(list(itertools.product([False, True], repeat=size)))


def groups(count, costs):
    """Each group takes one case. A row that cannot be missed runs through all of them."""
    cqm = cqm_of(
        dimod.BQM({(g, c): cost for g in range(count) for c, cost in enumerate(costs)}, {}, 0, "BINARY")
    )
    for g in range(count):
        cqm.add_discrete([(g, c) for c in range(len(costs))])
    cqm.add_constraint([((g, 0), 1) for g in range(count)], "<=", count)
    return cqm


def test_ties_of_all_reads_are_combined_and_nothing_is_searched():
    cqm, rng = groups(70, [1, 1, 1, 2, 0]), np.random.default_rng(0)
    cases = rng.permuted(np.tile(np.arange(4), (70, 1)), axis=1).T  # no read has the best case
    report = recombine(cqm, (np.eye(5, dtype=int)[cases].reshape(4, -1), list(cqm.variables))).info[
        "houdayer"
    ]
    assert report["lowest_energy"] == 70
    assert report["degeneracy"]["log2_found"] == pytest.approx(70 * np.log2(3))
    assert not report["degeneracy"]["complete"]


def test_infeasible_reads_make_a_feasible_state():
    cqm = groups(2, [1, 2])
    result = recombine(cqm, ([[1, 0, 1, 1], [0, 0, 0, 1]], list(cqm.variables)))
    assert result.info["houdayer"]["lowest_energy"] == 3


def test_clusters_that_share_a_limit_are_not_mixed():
    a, b, n = dimod.Binary("a"), dimod.Binary("b"), dimod.Integer("n", upper_bound=20)
    cqm = cqm_of((n - 3) * (n - 11) - a - b, a + b <= 1)
    report = recombine(cqm, ([[1, 0, 3], [0, 1, 11]], ["a", "b", "n"])).info["houdayer"]
    assert (report["lowest_energy"], report["degeneracy"]["found"]) == (-1, 4)


def test_cases_of_a_discrete_model_are_combined():
    dqm = dimod.DQM()
    for v in range(3):
        dqm.set_linear(dqm.add_variable(3, v), [0, 1, 0])
    report = recombine(dqm, ([[0, 0, 1], [2, 2, 0], [1, 1, 2]], range(3))).info["houdayer"]
    assert (report["lowest_energy"], report["degeneracy"]["found"]) == (0, 8)
