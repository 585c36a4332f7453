"""The paper's move between feasible states of a program."""

from ..core.program import Program
from ..search.stage import Stage, Subproblem
from ..views.view import View


class Crossover(Stage[Program]):
    form, source = Program, "recombination"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        return False
