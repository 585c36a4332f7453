"""Looking for a state that pays nothing at all, or else nothing as dear as the best state does."""

import math

import numpy as np

from ..core.budget import Budget
from ..core.terms import owners
from ..engines.sites.propagation import Propagator
from ..engines.sites.sites import SiteForm, SiteModel, to_ones, to_values
from ..engines.sites.walking import has_chains
from ..search.stage import Find, Known, Subproblem
from ..views.view import View
from .sites import URGENT, SiteStage, counter_of

PROPAGATION_WORK = 2.0  # for looking at one value
ATTEMPT_WORK, LONGEST_ATTEMPT = 1e5, 5e7  # for the Python around one, and in its kernel
TIGHTENING_WORK = 2e6  # for the bound under a new ceiling
PATIENCE = 2  # undecided first tries in a row, after which it waits for its share
_ANYTHING = 1e300


class Backtracking(SiteStage):
    """It suits tight schedules, whose constraints are conflicts between pairs."""

    share = 0.1

    def __init__(self, subproblem: Subproblem, view: View[SiteForm], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._energy = math.nan  # the one that the propagators try to beat
        self._propagators: list[Propagator] = []
        self._undecided = 0  # first tries in a row that neither beat their energy nor refuted that

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[SiteForm]) -> bool:
        """It ignores sums, and chooses among the values of groups."""
        sites, tables = view.form.sites, view.form.tables
        only_groups = all(each.is_one_hot or each.is_at_most_one for each in sites.sums)
        return only_groups and tables.sizes.max() > 2 and not has_chains(tables)

    def request(self, known: Known, offer: float) -> float:
        is_refuted = known.energy == self._energy and not self._propagators
        return (
            0.0 if is_refuted or known.is_lowest else min(offer, max(self.default_work / 2, known.spent / 64))
        )

    def priority(self, known: Known) -> float:
        """Most energies are beaten or refuted at the first try, or else none is."""
        is_due = known.energy != self._energy and known.stalled > 0
        return URGENT if is_due and self._undecided < PATIENCE else 1.0

    def run(self, known: Known, budget: Budget) -> Find:
        view, structure, found = self.view, self.view.form.structure, []
        if is_first := known.energy != self._energy:
            self._energy, self._propagators = known.energy, self._start(known)
            budget.spent += TIGHTENING_WORK
        for propagator in self._propagators:
            steps = int(min(budget.work / len(self._propagators), LONGEST_ATTEMPT) / PROPAGATION_WORK)
            values, steps = propagator.attempt(steps, self.rng)
            budget.spend(ATTEMPT_WORK + PROPAGATION_WORK * steps)
            if values is not None:
                found.append(structure.states(to_ones(view.form.tables, values, structure.num_variables)))
        self._propagators = [each for each in self._propagators if not each.refuted]
        if is_first:
            self._undecided = self._undecided + 1 if self._propagators and not found else 0
        return Find(view.lift(np.concatenate(found)) if found else None)

    def _start(self, known: Known) -> list[Propagator]:
        ceiling, rounding = self.ceiling(known), self.view.rounding
        tight = counter_of(self.view).tight(ceiling)
        if not tight or ceiling <= tight.floor + rounding or not len(tight.model.table):
            return []
        limits = dict.fromkeys([max(rounding, 1 / _ANYTHING), self._dearest(tight.model, known)])
        return [Propagator(tight.model, dear) for dear in limits if dear > 0]

    def _dearest(self, model: SiteModel, known: Known) -> float:
        if not known.level:
            return _ANYTHING
        ones = self.view.form.structure.values(self.view.project(known.states[:1]))
        [values] = to_values(model, ones, self.rng)
        places = values[owners(model.link_start)] * model.sizes[model.link_site] + values[model.link_site]
        paid = model.cost[model.value_start[:-1] + values], model.table[model.link_table[:-1] + places]
        return float(min(_ANYTHING, np.concatenate(paid).max()))
