import numpy as np
import pytest

from dwave_houdayer import problems, solution_space
from dwave_houdayer.core import bits
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime
from dwave_houdayer.core.terms import energies
from dwave_houdayer.engines.exact.incumbent import Incumbent, Problem
from dwave_houdayer.engines.exact.solving import solve_around
from dwave_houdayer.engines.exact.summing import sum_over_hubs
from dwave_houdayer.inputs.model import read_model
from tests.oracles import random_rows

SIZE, WIDTH, ENTRIES = 144, 8, 2**20


def held_level(seed, field=0):
    """A ground state of a grid whose blocks are its spins, what holding hubs leaves, and the true count."""
    bqm = problems.grid(12, 12, couplings="pm1", seed=seed)
    bqm.add_linear(0, field)
    model, whole = read_model(bqm), solution_space(bqm, random_rows(bqm, 1, 0))
    assert whole.complete
    state = whole.sample(1, seed=0).first.sample
    incumbent = Incumbent(Problem(model.spin, 0.0, 0.0, WIDTH), np.int8([state[v] for v in model.variables]))
    incumbent.flexible = np.arange(SIZE, dtype=np.int32)
    return incumbent, solve_around(incumbent, np.arange(SIZE), ENTRIES, incumbent.state), whole.count


def summed(incumbent, held, work, num_threads=1):
    with Runtime(num_threads=num_threads) as runtime:
        rng = np.random.default_rng(0)
        return sum_over_hubs(incumbent, held, incumbent.state, ENTRIES, Budget(runtime, work), rng).part


@pytest.mark.parametrize(("seed", "field"), [(1, 0), (2, 0), (2, 1)])
def test_summing_over_hubs_gives_nearly_all_of_a_level_that_holding_them_cuts(seed, field):
    incumbent, held, count = held_level(seed, field)
    part = summed(incumbent, held, 2e9)
    assert held.part.count() < 0.7 * count and 0.95 * count <= part.count() <= count
    states = part.unrank(np.arange(min(part.ways, 2000)))
    assert len(bits.distinct(states)) == len(states)
    assert (energies(incumbent.problem.terms, states) == incumbent.energy).all()


@pytest.mark.parametrize("work", [0, 1e6, 2e7])
def test_too_little_work_for_all_hubs_loses_nothing_and_threads_change_nothing(work):
    incumbent, held, count = held_level(1)
    one, two = (summed(incumbent, held, work, num_threads).count() for num_threads in (1, 2))
    assert held.part.count() <= one == two <= count
