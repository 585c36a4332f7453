"""What `resample` promises about its result, whichever way it was found."""

import json
import subprocess
import sys

import dimod
import numpy as np
import pytest

from dwave_houdayer import HoudayerResamplingComposite, problems, resample, solution_space
from tests.cases import KINDS, SPRINGS, annealed, case, springs
from tests.oracles import ground_level, random_model, random_rows, rows_of, triangles

METHODS = "auto", "recombine", "moves"
GLASS = problems.cubic(5, couplings="pm1", seed=0)
READS = annealed(GLASS, 30, 5)


def outcome(result):
    """All that a seed has to repeat."""
    return result.record.tobytes(), {**result.info["houdayer"], "timing": None}


@pytest.mark.parametrize("method", METHODS)
class TestRows:
    def test_nothing_of_the_childs_is_lost(self, method):
        vectors = {"broken": [0.25, 0.5], "feasible": [True, True], "pair": [[1, 2], [3, 4]]}
        rows, info = [[1, 1, 1, 1], [-1, -1, -1, -1]], {"timing": {"qpu": 7}}
        given = dimod.SampleSet.from_samples_bqm((rows, "abcd"), SPRINGS, info=info, **vectors)
        result = resample(SPRINGS, given, method=method, seed=0)
        record = result.record[np.argsort(-result.record.broken, kind="stable")]
        assert record.sample[:2].tolist() == rows[::-1] and record.child_occurrences.tolist() == [1, 1, 0, 0]
        assert record.broken.tolist() == [0.5, 0.25, 0, 0] and record.feasible.tolist() == [1, 1, 0, 0]
        assert record.pair.tolist() == [[3, 4], [1, 2], [0, 0], [0, 0]]
        assert result.info["timing"] == {"qpu": 7} and "houdayer" not in given.info

    def test_max_states_limits_new_rows_but_not_the_count(self, method):
        model = triangles(3)
        reads = annealed(model, 60, 50)
        result = resample(model, reads, method=method, max_states=7, seed=0)
        assert len(result) == len(reads.aggregate()) + 7
        assert result.info["houdayer"]["degeneracy"]["found"] == 6**3

    def test_without_new_rows_a_lower_energy_is_still_reported(self, method):
        bare, full = (resample(GLASS, READS, method=method, max_states=n, seed=0) for n in (0, 1))
        assert bare.record.child_occurrences.all() and bare.first.energy == READS.first.energy
        assert bare.info["houdayer"]["lowest_energy"] == full.first.energy < READS.first.energy

    def test_a_choice_of_new_rows_is_uniform(self, method):
        model, rows = dimod.BQM(3, "SPIN"), [[1, 1, 1], [-1, -1, -1]]
        options = {"method": method, "max_states": 1, "num_moves": 200}
        results = [resample(model, rows, seed=seed, **options).record for seed in range(120)]
        chosen = [record.sample[record.child_occurrences == 0][0] for record in results]
        counts = np.unique(chosen, axis=0, return_counts=True)[1]
        assert len(counts) == 6 and ((counts - 20) ** 2 / 20).sum() < 20.5  # chi-square at 0.001

    def test_the_composite_is_never_worse_than_its_child(self, method):
        sampler = HoudayerResamplingComposite(dimod.IdentitySampler(), method=method, num_moves=500, seed=0)
        for sweeps in 1, 1000:
            reads = annealed(GLASS, 5, sweeps)
            result = sampler.sample(GLASS, initial_states=reads)
            assert result.first.energy <= reads.first.energy and set(rows_of(reads)) <= set(rows_of(result))


@pytest.mark.parametrize("method", ["auto", "recombine"])
@pytest.mark.parametrize(("counts", "share"), [([90, 13, 5], 26), ([1, 1, 5], 1)])
def test_the_lowest_levels_reads_are_shared_out(method, counts, share):
    rows = [[1, 1, 1, 1], [-1, -1, -1, -1], [1, -1, 1, 1]]
    given = dimod.SampleSet.from_samples_bqm((rows, "abcd"), SPRINGS, num_occurrences=counts)
    assert resample(SPRINGS, given, method=method).record.num_occurrences.tolist() == [share] * 4 + [5]


def test_moves_add_their_hits_to_the_childs_counts():
    result = resample(SPRINGS, springs(90, 10), method="moves", num_moves=500, seed=0)
    assert result.record.num_occurrences.sum() == 100 + 2 * 500


def test_the_report_of_a_biased_child():
    info = resample(SPRINGS, springs(90, 10), seed=5).info["houdayer"]
    assert (info["lowest_energy"], info["child_lowest_energy"], info["max_min_hamming"]) == (-2, -2, 2)
    expected = {"child": 2, "found": 4, "log2_found": 2, "complete": True}
    assert {key: info["degeneracy"][key] for key in expected} == expected
    bias = info["bias"]
    assert (
        bias["theta_max"] == 0 < bias["baseline"] < bias["theta_max_child"] and bias["p_value_child"] < 0.01
    )
    assert (info["method"], info["seed"], info["stop_reason"]) == ("auto", 5, "solved")
    assert {"input", "exact_solve", "rows", "statistics", "total"} <= set(info["timing"])


@pytest.mark.parametrize("kind", KINDS)
def test_every_report_is_plain_and_has_the_same_keys(kind):
    info, usual = case(kind)[2].info["houdayer"], case("biased")[2].info["houdayer"]
    assert json.loads(json.dumps(info, allow_nan=False)) == info
    assert info.keys() == usual.keys()
    assert all(info[key].keys() == usual[key].keys() for key in ("degeneracy", "bias", "sources", "work"))


