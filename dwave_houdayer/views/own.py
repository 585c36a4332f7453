"""A model in the form that the user gave it."""

import numpy as np

from ..core import bits, terms
from ..core.program import Program
from ..core.terms import Terms
from ..inputs.model import Model
from .view import View


def own_graph(model: Model) -> View[Terms]:
    """A BQM or a polynomial, over spins."""
    ones = bits.pack(np.ones((1, model.num_variables)))
    shift = float(model.energies(ones)[0] - terms.energies(model.spin, ones)[0]) if model.low == 0 else 0.0
    return View("graph", model.spin, True, shift, model.rounding)


def own_program(model: Model) -> View[Program]:
    """A CQM, over its own variables."""
    cqm, program = model.cqm, model.program
    assert cqm and program
    spin = np.array([vartype == "SPIN" for vartype in cqm.vartypes], bool)
    return View(
        "program",
        program,
        True,
        -model.offset,
        model.rounding,
        project=lambda states: np.where(spin, cqm.values(states) > 0, cqm.values(states)).astype(float),
        lift=lambda values: cqm.states(np.rint(np.where(spin, 2 * values - 1, values))),
    )
