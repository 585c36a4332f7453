"""Tabu search over sites."""

from ..core.program import Program
from ..search.stage import Stage, Subproblem
from ..views.view import View


class Tabu(Stage[Program]):
    form, source = Program, "constraints"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        return False
