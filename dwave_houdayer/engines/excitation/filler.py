"""A worker that looks for more states of the champion's energy.

Excited copies of the champion find the small clusters that flip at no cost. What they miss is large domains,
whose boundary has to be right everywhere at once. *Chains* find those: states that never go back to the
champion, but are warmed and cooled again and again, so that their domain walls move to where they cost least.
"""

import numpy as np

from ...core import bits
from ...core.budget import Budget
from ...core.jit import Array
from ...core.runtime import Steps
from ...core.sweeps import LANES
from ..exact.incumbent import Incumbent, TieRule
from ..exact.recombination import Batcher
from .bandit import Bandit
from .heating import Heater
from .worker import MIXED_CROWDING, MIXED_WIDTH, Worker

# Tuned on the benchmarks `proofs`, `published` and `gset`. Temperatures are in units of `Heater.scale`.
TEMPERATURES = 0.9, 0.55, 0.4
LENGTHS = 96, 24, 384  # sweeps
CHAIN_WARM, CHAIN_COOL = 0.47, 0.3
CHAIN_LENGTH = 280  # sweeps
REPLACED_CHAINS = 2  # the highest, by copies of others, after each step
FITTING_CHAINS = 6  # in one elimination; with so many they find the small clusters too
TIE_WORTH = 0.1  # of a new block, for an anneal whose copies all tie: the diagram may lack some of them

_COPIES, _CHAINS = 0, 1


class Filler(Worker):
    """Where few chains fit, it shares its work between them and excited copies by the blocks they bring."""

    def __init__(self, heater: Heater, rng: np.random.Generator) -> None:
        super().__init__(heater, rng)
        self._temperatures, self._lengths, self._toss_ties = Bandit(TEMPERATURES), Bandit(LENGTHS), True
        self._sources = Bandit((_COPIES, _CHAINS))
        self._chains: Array | None = None
        self._batcher = Batcher(MIXED_WIDTH, FITTING_CHAINS, MIXED_CROWDING)

    @property
    def chains_fit(self) -> bool:
        """Whether one elimination takes in many of the chains. It does not where clusters span the graph."""
        return self._batcher.size >= FITTING_CHAINS

    def fill(self, incumbent: Incumbent, budget: Budget) -> Steps:
        """Spend the budget on the level of the given state."""
        while self._has_room(budget):
            before = budget.spent
            if not self.chains_fit:
                step = self._step_chains if self._sources.choose() == _CHAINS else self._step_copies
                self._sources.reward(step(incumbent, budget), budget.spent - before)
            elif before and self._affordable(budget) < CHAIN_LENGTH / 2:
                break
            else:
                self._step_chains(incumbent, budget)
            yield

    def _step_copies(self, incumbent: Incumbent, budget: Budget) -> float:
        before, length = budget.spent, self._lengths.choose(self._affordable(budget))
        growth = self._excite(incumbent, budget, self._temperatures.choose(), length, TieRule.COMBINED)
        tied = len(self.ties[-1]) / LANES
        for bandit in self._temperatures, self._lengths:
            bandit.reward(growth + tied, budget.spent - before)
        return growth + TIE_WORTH * tied

    def _step_chains(self, incumbent: Incumbent, budget: Budget) -> float:
        if self._chains is None:
            assert self.company is not None
            self._chains = self.company[self._rng.integers(min(2 * LANES, len(self.company)), size=LANES)]
        start = bits.to_columns(self._chains, len(incumbent.spins))[0]
        columns, states, found, lanes = self._anneal(
            incumbent, budget, start, CHAIN_WARM, CHAIN_LENGTH, CHAIN_COOL
        )
        kept = lanes[:-REPLACED_CHAINS]
        self._chains = states[kept + self._rng.permutation(kept)[:REPLACED_CHAINS].tolist()]
        absorbed = self._batcher.absorb(incumbent, columns, lanes, TieRule.COMBINED, self._rng)
        budget.spent += absorbed.work
        self.ties.append(incumbent.jump_to_lowest(states, found))
        if absorbed.growth:  # the state may lie across a new domain
            self.finds.append(incumbent.state)
        return absorbed.growth
