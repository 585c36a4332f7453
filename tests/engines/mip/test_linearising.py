import numpy as np
import pytest

from dwave_houdayer.core import highs
from dwave_houdayer.engines.mip.linearising import Linearised, can_linearise
from dwave_houdayer.engines.mip.neighbourhoods import Links, elastic, hold

from .support import all_values, make_program, random_program


def solved(problem):
    solver = highs.new_solver(mip_rel_gap=0.0)
    highs.load(solver, problem)
    (status,) = highs.map_apart(highs.run, [solver])
    return np.array(solver.getSolution().col_value) if status == "Optimal" else None


@pytest.mark.parametrize("seed", range(40))
def test_each_state_keeps_its_feasibility_and_energy(seed):
    program = random_program(seed)
    form, states = Linearised(program), all_values(program)
    problem, columns = form.scaled.problem, np.array([form.extend(values) for values in states])
    totals = (problem.matrix @ columns.T).T
    feasible = ((totals >= problem.low - 1e-7) & (totals <= problem.high + 1e-7)).all(axis=1)
    energies, broken = program.evaluate(states)
    assert (feasible == (broken == 0)).all()
    assert ((columns >= problem.lower) & (columns <= problem.upper)).all()
    assert columns @ form.cost + program.constant[0] == pytest.approx(energies)


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_is_a_bound_and_without_squares_the_lowest_energy(seed):
    program = random_program(seed)
    form, (energies, broken) = Linearised(program, lenient=True), program.evaluate(all_values(program))
    solution = solved(form.scaled.problem)
    assert (solution is None) == broken.all()
    if solution is not None:
        lowest = energies[broken == 0].min()
        assert form.scaled.proved(form.scaled.problem.cost @ solution) + program.constant[0] <= lowest + 1e-12
        assert program.squared.any() or program.evaluate(form.values([solution]))[0] == pytest.approx(lowest)


def test_small_integer_misses_are_squared_exactly():
    for target in range(12):
        program = make_program([0], [12], [True], [[-2 * target], [1]], -np.inf, 0, 1.0, True)
        form = Linearised(program)
        assert form.cost @ solved(form.scaled.problem) == pytest.approx(-(target**2))


def test_excluding_states_leaves_exactly_the_others():
    program = make_program([-1, 0], [3, 1], [True, True], [[1, 10], [1, 1]], -np.inf, 3)
    seen = np.array([[-1.0, 0.0]])
    while (solution := solved((form := Linearised(program, excluded=seen)).scaled.problem)) is not None:
        seen = np.r_[seen, form.values([solution])]
    assert sorted(seen.tolist()) == [values for values in all_values(program).tolist() if sum(values) <= 3]


def test_a_product_needs_bounded_factors():
    def program(upper):
        return make_program([0, 0], [1, upper], [True, False], [[0, 0]], [], [], pairs=[(0, 0, 1, -1)])

    assert can_linearise(program(7.5)) and not can_linearise(program(np.inf))
    form = Linearised(program(7.5))
    assert form.values([solved(form.scaled.problem)]).tolist() == [[1, 7.5]]


@pytest.mark.parametrize("unit", [1, 0.25, 0.137, 1 / 3, 1e-12, 1e15])
def test_a_bound_rounds_up_to_the_step_of_the_objective(unit):
    scaled = Linearised(make_program([0, 0], [1, 1], [True, True], [[2 * unit, 3 * unit]], [], [])).scaled
    assert [scaled.proved(bound) / unit for bound in (4.2, 5 + 1e-7)] == pytest.approx([5, 5])


@pytest.mark.parametrize(("upper", "proved"), [(5, np.inf), (np.inf, -np.inf)])
def test_a_big_m_is_cut_down_or_else_proves_nothing(upper, proved):
    program = make_program([0, 0], [upper, 1], [False, True], [[1, 1], [1, -1e10]], -np.inf, 0)
    assert Linearised(program).scaled.proved(np.inf) == proved


@pytest.mark.parametrize("seed", range(20))
def test_holding_variables_changes_energies_by_a_constant(seed):
    program, rng = random_program(seed), np.random.default_rng(seed)
    values, free = rng.choice(all_values(program)), rng.permutation(5) < 3
    part = hold(program, values, free)
    states = np.tile(values, (len(all_values(part)), 1))
    states[:, free] = all_values(part)
    for whole, rest in zip(program.evaluate(states), part.evaluate(states[:, free])):
        assert np.ptp(whole - rest) < 1e-9


def test_the_elastic_program_prices_only_the_misses_of_hard_rows():
    program = make_program([0], [5], [True], [[7], [1], [1], [1]], -np.inf, [1, 2, 4], [np.inf, 9, np.inf])
    energies, broken = elastic(program, np.array([1, 2, 1, np.inf])).evaluate(all_values(program))
    assert energies.tolist() == [0, 0, 2, 4, 6, 8] and broken.tolist() == [0, 0, 0, 0, 0, 1]


def test_a_held_one_blocks_the_bits_in_conflict_with_it():
    rows = [[0, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1]]
    links = Links(make_program([0] * 4, [1] * 4, [True] * 4, rows, 1, 1))
    blocked = links.blocked(np.array([1.0, 0, 1, 0]), np.array([False, True, True, True]))
    assert blocked.tolist() == [False, True, False, False]
    assert np.isfinite(links.by_distance([2], np.random.default_rng(0))).tolist() == [
        False,
        False,
        True,
        True,
    ]
