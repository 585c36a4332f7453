"""Counting the lowest states within a model's constraints."""

import math

import numpy as np

from ..core import bits
from ..core.budget import SECOND, Budget
from ..core.jit import Array
from ..engines.counting.bit_diagram import to_part
from ..engines.counting.counter import is_countable
from ..engines.counting.layers import Count
from ..engines.counting.ranking import lowest_values, widest_excess
from ..engines.sites.sites import SiteForm, to_ones, to_values
from ..level.product import Level
from ..search.record import MOST_SIFTED
from ..search.stage import Find, Known, Subproblem
from ..views.view import View, same
from .sites import URGENT, SiteStage, count_work, counter_of

FIRST_ROUND = 1 / 8  # of the default work, which the second round takes
ROUND_GROWTH = 4  # from then on; squared once the energy cannot fall
PATIENCE = 0.3  # of a round's work: for so long the other stages should have searched in vain
TIME_SHARE = 0.65  # of the time left: a round that the deadline cuts brings nothing
NEAR_ROUND = 0.25  # of a round's work, for a count near one ground state
LEAST_PRIORITY, MOST_PRIORITY = 0.1, 8.0  # a count gains late and at once, so its share is mostly the least
DESCENT_SHARE = 0.6  # of the time left, as writing the diagram afterwards cannot be cut short
HOPEFUL_DEPTH = 0.5  # a count that is exact for this share of the sites is likely past its widest layer
HOPEFUL_GAP = 2 / 3  # of the gap to the floor, under which a hopeless count is worth another try


class Counting(SiteStage):
    """A count cannot be resumed. So each round starts afresh, under the lowest energy, with far more work."""

    counts = True

    def __init__(self, subproblem: Subproblem, view: View[SiteForm], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._usual = count_work(subproblem, view.form)
        self._work, self._ended = FIRST_ROUND * self._usual, 0.0  # of the next round; of all stages so far
        self._depth = 1.0  # of the last round
        self._hopeful_below = math.inf  # the energy under which the default round is worth its work
        self._settled_at = math.nan  # the energy at which more work would change nothing
        self._met_dead_ends = False  # whether the last round lost all its branches
        self._is_hopeful = True
        self._last_round = math.inf, 0.0  # its energy and work

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[SiteForm]) -> bool:
        return view.lift is same and is_countable(view.form.sites)

    @property
    def default_work(self) -> float:
        return self._usual * (1.0 if self._is_hopeful else FIRST_ROUND)

    def request(self, known: Known, offer: float) -> float:
        self._is_hopeful = known.energy <= self._hopeful_below
        if known.exhausted or known.energy >= self._settled_at:
            return 0.0
        return NEAR_ROUND * self._work if self._stays_near(known) else self._work

    def _stays_near(self, known: Known) -> bool:
        """Whether to count just the states near one ground state. Those near several are often too many."""
        return self._met_dead_ends and known.is_lowest

    def priority(self, known: Known) -> float:
        """A lower energy prunes a count and voids its result, so it waits for the searches to stall."""
        in_vain = min(known.stalled, known.spent - self._ended)
        stalled = 1.0 if known.is_lowest else min(1.0, in_vain / (PATIENCE * self._work))
        is_due = self._stays_near(known) or (self._work <= self._usual and self._is_hopeful)
        if is_due and stalled == 1:
            return URGENT
        return max(LEAST_PRIORITY, stalled * MOST_PRIORITY * min(1.0, self._depth / HOPEFUL_DEPTH) ** 4)

    def run(self, known: Known, budget: Budget) -> Find:
        view, work = self.view, min(budget.left(), TIME_SHARE * SECOND * budget.seconds_left())
        if self._stays_near(known):
            assert known.level
            near = to_values(
                view.form.tables, view.form.structure.values(known.level.draw(1, self.rng)), self.rng
            )
            find = self._find(self._count(known, 0.0, work, budget, near), known, 0.0)
            self._met_dead_ends = False
        elif known.energy == self._last_round[0] and work <= self._last_round[1]:
            find, self._settled_at = None, known.energy  # the time left allows no larger round
        else:
            # A guess about the sites can be certified for the ground states, but not for those above them.
            excess = max(0.0, known.tolerance - view.rounding) * view.exact
            count = self._count(known, excess, work, budget)
            find = self._find(count, known, excess) if count.finished or not excess else None
            if find is None:
                count = self._count(known, 0.0, work, budget)
                find = self._find(count, known, 0.0)
            self._plan_next_round(count, known, work)
        self._ended = known.spent + budget.spent
        return (find or Find())._replace(
            likely_bound=view.shared("floor", view.form.structure.floor) + view.shift
        )

    def _plan_next_round(self, count: Count, known: Known, work: float) -> None:
        self._last_round = known.energy, work
        self._depth, is_first = count.depth, self._work < self._usual
        self._met_dead_ends = bool(count.work) and not (count.finished or count.layers)
        if count.finished:
            self._settled_at = -math.inf
        elif not is_first and 0 < count.work < work / 8:  # memory is what cut it
            self._settled_at = known.energy
        elif is_first and self._met_dead_ends and count.depth < FIRST_ROUND:
            gap = self.ceiling(known) - count.floor
            self._hopeful_below = self.view.shift + count.floor + HOPEFUL_GAP * gap - self.view.rounding
        self._work = self._usual if is_first else ROUND_GROWTH ** (1 + known.is_lowest) * self._work

    def _count(
        self, known: Known, excess: float, work: float, budget: Budget, near: Array | None = None
    ) -> Count:
        descent = budget.child(share=DESCENT_SHARE)
        count = counter_of(self.view).count(self.ceiling(known), excess, work, self.rng, descent, near)
        budget.spend(count.work)
        return count

    def _find(self, count: Count, known: Known, excess: float) -> Find | None:
        """None for a level that came out wider than the tolerance, and is too large to sift."""
        view, (structure, _, tables) = self.view, self.view.form
        floor = count.floor + view.shift if view.exact else -math.inf
        if not count.layers:
            return Find(lower_bound=math.inf if count.finished and view.exact and not known.level else floor)
        part = to_part(tables, count.layers, structure.num_variables, structure.inverted)
        best = structure.states(
            to_ones(tables, lowest_values(count.layers, 1, math.inf), structure.num_variables)
        )
        model, level = self.subproblem.model, Level([part], best)
        energy = float(model.energies(best)[0]) - view.shift
        if excess and widest_excess(count.layers) > known.tolerance:  # the excesses of the sites add up
            if level.ways > MOST_SIFTED:
                return None
            members = bits.distinct(np.concatenate([best, level.unrank(np.arange(level.ways))]))
            within = model.energies(members) <= energy + view.shift + known.tolerance
            level = Level.of_states(members[within], model.num_variables)
        holds_level = count.finished and energy <= self.ceiling(known) + view.rounding
        complete = holds_level and (excess > 0 or known.tolerance <= view.rounding)
        return Find(
            level=level,
            rounding=view.rounding,
            lower_bound=energy + view.shift - view.rounding if holds_level and view.exact else floor,
            complete=complete and (view.certify(part, energy) if view.certify else view.exact),
            exhausted=holds_level,
        )
