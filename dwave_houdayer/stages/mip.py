"""A MIP solver, on the whole program or on a neighbourhood of the best states."""

from ..core.program import Program
from ..search.stage import Stage, Subproblem
from ..views.view import View


class Mip(Stage[Program]):
    form, source = Program, "mip"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        return False
