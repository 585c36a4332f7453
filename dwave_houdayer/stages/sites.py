"""What the stages on a view over sites have in common."""

import math

import numpy as np

from ..core.terms import size
from ..engines.counting.counter import SiteCounter
from ..engines.sites.cooling import Annealer, energy_range
from ..engines.sites.sites import SiteForm
from ..search.stage import Known, Stage, Subproblem
from ..views.view import View

# The default work of a count, of which the other stages take shares. Tuned on the benchmark `applications`.
COUNT_WORK = 5e7
COUNT_WORK_PER_VARIABLE = 4e5
COUNT_WORK_PER_ENTRY = 3e3
MOST_COUNT_WORK = 1.5e9
SETUP_WORK_PER_ENTRY = 150  # of the tables
URGENT = 32.0  # the priority of a turn that is due once, and that the searches must not crowd out


def count_work(subproblem: Subproblem, form: SiteForm) -> float:
    """The default work of a count."""
    entries = size(subproblem.model.spin) + form.structure.conflicts.size + len(form.tables.entry_sum)
    work = COUNT_WORK_PER_VARIABLE * form.structure.num_variables + COUNT_WORK_PER_ENTRY * entries
    return min(COUNT_WORK + work, MOST_COUNT_WORK)


def counter_of(view: View[SiteForm]) -> SiteCounter:
    return view.shared(SiteCounter, lambda: SiteCounter(*view.form, view.rounding))


def annealer_of(view: View[SiteForm]) -> Annealer:
    """Its seed is fixed, as any stage may be the first to ask."""
    return view.shared(
        Annealer, lambda: Annealer(view.form.structure, view.form.tables, np.random.default_rng(0))
    )


class SiteStage(Stage[SiteForm]):
    """Its default work is a share of a count's."""

    form, source = SiteForm, "constraints"
    share = 1.0

    @property
    def default_work(self) -> float:
        return self.share * count_work(self.subproblem, self.view.form)

    @property
    def setup_work(self) -> float:
        return SETUP_WORK_PER_ENTRY * (
            len(self.view.form.tables.table) + len(self.view.form.tables.entry_sum)
        )

    def ceiling(self, known: Known) -> float:
        """No ground state is higher than this, in the view's energies."""
        if math.isfinite(known.energy):
            return known.energy - self.view.shift
        return energy_range(self.view.form.tables)
