"""The weighted search: its running prices against the program's own arithmetic, and what it finds."""

import dimod
import numpy as np
import pytest

from dwave_houdayer.core.substitution import reduce
from dwave_houdayer.engines.weighting.layout import lay_out
from dwave_houdayer.engines.weighting.run import FIRST_TRAITS, Run, vary
from dwave_houdayer.engines.weighting.steps import Finds
from dwave_houdayer.stages.weighting import Weighting

from .support import all_values, cqm_of, labs, mixed_cqm, program_of, run_only


@pytest.mark.parametrize("seed", range(12))
def test_reduction_keeps_each_feasible_state_and_its_energy(seed):
    program = program_of(mixed_cqm(seed))
    reduction, every = reduce(program), all_values(program)
    values = all_values(reduction.program)
    (energies, broken), (truth, truly_broken) = reduction.program.evaluate(values), program.evaluate(every)
    completed = map(tuple, reduction.complete(values[broken == 0]))
    expected = dict(zip(map(tuple, every[truly_broken == 0]), truth[truly_broken == 0]))
    assert dict(zip(completed, energies[broken == 0])) == pytest.approx(expected)
    assert len(reduction.kept) <= 7


@pytest.mark.parametrize("seed", range(24))
def test_running_totals_and_prices_are_those_of_the_program(seed):
    rng, program = np.random.default_rng(seed), program_of(mixed_cqm(seed))
    program = reduce(program).program if seed % 2 else program
    layout, size = lay_out(program), program.num_variables
    run = Run(program, layout, program.upper, vary(FIRST_TRAITS, 1.0, rng), 1e6)
    finds = Finds(np.zeros((9, size)), np.full(9, np.inf))
    for _ in range(8):
        run.advance(finds, 1e5, rng)
    states, rows = run.at.variables, run.at.rows
    values = states["value"]
    flips = np.where(np.eye(size, dtype=bool), 1 - values, values)
    totals = program.totals(np.vstack([values, flips]))
    misses = program.misses(totals)
    costs = rows["weight"] * (misses > 0) * (rows["unit"] * misses ** (1 + program.squared) + rows["fine"])
    cached = (costs[1:] - costs[0]) @ layout.rows["cached"]
    running = states["soft"] + states["hard"] + (1 - 2 * values) * states["pull"]
    assert ((program.lower <= values) & (values <= program.upper)).all()
    assert running[program.binary] == pytest.approx(cached[program.binary], abs=1e-4)
    if values[layout.variables["site"] > 0].sum() <= 1:  # else the products that were left out count
        assert rows["total"][0] == pytest.approx(program.evaluate(values[None])[0][0])
        listed = [r for count, *some in run.at.missed for r in some[:count]]
        assert sorted(listed) == np.flatnonzero(misses[0]).tolist()
    found = np.isfinite(finds.scores[:-1])
    energies, broken = program.evaluate(finds.values[:-1][found])
    assert energies == pytest.approx(finds.scores[:-1][found]) and not broken.any()


@pytest.mark.parametrize("seed", range(4))
def test_finds_the_whole_level_of_a_small_model(monkeypatch, seed):
    cqm = mixed_cqm(seed)
    energies, broken = program_of(cqm).evaluate(all_values(program_of(cqm)))
    energies = energies[broken == 0] + cqm.objective.offset
    report = run_only(monkeypatch, [Weighting], cqm, effort=0.5)
    assert report["lowest_energy"] == pytest.approx(energies.min())
    assert report["degeneracy"]["found"] == np.isclose(energies, energies.min()).sum()


def wide(label):
    return dimod.Integer(label, lower_bound=-(10**6), upper_bound=10**6)


@pytest.mark.parametrize(
    ("cqm", "energy"),
    [
        (cqm_of(wide("n"), wide("n") == 3), 3),
        (cqm_of((wide("n") - 70_001) ** 2 + (wide("m") - wide("n")) ** 2, wide("m") - wide("n") >= 2), 4),
        (cqm_of(wide("n") - wide("m"), wide("n") * wide("n") + wide("m") * wide("m") <= 50), -10),
        (cqm_of(dimod.Real("r") - 2 * wide("n"), dimod.Real("r") - wide("n") >= 0.5, wide("n") <= 9), -8.5),
        (labs(13), 6),
    ],
)
def test_jumps_to_the_best_values(monkeypatch, cqm, energy):
    assert run_only(monkeypatch, [Weighting], cqm)["lowest_energy"] == pytest.approx(energy)


def test_a_seed_gives_one_result_on_any_number_of_threads(monkeypatch):
    one, three = (run_only(monkeypatch, [Weighting], labs(30), effort=0.3, num_threads=n) for n in (1, 3))
    assert one["sources"] == three["sources"]
