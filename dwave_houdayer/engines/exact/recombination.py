"""Absorbing many states in batches."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core import bits
from ...core.jit import Array
from .incumbent import Absorption, Incumbent, TieRule

# Tuned on the benchmarks `recombination` and `published`.
RECOMBINATION_PASSES = 4  # times that a sample is absorbed, at most
RECOMBINATION_PATIENCE = 24  # batches in a row that bring nothing, after which higher samples are left out
BATCH_WIDTH = 13  # variables in a table; wider batches cost more than the extra batches that they save


@dataclass
class Batcher:
    """Sizes batches so that they just fit a width."""

    width: int
    size: float = 4.0
    crowding: float = 0.0  # the share of held blocks that a batch may cause

    def absorb(
        self, incumbent: Incumbent, columns: Array, lanes: list[int], ties: TieRule, rng: np.random.Generator
    ) -> Absorption:
        """Absorb the first few of the states `lanes` of `columns`, and take them off that list."""
        taken = int(self.size)
        mask = sum(1 << lane for lane in lanes[:taken])
        absorbed = incumbent.absorb(columns, mask, self.width, ties, rng)
        if absorbed.crowding > self.crowding:
            self.size = max(1.0, 0.75 * min(self.size, len(lanes)))
        elif taken <= len(lanes):
            self.size = min(64.0, 1.3 * self.size)
        del lanes[:taken]
        return absorbed


def recombine(
    incumbent: Incumbent,
    states: Array,
    rng: np.random.Generator,
    go_on: Callable[[float], bool],
    passes: int = RECOMBINATION_PASSES,
    ties: TieRule = TieRule.COMBINED,
) -> None:
    """Absorb `states`, lowest first, then again in other company until that brings nothing.

    Args:
        incumbent: What absorbs them.
        states: Packed states, sorted by energy.
        rng: Picks the company.
        go_on: Is told the work of each batch, and ends the recombination by returning False.
        passes: Most times that a state is absorbed.
        ties: How much to learn of the level.
    """
    batcher = Batcher(BATCH_WIDTH)
    for _ in range(passes):
        idle, changed, done = 0, False, 0
        while done < len(states) and idle < RECOMBINATION_PATIENCE:
            group = states[done : done + int(batcher.size)]
            columns = bits.to_columns(group, len(incumbent.spins))[0]
            absorbed = batcher.absorb(incumbent, columns, list(range(len(group))), ties, rng)
            done += len(group)
            idle = 0 if absorbed.gain or absorbed.growth else idle + 1
            changed |= not idle
            if not go_on(absorbed.work):
                return
        if not changed:
            return
        states = states[rng.permutation(done)]
