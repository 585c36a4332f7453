"""The views that a penalty model has once its constraints and its products are read off it."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from ..core import bits, terms
from ..core.budget import Budget
from ..core.contraction import components
from ..core.jit import Array
from ..core.program import Program
from ..engines.detection.description import KEYS, describe_guesses
from ..engines.detection.detection import detect, explained_variables, may_have_constraints
from ..engines.detection.products import HiddenPolynomial, undo_products
from ..engines.detection.qubo import Qubo
from ..engines.detection.recovery import Recovered, read_rows, recover_programs
from ..engines.detection.safety import sites_are_safe
from ..engines.sites.sites import SiteForm, choose_sites, site_model
from ..engines.sites.structure import Structure
from ..inputs.model import Model
from ..level.part import Part
from ..level.product import Level
from .view import View

SECONDS_PER_ENTRY = 7e-8  # the least in which anything is detected; sites take several times as long
DESCRIBED_STATES = 64


class Detection:
    """What was read off a model.

    Attributes:
        explained: The variables of the components that have constraints or products.
    """

    def __init__(self, model: Model, structure: Structure | None, hidden: HiddenPolynomial | None) -> None:
        self._model, self._structure, self._hidden = model, structure, hidden
        self.explained = explained_variables(model.spin, structure) if structure else np.empty(0, int)
        if not len(self.explained):
            self._structure = None
        self._rows = read_rows(self._structure) if self._structure else None
        if hidden:
            component = components(model.spin)
            reduced = np.flatnonzero(np.isin(component, np.delete(component, hidden.kept)))
            self.explained = np.union1d(self.explained, reduced)

    def views(self, budget: Budget) -> list[View[Any]]:
        """Those that there is time for. They are made only for a model that is searched."""
        views: list[View[Any]] = [self._polynomial(self._hidden)] if self._hidden else []
        if not (structure := self._structure) or not self._rows or not budget.in_time():
            return views
        rounding, seconds = self._model.rounding, 6 * SECONDS_PER_ENTRY * terms.size(structure.objective)
        # Without time for tables, it matters little which groups come first.
        uncoupled = terms.build_terms(structure.objective.field, (np.empty(0), np.empty(0), np.empty(0)))
        has_time = seconds < budget.seconds_left()
        sites = choose_sites(structure if has_time else structure._replace(objective=uncoupled))

        def certify(level: Part | None, energy: float) -> bool:
            return sites_are_safe(structure, sites, self._qubo(), level, energy, 2 * rounding)

        programs = recover_programs(structure, self._rows, sites, self._qubo)
        views += [self._program(structure, each) for each in programs]
        if has_time and (tables := site_model(structure, sites)):
            form = SiteForm(structure, sites, tables)
            views.append(View("sites", form, False, self._shift, rounding, certify=certify))
        return views

    def describe(self, level: Level | None) -> dict[str, Any]:
        """The entry ``structure``, given the lowest level."""
        assert level  # a penalty model has no infeasible state
        states = np.concatenate([level.best, level.draw(DESCRIBED_STATES, np.random.default_rng(0))])
        counts, offset = Counter[str](), self._model.offset
        if (structure := self._structure) and self._rows:
            # A dictionary of biases has no constant, in whichever vartype it was written.
            at_zeros = offset + self._shift + _constants(structure)
            kept = min(abs(offset), abs(at_zeros)) > 1e-9 * abs(self._shift)
            counts = describe_guesses(structure, self._rows, states, offset + self._shift if kept else None)
        if hidden := self._hidden:
            broken = hidden.count_broken(bits.unpack(states, self._model.num_variables))
            counts.update(product_variables=hidden.num_products, broken=broken)
        return {"stated": False} | {key: int(counts[key]) for key in KEYS}

    @cached_property
    def _shift(self) -> float:
        structure = self._structure
        assert structure
        zeros = structure.states(np.zeros((1, structure.num_variables), np.int8))
        return self._energy(zeros) - _constants(structure)

    def _energy(self, state: Array) -> float:
        return float(self._model.energies(state)[0])

    def _qubo(self) -> Qubo:
        inverted = bool(self._structure and self._structure.inverted)
        return Qubo(self._model.native, self._model.low == 0, inverted)

    def _polynomial(self, hidden: HiddenPolynomial) -> View[terms.Terms]:
        def project(states: Array) -> Array:
            return bits.select(states, self._model.num_variables, hidden.kept)

        def lift(states: Array) -> Array:
            return bits.pack(hidden.complete(bits.unpack(states, len(hidden.kept))))

        state = bits.pack(np.zeros((1, len(hidden.kept))))
        shift = self._energy(lift(state)) - float(terms.energies(hidden.polynomial, state)[0])
        return View("polynomial", hidden.polynomial, False, shift, self._model.rounding, project, lift)

    def _program(self, structure: Structure, recovered: Recovered) -> View[Program]:
        def project(states: Array) -> Array:
            return structure.values(states)[:, recovered.kept].astype(float)

        def lift(values: Array) -> Array:
            return structure.states(recovered.complete(values, structure.num_variables))

        shift = self._shift + recovered.constant
        return View(recovered.name, recovered.program, False, shift, self._model.rounding, project, lift)


def _constants(structure: Structure) -> float:
    """Its energy where every variable is 0."""
    return sum(entry.weight * entry.low**2 for entry in structure.sums)


def detect_constraints(model: Model, budget: Budget) -> Detection | None:
    """None for a model without any, or where the time ran out before one was found."""
    if budget.seconds_left() < SECONDS_PER_ENTRY * terms.size(model.spin):
        return None
    structure, hidden = None, undo_products(model.spin, budget)
    # The penalties of products would pass for constraints, so the look is at what is left without them.
    rest = hidden.polynomial if hidden else model.spin
    if (
        budget.in_time()
        and not len(model.spin.term_bias)
        and (rest.field.any() or not hidden)
        and may_have_constraints(rest)
    ):
        structure = detect(model.native, model.low == 0, model.rounding == 0, budget)
    detection = Detection(model, structure, hidden) if structure or hidden else None
    return detection if detection and len(detection.explained) else None
