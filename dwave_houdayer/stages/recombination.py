"""The lowest combination of the samples' clusters, by elimination over batches of them."""

from ..core.budget import SECOND, Budget
from ..core.terms import HELD, size
from ..engines.exact.incumbent import TieRule
from ..engines.exact.recombination import RECOMBINATION_PASSES, recombine
from ..search.stage import Find, Known
from .champion import Champion
from .elimination import plan_all_at_once
from .graph import GraphStage

# Tuned on Chimera, grids and the QPU reads of the benchmarks `recombination` and `published`.
RECOMBINATION_WORK = 1e9
RECOMBINATION_WORK_PER_SAMPLE = 2.0  # more work, for each sample and entry
RECOMBINATION_SHARE = 0.3  # of a time limit, where searches follow
BARELY_CONTRACTED = 0.9  # blocks for each variable: about the graph that was just found too wide
EFFORT_BESIDE_RIVALS = 0.25  # where the stages of other views follow


class Recombination(GraphStage):
    """Absorbs the samples into the champion."""

    source = "recombination"

    @property
    def _is_all(self) -> bool:
        return self.subproblem.options.method == "recombine"

    def request(self, known: Known, offer: float) -> float:
        if self.has_rivals:
            return EFFORT_BESIDE_RIVALS * self.search_work
        entries = len(self.subproblem.samples) * size(self.view.form)
        return RECOMBINATION_WORK + RECOMBINATION_WORK_PER_SAMPLE * entries

    def run(self, known: Known, budget: Budget) -> Find:
        champion = Champion.of(self, known)
        if self._is_all or self.has_rivals or not self._absorb_at_once(champion, budget):
            self._absorb_in_batches(champion, known, budget)
        return champion.settle(champion.samples[:0], EFFORT_BESIDE_RIVALS if self.has_rivals else 1.0, budget)

    def _absorb_at_once(self, champion: Champion, budget: Budget) -> bool:
        """Returns whether every component was narrow enough for that."""
        incumbent = champion.incumbent
        most_blocks = len(incumbent.spins) * (BARELY_CONTRACTED if self.subproblem.options.solve_whole else 1)
        if plan := plan_all_at_once(
            incumbent.problem, incumbent.spins, champion.samples, budget, most_blocks
        ):
            incumbent.descend(plan, TieRule.COMBINED, self.rng)
        return plan is not None and bool((plan.blocks != HELD).all())

    def _absorb_in_batches(self, champion: Champion, known: Known, budget: Budget) -> None:
        runtime, incumbent = budget.runtime, champion.incumbent
        target, since = self.target(known), runtime.elapsed()
        searches_follow = not self._is_all and self.subproblem.options.effort > 0
        needed = self.search_work / 2 / SECOND  # with less, the default is out of reach

        def go_on(work: float) -> bool:
            nonlocal since
            batch, since, left = runtime.elapsed() - since, runtime.elapsed(), budget.seconds_left()
            late = left < 2 * batch  # another batch has to fit, and so does the last elimination
            late |= searches_follow and runtime.spent() > RECOMBINATION_SHARE and left < needed
            return budget.spend(work) and not late and incumbent.energy > target

        # Excitations bring more for their time than a second look at the samples.
        recombine(incumbent, champion.samples, self.rng, go_on, RECOMBINATION_PASSES if self._is_all else 1)
