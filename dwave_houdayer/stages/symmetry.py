"""Images of the lowest states under the model's symmetries."""

import math

import numpy as np

from ..core.budget import Budget
from ..core.jit import Array
from ..engines.sites.sites import SiteForm
from ..engines.sites.symmetry import closure, find_symmetries
from ..search.stage import Find, Known, Subproblem
from ..views.view import View
from .sites import URGENT, SiteStage

REFINEMENT_WORK = 3.0  # for looking at one link in the search for symmetries
COPY_WORK_PER_VARIABLE = 10.0  # for one state's images and energy
MOST_COPIES = 2**17  # states
SEARCH_GROWTH = 16  # times the work so far, before a search that found none is repeated with more


class Symmetry(SiteStage):
    """Closes a small level under the symmetries, each time that it has changed."""

    counts, share = True, 0.3  # the share is rarely used up

    def __init__(self, subproblem: Subproblem, view: View[SiteForm], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._generators: list[Array] = []
        self._next_search = 0.0  # the work of all stages, at which to look for generators
        self._closed = math.inf, 0  # the energy and size of the level that the last turn left

    def _allowance(self, known: Known) -> float:
        return max(self.default_work, known.spent / SEARCH_GROWTH)

    def _most_copies(self, known: Known) -> int:
        each = COPY_WORK_PER_VARIABLE * self.view.form.structure.num_variables
        return int(min(MOST_COPIES, self._allowance(known) / each))

    def request(self, known: Known, offer: float) -> float:
        if not known.level or known.exhausted or known.level.ways >= self._most_copies(known):
            return 0.0
        if not self._generators:
            return offer * (known.spent >= self._next_search)
        return offer * (known.energy < self._closed[0] or known.level.ways > self._closed[1])

    def priority(self, known: Known) -> float:
        """Copies are cheap. The search for generators is not, and a count may make it needless."""
        if not self._generators:
            return URGENT if known.stalled > self.default_work else 1.0
        is_new = known.energy < self._closed[0] or known.level and known.level.ways > 1.1 * self._closed[1]
        return URGENT if is_new else 0.2

    def run(self, known: Known, budget: Budget) -> Find:
        assert known.level
        view, structure, before = self.view, self.view.form.structure, len(self._generators)
        if not self._generators:
            work = self._allowance(known)
            self._generators, steps = find_symmetries(structure, work / REFINEMENT_WORK, budget.in_time)
            budget.spend(REFINEMENT_WORK * steps)
            is_cut = REFINEMENT_WORK * steps >= work
            self._next_search = 4 * SEARCH_GROWTH * work if is_cut else math.inf
        members = view.project(known.level.unrank(np.arange(known.level.ways)))
        most = self._most_copies(known)
        states = closure(members, self._generators, most)
        budget.spend(COPY_WORK_PER_VARIABLE * structure.num_variables * len(states))
        self._closed = known.energy, len(states) * (len(states) < most)
        return Find(view.lift(states[len(members) :]), tallies={"symmetries": len(self._generators) - before})