@pytest.mark.parametrize(("size", "found"), [(52, 2**52), (53, None), (2000, None)])
def test_counts_that_a_float_cannot_hold_are_given_as_logarithms(size, found):
    degeneracy = resample(dimod.BQM(size, "SPIN"), [[1] * size], max_states=1).info["houdayer"]["degeneracy"]
    assert (degeneracy["found"], degeneracy["log2_found"]) == (found, size)


@pytest.mark.parametrize("options", [{"method": "moves"}, {"method": "recombine"}, {"solve_whole": False}])
def test_finding_everything_is_no_proof(options):
    degeneracy = resample(SPRINGS, springs(1, 1), **options).info["houdayer"]["degeneracy"]
    assert degeneracy["found"] == 4 and not degeneracy["complete"]


class TestTolerance:
    @pytest.mark.parametrize("seed", range(6))
    def test_less_than_rounding_repeats_no_row_and_proves_nothing(self, seed):
        model = random_model("components", seed)
        model.scale(0.1)
        result = resample(model, sorted(ground_level(model)[1]), energy_tolerance=0)
        assert len(set(rows_of(result))) == len(result)
        assert not result.info["houdayer"]["degeneracy"]["complete"]

    def test_narrow_and_wide_components_share_a_wide_one(self):
        couplings = {(0, 1): -1, (1, 2): -1, (2, 3): -1, (4, 5): -1, (5, 6): -1, (4, 6): -1}
        model = dimod.BQM.from_ising({}, couplings)
        rows = dimod.ExactSolver().sample(model)
        space = solution_space(model, rows, energy_tolerance=4.5, max_width=1, seed=0)
        assert max(map(model.energy, space.states())) <= space.energy + 4.5


def test_sources_tell_what_each_stage_brought():
    info = resample(GLASS, READS, max_width=8, seed=0).info["houdayer"]
    child, recombined, excited = (info["sources"][s] for s in ("child", "recombination", "excitations"))
    assert READS.first.energy == child["energy"] > recombined["energy"] >= excited["energy"]
    assert excited["energy"] == info["lowest_energy"] and info["sources"]["exact_solve"] is None
    assert info["stop_reason"] == "work_done" and info["work"]["sweeps"] > 0


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_that_is_already_past_says_so(method):
    result = resample(GLASS, READS, method=method, max_width=4, time_limit=1e-9)
    assert result.info["houdayer"]["stop_reason"] == "time_limit"
    assert result.first.energy == READS.first.energy


class TestSeeds:
    @pytest.mark.parametrize("options", [{"method": m} for m in METHODS] + [{"effort": 20}])
    def test_one_result_for_any_number_of_threads(self, options):
        options = options | {"seed": 3, "max_width": 8, "num_moves": 2000}
        one, *others = (outcome(resample(GLASS, READS, num_threads=n, **options)) for n in (1, 3))
        assert others == [one]

    @pytest.mark.parametrize("method", METHODS)
    def test_the_reported_seed_repeats_a_call_that_had_none(self, method):
        first = resample(GLASS, READS, method=method, num_moves=2000)
        again = resample(GLASS, READS, method=method, num_moves=2000, seed=first.info["houdayer"]["seed"])
        assert outcome(first) == outcome(again)

    def test_the_order_of_the_reads_does_not_matter(self):
        rows = random_rows(GLASS, 20, 0)
        assert outcome(resample(GLASS, rows, seed=0)) == outcome(resample(GLASS, rows[::-1], seed=0))

    def test_one_result_under_any_hash_seed(self, monkeypatch):
        def run(hash_seed):
            monkeypatch.setenv("PYTHONHASHSEED", hash_seed)
            return subprocess.run([sys.executable, "-c", HASHED], check=True, capture_output=True).stdout

        first = run("1")
        assert first.count(b"\n") == 3 and first == run("2")


HASHED = """
import hashlib, dimod, numpy as np
from dwave_houdayer import resample

rng, labels = np.random.default_rng(0), [f"x{i}" for i in range(40)]
terms = {tuple(rng.choice(labels, 3, replace=False).tolist()): rng.choice([-0.1, 0.1]) for _ in range(60)}
model = dimod.BinaryPolynomial(terms | {(label,): 0 for label in labels}, "BINARY")
rows = rng.integers(2, size=(10, 40))
for method in "auto", "recombine", "moves":
    result = resample(model, (rows, labels), method=method, max_width=3, num_moves=2000, seed=1)
    del result.info["houdayer"]["timing"]
    print(list(result.variables), result.info, hashlib.sha256(result.record.tobytes()).hexdigest())
"""


class TestProgress:
    @pytest.fixture(autouse=True)
    def draw_every_update(self, monkeypatch):
        import tqdm

        plain = tqdm.tqdm
        monkeypatch.setattr(tqdm, "tqdm", lambda **settings: plain(mininterval=0, **settings))

    @pytest.mark.parametrize("method", METHODS)
    def test_the_bar_shows_energy_and_count_and_changes_nothing(self, method, capsys):
        options = {"method": method, "max_width": 6, "num_moves": 2000, "seed": 0}
        result = resample(GLASS, READS, progress=True, **options)
        shown = capsys.readouterr().err.rpartition("best energy ")[2]
        energy, count = shown.split("\r")[0].split(", states ")
        assert result.first.energy <= float(energy) <= READS.first.energy and int(count.replace(",", "")) >= 1
        assert outcome(result) == outcome(resample(GLASS, READS, progress=False, **options))

    @pytest.mark.parametrize("progress", ["auto", False])
    def test_nothing_is_printed_where_nobody_watches(self, progress, capsys):
        resample(GLASS, READS, progress=progress, seed=0)
        assert capsys.readouterr() == ("", "")
