"""A program as a graph of spins, for the searches of spin glasses and polynomials."""

from ..core.budget import Budget
from ..core.program import Program
from ..core.terms import Terms
from ..inputs.model import Model
from .own import own_graph
from .view import View


def graph_views(model: Model, program: View[Program], budget: Budget) -> list[View[Terms]]:
    """The objective, where no constraint binds."""
    assert model.cqm
    return [] if not model.cqm.is_linear or model.cqm.binding_rows() else [own_graph(model)]
