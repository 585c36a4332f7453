import itertools
from collections import Counter

import dimod
import networkx as nx
import numpy as np
import pytest
import scipy.stats

from dwave_houdayer import problems, stats


def sampleset(rows, energy=0, labels=None, **vectors):
    rows = np.asarray(rows, np.int8)
    labels = range(rows.shape[1]) if labels is None else labels
    return dimod.SampleSet.from_samples((rows, labels), "BINARY", energy, sort_labels=False, **vectors)


def test_levels_merge_repeated_rows():
    bqm = problems.grid(2, 3, couplings="pm1", seed=1)
    samples = dimod.RandomSampler().sample(bqm, num_reads=300, seed=2)
    levels = stats.by_level(samples)
    assert [level.energy for level in levels] == sorted(set(samples.record.energy))
    for number, level in enumerate(levels):
        counts = Counter(map(bytes, samples.record.sample[samples.record.energy == level.energy]))
        assert stats.level_counts(samples, number).tolist() == sorted(counts.values(), reverse=True)
        assert (level.states, level.child_states, level.child_reads) == (
            len(counts),
            len(counts),
            counts.total(),
        )
        assert (level.theta_max, level.baseline, level.p_value_child) == stats.fairness(counts)
    assert stats.by_level(samples.aggregate(), 2) == levels[:2]
    assert stats.fairness(samples).theta_max == levels[0].theta_max


@pytest.mark.parametrize(
    ("energies", "tolerance", "levels"),
    [
        ([-200_000, -199_999], None, 2),
        ([1e9, 1e9 + 1e-3], None, 2),
        ([-31.4, -31.4 + 1e-13], None, 1),
        ([0, 2e-16], None, 1),
        (np.float32([100, 100.00001]), None, 1),
        ([0, 0.1], 0.2, 1),
    ],
)
def test_rounding_alone_makes_no_level(energies, tolerance, levels):
    assert len(stats.by_level(sampleset([[0], [1]], energies), energy_tolerance=tolerance)) == levels


def test_child_counts_give_before_and_after():
    result = sampleset([[0, 0], [0, 1], [1, 0]], num_occurrences=[4, 4, 4], child_occurrences=[9, 3, 0])
    (level,) = stats.by_level(result)
    assert (level.child_states, level.states, level.child_reads, level.theta_max) == (2, 3, 12, 0)
    assert level.theta_max_child == stats.fairness(result, child=True).theta_max == pytest.approx(5 / 12)
    assert stats.rank_histogram(result, child=True).tolist() == [0, 3, 9]
    assert stats.estimate_degeneracy(result) == stats.estimate_degeneracy([9, 3])


def test_no_rows():
    empty = dimod.NullSampler().sample(problems.grid(2, 2, seed=0))
    assert stats.by_level(empty) == [] and stats.estimate_degeneracy(empty) is None
    assert stats.rank_histogram(empty).size == 0 and stats.max_min_hamming(empty, empty) is None
    assert stats.cluster_sizes(problems.grid(2, 2, seed=0), empty) is None


def test_distances_equal_a_double_loop():
    rng = np.random.default_rng(0)
    new, pool, order = rng.integers(2, size=(40, 130)), rng.integers(2, size=(9, 130)), rng.permutation(130)
    expected = [min((a != b).sum() for b in pool) for a in new]
    shuffled = sampleset(pool[:, order], labels=order.tolist()).change_vartype("SPIN")
    together = sampleset(np.vstack([pool, new]), child_occurrences=[1] * 9 + [0] * 40)
    for arguments in ((sampleset(new), shuffled), (together,)):
        assert stats.nearest_distances(*arguments).tolist() == expected
        assert stats.max_min_hamming(*arguments) == max(expected)


