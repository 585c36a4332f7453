"""Tabu search over the sites of a binary program."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..core.budget import Budget
from ..core.program import Program
from ..search.stage import Find, Known, Stage, Subproblem
from ..views.view import View

if TYPE_CHECKING:
    from ..engines.tabu.episodes import TabuSearch

MOST_VARIABLES, MOST_ENTRIES = 2**18, 2**24  # beyond these a step takes too long, or the tables too much room
WORK_PER_SQUARE, LEAST_WORK, MOST_WORK = 1e3, 4e6, 3e8  # by default; for each variable squared
SETUP_WORK = 75  # for each entry. A first turn searches for twice as long, so that the set-up pays
AGREEING_STARTS = 2  # that end at the lowest energy, after which a lower one is unlikely
SETTLED_PRIORITY = 0.2
STARTS = 4  # of the lowest states, among which a copy picks its first
MOST_VALUES = 2**17  # states times variables, that a turn hands in
FAILURES_TO_ADOPT = 2  # episodes without gain, before it goes on from a lower state that another has found


class Tabu(Stage[Program]):
    form, source, parallel = Program, "constraints", True

    def __init__(self, subproblem: Subproblem, view: View[Program], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._search: TabuSearch | None = None
        self._shift = view.shift  # from the search's energies to the model's
        self._floor, self._lowest = -math.inf, math.inf

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        program = view.form
        fits = 0 < program.num_variables <= MOST_VARIABLES and program.size <= MOST_ENTRIES
        return bool(fits and program.binary.all() and not program.pair_row[-1:].any())

    @property
    def default_work(self) -> float:
        return min(MOST_WORK, LEAST_WORK + WORK_PER_SQUARE * self.view.form.num_variables**2)

    @property
    def setup_work(self) -> float:
        return SETUP_WORK * self.view.form.size

    def request(self, known: Known, offer: float) -> float:
        if known.exhausted or min(known.energy, self._lowest) <= self._goal(known):
            return 0.0
        return offer if self._search else max(offer, 2 * min(MOST_WORK, self.setup_work))

    def priority(self, known: Known) -> float:
        results = np.array(self._search.results if self._search else []) + self._shift
        agreeing = np.count_nonzero(results <= known.energy + known.tolerance)
        return SETTLED_PRIORITY if agreeing >= AGREEING_STARTS else 1.0

    def run(self, known: Known, budget: Budget) -> Find:
        from ..engines.tabu.episodes import TabuSearch
        from ..engines.tabu.equalities import hold_slack
        from ..engines.tabu.packing import as_cliques
        from ..engines.tabu.tables import make_tables

        view, search, size = self.view, self._search, self.view.form.num_variables
        program, fill = view.shared(hold_slack, lambda: hold_slack(view.form, budget.in_time))
        tables = view.shared(Tabu, lambda: make_tables(as_cliques(program, budget.in_time), budget.in_time))
        if not tables:
            self._lowest = -math.inf  # the set-up was cut short, so it passes from now on
            return Find()
        if not search:
            self._search = search = TabuSearch(tables, self.rng)
            self._shift += program.constant[0]
            self._floor = tables.sites.floor + self._shift
            if len(starts := known.states if len(known.states) else known.near_misses):
                search.start_near(view.project(starts[[self.rng.integers(min(len(starts), STARTS))]])[0])
        elif known.energy < self._lowest - known.tolerance and search.failures >= FAILURES_TO_ADOPT:
            self._lowest = known.energy
            search.start_near(view.project(known.states[:1])[0])
        (miss, energy), states = search.run(budget, self._goal(known) - self._shift)
        self._lowest = min(self._lowest, math.inf if miss else energy + self._shift)
        found = view.lift(fill(tables.bits(states[: 1 + MOST_VALUES // size], size)))
        return Find(found, likely_bound=self._floor)

    def _goal(self, known: Known) -> float:
        """An energy below which there is nothing to find."""
        return max(self._floor, known.lower_bound) + min(known.tolerance, self.view.rounding)
