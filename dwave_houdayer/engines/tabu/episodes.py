"""Iterated tabu search: episodes that each begin at a perturbed copy of a good state."""

import math

import numpy as np

from ...core.budget import Budget
from ...core.jit import Array
from ...core.rng import kernel_seed
from .steps import STATUS, Walk, take_steps
from .tables import Tables

CALL_WORK, CALL_OVERHEAD = 1e7, 6e4
TENURES = np.array([0.015, 0.06, 0.2, 0.6])  # each episode draws one, more often those that have gained
PATIENCE, LEAST_PATIENCE = 10, 300  # steps of the shortest episodes: for each site, and in all
STRONGEST_KICK = 0.4  # of the sites
FAILURES_PER_START = 24  # episodes in a row that gain nothing
MOST_TIES = 16  # of one episode


def luby(index: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ... from index 1: each length of episode gets the same work."""
    while index & (index + 1):
        index -= (1 << (index.bit_length() - 1)) - 1
    return (index + 1) // 2


class TabuSearch:
    """One walk, which can be paused. Its states are each site's value.

    Attributes:
        best: The miss of the hard rows and the energy, of the best state since the last fresh start.
        results: The energy that each earlier start came to.
    """

    def __init__(self, tables: Tables, rng: np.random.Generator) -> None:
        self._tables, self._rng, sites = tables, rng, tables.sites
        self._sizes = np.diff(sites.start)
        chosen, status = sites.start[:-1].copy(), np.zeros(1, STATUS)
        ties = np.empty((MOST_TIES, len(chosen)), np.int64)
        self._walk = Walk(
            chosen, np.zeros(len(sites.site), np.int64), tables.rows.weight.copy(), ties, status
        )
        self._status = status[0]
        self._status["pressure"] = 2 * sites.ceiling if sites.closed else sites.unit
        self._credit, self._arm = np.ones(len(TENURES)), 0
        self._episodes = self._failures = 0
        self.results: list[float] = []
        self.start_at(self._random())

    def read(self, bits: Array) -> Array:
        """A state near these values of the variables. Where a site has no one or several, chance decides."""
        sites = self._tables.sites
        merit = np.append(bits, 0.5)[sites.variable] + 0.25 * self._rng.random(len(sites.site))
        return np.lexsort((merit, sites.site))[sites.start[1:] - 1]

    def write(self, states: Array, num_variables: int) -> Array:
        """The variables' values in each state."""
        bits = np.zeros((len(states), num_variables + 1))
        np.put_along_axis(bits, self._tables.sites.variable[states], 1.0, axis=1)
        return bits[:, :-1]

    def start_at(self, state: Array) -> None:
        """Forget the best state, and go on from this one."""
        self._walk.chosen[:], self._walk.free_at[:], self._status["descending"] = state, 0, True
        self._home, self.best, self._failures = state, (math.inf, math.inf), 0
        self._begin(2 if self._sizes.mean() > 2.5 else 1)

    def run(self, budget: Budget, goal: float) -> Array:
        """Search until the budget is spent or the goal is reached. Returns the best states of its episodes."""
        status, found = self._status, []
        while True:
            work = min(CALL_WORK, max(budget.left(), CALL_OVERHEAD))
            budget.spend(
                CALL_OVERHEAD + take_steps(*self._tables, self._walk, float(work), kernel_seed(self._rng))
            )
            score, ended = (
                (float(status["miss"]), float(status["energy"])),
                status["step"] >= status["last_step"],
            )
            over = budget.left() <= 0 or score <= (0, goal)
            if ended or over:
                found.append((score, self._walk.ties[: status["num_ties"]].copy()))
                found = sorted(found, key=lambda each: each[0])[:MOST_TIES]
            if ended:
                self._next_episode(score)
            if over:
                self.lowest = found[0][0]
                return np.concatenate(
                    [
                        ties[
                            : None
                            if each <= (found[0][0][0], found[0][0][1] + 1e-9 * self._tables.sites.unit)
                            else 1
                        ]
                        for each, ties in found
                    ]
                )

    def _random(self) -> Array:
        return self._tables.sites.start[:-1] + self._rng.integers(self._sizes)

    def _begin(self, arm: int) -> None:
        status, self._arm, self._episodes = self._status, arm, self._episodes + 1
        status["tenure"], status["miss"], status["energy"] = TENURES[arm], math.inf, math.inf
        status["patience"] = luby(self._episodes) * max(LEAST_PATIENCE, PATIENCE * len(self._sizes))

    def _next_episode(self, score: tuple[float, float]) -> None:
        walk, rng, (sites, _, rows) = self._walk, self._rng, self._tables
        blur = 1e-9 * sites.unit
        gained = score < (self.best[0], self.best[1] - blur)
        self._credit[self._arm] += 0.2 * (
            8 * (gained and self.best[0] < math.inf) + 0.5 - self._credit[self._arm]
        )
        self._failures = 0 if gained else self._failures + 1
        if score <= (self.best[0], self.best[1] + blur):
            self._home, self.best = walk.ties[(self._status["num_ties"] - 1) % MOST_TIES].copy(), score
        if self._failures >= FAILURES_PER_START:
            self.results.append(math.inf if self.best[0] else self.best[1])
            walk.weight[:] = rows.weight
            return self.start_at(self._random())
        # Until a state is feasible, the weights drive the walk on from where it is.
        if not self.best[0] or not rows.hard.any():
            walk.chosen[:] = self._home
        count = min(
            len(self._sizes), round(2 * max(1.0, STRONGEST_KICK * len(self._sizes) / 2) ** rng.random())
        )
        kicked = rng.choice(len(self._sizes), count, replace=False)
        walk.free_at[:] = 0
        walk.free_at[walk.chosen[kicked]] = self._status["step"] + count + rng.integers(2, 10, count)
        walk.chosen[kicked] = self._random()[kicked]
        self._begin(int(rng.choice(len(TENURES), p=self._credit / self._credit.sum())))
