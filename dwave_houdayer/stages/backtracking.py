"""Backtracking to a state that pays no penalty."""

from ..engines.sites.sites import SiteForm
from ..search.stage import Stage, Subproblem
from ..views.view import View


class Backtracking(Stage[SiteForm]):
    form, source = SiteForm, "constraints"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[SiteForm]) -> bool:
        return False
