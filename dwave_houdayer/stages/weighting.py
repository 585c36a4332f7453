"""Local search with a weight on each constraint."""

from ..core.program import Program
from ..search.stage import Stage, Subproblem
from ..views.view import View


class Weighting(Stage[Program]):
    form, source = Program, "constraints"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        return False
