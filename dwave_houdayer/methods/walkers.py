"""The moves that populations make on a model: within its constraints where it has some, else flips."""

import numpy as np

from ..core.jit import Array
from ..engines.population.flips import FlipSpace
from ..engines.population.walkers import Populate, Walkers
from ..engines.sites.site_space import SiteSpace
from ..engines.sites.sites import SiteForm
from ..level.product import join
from ..search.job import Job
from ..search.record import Record
from .outcome import Outcome


def choose_walkers(job: Job, outcome: Outcome) -> Populate | None:
    """None for a CQM that has no moves which keep the Boltzmann law."""
    records = outcome.keeper.records
    spaces = [_site_space(record, outcome) for record in records]
    if not any(spaces):
        views = records[0].subproblem.views
        unconstrained = any(view.exact and view.form is job.model.spin for view in views)
        return FlipSpace(job.model) if not job.model.cqm or unconstrained else None
    pieces = [space or FlipSpace(record.subproblem.model) for space, record in zip(spaces, records)]
    if len(pieces) == 1:
        return pieces[0]
    variables = [record.subproblem.variables for record in records]
    return lambda count, rng: _JoinedWalkers([piece(count, rng) for piece in pieces], variables)


def _site_space(record: Record, outcome: Outcome) -> Populate | None:
    """Single flips are far quicker, and will do unless there are sums to keep, or costs besides."""
    view = next((view for view in record.subproblem.views if isinstance(view.form, SiteForm)), None)
    if not view:
        return None
    structure, _, tables = view.form
    if not view.exact:
        report = outcome.structure
        assert report
        pure = not (report["cardinality"] or report["weighted_sums"]) and (
            report["conflicts"] or not len(structure.objective.coupling)
        )
        # The walkers' space must hold the whole level.
        if pure or not (view.certify and view.certify(None, record.energy - view.shift)):
            return None
    return SiteSpace(structure, tables, view.shift)


class _JoinedWalkers:
    """`Walkers` over independent subproblems, each of which has its own moves."""

    def __init__(self, pieces: list[Walkers], variables: list[Array]) -> None:
        self._pieces, self._variables = pieces, variables
        self.log_size = sum(piece.log_size for piece in pieces)
        self.sweep_work = sum(piece.sweep_work for piece in pieces)
        self._add_up()

    def _add_up(self) -> None:
        self.energies = np.sum([piece.energies for piece in self._pieces], axis=0)

    def sweep(self, beta: float, sweeps: int, exchange: bool = True) -> None:
        for piece in self._pieces:
            piece.sweep(beta, sweeps, exchange)
        self._add_up()

    def take(self, indices: Array) -> None:
        for piece in self._pieces:
            piece.take(indices)
        self._add_up()

    def states(self) -> Array:
        return join(self._variables, [piece.states() for piece in self._pieces])
