"""Lines of descent that take turns, or threads, and a champion that absorbs what they find."""

import math
from functools import partial

import numpy as np

from ...core import bits
from ...core.jit import Array
from ...core.runtime import available_cores
from ...core.sweeps import LANES
from ..exact.incumbent import LEVEL_CROWDING, Incumbent, Ties
from ..exact.recombination import recombine
from .goal import Goal
from .heating import Heater
from .line import Line
from .pacing import Meter, default_work

# The course of excitations: the models of `race`, `published` and `gset`.
# Heats are in units of `Heater.scale`.
PROBE_HEAT = 0.7  # for the anneal that gives the scale's probe a fair state to start from
PROBE_LENGTH = 48  # sweeps, likewise
FILLING_SHARE = 0.4  # of the default work
LATER_FILLING_SHARE = 0.12  # of each later stage
LEAST_TURNS = 4  # in a stage, so that the lines meet often enough
LONGEST_TURN = 1e9  # work
ARCHIVE = 128  # states of other valleys, which the champion meets again and again in new company
TYPICAL_STATES = 256  # samples and fresh anneals, kept as company for excited copies


class Descent:
    """Runs in *stages*, each of which lowers the champion's energy and then fills in its level.

    A counted stage does not know how many will follow, so a longer run begins with every shorter one.

    Attributes:
        ties: Distinct packed states at the champion's energy.
        archive: The states that lines ended in.
        typical: The latest fresh anneals, and the lowest samples.
    """

    def __init__(self, champion: Incumbent, samples: Array, goal: Goal, rng: np.random.Generator) -> None:
        self.champion, self.goal, self.runtime, self.rng = champion, goal, goal.runtime, rng
        self.heater = Heater(champion.problem.terms, peeling=True)
        # A state far above its valley's floor moves at any heat, which the probe would take for melting.
        settled = champion.copy()
        columns = self.heater.anneal(champion.spins, (PROBE_HEAT,), PROBE_LENGTH, rng, lambda: True)
        settled.jump_to_lowest(bits.from_columns(columns[None], LANES))
        self.heater.calibrate(settled.spins, rng)
        self.default_work = default_work(champion.problem.terms)
        self.ties = self.archive = champion.state
        self.typical = samples[:TYPICAL_STATES]
        self.lines: list[Line] = []
        self.fillers: list[Line] = []
        self.stalled = 0  # turns since the energy last fell
        self.effort = 0.0  # of the counted stages so far
        # The stage that is running. Work is that of one line.
        self.num_lines, self.total, self.spent, self.deadline, self.timed = 0, 0.0, 0.0, math.inf, False

    @property
    def sweeps(self) -> int:
        return sum(line.sweeps for line in self.lines + self.fillers)

    def run_counted(self, effort: float, deadline: float) -> None:
        """A stage that brings the effort so far up to `effort`, unless the deadline comes first."""
        self.num_lines = 2 * 2 ** min(3, int(math.log(max(1.0, effort / 2), 8)))
        self.total = (effort - self.effort) * self.default_work / self.num_lines
        self.deadline, self.timed = deadline, False
        share = 0.0 if effort < 1 else FILLING_SHARE / (effort - self.effort)
        self.run_stage(share if effort <= 1 else LATER_FILLING_SHARE)
        self.effort = effort

    def run_timed(self, deadline: float) -> None:
        """A stage that lasts until the deadline. It cannot repeat anyway, so each thread gets a line."""
        self.num_lines = min(self.runtime.num_threads, available_cores())
        self.total = 1e9 * (deadline - self.runtime.elapsed())
        self.deadline, self.timed = deadline, True
        self.run_stage(LATER_FILLING_SHARE)

    def run_stage(self, filling_share: float) -> None:
        for lines, filling in (self.lines, False), (self.fillers, True):
            lines += [
                Line(self.heater, rng, filling) for rng in self.rng.spawn(max(0, self.num_lines - len(lines)))
            ]
        self.spent = 0.0
        self.descend(self.lines[: self.num_lines], filling_share * self.total)
        reached = self.goal.reached(self.champion)
        most = FILLING_SHARE * self.default_work / self.num_lines if reached else math.inf
        self.fill(self.fillers[: self.num_lines], most)

    def left(self) -> float:
        if not self.in_time(0.0):
            return 0.0
        return 1e9 * (self.deadline - self.runtime.elapsed()) if self.timed else self.total - self.spent

    def turn_length(self, available: float) -> float:
        usual = max(
            self.default_work / 8,
            min(self.total / LEAST_TURNS, LONGEST_TURN),
            64 * self.heater.sweep_work,
        )
        return available / max(1, round(available / usual))

    def meter(self, work: float) -> Meter:
        return Meter(self.runtime, work, self.deadline, self.timed)

    def descend(self, lines: list[Line], kept_back: float) -> None:
        champion, start = self.champion, self.champion.copy()
        while (left := self.left() - kept_back) > 1e-3 * self.total and not self.goal.reached(champion):
            work, before, stalled = self.turn_length(left), champion.energy, self.stalled
            shares = np.array_split(self.rng.permutation(self.archive), len(lines))
            # The longer the champion has stalled, the more of the turns go to other valleys.
            exploring = [(index + stalled) % min(1 + stalled, 4) > 0 for index in range(len(lines))]
            for line in lines:
                line.company = self.typical if stalled else None
            copies = self.runtime.map(partial(self.take_turn, work), zip(lines, exploring, shares))
            for other in copies:
                champion.learn_from(other)
            met = np.concatenate([other.state for other in copies])
            lower = met[[other.energy < before - champion.problem.rounding for other in copies]]
            champion.jump_to_lowest(lower)
            if len(lower) > 1:  # the other threads wait, so only for gains that may add up
                recombine(champion, lower, self.rng, self.in_time, passes=1, ties=Ties.IGNORED)
            finds = np.concatenate([met, *(states for line in lines for states in line.finds)])
            self.archive = bits.distinct(np.concatenate([finds[len(met) :], self.archive]))[:ARCHIVE]
            self.finish_turn(lines, work, finds)
            self.stalled = 0 if champion.energy < before - champion.problem.rounding else stalled + 1
        self.update_level(start)

    def update_level(self, start: Incumbent) -> None:
        """Let the flexible blocks span all ties. Where that is far too wide, absorb only as much as fits."""
        champion, ties = self.champion, self.ties[:ARCHIVE]
        fallen = champion.energy < start.energy - champion.problem.tolerance
        champion.learn(ties)
        crowded = champion.plan_level().crowding > LEVEL_CROWDING
        if crowded:
            champion.flexible = start.flexible
        if fallen:
            champion.prune(self.rng)
        if crowded:
            recombine(champion, ties, self.rng, self.in_time, passes=1)

    def take_turn(self, work: float, task: tuple[Line, bool, Array]) -> Incumbent:
        (line, exploring, archived), incumbent = task, self.champion.copy()
        if exploring:
            line.explore(incumbent, self.meter(work), self.goal.reached)
            line.meet(incumbent, archived, self.in_time)
        else:
            line.deepen(incumbent, self.meter(work), self.goal.reached)
        return incumbent

    def take_filling_turn(self, work: float, task: tuple[Line, Incumbent]) -> None:
        line, incumbent = task
        line.deepen(incumbent, self.meter(work), lambda _: False)

    def fill(self, fillers: list[Line], most: float) -> None:
        champion, end = self.champion, max(0.0, self.left() - most)
        for line in fillers:
            line.company = self.typical
        while (left := self.left() - end) > 1e-3 * self.total:
            work = self.turn_length(left)
            copies = [champion.copy() for _ in fillers]
            self.runtime.map(partial(self.take_filling_turn, work), zip(fillers, copies))
            for other in copies:
                champion.merge(other, self.rng)
            self.finish_turn(fillers, work, champion.state)

    def in_time(self, _work: float) -> bool:
        return self.runtime.elapsed() < self.deadline and not self.runtime.cancelled

    def finish_turn(self, lines: list[Line], work: float, finds: Array) -> None:
        """Keep the states that tie with the champion, and show the progress."""
        champion, most = self.champion, max(1024, self.goal.options.max_states)
        states = [champion.state, finds, self.ties, *(states for line in lines for states in line.ties)]
        self.ties = champion.jump_to_lowest(bits.distinct(np.concatenate(states)))[:most]
        fresh = (states for line in lines for states in line.fresh)
        self.typical = np.concatenate([*fresh, self.typical])[:TYPICAL_STATES]
        for line in lines:
            line.clear()
        self.spent += work
        effort = self.effort + self.spent * self.num_lines / self.default_work
        self.goal.show(champion, 0.0 if self.runtime.time_limit else effort / self.goal.options.effort)
