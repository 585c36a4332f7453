"""Short anneals, whose ends are the states that guesses are tested on. So no read needs to be feasible."""

import numpy as np

from ...core.budget import Budget
from ...core.jit import Array, kernel
from ...core.rng import next_unit
from .qubo import Qubo

_ANNEALS = 24
_SWEEPS, _SWEEPS_PER_VARIABLE = 200, 3  # at most
_STEPS, _STEPS_PER_VARIABLE = 10**6, 50  # after so many looks at a variable or a link, an anneal is cold


def low_states(qubo: Qubo, budget: Budget) -> Array:
    """Zeros and ones of shape ``(n, anneals)``. The seeds are fixed: a model always has one structure."""
    strongest = qubo.per_variable(np.abs(qubo.quadratic), np.maximum)
    cold, hot = np.quantile(strongest[strongest > 0], [0.1, 0.9]) / [40, 3]
    states, steps = np.zeros((_ANNEALS, qubo.size), np.int8), _STEPS + _STEPS_PER_VARIABLE * qubo.size
    sweeps = min(_SWEEPS, _SWEEPS_PER_VARIABLE * qubo.size)
    links = qubo.start, qubo.columns, qubo.quadratic
    for seed, ones in enumerate(states):
        if budget.in_time():
            _anneal(*links, qubo.linear.copy(), ones, hot, cold, sweeps, steps, seed)
    return np.ascontiguousarray(states.T)


@kernel
def _anneal(
    start: Array,
    neighbour: Array,
    coupling: Array,
    field: Array,
    ones: Array,
    hot: float,
    cold: float,
    sweeps: int,
    steps: int,
    seed: int,
) -> None:
    """Metropolis sweeps from all zeros. Few flips are made under penalties, so each updates the fields."""
    state, done, progress = np.uint64(seed), 0, 0.0
    while progress < 1.1:
        temperature = hot * (cold / hot) ** progress if progress < 1 else 0.0
        for i in range(len(ones)):
            sign = -1 if ones[i] else 1
            if sign * field[i] >= 12 * temperature:
                continue
            state, unit = next_unit(state)
            if sign * field[i] < 0 or unit < np.exp(-sign * field[i] / temperature):
                ones[i] += sign
                done += start[i + 1] - start[i]
                for link in range(start[i], start[i + 1]):
                    field[neighbour[link]] += sign * coupling[link]
        done += len(ones)
        progress = max(progress + 1 / sweeps, min(done / steps, max(1.0, progress + 0.025)))
