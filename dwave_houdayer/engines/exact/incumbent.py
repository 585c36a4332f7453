"""The best state so far, and absorbing other states into it."""

import copy
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...core import bits
from ...core.contraction import components, count_blocks, refine, split_by_states
from ...core.jit import Array
from ...core.rng import kernel_seed
from ...core.terms import HELD, Terms, energies, size
from .elimination import decode, eliminate, energy_change
from .planning import Plan, plan_holding
from .restarts import WORK_PER_TABLE_ENTRY
from .tracing import build_diagram, rigid_groups

# Tuned on the benchmarks `recombination` and `published`.
LEVEL_WIDTH = 13  # variables in a table, to bring the flexible blocks up to date
LEVEL_CROWDING = 0.03  # share of the flexible blocks held, past which it pays to learn only what fits

# The cost of one absorption, timed on the benchmark `race`.
ABSORPTION_WORK = 1e5  # work
ABSORPTION_WORK_PER_ENTRY = 8  # work, for contracting
ABSORPTION_WORK_PER_BLOCK = 800  # work, for ordering
ABSORPTION_WORK_PER_NODE = 50  # work, for tracing the level
CHEAP_HOLDS = 512  # hubs; with more than this, ordering is most of an absorption's work
ABSORPTION_WORK_PER_HOLD = 3.5e4  # work, for each hub past those


class Problem(NamedTuple):
    """A model in spins, with what counts as a tie in it."""

    terms: Terms
    rounding: float  # smaller changes of energy are no gain
    tolerance: float  # the width of a level
    max_width: int


class TieRule(IntEnum):
    """What an absorption does about other states of the level. Each costs more than the one before."""

    IGNORED = 0  # `flexible` stays as it is, to be brought up to date by `prune`
    NOTED = 1  # the clusters that flip at no cost join the flexible blocks
    COMBINED = 2  # so do those that flip at no cost only together with flexible blocks


class Absorption(NamedTuple):
    """What one absorption did."""

    gain: float  # by how much the energy fell
    growth: int  # how many more blocks are now known to flip at that energy
    crowding: float  # the share of blocks that had to be held
    work: float  # in rough nanoseconds, but counted, so that it is the same in every run


