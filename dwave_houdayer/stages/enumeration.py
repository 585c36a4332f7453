"""Trying every state of a small model."""

from ..core.program import Program
from ..search.stage import Stage, Subproblem
from ..views.view import View


class Enumeration(Stage[Program]):
    form, source = Program, "exact_solve"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        return False
