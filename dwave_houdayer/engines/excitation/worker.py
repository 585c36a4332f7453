"""One thread's part of a descent: a state that is excited and improved again and again."""

import math
from typing import NamedTuple

import numpy as np

from ...core import bits
from ...core.budget import Budget
from ...core.jit import Array
from ...core.runtime import Steps
from ...core.sweeps import LANES
from ...core.terms import energies, size
from ..exact.incumbent import Incumbent, TieRule
from ..exact.recombination import Batcher, recombine
from .bandit import Bandit
from .heating import Heater, schedule

ANNEAL_WORK = 2e5  # work, for the Python around one anneal
ANNEAL_WORK_PER_ENTRY = 15  # work, for the copies' energies

# Tuned on the benchmarks `race`, `published` and `gset`. Temperatures are in units of `Heater.scale`.
TEMPERATURES = 0.65, 0.8, 0.5, 1.0, 0.35
LENGTHS = 128, 512, 2048, 8192  # sweeps
RESTART_TEMPERATURE = 1.15  # for fresh states
EXPLORING_TEMPERATURES = 0.7, 0.5, 0.35  # for the anneals that follow a restart
EXPLORING_LENGTH = 512  # sweeps; many fair states of other valleys are worth more than a few good ones
SHORTEST_ANNEAL = 16  # sweeps
WORK_PER_RESTART = 1.2e7  # work; with less, threads mostly wait for each other's Python
WORK_PER_ANNEAL = 3e6  # at least, in a long round, likewise
EXCITATION_WIDTH = 10  # variables in a table
SMALL_MODEL_WIDTH = 13  # likewise, where the Python around a batch costs more than its tables
SMALL_MODEL = 2**14  # entries
EXCITATION_CROWDING = 0.02  # share of the blocks that a batch of copies may hold
MIXED_WIDTH = 15  # variables in a table, for copies in company: the degeneracies of Chimera 8
MIXED_CROWDING = 0.004  # share of the blocks, likewise


class Copies(NamedTuple):
    """What an anneal ended in."""

    columns: Array
    states: Array  # the same, packed
    energies: Array
    lanes: list[int]  # lowest first


