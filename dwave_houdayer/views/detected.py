"""The views that a penalty model has once its constraints are read off it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..engines.detection.description import describe_structure
from ..engines.detection.detection import detect, explained_variables, may_have_constraints
from ..engines.detection.qubo import Qubo
from ..engines.detection.safety import sites_are_safe
from ..engines.sites.sites import SiteForm, choose_sites, site_model
from ..inputs.model import Model
from ..level.part import Part
from .view import View


class Detection(NamedTuple):
    """What was read off a model."""

    explained: Array  # the variables of the components that have constraints
    views: Callable[[Budget], list[View[Any]]]  # made only for a model that is searched
    describe: Callable[[Array], dict[str, Any]]  # the entry ``structure``, given the lowest packed states


def detect_constraints(model: Model, budget: Budget) -> Detection | None:
    """None for a model without any, or where the time ran out."""
    if not may_have_constraints(model.spin):
        return None
    structure = detect(model.native, model.low == 0, model.rounding == 0)
    explained = explained_variables(model.spin, structure)
    if not len(explained):
        return None
    sites = choose_sites(structure)

    def certify(level: Part | None, energy: float) -> bool:
        qubo = Qubo(model.native, model.low == 0, structure.inverted)
        return sites_are_safe(structure, sites, qubo, level, energy, 2 * model.rounding)

    def views(budget: Budget) -> list[View[Any]]:
        if not (tables := site_model(structure, sites)):
            return []
        state = bits.pack(np.full((1, model.num_variables), structure.inverted))
        shift = float(model.energies(state)[0] - structure.energies(state)[0])
        return [
            View("sites", SiteForm(structure, sites, tables), False, shift, model.rounding, certify=certify)
        ]

    return Detection(explained, views, lambda states: describe_structure(structure, sites, states[:1], []))