class Incumbent:
    """A lowest state, and the blocks that flip within its level as far as that is known."""

    def __init__(self, problem: Problem, spins: Array) -> None:
        self.problem = problem
        self._components = components(problem.terms)
        self.restart(spins)

    def restart(self, spins: Array) -> None:
        """Forget everything but this state."""
        self.spins = spins
        self.flexible = self._components
        self.energy = float(energies(self.problem.terms, self.state)[0])

    def jump_to_lowest(self, states: Array, found: Array | None = None) -> Array:
        """Take the lowest of packed states if it is lower: held hubs or a deadline can keep it unabsorbed.

        Args:
            states: The states.
            found: Their energies, if known.

        Returns:
            The states that are in the level.
        """
        found = energies(self.problem.terms, states) if found is None else found
        if found.min(initial=np.inf) < self.energy - self.problem.rounding:
            self.spins = bits.unpack(states[[found.argmin()]], len(self.spins))[0]
            self.energy = float(found.min())
        return states[found <= self.energy + self.problem.tolerance]

    def learn(self, ties: Array) -> None:
        """Split the flexible blocks so that they span these packed states of the level."""
        self.flexible = split_by_states(self.problem.terms, self.flexible, self.spins, ties)

    def learn_from(self, other: "Incumbent") -> None:
        """Split the flexible blocks by another incumbent's."""
        if other.flexible is not self.flexible:
            self.flexible = refine(self.problem.terms, self.flexible, other.flexible.astype(np.uint64))

    def copy(self) -> "Incumbent":
        return copy.copy(self)  # the arrays are replaced, never changed

    @property
    def state(self) -> Array:
        """The state packed, as one row."""
        return bits.pack(self.spins[None])

    def absorb(
        self, columns: Array, mask: int, width: int, ties: TieRule, rng: np.random.Generator
    ) -> Absorption:
        """Move to the lowest combination of this state with the states that `mask` picks from `columns`.

        Args:
            columns: Up to 64 states.
            mask: Which of them to absorb.
            width: Hubs are held where the elimination would be wider.
            ties: How much to learn of the level.
            rng: Picks among ties, so that the state wanders over its level.
        """
        terms = self.problem.terms
        differences = (columns ^ bits.spread(self.spins)) & np.uint64(mask)
        blocks = refine(terms, self.flexible if ties == TieRule.COMBINED else self._components, differences)
        return self.descend(
            plan_holding(terms, self.spins, blocks, min(width, self.problem.max_width)), ties, rng
        )

    def merge(self, other: "Incumbent", rng: np.random.Generator) -> None:
        """Take in the state and level of an incumbent that began as a copy of this one."""
        tolerance = self.problem.tolerance
        if other.energy < self.energy - tolerance:
            self.flexible = self._components
        self.learn_from(other)
        if abs(other.energy - self.energy) <= min(tolerance, self.problem.rounding):
            self.learn(other.state)
            self.spins = other.spins
            return
        self.absorb(bits.spread(other.spins), 1, LEVEL_WIDTH, TieRule.COMBINED, rng)
        if other.energy < self.energy - tolerance:  # held hubs kept it out of reach
            self.spins, self.flexible, self.energy = other.spins, other.flexible, other.energy

    def plan_level(self) -> Plan:
        """A quick plan over the flexible blocks."""
        width = min(LEVEL_WIDTH, self.problem.max_width)
        return plan_holding(self.problem.terms, self.spins, self.flexible, width)

    def prune(self, rng: np.random.Generator) -> None:
        """After the energy fell, keep the blocks of the old level that still flip."""
        plan = self.plan_level()
        self.forget_flexible(plan)
        self.descend(plan, TieRule.COMBINED, rng)

    def forget_flexible(self, plan: Plan) -> None:
        """Keep only the flexible blocks that a plan holds, if few: it cannot tell whether they still flip."""
        kept = (plan.blocks == HELD) & (plan.crowding <= LEVEL_CROWDING)
        held = np.where(kept, self.flexible + 1, 0).astype(np.uint64)
        self.flexible = refine(self.problem.terms, self._components, held)

    def descend(self, plan: Plan, ties: TieRule, rng: np.random.Generator) -> Absorption:
        """Move to the lowest state of a plan whose reference is this state."""
        terms, rounding, tolerance, _ = self.problem
        tables = eliminate(plan.terms, plan.buckets, tolerance if ties else min(rounding, tolerance))
        flips = decode(plan.buckets, tables, not ties or tolerance <= rounding, kernel_seed(rng))
        change = energy_change(plan.terms, flips)
        self.spins = self.spins * flips[plan.blocks]
        self.energy += change
        gain = -change if -change > rounding else 0.0

        nodes, known = 0, count_blocks(self.flexible)
        if ties == TieRule.COMBINED and gain > tolerance:
            self.forget_flexible(plan)
        if ties and (diagram := build_diagram(plan.buckets, tables)):
            nodes = len(diagram.entry)
            groups = rigid_groups(plan.buckets, diagram)[plan.blocks]
            self.flexible = refine(terms, self.flexible, groups.astype(np.uint64))
        return Absorption(
            gain,
            max(0, count_blocks(self.flexible) - known),
            plan.crowding,
            absorption_work(terms, plan, len(tables.choices), nodes),
        )


def absorption_work(terms: Terms, plan: Plan, entries: int, nodes: int) -> float:
    """The work of making a plan for these terms, filling its table entries, and tracing so many nodes."""
    work = ABSORPTION_WORK + ABSORPTION_WORK_PER_ENTRY * size(terms) + ABSORPTION_WORK_PER_NODE * nodes
    work += ABSORPTION_WORK_PER_BLOCK * (len(plan.terms.field) + plan.num_held)
    work += ABSORPTION_WORK_PER_HOLD * max(0, plan.num_held - CHEAP_HOLDS)
    return work + WORK_PER_TABLE_ENTRY * entries
