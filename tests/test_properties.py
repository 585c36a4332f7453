"""What holds for every model, labelling, number type and set of options, checked against brute force.

The examples are the same in every run. Set HOUDAYER_EXAMPLES to try many more; see also tests/seeded.py.
"""

import copy
import itertools
import json
import os
import pickle
import warnings
from collections import Counter
from typing import Any, NamedTuple

import dimod
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from dwave_houdayer import ResamplingWarning, resample, solution_space
from tests.seeded import SEEDS, some_stages

seeded = settings(
    max_examples=int(os.environ.get("HOUDAYER_EXAMPLES", 80)),
    derandomize=True,
    database=None,
    phases=[Phase.generate],  # a case is drawn from a seed, so shrinking it gains nothing
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LABELLINGS = [
    lambda i: i,
    lambda i: 7 - 3 * i,
    lambda i: f"v{i}",
    lambda i: (i % 2, f"v{i}"),
    lambda i: [i, f"v{i}", (i, None), frozenset({i, "x"}), i + 0.5][i % 5],
]


class Case(NamedTuple):
    """A model whose biases are whole multiples of `unit`, so that integers give its exact levels."""

    model: Any
    labels: list
    terms: dict  # positions -> multiples of the unit
    unit: float
    offset: float
    precision: float
    samples: dimod.SampleSet

    def rows(self, sampleset):
        columns = [sampleset.variables.index(label) for label in self.labels]
        return list(map(tuple, sampleset.record.sample[:, columns].tolist()))

    def multiples(self, rows):
        rows = np.array(rows, np.int64).reshape(len(rows), len(self.labels))
        total = np.zeros(len(rows), np.int64)
        for term, bias in self.terms.items():
            total += bias * rows[:, list(term)].prod(axis=1)
        return total

    def spectrum(self):
        return self.multiples(list(itertools.product(self.model.vartype.value, repeat=len(self.labels))))

    def energies(self, multiples):
        slack = self.precision * self.unit * sum(map(abs, self.terms.values())) + 1e-15 * abs(self.offset)
        return pytest.approx(multiples * self.unit + self.offset, rel=0, abs=slack)


@st.composite
def cases(draw):
    # Hypothesis favours tiny collections, which have no width to speak of: draw a shape, then fill it.
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, density = draw(st.sampled_from([10, 8, 12, 5, 3, 2, 1, 0])), draw(st.sampled_from([2, 1, 4, 0]))
    dtype = draw(st.sampled_from([np.float64, np.float32, object, "polynomial"]))
    degrees = draw(st.sampled_from([[2], [1, 2, 2]] + [[1, 2, 3, 4], [2, 4], [3]] * (dtype == "polynomial")))
    biases = draw(st.sampled_from([[-1, 1], [-1, 0, 1, 2], [-7, -6, -5, 5, 6, 7], [-1, 1, 40]]))
    extremes = [] if dtype is np.float32 else [1e-300, 1e148]
    unit = draw(st.sampled_from([1, 1 / 7, 0.1, 2.0**-40, *extremes]))
    offset, vartype = draw(st.sampled_from([0, -2.5, 1e9])), draw(st.sampled_from(["SPIN", "BINARY"]))
    labels = list(map(draw(st.sampled_from(LABELLINGS)), range(size)))

    terms = {(i,): 0 for i in rng.permutation(size).tolist()}
    groups = np.array_split(rng.permutation(size), draw(st.integers(1, 3)))
    for group in groups:
        for degree in rng.choice(degrees, density * len(group)):
            if degree <= len(group):
                members = tuple(sorted(rng.choice(group, degree, replace=False).tolist()))
                terms[members] = int(rng.choice(biases))
    named = {tuple(labels[i] for i in term): bias * unit for term, bias in terms.items()}
    if dtype == "polynomial":
        model = dimod.BinaryPolynomial({**named, (): offset}, vartype)
    else:
        model = dimod.BQM(vartype, dtype=dtype)
        for term, bias in named.items():
            (model.add_linear if len(term) == 1 else model.add_quadratic)(*term, bias)
        model.offset = offset

    values = sorted(model.vartype.value)
    rows = rng.choice(values, (draw(st.sampled_from([4, 2, 1, 12, 70])), size))
    order = rng.permutation(size)
    samples = dimod.SampleSet.from_samples(
        (rows[:, order].astype(np.int8), [labels[i] for i in order]),
        vartype,
        energy=np.full(len(rows), np.nan),
        num_occurrences=rng.integers(1, 9, len(rows)),
        info={"source": ["test"]},
        sort_labels=False,
    )
    if draw(st.booleans()):
        samples = samples.change_vartype("SPIN" if vartype == "BINARY" else "BINARY", inplace=False)
    return Case(model, labels, terms, unit, offset, 2e-7 if dtype is np.float32 else 1e-13, samples)


OPTIONS = st.fixed_dictionaries(
    {
        "method": st.sampled_from(["auto", "recombine", "moves"]),
        "seed": st.integers(0, 3),
        "num_moves": st.sampled_from([300, 1, 0]),
        "effort": st.sampled_from([0.05, 0, 1e-300]),
        "max_width": st.sampled_from([20, 1, 2, 3]),
    },
    optional={
        "solve_whole": st.just(False),
        "levels": st.integers(1, 2),
        "flip_fraction": st.sampled_from([0.3, 1e-9, 1]),
        "max_states": st.sampled_from([0, 1, 5]),
        "max_pool": st.sampled_from([2, 3, 10]),
        "patience": st.just(5),
        "target_count": st.just(3),
        "stop_when_flat": st.just(True),
        "target_energy": st.sampled_from([0, -1e300, 1e300]),
        "num_threads": st.integers(1, 2),
    },
)


def check_rows(case, result):
    """Distinct rows, lowest first, with true energies and all the child's reads. Returns their levels."""
    rows, record = case.rows(result), result.record
    assert result.vartype is case.model.vartype and len(set(rows)) == len(rows)
    assert record.energy == case.energies(case.multiples(rows))
    assert (np.diff(record.energy) >= 0).all() and (record.num_occurrences > 0).all()
    given, reads = case.samples.change_vartype(result.vartype, inplace=False), Counter()
    for row, count in zip(case.rows(given), given.record.num_occurrences):
        reads[row] += count
    assert {row: count for row, count in zip(rows, record.child_occurrences) if count} == reads
    assert result.info["source"] == ["test"]
    json.dumps(result.info, allow_nan=False)
    return case.multiples(rows)


@seeded
@given(cases(), OPTIONS)
def test_a_result_is_true_to_the_model_and_to_the_child(case, options):
    model, samples = copy.deepcopy(case.model), copy.deepcopy(case.samples)
    with some_stages(options["seed"]):
        result = resample(case.model, case.samples, **options)
    assert case.model == model and case.samples.info == samples.info
    assert case.samples.record.tobytes() == samples.record.tobytes()

    levels, spectrum, info = check_rows(case, result), case.spectrum(), result.info["houdayer"]
    found, new = info["degeneracy"]["found"], result.record.child_occurrences == 0
    child_lowest, bound = levels[~new].min(), info["lower_bound"]
    assert (
        bound is None
        or bound < spectrum.min() * case.unit + case.offset
        or bound == case.energies(spectrum.min())
    )
    assert info["child_lowest_energy"] == case.energies(child_lowest)
    assert info["lowest_energy"] < info["child_lowest_energy"] or info["lowest_energy"] == case.energies(
        child_lowest
    )
    if options.get("max_states") == 0:
        assert not new.any() and found >= 1
        return
    lowest = levels.min()
    assert info["lowest_energy"] == case.energies(lowest) and (levels[new] == lowest).all()
    assert (levels == lowest).sum() <= found <= (spectrum == lowest).sum()
    assert info["degeneracy"]["child"] == (levels[~new] == lowest).sum()
    assert new.sum() == min(options.get("max_states", 4096), found - info["degeneracy"]["child"])
    if info["degeneracy"]["complete"]:
        assert (lowest, found) == (spectrum.min(), (spectrum == spectrum.min()).sum())

    stored = dimod.SampleSet.from_serializable(json.loads(json.dumps(result.to_serializable(), default=list)))
    assert stored.info == result.info and (stored.record.sample == result.record.sample).all()


@seeded
@given(cases(), OPTIONS, st.sampled_from([0, 1e-3, 2.5, 4.5, 30.5, np.inf]))
def test_any_tolerance_gives_a_true_count(case, options, width):
    tolerance = min(width * case.unit, 1e308)
    result = resample(case.model, case.samples, energy_tolerance=tolerance, **options)
    levels, spectrum = check_rows(case, result), case.spectrum()
    degeneracy = result.info["houdayer"]["degeneracy"]
    if options.get("max_states") != 0:
        assert (levels[result.record.child_occurrences == 0] <= levels.min() + width).all()
        assert degeneracy["found"] <= (spectrum <= levels.min() + width).sum()
    if degeneracy["complete"]:
        assert degeneracy["found"] == (spectrum <= spectrum.min() + width).sum()


@seeded
@given(cases(), OPTIONS, st.sampled_from([1e-300, 1e-3, 5e-3]))
def test_running_out_of_time_leaves_a_true_result(case, options, time_limit):
    options = options | {"time_limit": time_limit, "max_states": 5}
    result = resample(case.model, case.samples, **options)
    levels, degeneracy = check_rows(case, result), result.info["houdayer"]["degeneracy"]
    assert (levels == levels.min()).sum() <= degeneracy["found"] <= (case.spectrum() == levels.min()).sum()


@seeded
@given(cases(), OPTIONS, st.integers(-8, 4), st.integers(0, 6))
def test_new_rows_are_in_the_window(case, options, low, width):
    case = case._replace(offset=0, model=_without_offset(case.model))
    window = (low - 0.5) * case.unit, (low + width + 0.5) * case.unit
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResamplingWarning)
        result = resample(case.model, case.samples, energy_window=window, **options)
    new = check_rows(case, result)[result.record.child_occurrences == 0]
    assert ((low <= new) & (new <= low + width)).all()
    assert len(new) == result.info["houdayer"]["window"]["new_states"] <= options.get("max_states", 4096)


