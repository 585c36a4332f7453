import dimod
import numpy as np
import pytest

from dwave_houdayer import problems, resample, solution_space
from tests import oracles
from tests.oracles import random_model, random_rows, rows_of, states_of


def ground_count(bqm, rows, **options):
    return resample(bqm, rows, seed=0, **options).info["houdayer"]["degeneracy"]["found"]


@pytest.fixture(scope="module")
def sidon():
    bqm = problems.grid(9, 14, couplings="sidon", seed=2)
    bqm.relabel_variables_as_integers()
    return bqm, solution_space(bqm, random_rows(bqm, 1, 0)).sample(6, seed=0).record.sample


@pytest.mark.parametrize(
    "options", [{}, {"method": "recombine"}, {"method": "moves"}, {"solve_whole": False}]
)
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("offset", [0, 1e9])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_sevenths_tie_like_their_integer_form(sidon, dtype, offset, vartype, options):
    whole, rows = sidon
    sevenths = dimod.BQM.from_ising({}, {edge: bias / 7 for edge, bias in whole.quadratic.items()})
    sevenths = dimod.BQM(sevenths, dtype=dtype).change_vartype(vartype, inplace=False)
    sevenths.offset += offset
    expected = ground_count(whole, rows, **options)
    assert expected > 6
    assert ground_count(sevenths, rows if vartype == "SPIN" else rows > 0, **options) == expected


@pytest.mark.parametrize("method", ["auto", "recombine", "moves"])
def test_a_small_gap_beside_large_penalties_is_no_tie(method):
    bqm = dimod.BQM(120, "BINARY")
    for first in range(0, 120, 4):
        bqm.add_linear_equality_constraint([(v, 1) for v in range(first, first + 4)], 1e6, -1)
        bqm.add_linear_from((v, 1e-3) for v in range(first + 1 + (first < 12), first + 4))
    rows = np.tile(np.eye(4, dtype=int), 30)
    assert ground_count(bqm, rows, method=method, levels=None if method != "moves" else 2, max_pool=64) <= 8
    assert ground_count(bqm, rows) == 8


def test_whole_numbers_have_no_tolerance():
    bqm = dimod.BQM.from_ising({0: 1}, {(0, 1): 1e12, (1, 2): 1e12})
    info = resample(bqm, [[1, 1, 1]]).info["houdayer"]
    assert (info["energy_tolerance"], info["degeneracy"]["found"]) == (0, 1)


@pytest.mark.parametrize("tolerance", [0.05, 0.5, 2.0])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("options", [{}, {"method": "recombine"}, {"max_width": 2, "effort": 0.2}])
def test_slacks_never_add_up_past_a_wide_tolerance(tolerance, seed, options):
    model = random_model("gaussian", seed)
    rows = random_rows(model, 20, seed)
    space = solution_space(model, rows, energy_tolerance=tolerance, seed=0, **options)
    energies = oracles.energies_of(model, states_of(space))
    assert space.energy == pytest.approx(energies.min())
    assert energies.max() <= space.energy + tolerance + 1e-9
    assert not space.complete or set(states_of(space)) == oracles.ground_level(model, tolerance)[1]
    result = resample(model, rows, energy_tolerance=tolerance, max_states=2, seed=0, **options)
    assert result.record.energy == pytest.approx(oracles.energies_of(model, rows_of(result)))
    assert result.first.energy == pytest.approx(space.energy)
