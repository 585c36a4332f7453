"""Images of the lowest states under the model's symmetries."""

from ..engines.sites.sites import SiteForm
from ..search.stage import Stage, Subproblem
from ..views.view import View


class Symmetry(Stage[SiteForm]):
    form, source = SiteForm, "constraints"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[SiteForm]) -> bool:
        return False
