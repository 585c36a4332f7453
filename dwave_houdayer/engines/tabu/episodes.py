"""Iterated tabu search: episodes that each begin at a perturbed copy of a good state."""

import math

import numpy as np

from ...core.budget import Budget
from ...core.jit import Array
from ...core.rng import kernel_seed
from .costs import empty_costs
from .steps import BLUR, STATUS, Walk, take_steps
from .tables import TabuTables

CALL_WORK, CALL_OVERHEAD = 1e7, 1e5
# No setting suits every model, so each episode draws one, more often those that have lately gained.
SETTINGS = (  # tenure, spread, growth, exchange work: see `STATUS`
    (3, 0.0, 1.04, 1.2e5),
    (5, 0.02, 1.02, 1.2e5),
    (10, 0.06, 1.005, 0.0),
    (12, 0.2, 1.0, 0.0),
)
FOCUS = 0.55  # Galinier and Hao's tenure for colourings is 0.6 for each site in conflict
EXCHANGE_WORK, LEAST_EXCHANGE_WORK = 12, 8e3  # of any step: for each value, and in all
PATIENCE, LEAST_PATIENCE = 10, 300  # steps of the shortest episodes: for each site, and in all
STRONGEST_KICK = 0.4  # of the sites
FAILURES_PER_START = 24  # episodes in a row that gain nothing
MOST_TIES = 16  # of one episode, and also the most episodes that a turn reports

Score = tuple[float, float]  # the miss of the hard rows, and the energy


def luby(index: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ... from index 1: each length of episode gets the same work."""
    while index & (index + 1):
        index -= (1 << (index.bit_length() - 1)) - 1
    return (index + 1) // 2


class TabuSearch:
    """One walk, which can be paused. A state is each site's value.

    Attributes:
        failures: The episodes since the last that gained.
        results: The energies at which it gave up and began anew.
    """

    def __init__(self, tables: TabuTables, rng: np.random.Generator) -> None:
        self._tables, self._rng, sites = tables, rng, tables.sites
        self._sizes, self._blur = np.diff(sites.start), BLUR * sites.unit
        free_at, ties = np.zeros(len(sites.site), np.int64), np.empty((MOST_TIES, len(self._sizes)), np.int64)
        self._walk = Walk(self._random(), free_at, tables.rows.weight.copy(), ties, np.zeros(1, STATUS))
        self._status = self._walk.status[0]
        self._status["pressure"] = 2 * sites.ceiling if sites.closed else sites.unit
        self._credit, self._episodes = np.ones(len(SETTINGS)), 0
        self.results: list[float] = []
        self._start(self._random())

    def start_near(self, bits: Array) -> None:
        """Begin anew at these values of the variables. Where a site has no 1 or several, chance decides."""
        sites = self._tables.sites
        merit = np.append(bits, 0.5)[sites.variable] + 0.25 * self._rng.random(len(sites.site))
        self._start(np.lexsort((merit, sites.site))[sites.start[1:] - 1])

    def run(self, budget: Budget, goal: float) -> tuple[Score, Array]:
        """Search until the budget is spent or the energy is at the goal.

        Returns:
            The best score, and states: those that tie with it, then the best of other episodes.
        """
        status, found, over = self._status, [], False
        while not over:
            self._level_weights(1.0)
            work = float(min(CALL_WORK, budget.left()))
            costs = empty_costs(self._tables.sites, self._tables.rows, self._walk.weight)
            work = take_steps(*self._tables, self._walk, costs, work, kernel_seed(self._rng))
            score = float(status["miss"]), float(status["energy"])
            over = not budget.spend(work + CALL_OVERHEAD) or score <= (0, goal)
            if (ended := status["step"] >= status["last_step"]) or over:
                found.append((score, self._walk.ties[: status["num_ties"]].copy()))
                found = sorted(found, key=lambda each: each[0])[:MOST_TIES]
            if ended:
                self._next_episode(score)
        miss, energy = found[0][0]
        states = [ties if score <= (miss, energy + self._blur) else ties[:1] for score, ties in found]
        return (miss, energy), np.concatenate(states)

    def _random(self) -> Array:
        return self._tables.sites.start[:-1] + self._rng.integers(self._sizes)

    def _level_weights(self, memory: float) -> None:
        """Weights only grow: move what they share to the pressure, and raise the rest to this power."""
        rows, weight = self._tables.rows, self._walk.weight
        if self._tables.sites.adaptive:
            growth = weight[rows.hard] / rows.weight[rows.hard]
            weight[rows.hard] = rows.weight[rows.hard] * np.maximum(growth / growth.mean(), 0.01) ** memory
            self._status["pressure"] *= growth.mean()

    def _start(self, state: Array) -> None:
        self._walk.chosen[:], self._walk.free_at[:], self._status["descending"] = state, 0, True
        self._home, self._best, self.failures = state, (math.inf, math.inf), 0
        self._begin(1 if len(self._tables.sites.kind_value) else 2)

    def _begin(self, setting: int) -> None:
        status, sites = self._status, self._tables.sites
        self._setting, self._episodes = setting, self._episodes + 1
        status["tenure"], status["spread"], status["growth"], wide = SETTINGS[setting]
        # Where exchanges can break rows, a site's best change says little of its best exchange.
        status["exchange_work"] = max(
            LEAST_EXCHANGE_WORK, EXCHANGE_WORK * len(sites.site), wide * (not sites.closed)
        )
        focused = not sites.adaptive or (self._best[0] > 0 and setting > 1)
        status["focus"], status["miss"], status["energy"] = FOCUS * focused, math.inf, math.inf
        size = len(self._sizes) if len(sites.kind_value) else len(sites.site) // 2  # changes alone are cheap
        status["patience"] = luby(self._episodes) * max(LEAST_PATIENCE, PATIENCE * size)

    def _next_episode(self, score: Score) -> None:
        walk, rng, (miss, energy), size = self._walk, self._rng, self._best, len(self._sizes)
        gained = score < (miss, energy - self._blur)
        reward = 8.0 if gained and miss < math.inf else 0.5
        self._credit[self._setting] += 0.2 * (reward - self._credit[self._setting])
        self.failures = 0 if gained else self.failures + 1
        self._level_weights(0.5)
        if score <= (miss, energy + self._blur):
            self._home, self._best = walk.ties[(self._status["num_ties"] - 1) % MOST_TIES].copy(), score
        if self.failures >= FAILURES_PER_START:
            self.results.append(math.inf if miss else energy)
            return self._start(self._random())
        if not self._best[0]:  # until a state is feasible, the weights drive the walk on from where it is
            walk.chosen[:] = self._home
        count = min(size, round(2 * max(1.0, STRONGEST_KICK * size / 2) ** rng.random()))
        kicked = rng.choice(size, count, replace=False)
        walk.free_at[:] = 0
        walk.free_at[walk.chosen[kicked]] = self._status["step"] + count + rng.integers(2, 10, count)
        walk.chosen[kicked] = self._random()[kicked]
        self._begin(int(rng.choice(len(SETTINGS), p=self._credit / self._credit.sum())))
