"""The quickstart and the applications run, and what they compute agrees with independent checks."""

import itertools
import json
import math
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import dimod
import networkx as nx
import numpy as np
import pytest

from dwave_houdayer import problems

ROOT = Path(__file__).parents[1]
APPLICATIONS = ROOT / "examples" / "applications"


@pytest.fixture
def run(monkeypatch, capsys):
    """Run a script in this process, so that kernels load once; give its names and what it `printed`."""
    monkeypatch.syspath_prepend(APPLICATIONS)

    def run_script(name, folder=APPLICATIONS):
        names = runpy.run_path(str(folder / f"{name}.py"), run_name="__main__")
        return SimpleNamespace(**names, printed=capsys.readouterr().out)

    return run_script


def test_each_case_of_the_quickstart_shows_what_its_title_says(run, monkeypatch):
    for extra in ("matplotlib", "pandas", "dask"):
        monkeypatch.setitem(sys.modules, extra, None)  # importing it now fails
    script = run("quickstart", ROOT / "examples")

    lowered = script.lowered.info["houdayer"]
    assert script.glass.energy(script.lowered.first.sample) == lowered["lowest_energy"]
    assert lowered["lowest_energy"] < lowered["child_lowest_energy"]

    evened, ground = script.evened.info["houdayer"], script.evened.lowest().record
    assert evened["degeneracy"]["complete"] and evened["bias"]["p_value_child"] < 1e-6
    assert np.ptp(ground.child_occurrences) > 50 and np.ptp(ground.num_occurrences) == 0

    costs = {
        week: sum(script.DISLIKES[nurse][day] for day, nurse in enumerate(week))
        for week in itertools.product(script.DISLIKES, repeat=7)
        if max(map(week.count, week)) <= 2 and all(a != b for a, b in itertools.pairwise(week))
    }
    least = min(costs.values())
    printed = [week for line in script.printed.splitlines() if (week := tuple(line.split()[:7])) in costs]
    assert sorted(printed) == sorted(week for week, cost in costs.items() if cost == least)
    assert script.degeneracy["child"] < len(printed)

    for words in "compiles", "The lowest energy fell", "The child is biased", "none is missing":
        assert words in script.printed


def test_the_pictures_of_the_manual_are_drawn(run, monkeypatch, tmp_path):
    """The README's is drawn here from a stand-in for the public data."""
    pytest.importorskip("matplotlib").use("Agg")
    bqm = dimod.BQM.from_ising({}, {(0, 1): -1})
    reads = dimod.ExactSolver().sample(bqm)
    names = "qpu_pegasus16_cbfm_02", "qpu_chimera2_ran1"
    for name, (kind, value) in itertools.product(names, {"bqm": bqm, "samples": reads}.items()):
        (tmp_path / f"{name}.{kind}.json").write_text(json.dumps(value.to_serializable()))
    (tmp_path / "index.json").write_text(
        json.dumps([{"name": names[0], "reference_energy": reads.first.energy}])
    )

    scripts = {}
    for name, arguments in ("overview", [str(tmp_path)]), ("clusters", []):
        picture = tmp_path / f"{name}.png"
        monkeypatch.setattr(sys, "argv", [name, *arguments, str(picture)])
        scripts[name] = run(name, ROOT / "examples")
        scripts[name].plt.close(scripts[name].figure)
        assert picture.read_bytes().startswith(b"\x89PNG")

    move = scripts["clusters"]
    states = [move.first, move.second, *move.exchanged]
    assert len({tuple(state[v] for v in move.lattice) for state in states}) == 4
    assert {move.bqm.energy(state) for state in states} == {move.space.energy}


@pytest.mark.parametrize(
    "child, composite, better, verdict",
    [
        (1, 3, max, "gain"),
        (3, 1, min, "gain"),
        (3, 1, max, "no gain: worse"),
        (1, 3, min, "no gain: worse"),
        (2, 2, max, "no gain"),
        (2, 2.4, max, "no gain"),
    ],
)
def test_verdicts_follow_the_figures(run, capsys, child, composite, better, verdict):
    run("comparison").compare("measure", child, composite, better=better, margin=0.5)
    assert capsys.readouterr().out.split() == ["measure", str(child), str(composite), *verdict.split()]