def _without_offset(model):
    if isinstance(model, dimod.BinaryPolynomial):
        del model[()]
    else:
        model.offset = 0
    return model


@seeded
@given(cases(), OPTIONS)
def test_a_space_agrees_with_its_own_states(case, options):
    space = pickle.loads(pickle.dumps(solution_space(case.model, case.samples, **options)))
    states = list(space.states())
    rows = [tuple(state[label] for label in case.labels) for state in states]
    [level] = set(case.multiples(rows))
    assert space.count == len(rows) == len(set(rows)) and space.energy == case.energies(level)
    given = case.rows(case.samples.change_vartype(space.vartype, inplace=False))
    assert level <= case.multiples(given).min()
    if case.labels:
        assert [dict(zip(case.labels, row)) in space for row in given[:4]] == [r in rows for r in given[:4]]
    shares = dict(zip(case.labels, (np.array(rows) > 0).mean(axis=0)))
    assert space.marginals() == pytest.approx(shares)
    assert space.backbone() == {v: states[0][v] for v, share in shares.items() if share in (0, 1)}
    for cluster in space.free_clusters():
        assert len({tuple(state[v] == state[cluster[0]] for v in cluster) for state in states}) == 1
    assert set(case.rows(space.sample(20, seed=0))) <= set(rows)
    apart = case.rows(space.diverse(3, seed=0))
    assert len(set(apart) & set(rows)) == len(apart) == min(3, len(rows))


