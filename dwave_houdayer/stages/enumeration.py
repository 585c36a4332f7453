"""Trying every state of a small CQM or DQM, whatever its features."""

import math
from collections.abc import Iterator

import numpy as np

from ..core.budget import Budget
from ..core.jit import Array
from ..core.program import Program
from ..engines.enumeration import Enumerator
from ..level.product import Level
from ..search.record import MOST_SIFTED
from ..search.stage import Find, Known, Stage, Subproblem
from ..views.view import View

OPENING_WORK = 4e7  # for a model that may be done in that; any other starts with a tenth of it
SURE_WORK = 3e9  # a model that takes no more, were nothing pruned, is enumerated by default
SURE_PRIORITY = 8.0  # or else the searches would use up its default work
LEAST_PRIORITY = 0.02
JUDGING_WORK_PER_ENTRY = 10.0  # for a state's energy and feasibility
LP_WORK, LP_WORK_PER_ENTRY = 2e5, 500.0  # for its real variables
JUDGING_CALL = 2e7  # work
MOST_TIES = 2**22  # words of states


def state_work(program: Program) -> float:
    """The work of judging one state by the model itself."""
    has_reals = not program.integral.all()
    return JUDGING_WORK_PER_ENTRY * program.size + has_reals * (LP_WORK + LP_WORK_PER_ENTRY * program.size)


def most_work(enumerator: Enumerator, program: Program) -> float:
    """About what an enumeration takes at worst. Only with real variables do the bounds say little."""
    return enumerator.most_work + enumerator.num_states * state_work(program) * (not program.integral.all())


def feasible_states(
    subproblem: Subproblem, view: View[Program], enumerator: Enumerator
) -> Iterator[tuple[Array, Array, float]]:
    """Step by step, the states that the model itself finds feasible, their energies, and the work."""
    model, each = subproblem.model, state_work(view.form)
    for values, work in enumerator.search():
        yield subproblem.samples[:0], np.empty(0), work
        for first in range(0, len(values), step := 1 + int(JUDGING_CALL / each)):
            states = view.lift(values[first : first + step])
            feasible = states[model.violations(states) == 0]
            yield feasible, model.energies(feasible), each * len(states)


class Enumeration(Stage[Program]):
    """The model itself judges each state that is not pruned, so no encoding comes between it and a proof."""

    form, source, counts = Program, "exact_solve", True

    def __init__(self, subproblem: Subproblem, view: View[Program], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._enumerator = enumerator = view.shared(Enumerator, lambda: Enumerator.of(view.form))
        assert enumerator
        self._steps, self._most_work = (
            feasible_states(subproblem, view, enumerator),
            most_work(enumerator, view.form),
        )
        self._found = [(subproblem.samples[:0], np.empty(0))]
        self._spent, self._gave_up = 0.0, False

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        is_own = bool(subproblem.model.cqm) and view.exact and subproblem.options.solve_whole
        return is_own and bool(view.shared(Enumerator, lambda: Enumerator.of(view.form)))

    @property
    def default_work(self) -> float:
        return max(OPENING_WORK, 2 * self._most_work * (self._most_work <= SURE_WORK))

    def request(self, known: Known, offer: float) -> float:
        if self._gave_up:
            return 0.0
        return offer if self._spent else OPENING_WORK / (1 if self._most_work <= 4 * OPENING_WORK else 10)

    def priority(self, known: Known) -> float:
        """It is low unless the end seems to be in sight."""
        assert self._enumerator
        if self._most_work <= SURE_WORK:
            return SURE_PRIORITY
        return float(np.clip(known.spent * self._enumerator.done / max(1.0, self._spent), LEAST_PRIORITY, 1))

    def run(self, known: Known, budget: Budget) -> Find:
        enumerator, model = self._enumerator, self.subproblem.model
        assert enumerator
        lowest, width, is_finished = known.energy, known.tolerance, True
        enumerator.ceiling = min(enumerator.ceiling, lowest + width)
        for states, energies, work in self._steps:
            if energies.min(initial=math.inf) < lowest:
                lowest, width = energies.min(), self._width(states[[energies.argmin()]], known)
                enumerator.ceiling = lowest + width
            if (low := energies <= enumerator.ceiling).any():
                self._found.append((states[low], energies[low]))
            self._spent += work
            if not budget.spend(work):
                is_finished = False
                break
        states, energies = map(np.concatenate, zip(*self._found))
        states, energies = states[low := energies <= lowest + width], energies[low]
        self._found, self._gave_up = [(states, energies)], is_finished or states.size > MOST_TIES
        if not is_finished:
            return Find(states[np.argsort(energies, kind="stable")[: MOST_SIFTED if self._gave_up else 64]])
        if not len(states):
            return Find(lower_bound=math.inf)
        states = states[np.argsort(energies, kind="stable")]
        return Find(level=Level.of_states(states, model.num_variables), complete=True)

    def _width(self, best: Array, known: Known) -> float:
        """Of the level of this packed row."""
        asked = self.subproblem.options.energy_tolerance is not None
        return known.tolerance if asked else self.subproblem.model.rounding_near(best)
