"""A model in the form that the user gave it."""

from dataclasses import replace

import numpy as np

from ..core import bits, terms
from ..core.program import Program
from ..core.terms import Terms
from ..core.ties import SEARCH_PLACES
from ..inputs.model import Model
from ..inputs.rounding import program_rounding
from .view import View


def own_graph(model: Model) -> View[Terms]:
    """A BQM or a polynomial, over spins. Of a CQM it is the objective alone."""
    if model.low:
        return View("graph", model.spin, True, 0.0, model.rounding)
    zeros = bits.pack(np.zeros((1, model.num_variables)))
    shift, rounding = -float(terms.energies(model.spin, zeros)[0]), model.rounding
    if model.cqm:
        shift += float(model.cqm.bit_program[0].constant[0])
        rounding = _bit_rounding(model)
    return View("graph", model.spin, True, shift, rounding)


def own_program(model: Model) -> View[Program]:
    """A CQM, over its own variables. Its `rounding` is that of small values: a level's may be larger."""
    cqm = model.cqm
    assert cqm
    return View("program", cqm.program, True, 0.0, model.rounding, cqm.project, cqm.lift)


def bit_program(model: Model) -> View[Program] | None:
    """A CQM over the model's bits, and with hard rows as from `with_exact_rows`.

    None where it has real variables, or very many products of wide integers.
    Row 0 has no constant, so it is `model.native`. A view that is not exact has too many feasible states.
    """
    assert model.cqm
    if model.cqm.has_reals or not model.cqm.fits_bits:
        return None
    program, exact = model.cqm.bit_program
    return View(
        "bits",
        replace(program, constant=np.append(0.0, program.constant[1:])),
        exact,
        float(program.constant[0]),
        _bit_rounding(model),
        project=lambda states: bits.unpack(states, model.num_variables, low=0).astype(float),
        lift=lambda values: bits.pack(np.rint(values)),
    )


def _bit_rounding(model: Model) -> float:
    """The bits of wide integers have large biases, whatever values the lowest states have."""
    assert model.cqm
    program = model.cqm.bit_program[0]
    over_bits = program_rounding(program.only(~program.hard), program.upper, SEARCH_PLACES)
    return max(model.cqm.widest_rounding, over_bits)