def test_walksat_solves_what_can_be_solved_and_gives_up_on_the_rest(run):
    sampler = run("walksat").WalkSATSampler
    for clauses, energy in (problems.random_ksat(30, 100, seed=1), 0), ([(1,), (-1,), (1, 2)], 1):
        reads = sampler(clauses).sample_poly(problems.cnf(clauses), num_reads=10, max_flips=2000, seed=1)
        assert len(reads) == 10 and reads.first.energy == energy
        assert energy or not reads.record.energy.any()


def test_sat_filter(run):
    script = run("sat_filter")
    strangers = [f"stranger {i}" for i in range(4000)]
    for stored, rate in zip(script.filters, script.rates):
        assert stored.shape == (script.NUM_STORED, script.NUM_VARIABLES)
        assert all(script.accepts(stored, key) for key in script.members)
        assert np.mean([script.accepts(stored, key) for key in strangers]) == pytest.approx(rate, abs=0.03)
        assert f"{rate:.1%}" in script.printed
    assert script.space.count > 100 * len(script.solutions)


def test_model_counting(run):
    script = run("model_counting")
    narrow, wide = script.counts
    assert narrow["complete"] and narrow["child"] < narrow["found"] == narrow["exact"]
    assert 10 * wide["child"] < wide["found"] <= wide["exact"]
    assert script.printed.count("solved exactly") == narrow["complete"] + wide["complete"]

    clauses = problems.random_ksat(10, 25, seed=2)
    assignments = itertools.product(*((v, -v) for v in range(1, 11)))
    models = sum(all(set(true) & set(clause) for clause in clauses) for true in assignments)
    assert script.count_exactly(clauses, 10) == models > 0


def test_boltzmann_machine(run):
    script = run("boltzmann_machine")
    assert len(script.clean) == 14 and script.DATA.sum() == pytest.approx(1)
    untrained = (script.DATA * np.log(512 * script.DATA)).sum()
    assert script.ideal < untrained / 2
    for divergence in (*script.divergences[1], script.divergences[3][1]):
        assert divergence == pytest.approx(script.ideal, abs=0.05)
    assert script.divergences[3][0] > script.ideal + 0.2


def test_molecular_similarity(run):
    script = run("molecular_similarity")
    before, after = script.matches
    assert before < after
    for match in after:
        pairs = dict(match)
        first, second = script.ASPIRIN.subgraph(pairs), script.IBUPROFEN.subgraph(pairs.values())
        assert len(first) == len(second) == len(match) == script.sizes[1]
        assert all(first.nodes[a]["element"] == second.nodes[b]["element"] for a, b in match)
        assert nx.utils.edges_equal(nx.relabel_nodes(first, pairs).edges, second.edges)


def test_arbitrage(run):
    script = run("arbitrage")
    before, after = script.cycles
    assert before < after and "Synthetic" in script.printed
    for cycle in after:
        trades = nx.DiGraph(list(cycle))
        assert nx.is_strongly_connected(trades) and len(trades) == len(cycle)
        assert math.prod(math.exp(script.market.edges[trade]["gain"] / 100) for trade in cycle) > 1


def test_tour_constraint(run):
    script = run("tour_constraint")
    assert script.space.energy == 16  # 15 corners, and a closed walk on a grid has even length
    assert script.child_days <= sum(map(len, script.tours)) > 0
    for parcels, found in zip(script.days, script.tours):
        for sample in found.samples():
            order = sorted((time, stop) for (stop, time), value in sample.items() if value)
            route = [script.DEPOT, *(stop for _, stop in order), script.DEPOT]
            assert sorted(route[1:-1]) == script.STOPS
            assert np.abs(np.diff(route, axis=0)).sum() == 16
            assert all(route.index(start) < route.index(end) for start, end in parcels)


def test_sample_persistence(run):
    script = run("sample_persistence")
    assert 0 < len(script.backbone) < len(script.bqm)
    for fixed, result in (script.agreed, script.before), (script.backbone, script.after):
        assert fixed.items() <= dict(result.first.sample).items()
        assert script.bqm.energy(result.first.sample) == result.first.energy
    assert script.after.first.energy <= script.space.energy < script.reads.first.energy


def test_every_application_is_tested_and_documented():
    page = (ROOT / "docs" / "applications.md").read_text(encoding="utf-8")
    for path in APPLICATIONS.glob("*.py"):
        assert path.name in page
        assert path.stem in ("comparison", "walksat") or f"test_{path.stem}" in globals()
