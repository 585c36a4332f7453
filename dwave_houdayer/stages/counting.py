"""Counting the lowest states within a model's constraints."""

import math

import numpy as np

from ..core.budget import Budget
from ..engines.counting.counter import MOST_COUNTED_SITES
from ..engines.counting.encoding import to_part
from ..engines.counting.layers import Count
from ..engines.sites.sites import SiteForm
from ..level.product import Level
from ..search.stage import Find, Known, Subproblem
from ..views.view import View
from .sites import SiteStage, counter_of

FIRST_ROUND = 1 / 8  # of the default work, which the second round takes
ROUND_GROWTH = 4  # from then on
PATIENCE = 0.3  # of a round's work: for so long the other stages should have searched in vain
DEFAULT_ROUND_PRIORITY = 32.0  # or else the searches would use up the default work before it is due
LEAST_PRIORITY = 0.1
HOPEFUL_DEPTH = 0.5  # a count that is exact for this share of the sites is likely past its widest layer


class Counting(SiteStage):
    """A count cannot be resumed. So each round starts afresh, under the lowest energy, with far more work."""

    def __init__(self, subproblem: Subproblem, view: View[SiteForm], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._work = FIRST_ROUND * self.default_work
        self._depth = self._ended = 0.0  # of the last round, and the work of all stages at its end
        self._settled_at = math.nan  # the energy under which more work would change nothing

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[SiteForm]) -> bool:
        return len(view.form.sites.members) <= MOST_COUNTED_SITES

    def request(self, known: Known, offer: float) -> float:
        return 0.0 if known.exhausted or known.energy >= self._settled_at else self._work

    def priority(self, known: Known) -> float:
        """A lower energy prunes a count and voids its result, so it waits for the searches to stall."""
        in_vain = min(known.stalled, known.spent - self._ended)
        stalled = 1.0 if self.is_lowest(known) else min(1.0, in_vain / (PATIENCE * self._work))
        if self._work <= self.default_work:
            return DEFAULT_ROUND_PRIORITY if stalled == 1 else LEAST_PRIORITY
        return max(LEAST_PRIORITY, stalled * min(1.0, self._depth / HOPEFUL_DEPTH) ** 2)

    def run(self, known: Known, budget: Budget) -> Find:
        work = budget.left()
        count = counter_of(self.view).count(self.ceiling(known), 0.0, work, self.rng, budget.in_time)
        budget.spend(count.work)
        self._ended = known.spent + count.work
        is_default = self._work >= self.default_work
        if count.finished or (is_default and 0 < count.work < work / 8):  # then memory is what cut it
            self._settled_at = -math.inf if count.finished else known.energy
        self._work, self._depth = ROUND_GROWTH * self._work if is_default else self.default_work, count.depth
        return self._find(count, known)

    def _find(self, count: Count, known: Known) -> Find:
        view, (structure, _, tables) = self.view, self.view.form
        if not count.layers:
            is_infeasible = count.finished and view.exact and not known.level
            return Find(lower_bound=math.inf if is_infeasible else -math.inf)
        part = to_part(tables, count.layers, structure.num_variables, structure.inverted)
        member = part.unrank(np.zeros(1, np.int64))
        energy = float(structure.energies(member)[0])
        holds_level = count.finished and energy <= self.ceiling(known) + view.rounding
        complete = holds_level and known.tolerance <= view.rounding
        return Find(
            level=Level([part], member),
            rounding=view.rounding,
            complete=complete and (view.certify(part, energy) if view.certify else view.exact),
            exhausted=holds_level,
        )
