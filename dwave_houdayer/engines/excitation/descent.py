"""Lines of descent that take turns, or threads, and a champion that absorbs what they find."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core import bits, tuning
from ...core.jit import Array
from ...core.runtime import available_cores
from ...core.terms import size
from ..exact.incumbent import Incumbent
from ..exact.recombination import recombine
from .goal import Goal
from .heating import Heater
from .line import Line
from .pacing import Meter


class Found(NamedTuple):
    """What excitations leave beside the improved incumbent."""

    states: Array  # distinct ones at its energy
    sweeps: int
    stop_reason: str


def excite(champion: Incumbent, goal: Goal, reserve: float, rng: np.random.Generator) -> Found:
    """Lower the champion's energy, then fill in its level, leaving `reserve` seconds of any time limit."""
    return _Descent(champion, goal, reserve, rng).run()


class _Descent:
    def __init__(self, champion: Incumbent, goal: Goal, reserve: float, rng: np.random.Generator) -> None:
        self.champion, self.goal, self.runtime, self.rng = champion, goal, goal.runtime, rng
        terms, options = champion.problem.terms, goal.options
        self.heater = Heater(terms)
        self.heater.calibrate(champion.spins, rng)
        self.default_work = tuning.EXCITATION_WORK + tuning.EXCITATION_WORK_PER_VARIABLE * len(terms.field)
        self.default_work += tuning.EXCITATION_WORK_PER_ENTRY * size(terms)
        doublings = math.log2(max(1.0, len(terms.field) / tuning.VARIABLES_IN_CACHE))
        self.default_work /= 1 + tuning.SLOWDOWN_PER_DOUBLING * doublings
        self.ties = champion.state
        self.spent = 0.0
        # Work is counted for one line. How many lines there are depends on the threads only under a
        # time limit, where results cannot repeat anyway.
        if options.time_limit is None:
            self.num_lines = 2 * 2 ** min(3, int(math.log(max(1.0, options.effort), 8)))
            self.deadline, self.total = math.inf, options.effort * self.default_work / self.num_lines
        else:
            self.num_lines = min(self.runtime.num_threads, available_cores())
            self.deadline = options.time_limit - reserve
            self.total = 1e9 * (self.deadline - self.runtime.elapsed())

    def left(self) -> float:
        if self.runtime.time_limit is None:
            return self.total - self.spent
        return 1e9 * (self.deadline - self.runtime.elapsed())

    def run(self) -> Found:
        for_filling = max(
            tuning.FILLING_SHARE * min(self.total, self.default_work / 2),
            tuning.LEAST_FILLING_SHARE * self.total,
        )
        lines = [Line(self.heater, rng) for rng in self.rng.spawn(self.num_lines)]
        fillers = [Line(self.heater, rng, filling=True) for rng in self.rng.spawn(self.num_lines)]
        self.descend(lines, for_filling)
        reached = self.goal.reached(self.champion)
        self.fill(fillers, min(for_filling, self.default_work) if reached else math.inf)
        reason = "work_done" if self.runtime.time_limit is None else "time_limit"
        reason = "target_energy" if self.goal.reached(self.champion) else reason
        return Found(self.ties, sum(line.sweeps for line in lines + fillers), reason)

    def turn_length(self, available: float) -> float:
        usual = max(
            self.default_work / 8,
            min(self.total / tuning.LEAST_TURNS, tuning.LONGEST_TURN),
            64 * self.heater.sweep_work,
        )
        return available / max(1, round(available / usual))

    def descend(self, lines: list[Line], kept_back: float) -> None:
        champion, start = self.champion, self.champion.energy
        archive, stalled = champion.state, 0
        while self.left() > 1.001 * kept_back and not self.goal.reached(champion):
            work, before = self.turn_length(self.left() - kept_back), champion.energy
            shares = np.array_split(self.rng.permutation(archive), len(lines))
            # The longer the champion has stalled, the more of the turns go to other valleys.
            exploring = [(index + stalled) % min(1 + stalled, 4) > 0 for index in range(len(lines))]
            met = np.concatenate(
                self.runtime.map(partial(self.take_turn, work), zip(lines, exploring, shares))
            )
            champion.jump_to_lowest(met)
            recombine(champion, met, self.rng, self.in_time, passes=1, ties=False)
            finds = np.concatenate([met, *(states for line in lines for states in line.finds)])
            archive = bits.distinct(np.concatenate([finds[len(met) :], archive]))[: tuning.ARCHIVE]
            self.finish_turn(lines, work, finds)
            stalled = 0 if champion.energy < before - champion.problem.rounding else stalled + 1
        if champion.energy < start - champion.problem.tolerance:
            champion.prune(self.rng)

    def take_turn(self, work: float, task: tuple[Line, bool, Array]) -> Array:
        (line, exploring, archived), meter = task, Meter(self.runtime, work, self.deadline)
        (line.explore if exploring else line.deepen)(self.champion.copy(), meter, self.goal.reached)
        return line.meet(self.champion, archived, self.in_time) if exploring else line.finds[-1]

    def take_filling_turn(self, work: float, task: tuple[Line, Incumbent]) -> None:
        line, incumbent = task
        line.deepen(incumbent, Meter(self.runtime, work, self.deadline), lambda _: False)

    def fill(self, fillers: list[Line], most: float) -> None:
        champion, end = self.champion, max(0.0, self.left() - most)
        recombine(champion, self.ties[: tuning.ARCHIVE], self.rng, self.in_time, passes=1)
        while self.left() > end + 1e-3 * self.total:
            work = self.turn_length(self.left() - end)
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
        states = [self.ties, champion.state, finds, *(states for line in lines for states in line.ties)]
        self.ties = champion.jump_to_lowest(bits.distinct(np.concatenate(states)))[:most]
        for line in lines:
            line.finds.clear()
            line.ties.clear()
        self.spent += work
        self.goal.show(champion, 1 - self.left() / self.total)
