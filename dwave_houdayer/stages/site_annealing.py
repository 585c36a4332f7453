"""Annealing of tours, by reversals and insertions. On any other model the tabu search does as well."""

import numpy as np

from ..core.budget import Budget
from ..core.jit import Array
from ..engines.sites.sites import SiteForm
from ..engines.sites.walking import has_chains
from ..search.stage import Find, Known, Subproblem
from ..views.view import View
from .sites import URGENT, SiteStage, annealer_of

ANNEALS_PER_LENGTH = 4  # after which they become twice as long; half of them start from known states
LONGEST_ANNEAL = 1e9  # work


class SiteAnnealing(SiteStage):
    """Whole anneals, each as long as a share of all those before."""

    share = 0.3

    def __init__(self, subproblem: Subproblem, view: View[SiteForm], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._anneals, self._spent = 0, 0.0

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[SiteForm]) -> bool:
        return has_chains(view.form.tables)

    def priority(self, known: Known) -> float:
        return URGENT if self._spent < self.default_work else 1.0

    def request(self, known: Known, offer: float) -> float:
        return 0.0 if known.is_lowest else max(offer, self._anneal_work())

    def _anneal_work(self) -> float:
        return min(LONGEST_ANNEAL, max(self.default_work / 32, self._spent / ANNEALS_PER_LENGTH / 2))

    def run(self, known: Known, budget: Budget) -> Find:
        annealer, found = annealer_of(self.view), list[Array]()
        starts = self.view.project(np.concatenate([known.local_minima, known.near_misses]))
        while not found or budget.left() > self._anneal_work() / 2:
            length = annealer.affordable(min(self._anneal_work(), budget.left()))
            length = min(length, annealer.shortest << min(30, self._anneals // ANNEALS_PER_LENGTH))
            is_fresh = not len(starts) or self._anneals % ANNEALS_PER_LENGTH >= ANNEALS_PER_LENGTH // 2
            start = None if is_fresh else starts[[int(len(starts) * self.rng.random() ** 3)]]
            state, work = annealer.anneal(start, length, self.rng, budget.in_time)
            found.append(state)
            budget.spend(work)
            self._anneals, self._spent = self._anneals + 1, self._spent + work
        return Find(self.view.lift(np.concatenate(found)))