@pytest.mark.parametrize("num_states", [2, 5, 14])
@pytest.mark.parametrize(
    "model", [problems.grid(3, 4, seed=0), problems.cnf(problems.random_ksat(12, 6, seed=3))]
)
def test_clusters_equal_connected_components(model, num_states):
    variables = sorted(model.variables)
    terms = model.quadratic if isinstance(model, dimod.BQM) else model
    graph = nx.empty_graph(variables)
    graph.add_edges_from(pair for term in terms for pair in itertools.combinations(term, 2))
    rows = np.unique(np.random.default_rng(1).choice(sorted(model.vartype.value), (num_states, 12)), axis=0)
    per_pair = [
        [len(part) for part in nx.connected_components(graph.subgraph(itertools.compress(variables, a != b)))]
        for a, b in itertools.combinations(rows, 2)
    ]
    clusters = stats.cluster_sizes(model, (rows, variables), seed=0)
    assert clusters.pairs == len(per_pair) and sorted(clusters.sizes) == sorted(itertools.chain(*per_pair))
    assert clusters.spanning_share == pytest.approx(np.mean([len(sizes) == 1 for sizes in per_pair]))
    assert clusters.largest_share == pytest.approx(np.mean([max(sizes) / sum(sizes) for sizes in per_pair]))


def test_each_variable_gets_the_exact_binomial_test():
    rows, marginals = np.random.default_rng(0).random((60, 4)) < 0.4, dict(zip("abcd", (0.1, 0.4, 0.5, 0.7)))
    bias = stats.marginal_bias(sampleset(rows, labels="abcd"), dict(reversed(marginals.items())))
    assert len(bias.worst) == 4 and [v.p_value for v in bias.worst] == sorted(v.p_value for v in bias.worst)
    for entry in bias.worst:
        ones, law = rows[:, "abcd".index(entry.variable)].sum(), scipy.stats.binom(60, entry.expected)
        assert (entry.observed, entry.expected) == (ones / 60, marginals[entry.variable])
        assert entry.p_value == pytest.approx(min(1, 2 * min(law.cdf(ones), law.sf(ones - 1))))


@pytest.mark.parametrize("structure", ["one block", "uneven blocks", "one-hot", "chain"])
def test_correlated_variables_do_not_fake_bias(structure):
    rng, p_values = np.random.default_rng(5), []
    for _ in range(600):
        if structure == "one-hot":
            rows, chance = np.eye(8)[rng.integers(8, size=400)], 1 / 8
        elif structure == "chain":
            rows, chance = (rng.random((400, 30)) < [0.5] + [0.05] * 29).cumsum(axis=1) % 2, 0.5
        else:
            sizes = [30] if structure == "one block" else [20, 5, 2, 1, 1, 1]
            rows, chance = rng.integers(2, size=(400, len(sizes))).repeat(sizes, axis=1), 0.5
        p_values.append(
            stats.marginal_bias(sampleset(rows), dict.fromkeys(range(rows.shape[1]), chance)).p_value
        )
    assert 0.01 < np.mean(np.array(p_values) < 0.05) < 0.07


def test_a_skewed_variable_is_named_among_many():
    chances = np.where(np.arange(500) == 123, 0.8, 0.5)
    rows = np.random.default_rng(0).random((150, 500)) < chances
    bias = stats.marginal_bias(sampleset(rows), dict.fromkeys(range(500), 0.5), num_worst=1)
    assert bias.p_value < 1e-6 and [entry.variable for entry in bias.worst] == [123]


def test_constant_variables_are_tested_only_if_they_are_wrong():
    assert stats.marginal_bias(sampleset([[1, 0]]), {0: 1, 1: 0}) == (1, 0, 1, 0, [])
    assert stats.marginal_bias(sampleset([[1, 0]]), {0: 1, 1: 1})[1:4] == (1, 1e-12, 1)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: stats.by_level([[0, 1]]), TypeError, "SampleSet"),
        (lambda: stats.by_level(sampleset([[0]], np.nan)), ValueError, "energy of sample 0"),
        (lambda: stats.by_level(dimod.SampleSet.from_samples([[3]], "INTEGER", 0)), ValueError, "value 3"),
        (lambda: stats.level_counts(sampleset([[0]]), 1), ValueError, "level is 1"),
        (lambda: stats.max_min_hamming(sampleset([[0]])), ValueError, "pass pool"),
        (lambda: stats.max_min_hamming(sampleset([[0]]), sampleset([[0, 1]])), ValueError, "variable 1"),
        (lambda: stats.marginal_bias(sampleset([[0]]), {0: 2}), ValueError, "marginal of 0"),
        (lambda: stats.marginal_bias(sampleset([[0]]), [0.5]), TypeError, "SolutionSpace"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
