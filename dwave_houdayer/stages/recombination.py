"""The lowest combination of the samples' clusters, by elimination over batches of them."""

from ..core.budget import Budget
from ..core.terms import HELD, Terms, size
from ..engines.exact.incumbent import Ties
from ..engines.exact.recombination import RECOMBINATION_PASSES, recombine
from ..engines.excitation.pacing import default_work
from ..search.stage import Find, Known, Stage
from .champion import FIRST_SETTLING, Champion
from .elimination import plan_all_at_once

# Tuned on Chimera, grids and the QPU reads of the benchmarks `recombination` and `published`.
RECOMBINATION_WORK = 1e9  # work, for absorbing the samples
RECOMBINATION_WORK_PER_SAMPLE = 2.0  # more work, for each sample and entry
RECOMBINATION_SHARE = 0.3  # of a time limit, where searches follow


class Recombination(Stage[Terms]):
    """Absorbs the samples into the champion."""

    form, source = Terms, "recombination"

    def request(self, known: Known, offer: float) -> float:
        entries = len(self.subproblem.samples) * size(self.view.form)
        return RECOMBINATION_WORK + RECOMBINATION_WORK_PER_SAMPLE * entries

    def run(self, known: Known, budget: Budget) -> Find:
        champion = Champion.of(self, known)
        self._absorb(champion, known, budget)
        return champion.settle(champion.samples[:0], FIRST_SETTLING, budget)

    def _absorb(self, champion: Champion, known: Known, budget: Budget) -> None:
        options, runtime, incumbent = self.subproblem.options, budget.runtime, champion.incumbent
        only = options.method == "recombine"
        if not only and (
            plan := plan_all_at_once(incumbent.problem, incumbent.spins, champion.samples, budget)
        ):
            incumbent.descend(plan, Ties.COMBINED, self.rng)
            if (plan.blocks != HELD).all():
                return
        since, searches_follow = runtime.elapsed(), not only and options.effort > 0
        needed = 0.5e-9 * default_work(
            self.view.form
        )  # seconds; with fewer, the default call is out of reach
        target = options.target_energy

        def go_on(work: float) -> bool:
            nonlocal since
            batch, since, left = runtime.elapsed() - since, runtime.elapsed(), budget.seconds_left()
            late = left < 2 * batch  # another batch has to fit, and so does the last elimination
            late |= searches_follow and runtime.spent() > RECOMBINATION_SHARE and left < needed
            energy = incumbent.energy + self.view.shift + known.rest
            return budget.spend(work) and not late and (target is None or energy > target + known.tolerance)

        # Excitations bring more for their time than a second look at the samples.
        recombine(incumbent, champion.samples, self.rng, go_on, passes=RECOMBINATION_PASSES if only else 1)
