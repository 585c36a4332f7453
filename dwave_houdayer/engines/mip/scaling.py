"""Numbers that suit the solver's absolute tolerances, and what its bounds then prove."""

import math

import numpy as np

from ...core.highs import Linear
from ...core.jit import Array
from ...core.runs import per_run
from ...core.terms import owners

LARGEST = 2.0**20  # coefficient, after scaling
SMALLEST = 0.5  # below it, a row spans too many orders of magnitude to be trusted
FARTHEST = 1e9  # bound or limit; beyond it, a double is coarser than the solver's tolerances
MOST_STEPS = 1e7  # in the largest cost, for the objective to count as integral


class Scaled:
    """A problem with its rows and its objective scaled, and with far bounds dropped.

    Args:
        problem: As it stands.
        costs_integers: Whether each column with a cost is an integer in each state.

    Attributes:
        trusted: Whether its numbers are moderate enough for the solver's word to count as proof.
        stepped: Whether its objective is always an integer.
        unit: The energy that 1 of its objective stands for.
    """

    def __init__(self, problem: Linear, costs_integers: bool) -> None:
        cost, lower, upper, integral, matrix, low, high = _tightened(problem)
        lengths, sizes = np.diff(matrix.indptr), np.abs(matrix.data)
        least, most = (per_run(end, sizes, matrix.indptr, 1) for end in (np.minimum, np.maximum))
        factor = 2.0 ** np.floor(np.log2(np.minimum(np.maximum(1, 1 / least), LARGEST / most)))
        low, high = low * factor, high * factor
        matrix.data *= np.repeat(factor, lengths)
        lower, upper = np.where(lower < -FARTHEST, -np.inf, lower), np.where(upper > FARTHEST, np.inf, upper)
        numbers = np.abs(np.r_[lower, upper, low, high])
        self.trusted = (least * factor >= SMALLEST).all() and (numbers[numbers < np.inf] <= FARTHEST).all()

        step = _common_step(cost[cost != 0]) if costs_integers else None
        self.stepped, self.unit = step is not None, step or float(np.abs(cost).max()) / 2**13
        cost = np.rint(cost / self.unit) if self.stepped else cost / self.unit
        faint = (cost != 0) & (np.abs(cost) < 1e-4)  # the solver may take these for 0
        self._error = 1e-5 + 1e-8 * np.abs(cost).max() + np.abs(cost[faint]) @ (upper - lower)[faint]
        self.problem = Linear(cost, lower, upper, integral, matrix, low, high)

    def proved(self, bound: float) -> float:
        """What the solver's bound proves of the unscaled objective. An infinite one says "infeasible"."""
        if not self.trusted or bound == -math.inf:
            return -math.inf
        if bound < math.inf:
            bound -= self._error + 1e-8 * abs(bound)
        return float(self.unit * (np.ceil(bound) if self.stepped else bound))

    def cutoff(self, objective: float) -> float:
        """A limit for the solver that is safely above this unscaled objective."""
        scaled = objective / self.unit
        return float(scaled + 0.25 * self.stepped + 10 * self._error + 1e-7 * abs(scaled))


def _tightened(problem: Linear) -> Linear:
    """A copy with each "big M" of a bit cut down to what it takes to switch its row off."""
    _, lower, upper, integral, matrix, low, high = problem
    rows, columns = owners(matrix.indptr), matrix.indices
    sign = np.where(np.isinf(low), 1.0, -1.0)  # that makes a row "at most"
    data, limit = matrix.data * sign[rows], np.where(sign > 0, high, -low)
    tops = data * np.where(data > 0, upper[columns], lower[columns])
    is_open = np.isinf(low) != np.isinf(high)
    most, size = (np.bincount(rows, terms, len(low)) for terms in (tops, np.abs(tops)))
    excess = np.ceil(most - np.where(is_open, limit, -np.inf) + 1e-12 * size * (size > FARTHEST))[rows]
    is_bit = (integral & (lower == 0) & (upper == 1))[columns]
    cut = np.where(is_bit & (excess > 0) & (np.abs(data) < 2**44), np.maximum(0, np.abs(data) - excess), 0)
    matrix, drop = matrix.copy(), sign * np.bincount(rows, cut * (data > 0), len(low))
    matrix.data -= np.sign(matrix.data) * cut
    return problem._replace(matrix=matrix, low=low - drop, high=high - drop)


def _common_step(costs: Array) -> float | None:
    """The largest number of which all are multiples, if it is not minute."""
    if not len(costs):
        return 1.0
    for scale in 2.0**10, 1e6, 5040 / np.abs(costs).min():
        scaled = costs * scale
        if np.abs(scaled).max() < 2**52 and np.allclose(scaled, np.rint(scaled), rtol=1e-15, atol=0):
            step = float(np.gcd.reduce(np.abs(np.rint(scaled)).astype(np.int64)) / scale)
            if np.abs(costs).max() <= MOST_STEPS * step:
                return step
    return None
