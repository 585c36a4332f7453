"""Reheating copies of the champion a little, and recombining it with them."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..core.budget import Budget
from ..core.contraction import count_blocks
from ..core.runtime import available_cores
from ..core.terms import Terms
from ..engines.excitation.descent import Descent
from ..engines.excitation.heating import sweep_work
from ..search.stage import Find, Known, Subproblem
from ..views.view import View
from .champion import Champion
from .graph import GraphStage

# Tuned on the benchmarks `race`, `published` and `gset`.
FIRST_TURNS = 0.015, 0.12, 0.3, 0.6, 1.0  # the efforts at which they end: one sets up, and the last fills
FILLING_SHARE = 0.4  # of the default work
LATER_FILLING_SHARE = 0.12  # of the work after that
CHAIN_FILLING_SHARE = 0.3  # likewise, where chains find large domains
USUAL_ROUND = 1 / 8  # of the default work, for each worker
SHORTEST_TURN = 256  # sweeps, beside other stages
PATIENCE = 1.4  # effort without a new state, after which the default ends, where large domains may turn up
PATIENCE_PER_BIT = 0.13  # of the count, if that is less: a stiff level hides fewer domains
MOST_EXTRA_WORK = 5e7  # that the default takes for that
LONG_TURN = 2.5e8  # work; the loop offers more only where no other stage needs a thread


def turn_ends() -> Iterator[float]:
    """The efforts at which turns end. They are the same for every `effort`, which only says how many run.

    >>> list(itertools.islice(turn_ends(), 4, 11))
    [1.0, 1.5, 2, 2.5, 3, 4, 6]
    """
    yield from (*FIRST_TURNS, 1.5, 2, 2.5, 3)
    yield from (factor << doublings for doublings in itertools.count() for factor in (4, 6))


class Excitations(GraphStage):
    """Each turn lowers the champion's energy, fills in its level, and works that out.

    Beside other stages it takes the turns that it is offered. Alone it takes few, as each ends in one thread.
    """

    source, least_setup = "excitations", 0.5

    def __init__(self, subproblem: Subproblem, view: View[Terms], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._unit = self.search_work
        self._shortest_turn = self.setup_work / 2 + SHORTEST_TURN * sweep_work(view.form)
        self._descent: Descent | None = None
        self._effort = 0.0  # of the turns so far
        self._default_effort = 1.0  # more while the level grows
        self._has_fallen, self._grew_at = False, 0.0  # the latter an effort
        self._is_degenerate = False  # whether the level has more than a state and its mirror image
        self._owed = 0.0  # work that is due to filling
        self._late_for = -math.inf  # the deadline before which no other turn fits

    @property
    def default_work(self) -> float:
        return self._default_effort * self._unit

    def request(self, known: Known, offer: float) -> float:
        if known.deadline <= self._late_for:
            return 0.0
        if self.has_rivals:
            return max(offer, self._shortest_turn)
        if self.subproblem.options.time_limit and self._effort >= self._default_effort:
            return max(offer, 1.0)
        return (self._next_end() - self._effort) * self._unit

    def run(self, known: Known, budget: Budget) -> Find:
        champion, is_first = Champion.of(self, known), self._descent is None
        search = budget.child(budget.work, reserve=champion.reserve(budget))
        if not search.in_time():
            self._late_for = known.deadline
            return Find()
        sweeps = self._descent.sweeps if self._descent else 0
        if not self._descent:
            most_ties = max(1024, self.subproblem.options.max_states)
            self._descent = Descent(
                champion.incumbent, champion.samples, USUAL_ROUND * self._unit, most_ties, self.rng, search
            )
        descent, is_planned = self._descent, not (self.has_rivals or budget.timed)
        self._effort = self._next_end() if is_planned else self._effort + budget.work / self._unit
        if self.has_rivals:
            descent.remember(champion.news(known))
        self._is_degenerate = bool(known.level and known.level.ways > 2)
        energy, blocks = champion.incumbent.energy, count_blocks(champion.incumbent.flexible)
        if self.has_rivals or not is_first:
            self._search(descent, self.target(known), search)
        budget.spend(budget.work)
        if champion.incumbent.energy < energy - champion.incumbent.problem.rounding:
            self._has_fallen, self._grew_at = True, self._effort
        elif count_blocks(champion.incumbent.flexible) > blocks:
            self._grew_at = self._effort
        if is_planned and self._effort == self._default_effort and self._may_grow(descent, known):
            self._default_effort = self._next_end()
        effort = self._effort if is_planned else budget.work / self._unit
        find = champion.settle(descent.ties, effort, budget, None if self.has_rivals else self.rng)
        if not self.view.exact:  # its lowest states need not be the model's, or even feasible
            others = self.view.lift(descent.archive[:8])
            find = find._replace(
                states=others if find.states is None else np.concatenate([find.states, others])
            )
        return find._replace(tallies={"sweeps": descent.sweeps - sweeps})

    def _next_end(self) -> float:
        return next(end for end in turn_ends() if end > self._effort)

    def _may_grow(self, descent: Descent, known: Known) -> bool:
        is_cheap = (self._next_end() - 1) * self._unit <= MOST_EXTRA_WORK
        patience = min(PATIENCE, PATIENCE_PER_BIT * known.level.log2_count) if known.level else 0.0
        is_recent = self._effort - self._grew_at < patience
        return is_cheap and is_recent and self._suits_chains(descent)

    def _suits_chains(self, descent: Descent) -> bool:
        return self._is_degenerate and descent.has_small_clusters

    def _search(self, descent: Descent, target: float, budget: Budget) -> None:
        work, workers = budget.left(), self._num_workers(budget)
        filling = self._filling_work(work, descent)
        if filling < 0.99 * work:
            descent.lower(budget.child(work - filling), workers, target)
        if descent.champion.energy <= target:
            filling = FILLING_SHARE * self._unit / (workers if budget.timed else 1)
        descent.fill(budget.child(filling), workers)

    def _filling_work(self, work: float, descent: Descent) -> float:
        if not self.has_rivals and self._effort <= self._default_effort:
            # Filling lowers the energy too, and where clusters are small it does so as well as anything.
            is_stuck = self._effort == FIRST_TURNS[2] and not self._has_fallen
            is_early = self._is_degenerate and (is_stuck or descent.has_small_clusters)
            return work if self._effort >= 1 or is_early else 0.0
        later = CHAIN_FILLING_SHARE if self._suits_chains(descent) else LATER_FILLING_SHARE
        self._owed += (FILLING_SHARE if self._effort <= 1 else later) * work
        if self.has_rivals and work < LONG_TURN and self._owed < work:  # too short a turn to divide
            return 0.0
        filling = min(work, self._owed)
        self._owed -= filling
        return filling

    def _num_workers(self, budget: Budget) -> int:
        if self.has_rivals and budget.work < LONG_TURN:
            return 1
        if budget.timed:  # the run cannot repeat anyway, so each thread gets one
            return min(budget.runtime.num_threads, available_cores())
        return 2 << min(3, int(math.log(max(1.0, self._effort / 2), 8)))