class Worker:
    """Has its own settings and random numbers, so that workers run in any order, or at once.

    Attributes:
        company: Packed states from all over the landscape, to absorb among the excited copies. A large
            cluster needs a boundary that is right everywhere, and the two kinds bring different pieces.
        finds: Packed states worth the champion's attention since `clear`.
        ties: Excited copies that were as low as the worker's state, likewise.
        fresh: Copies that were annealed from random states, likewise.
        meeting_work: What the latest `meet` took.
    """

    def __init__(self, heater: Heater, rng: np.random.Generator) -> None:
        self._heater, self._rng = heater, rng
        self._temperatures, self._lengths = Bandit(TEMPERATURES), Bandit(LENGTHS)
        self._batchers: dict[tuple[float, bool], Batcher] = {}
        self._toss_ties = False
        self.company: Array | None = None
        self.sweeps, self.meeting_work = 0, 0.0
        self.clear()

    def clear(self) -> None:
        """Forget the states that the champion has seen."""
        self.finds: list[Array] = []
        self.ties: list[Array] = []
        self.fresh: list[Array] = []

    def deepen(self, incumbent: Incumbent, budget: Budget, target: float = -math.inf) -> Steps:
        """Work on the given state, until its energy is down to `target`."""
        while self._has_room(budget) and incumbent.energy > target:
            before, start = budget.spent, incumbent.energy
            length = self._lengths.choose(self._affordable(budget))
            length = max(length, min(WORK_PER_ANNEAL, budget.work / 8) / self._heater.sweep_work)
            self._excite(incumbent, budget, self._temperatures.choose(), length, TieRule.NOTED)
            gain = max(0.0, start - incumbent.energy - incumbent.problem.rounding)
            for bandit in self._temperatures, self._lengths:
                bandit.reward(gain, budget.spent - before)
            yield
        self.finds.append(incumbent.state)

    def explore(self, champion: Incumbent, budget: Budget, target: float = -math.inf) -> Steps:
        """Work on states that owe nothing to the champion, and so may lie in another valley."""
        explorer = champion.copy()
        length = max(EXPLORING_LENGTH, min(WORK_PER_RESTART, budget.left() / 4) / self._heater.sweep_work)
        while self._has_room(budget) and explorer.energy > target:
            # Reheating alone does not melt an ordered state, whose local fields are far above the scale.
            noise = bits.spread(self._rng.integers(2, size=len(explorer.spins)))
            copies = self._anneal(explorer, budget, noise, RESTART_TEMPERATURE, length)
            self.fresh.append(copies.states)
            explorer.restart(bits.unpack(copies.states[copies.lanes[:1]], len(noise))[0])
            self._absorb(explorer, budget, copies, RESTART_TEMPERATURE, TieRule.IGNORED)
            for temperature in EXPLORING_TEMPERATURES:
                yield
                if self._has_room(budget):
                    self._excite(explorer, budget, temperature, length / 2, TieRule.IGNORED)
            self.finds.append(explorer.state)
            yield

    def meet(self, incumbent: Incumbent, archived: Array, budget: Budget) -> None:
        """Move to the lowest combination with this worker's finds and archived states."""
        states = np.concatenate([*self.finds, archived])
        incumbent.jump_to_lowest(states)
        states = self._rng.permutation(states)
        meeting = budget.child()
        recombine(incumbent, states, self._rng, meeting.spend, passes=1, ties=TieRule.NOTED)
        self.meeting_work = meeting.spent

    def _has_room(self, budget: Budget) -> bool:
        return budget.left() > (SHORTEST_ANNEAL * self._heater.sweep_work if budget.spent else 0)

    def _affordable(self, budget: Budget) -> float:
        """Sweeps that fit. A timed budget also tells how much faster or slower than nominal they run."""
        left = budget.left()
        pace = (budget.spent + 1e6) / (budget.work - left + 1e6)
        return max(SHORTEST_ANNEAL, 0.8 * pace * left / self._heater.sweep_work)

    def _excite(
        self, incumbent: Incumbent, budget: Budget, temperature: float, length: float, ties: TieRule
    ) -> int:
        """Excite copies of the state once and absorb them; returns the growth of the level."""
        copies = self._anneal(incumbent, budget, bits.spread(incumbent.spins), temperature, length)
        return self._absorb(incumbent, budget, copies, temperature, ties)

    def _anneal(
        self,
        incumbent: Incumbent,
        budget: Budget,
        start: Array,
        temperature: float,
        length: float,
        end: float | None = None,
    ) -> Copies:
        heater, terms, length = (
            self._heater,
            incumbent.problem.terms,
            int(min(length, self._affordable(budget))),
        )
        relative = schedule((temperature,), length, end)
        columns = heater.run(start, relative, self._rng, budget.in_time, self._toss_ties)
        states = bits.from_columns(columns[None], LANES)
        found = energies(terms, states)
        budget.spent += ANNEAL_WORK + length * heater.sweep_work + ANNEAL_WORK_PER_ENTRY * size(terms)
        self.sweeps += length * LANES
        return Copies(columns, states, found, found.argsort(kind="stable").tolist())

    def _absorb(
        self, incumbent: Incumbent, budget: Budget, copies: Copies, temperature: float, ties: TieRule
    ) -> int:
        """Absorb the copies, in company if the level is of interest; returns the growth of the level."""
        columns, lanes = copies.columns, copies.lanes
        width = SMALL_MODEL_WIDTH if size(incumbent.problem.terms) < SMALL_MODEL else EXCITATION_WIDTH
        batcher, mixed = Batcher(width, crowding=EXCITATION_CROWDING), False
        if ties and self.company is not None:
            company = self.company[self._rng.permutation(len(self.company))[:LANES]]
            columns = columns | bits.to_columns(company, len(columns))[0] << np.uint64(LANES)
            lanes = self._rng.permutation(LANES + len(company)).tolist()
            batcher, mixed = Batcher(MIXED_WIDTH, crowding=MIXED_CROWDING), True
        batcher, growth = self._batchers.setdefault((temperature, mixed), batcher), 0
        while lanes and budget.in_time():
            absorbed = batcher.absorb(incumbent, columns, lanes, ties, self._rng)
            growth += absorbed.growth
            if not budget.spend(absorbed.work) and mixed:
                break
        self.ties.append(incumbent.jump_to_lowest(copies.states, copies.energies))
        return growth
