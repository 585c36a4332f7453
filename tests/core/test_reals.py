import numpy as np
import pytest
from scipy.optimize import linprog

from dwave_houdayer.core.reals import UnboundedError, best_reals
from tests.engines.mip.support import make_program

INF = np.inf


@pytest.mark.parametrize("seed", range(10))
def test_each_state_gets_its_lowest_energy_whatever_comes_with_it(seed):
    rng = np.random.default_rng(seed)
    linear, high = rng.integers(-3, 4, (5, 6)), rng.integers(0, 4, 4)
    program = make_program([0] * 6, [1, 1, 1, 4, 4, 4], [True] * 3 + [False] * 3, linear, -INF, high)
    values = np.c_[(np.arange(8)[:, None] >> np.arange(3)) & 1, rng.random((8, 3))]
    best = best_reals(program, values)
    assert (best[:, :3] == values[:, :3]).all()
    assert (np.concatenate([best_reals(program, row[None] // 1) for row in values]) == best).all()
    for bits, energy, broken in zip(values[:, :3], *program.evaluate(best)):
        truth = linprog(linear[0, 3:], linear[1:, 3:], high - linear[1:, :3] @ bits, bounds=(0, 4))
        assert bool(broken) != truth.success
        assert broken or energy == pytest.approx(truth.fun + linear[0, :3] @ bits)


def test_soft_rows_and_products_with_a_bit_count():
    # Minimise -x - 3 b x, and pay 2 for each unit of x above 1.5.
    program = make_program(
        [0, 0], [1, 4], [True, False], [[0, -1], [0, 1]], -INF, 1.5, 2.0, pairs=[(0, 0, 1, -3)]
    )
    assert best_reals(program, [[0, 0], [1, 0]]).tolist() == [[0, 1.5], [1, 4]]


def test_an_infeasible_state_misses_by_the_least():
    program = make_program([0, 0], [1, 2], [True, False], [[0, 1], [-5, 1]], 0, INF)
    assert best_reals(program, [[0, 1], [1, 1]]).tolist() == [[0, 0], [1, 2]]


def test_sums_in_any_order_tie():
    program = make_program([0] * 4, [1, 1, 1, 9], [1, 1, 1, 0], [[0, 0, 0, 1], [0.1, 0.2, 0.3, -1]], -INF, 0)
    assert best_reals(program, [[1, 1, 0, 0], [0, 0, 1, 0]])[:, 3].tolist() == [0.3, 0.3]


def test_an_unbounded_objective_names_its_variable():
    program = make_program([0] * 3, [1, INF, INF], [1, 0, 0], [[1, 1, -1], [1, 1, 1], [1, 0, 0]], 1, INF)
    with pytest.raises(UnboundedError, match="unbounded") as caught:
        best_reals(program, [[1, 0, 0]])
    assert caught.value.column == 2
    assert np.isfinite(best_reals(program, [[0, 0, 0]])).all()  # infeasible whatever the reals
