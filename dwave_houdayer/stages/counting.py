"""Counting the lowest states within a model's constraints."""

import math

import numpy as np

from ..core.budget import SECOND, Budget
from ..engines.counting.counter import is_countable
from ..engines.counting.encoding import to_part
from ..engines.counting.layers import Count
from ..engines.counting.ranking import lowest_values, widest_excess
from ..engines.sites.sites import SiteForm, to_ones
from ..level.product import Level
from ..search.record import MOST_SIFTED
from ..search.stage import Find, Known, Subproblem
from ..views.view import View, same
from .sites import URGENT, SiteStage, counter_of

FIRST_ROUND = 1 / 8  # of the default work, which the second round takes
ROUND_GROWTH = 4  # from then on
PATIENCE = 0.3  # of a round's work: for so long the other stages should have searched in vain
TIME_SHARE = 0.4  # of the time left: a round that the deadline cuts brings nothing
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
        return view.lift is same and is_countable(view.form.sites)

    def request(self, known: Known, offer: float) -> float:
        return 0.0 if known.exhausted or known.energy >= self._settled_at else self._work

    def priority(self, known: Known) -> float:
        """A lower energy prunes a count and voids its result, so it waits for the searches to stall."""
        in_vain = min(known.stalled, known.spent - self._ended)
        stalled = 1.0 if self.is_lowest(known) else min(1.0, in_vain / (PATIENCE * self._work))
        if self._work <= self.default_work:
            return URGENT if stalled == 1 else LEAST_PRIORITY
        return max(LEAST_PRIORITY, stalled * min(1.0, self._depth / HOPEFUL_DEPTH) ** 2)

    def run(self, known: Known, budget: Budget) -> Find:
        view, work = self.view, min(budget.left(), TIME_SHARE * SECOND * budget.seconds_left())
        # A guess about the sites can be certified for the ground states, but not for those above them.
        excess = max(0.0, known.tolerance - view.rounding) * view.exact
        count = self._count(known, excess, work, budget)
        find = self._find(count, known, excess)
        if excess and not (
            find.complete and find.level and _can_be_checked(find.level, find.rounding, known)
        ):
            count = self._count(known, 0.0, work, budget)
            find = self._find(count, known, 0.0)
        self._ended, self._depth = known.spent + budget.spent, count.depth
        is_default = self._work >= self.default_work
        if count.finished or (is_default and 0 < count.work < work / 8):  # then memory is what cut it
            self._settled_at = -math.inf if count.finished else known.energy
        self._work = ROUND_GROWTH * self._work if is_default else self.default_work
        return find

    def _count(self, known: Known, excess: float, work: float, budget: Budget) -> Count:
        count = counter_of(self.view).count(self.ceiling(known), excess, work, self.rng, budget.in_time)
        budget.spend(count.work)
        return count

    def _find(self, count: Count, known: Known, excess: float) -> Find:
        view, (structure, _, tables) = self.view, self.view.form
        floor = count.floor + view.shift if view.exact else -math.inf
        if not count.layers:
            return Find(lower_bound=math.inf if count.finished and view.exact and not known.level else floor)
        part = to_part(tables, count.layers, structure.num_variables, structure.inverted)
        best = structure.states(
            to_ones(tables, lowest_values(count.layers, 1, math.inf), structure.num_variables)
        )
        energy = float(self.subproblem.model.energies(best)[0]) - view.shift
        holds_level = count.finished and energy <= self.ceiling(known) + view.rounding
        complete = holds_level and (excess > 0 or known.tolerance <= view.rounding)
        return Find(
            level=Level([part], best),
            rounding=max(view.rounding, widest_excess(count.layers) if excess else 0.0),
            lower_bound=energy + view.shift - view.rounding if holds_level and view.exact else floor,
            complete=complete and (view.certify(part, energy) if view.certify else view.exact),
            exhausted=holds_level,
        )


def _can_be_checked(level: Level, width: float, known: Known) -> bool:
    """The excesses of a level's sites add up, so it may be too wide. The keeper can sift a small one."""
    return width <= known.tolerance or level.ways <= MOST_SIFTED