def penalty_case(seed):
    """A weighted independent set, or costs beside squared sums whose biases may reach 2**53."""
    rng = np.random.default_rng(seed)
    size, terms = int(rng.integers(4, 13)), Counter()
    terms.update({(i,): -int(rng.integers(1, 2 + seed % 5)) for i in range(size)})
    large = 2 ** int(rng.choice([0, 0, 10, 18, 20, 21, 22]))
    for _ in range(rng.integers(1, 5)):
        members = sorted(rng.permutation(size)[: rng.integers(2, size + 1 if seed % 2 else 5)].tolist())
        if seed % 2:
            weights = dict(zip(members, (rng.integers(1, 4, len(members)) * large + (large > 1)).tolist()))
            target = sum(weight for weight in weights.values() if rng.random() < 0.4)
            terms.update({(i,): 6 * w * (w - 2 * target) for i, w in weights.items()})
            terms.update(
                {(i, j): 12 * weights[i] * weights[j] for i, j in itertools.combinations(members, 2)}
            )
        else:
            terms.update(dict.fromkeys(itertools.combinations(members, 2), 20 * large**2))
    terms = {term: int(float(bias)) for term, bias in terms.items()}
    unit, model = rng.choice([1, 0.1, 1 / 3]) if large == 1 else 1, dimod.BQM("BINARY")
    for term, bias in terms.items():
        (model.add_linear if len(term) == 1 else model.add_quadratic)(*term, bias * unit)
    samples = dimod.SampleSet.from_samples_bqm((rng.integers(0, 2, (3, size)), range(size)), model)
    samples.info["source"] = ["test"]
    return Case(model, list(range(size)), terms, unit, 0, 1e-15, samples)


@pytest.mark.parametrize("seed", SEEDS)
def test_penalties_of_any_size_give_true_proofs(seed):
    case, method = (
        penalty_case(seed),
        ["auto", "auto", "fair", "auto", "recombine", "auto", "moves"][seed % 7],
    )
    with some_stages(seed), warnings.catch_warnings():
        warnings.simplefilter("ignore", ResamplingWarning)
        result = resample(case.model, case.samples, method=method, seed=seed, effort=0.1, num_moves=300)
    levels, spectrum, info = check_rows(case, result), case.spectrum(), result.info["houdayer"]
    assert info["lower_bound"] is None or info["lower_bound"] <= spectrum.min() * case.unit + 1e-9
    if np.abs(spectrum.min()) < 2**53:  # beyond that, floats cannot tell its energy from the next
        assert info["degeneracy"]["found"] <= (spectrum == levels.min()).sum()
        assert (
            not info["degeneracy"]["complete"]
            or info["degeneracy"]["found"] == (spectrum == spectrum.min()).sum()
        )
