"""The paper's experiments at toy sizes, and the references that they are scored against."""

import shutil
from dataclasses import replace

import dimod
import numpy as np
import pytest

from dwave_houdayer import problems

pytest.importorskip("matplotlib")

from examples.paper import instances, reference
from examples.paper import study as study_module
from examples.paper.__main__ import main
from examples.paper.experiments import EXPERIMENTS
from examples.paper.settings import METHODS, QUICK, Ensemble
from examples.paper.study import column, where


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return main(["--quick", "--out", str(tmp_path_factory.mktemp("paper"))])


def refuse(*_, **__):
    raise AssertionError("this work was already done")


def test_every_experiment_gives_a_figure_and_both_methods_give_results(study):
    for name in EXPERIMENTS:
        assert (study.folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    for name, records in study.records.items():
        expected = {"moves"} if name == "temperature" else set(METHODS)
        assert {record["method"] for record in records} == expected
    text = (study.folder / "results.md").read_text(encoding="utf-8")
    assert "stands in" in text and "flatters" in text and "nan" not in text.split()


def test_no_ground_state_is_lost_and_some_are_gained(study):
    for name in ("chimera", "cubic", "cuts"):
        assert all(record["in"] <= record["out"] for record in study.records[name])
    for method in METHODS:
        for name in ("chimera", "cuts"):
            records = where(study.records[name], method=method)
            assert column(records, "out").sum() > column(records, "in").sum()


def test_auto_finds_every_proved_ground_state_and_moves_find_no_others(study):
    proved = where(study.records["chimera"], spins=QUICK.chimera[0].spins)
    assert not any(record["beaten"] for record in proved)
    solved = where(proved, method="auto")
    assert solved and all(record["out"] == record["count"] for record in solved)


def test_excited_states_alone_give_ground_states(study):
    for method in METHODS:
        records = where(study.records["chimera"] + study.records["cubic"], pool="excited", method=method)
        assert not column(records, "in").any() and column(records, "out").any()
        assert all((record["hamming"] is not None) == (record["out"] > 0) for record in records)


def test_gaussian_energies_fall(study):
    moves, auto = (where(study.records["gaussian"], method=method) for method in METHODS)
    assert (column(moves, "after") <= column(moves, "before") + reference.TIE).all()
    assert 0 < column(moves, "gain").sum() < column(auto, "gain").sum()
    assert column(where(auto, spins=QUICK.gaussian[0].spins), "after") == pytest.approx(0, abs=1e-7)


def test_moves_carry_less_energy_in_the_cold(study):
    [run] = study.records["temperature"]
    assert run["equilibrated"]
    assert run["means"][np.argmin(run["temperatures"])] < run["means"][np.argmax(run["temperatures"])]
    assert column(study.records["window"], "new_states").all()


def test_the_stand_in_is_biased_and_resampling_flattens_the_ground_level(study):
    levels = study.records["levels"]
    assert column(levels, "theta_max").mean() > column(levels, "baseline").mean()
    assert column(levels, "p_value").min() < 1e-3
    for method in METHODS:
        records = where(study.records["ranks"], method=method)
        assert column(records, "after").mean() < column(records, "theta_max").mean()


def test_the_hits_of_the_moves_spread_as_the_appendix_says(study):
    for record in where(study.records["limit"], method="moves"):
        counts = np.array(record["counts"])
        assert len(counts) == 96 and counts.sum() == pytest.approx(record["hits"], rel=0.01)
        assert counts.std() == pytest.approx(np.sqrt(counts.mean()), rel=0.25)


def test_references_equal_brute_force():
    for seed in range(4):
        bqm = problems.grid(3, 4, periodic=True, couplings=(1, 2), seed=seed)
        every = dimod.ExactSolver().sample(bqm).lowest()
        assert reference.exact_count(bqm) == len(every)
        found = reference.search(bqm, 1, 4096, np.random.default_rng(seed))
        assert (found.energy, len(found.states)) == (every.first.energy, len(every))
        closure = reference.union(bqm, found.states[:1]).states
        assert len(closure) >= 2 and (reference.energies(bqm, closure) == found.energy).all()


def test_a_result_that_beats_its_reference_is_noticed():
    instance = instances.make_instance(Ensemble("chimera", 1, "sidon", "forward", 5, 5, (2, 96)), 0)
    every = dimod.ExactSolver().sample(instance.bqm)
    assert not instance.is_beaten_by(every)
    assert replace(instance, count=instance.count - 1).is_beaten_by(every)
    assert replace(instance, energy=instance.energy + 2).is_beaten_by(every)


def test_reads_and_measurements_are_reused(study, tmp_path, monkeypatch):
    shutil.copytree(study.folder, tmp_path, dirs_exist_ok=True)
    arguments = ["--quick", "--out", str(tmp_path), "gaussian"]
    monkeypatch.setattr(study_module, "make_instance", refuse)
    assert main(arguments).records["gaussian"] == study.records["gaussian"]
    monkeypatch.setattr(study_module, "resample_many", refuse)
    arguments += ["--reuse", "moves", "--reuse", "auto"]
    assert main(arguments).records["gaussian"] == study.records["gaussian"]
    assert "Instances and references" in (tmp_path / "results.md").read_text(encoding="utf-8")
    with pytest.raises(AssertionError, match="already done"):  # other settings need other measurements
        main([*arguments, "--instances", "1"])


def test_dask_gives_the_same_results(study, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    ) as cluster:
        remote = main(["--quick", "--out", str(tmp_path), "--dask", cluster.scheduler_address, "gaussian"])
    assert remote.records["gaussian"] == study.records["gaussian"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["chimaera"], "unknown experiment 'chimaera'"), (["--instances", "0"], "from 1 up")],
)
def test_bad_arguments_are_named(arguments, message, capsys):
    with pytest.raises(SystemExit):
        main(arguments)
    assert message in capsys.readouterr().err
