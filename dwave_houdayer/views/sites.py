"""A CQM over sites, for counting and for fair draws."""

import math
from typing import Any

from ..core.budget import Budget
from ..core.program import Program
from ..engines.detection.description import describe_structure
from ..engines.sites.sites import SiteForm, choose_sites, site_model
from ..engines.sites.structure import Structure, Sum
from ..inputs.model import Model
from .own import bit_program
from .view import View


def _structure(model: Model) -> Structure:
    assert model.cqm
    sums = [Sum(*row, math.inf) for row in model.cqm.binding_rows() if len(row[0])]
    return Structure(model.native, sums, [each.members for each in sums if each.is_at_most_one], stated=True)


def site_views(model: Model, program: View[Program], budget: Budget) -> list[View[SiteForm]]:
    """The view, unless its tables would be too large."""
    if not (model.cqm and model.cqm.is_linear and (bits := bit_program(model))):
        return []
    structure = _structure(model)
    sites = choose_sites(structure)
    tables = site_model(structure, sites) if structure.sums else None
    return (
        [View("sites", SiteForm(structure, sites, tables), True, bits.shift, bits.rounding)] if tables else []
    )


def describe_constraints(model: Model) -> dict[str, Any]:
    """The entry ``structure`` of a CQM's result."""
    structure = _structure(model)
    return describe_structure(structure, choose_sites(structure), None, [])
