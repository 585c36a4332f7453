"""Rounds in which workers excite copies of a champion at once, and it absorbs what they find."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from ...core import bits
from ...core.budget import SECOND, Budget
from ...core.jit import Array
from ...core.runtime import Steps
from ...core.sweeps import LANES
from ...core.terms import energies
from ..exact.incumbent import LEVEL_CROWDING, Incumbent, TieRule
from ..exact.recombination import recombine
from .filler import Filler
from .heating import PROBE_SWEEPS, Heater
from .worker import Worker

# Tuned on the benchmarks `race`, `published` and `gset`.
FIRST_TEMPERATURE = 0.7  # relative, for the anneal that gives the scale's probe a fair state to start from
FIRST_LENGTH = 48  # sweeps, likewise
LEAST_ROUNDS = 2  # in a long turn, so that the workers meet often enough
LEAST_TIMED_ROUNDS = 4  # timed turns are fewer and longer
LONGEST_ROUND = 1e9  # work of one worker
SHORTEST_ROUND = 64  # sweeps
LEAST_ROUND_WORK = 6e6  # with less, threads mostly wait for each other
ARCHIVE = 128  # states of other valleys, which the champion meets again and again in new company
TYPICAL_STATES = 256  # samples and fresh anneals, kept as company for excited copies

Kind = TypeVar("Kind", bound=Worker)


class Descent:
    """Lowers a champion's energy, and fills in its level.

    Args:
        champion: What it improves.
        samples: Packed states, lowest first.
        usual_round: The work of one worker between two meetings, in a short run.
        most_ties: How many of the level's states to keep.
        rng: For everything.
        budget: Its deadline cuts the set-up short.

    Attributes:
        ties: Distinct packed states at the champion's energy.
        archive: The states that workers ended in, latest first.
        typical: The latest fresh anneals, and the lowest samples.
    """

    def __init__(
        self,
        champion: Incumbent,
        samples: Array,
        usual_round: float,
        most_ties: int,
        rng: np.random.Generator,
        budget: Budget,
    ) -> None:
        self.champion, self._rng, self._most_ties = champion, rng, most_ties
        self.heater = Heater(champion.problem.terms, peeling=True)
        # A state far above its valley's floor moves at any temperature, and so would seem to melt.
        settled = champion.copy()
        columns = self.heater.anneal(champion.spins, (FIRST_TEMPERATURE,), FIRST_LENGTH, rng, budget.in_time)
        settled.jump_to_lowest(bits.from_columns(columns[None], LANES))
        self.heater.calibrate(settled.spins, rng)
        self.ties, self.archive, self.typical = champion.state, settled.state, samples[:TYPICAL_STATES]
        self._usual_round = max(usual_round, LEAST_ROUND_WORK, SHORTEST_ROUND * self.heater.sweep_work)
        self._lowering: list[Worker] = []
        self._filling: list[Filler] = []
        self._tie_energies: dict[bytes, float] = {}
        self._stalled = 0  # rounds since the energy last fell

    @property
    def sweeps(self) -> int:
        probes = (FIRST_LENGTH + PROBE_SWEEPS) * LANES
        return probes + sum(worker.sweeps for worker in (*self._lowering, *self._filling))

    @property
    def has_small_clusters(self) -> bool:
        """Whether many unrelated low states fit in one elimination, as they do in two dimensions."""
        return any(filler.chains_fit for filler in self._filling)

    def remember(self, states: Array) -> None:
        """Put packed states at the head of the archive."""
        self.archive = bits.distinct(np.concatenate([states, self.archive]))[:ARCHIVE]

    def lower(self, budget: Budget, num_workers: int, target: float) -> None:
        """Spend the budget on lowering the energy, unless it gets down to `target`."""
        champion, start = self.champion, self.champion.copy()
        workers = self._hire(self._lowering, Worker, num_workers)
        for work in self._rounds(budget, num_workers):
            if champion.energy <= target:
                break
            lower_than, stalled = champion.energy - champion.problem.rounding, self._stalled
            shares = np.array_split(self._rng.permutation(self.archive), num_workers)
            # The longer the champion has stalled, the more of the work goes to other valleys.
            exploring = [(index + stalled) % min(1 + stalled, 4) > 0 for index in range(num_workers)]
            copies, tasks = [champion.copy() for _ in workers], []
            for worker, other, explores, archived in zip(workers, copies, exploring, shares):
                worker.company = self.typical if stalled else None
                if explores:
                    tasks.append(_explore(worker, other, archived, budget, work, target))
                else:
                    tasks.append(worker.deepen(other, _for_round(budget, work), target))
            budget.runtime.interleave(tasks)
            for other in copies:
                champion.learn_from(other)
            met = np.concatenate([other.state for other in copies])
            lower = met[[other.energy < lower_than for other in copies]]
            champion.jump_to_lowest(lower)
            if len(lower) > 1:  # the other threads wait, so only for gains that may add up
                recombine(
                    champion, lower, self._rng, lambda _: budget.in_time(), passes=1, ties=TieRule.IGNORED
                )
            finds = np.concatenate([met[:0], *(states for worker in workers for states in worker.finds)])
            self.remember(finds)
            self._collect(workers, np.concatenate([met, finds]))
            self._stalled = 0 if champion.energy < lower_than else stalled + 1
        self._update_level(start, budget)

    def fill(self, budget: Budget, num_workers: int) -> None:
        """Spend the budget on finding more of the level."""
        champion, workers = self.champion, self._hire(self._filling, Filler, num_workers)
        for work in self._rounds(budget, num_workers):
            copies = [champion.copy() for _ in workers]
            for worker in workers:
                worker.company = self.typical
            tasks = [each.fill(other, _for_round(budget, work)) for each, other in zip(workers, copies)]
            budget.runtime.interleave(tasks)
            for other in copies:
                champion.merge(other, self._rng)
            self._collect(
                workers,
                np.concatenate([champion.state, *(states for each in workers for states in each.finds)]),
            )

    def _hire(self, workers: list[Kind], kind: type[Kind], count: int) -> list[Kind]:
        workers += [kind(self.heater, rng) for rng in self._rng.spawn(max(0, count - len(workers)))]
        return workers[:count]

    def _rounds(self, budget: Budget, num_workers: int) -> Iterator[float]:
        """One worker's work in each round. A timed budget is time on the clock, and each has all of it."""
        sharing = 1 if budget.timed else num_workers
        total = budget.left() / sharing
        rounds = LEAST_TIMED_ROUNDS if budget.timed else LEAST_ROUNDS
        usual = max(self._usual_round, min(total / rounds, LONGEST_ROUND))
        while (left := budget.left() / sharing) > 1e-3 * total:
            work = left / max(1, round(left / usual))
            yield work
            budget.spend(sharing * work)
            budget.runtime.show(budget.runtime.spent())

    def _update_level(self, start: Incumbent, budget: Budget) -> None:
        """Let the flexible blocks span all ties. Where that is far too wide, absorb only as much as fits."""
        champion, ties = self.champion, self.ties[:ARCHIVE]
        fallen = champion.energy < start.energy - champion.problem.tolerance
        champion.learn(ties)
        crowded = champion.plan_level().crowding > LEVEL_CROWDING
        if crowded:
            champion.flexible = start.flexible
        if fallen:
            champion.prune(self._rng)
        if crowded:
            recombine(champion, ties, self._rng, lambda _: budget.in_time(), passes=1)

    def _collect(self, workers: Sequence[Worker], finds: Array) -> None:
        """Keep the states that tie with the champion, and the fresh anneals."""
        champion = self.champion
        states = [champion.state, finds, self.ties, *(states for worker in workers for states in worker.ties)]
        found = self._energies_of(met := bits.distinct(np.concatenate(states)))
        self.ties = champion.jump_to_lowest(met, found)[: self._most_ties]
        fresh = (states for worker in workers for states in worker.fresh)
        self.typical = np.concatenate([*fresh, self.typical])[:TYPICAL_STATES]
        for worker in workers:
            worker.clear()

    def _energies_of(self, states: Array) -> Array:
        """Most were met in the last round too, and the other threads wait."""
        keys = bits.keys_of(states)
        found = np.array([self._tie_energies.get(key, np.nan) for key in keys])
        new = np.isnan(found)
        found[new] = energies(self.champion.problem.terms, states[new])
        self._tie_energies = dict(zip(keys, found.tolist()))
        return found


def _explore(
    worker: Worker, incumbent: Incumbent, archived: Array, budget: Budget, work: float, target: float
) -> Steps:
    searching = max(work / 2, work - worker.meeting_work)  # so that the others need not wait
    yield from worker.explore(incumbent, _for_round(budget, searching), target)
    worker.meet(incumbent, archived, budget)


def _for_round(budget: Budget, work: float) -> Budget:
    """One worker's budget. Timed ones end together, so that no thread waits."""
    return budget.child(work, share=work / max(work, SECOND * budget.seconds_left()) if budget.timed else 1.0)
