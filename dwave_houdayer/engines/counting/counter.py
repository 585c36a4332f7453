"""Counts of one structure under any ceiling: what they share, and the bound that prunes them."""

import math

import numpy as np

from ...core.budget import Budget
from ...core.jit import Array
from ...core.runs import run_starts
from ...core.terms import owners
from ..sites.sites import SiteModel, Sites, site_model
from ..sites.structure import Structure, Sum
from .layers import LAYER_WORK, Count, Pass
from .lower_bound import Tight, tighten
from .tree import choose_tree

MOST_COUNTED_SITES = 4096
MOST_SITES_TIMES_SUMS = 2**24
NEAR_SHARE = 0.3  # of the values; a count over more would end as the one over all did
MOST_PAIRS = 2**22  # within groups

_SMALL = 4  # members; an at-most-one of no more is cheaper as conflicts alone than as a total to carry


def is_countable(sites: Sites) -> bool:
    """Whether even the narrowest count is affordable."""
    count = len(sites.members)
    return count <= MOST_COUNTED_SITES and count * len(sites.sums) <= MOST_SITES_TIMES_SUMS


def _without_pairs(group: Sum) -> Sum:
    return group._replace(
        high=2, weight=group.weight / 2, linear_weight=0 if group.is_hard else group.weight / 2
    )


def _within_gap(tight: Tight, gap: float, rounding: float) -> SiteModel:
    """The model with everything dearer than the gap forbidden, on a grid on which sums of costs are exact."""
    grid = 2.0 ** math.frexp(max(gap * 2.0**-50, rounding * 2.0**-12, 1e-300))[1]

    def fitted(costs: Array) -> Array:
        return np.where(costs <= gap, np.rint(costs.clip(max=gap) / grid) * grid + 0.0, np.inf)

    return tight.model._replace(cost=fitted(tight.model.cost), table=fitted(tight.model.table))


def _values_near(model: SiteModel, rows: Array, gap: float) -> Array:
    """The values in these rows, and then each that finds an affordable partner among them in every link."""
    affordable, own, sizes = np.isfinite(model.cost), owners(model.link_start), model.sizes
    allowed = np.zeros(len(affordable), bool)
    allowed[model.value_start[:-1] + rows] = True
    first_row = run_starts(sizes[own])
    link = owners(first_row)  # of each row of the tables
    value, other = (
        model.value_start[own[link]] + np.arange(len(link)) - first_row[link],
        model.link_site[link],
    )
    start = run_starts(sizes[other])
    partner = np.arange(start[-1]) + np.repeat(model.value_start[other] - start[:-1], sizes[other])
    allowed, fits = allowed & affordable, model.table <= gap
    for _ in range(sizes.max() * bool(len(link))):
        lacks_partner = ~np.logical_or.reduceat(fits & allowed[partner], start[:-1])
        new = affordable & ~allowed & (np.bincount(value, lacks_partner, len(allowed)) == 0)
        if not new.any() or (allowed | new).sum() > NEAR_SHARE * affordable.sum():
            break
        allowed |= new
    return allowed


class SiteCounter:
    """Counts under any ceiling. In its model a second 1 in a group costs at once, not when the sum ends.

    For a one-hot sum, ``(t - 1)²`` is the number of pairs among the ones, plus ``(t - 1)(t - 2) / 2``, which
    is never negative. A hard at-most-one forbids its pairs.
    """

    def __init__(self, structure: Structure, sites: Sites, model: SiteModel, rounding: float) -> None:
        single = [entry for entry in sites.sums if entry.is_one_hot or entry.is_at_most_one]
        if sum(len(entry.members) ** 2 for entry in single) > MOST_PAIRS:
            single = []
        small = [entry for entry in single if entry.is_at_most_one and len(entry.members) <= _SMALL]
        dropped, paired = set(map(id, small)), set(map(id, single))
        kept = [
            _without_pairs(entry) if id(entry) in paired and entry.is_one_hot else entry
            for entry in sites.sums
            if id(entry) not in dropped
        ]
        self._model = site_model(structure, sites._replace(sums=kept), single) if single else model
        self._shape = site_model(structure, sites._replace(sums=[]), small) if small else model
        slack = {variable for each in structure.slacks().values() for variable in each.variables.tolist()}
        self._last = np.array([len(members) == 1 and members[0] in slack for members in sites.members])
        self.rounding, self._tight = rounding, dict[float, Tight]()

    def tight(self, ceiling: float) -> Tight | None:
        """The model, arranged for a good bound under this ceiling; None where its tables are too large."""
        latest = self._tight  # threads share it
        if self._model and ceiling not in latest:
            latest = self._tight = {ceiling: tighten(self._model, ceiling)}
        return latest.get(ceiling)

    def count(
        self,
        ceiling: float,
        excess: float,
        work: float,
        rng: np.random.Generator,
        budget: Budget,
        near: Array | None = None,
    ) -> Count:
        """The states within `excess` of the lowest, if that is at most `ceiling`, and perhaps others.

        Given rows of values to stay `near`, it counts only over values that fit in with theirs.
        """
        is_affordable = len(self._last) * LAYER_WORK <= 2 * work and budget.in_time()
        if not is_affordable or not self._shape or not (tight := self.tight(ceiling)):
            return Count(None, False)
        if np.isinf(tight.floor):
            return Count(None, True)
        noise = 2.0**-46 * float(
            np.abs(tight.multiplier[tight.model.entry_sum] * tight.model.entry_coefficient).sum()
        )
        floor = tight.floor - 2 * (self.rounding + noise) - 1e-12 * (abs(tight.floor) + abs(tight.constant))
        if not (gap := ceiling + excess - floor) >= 0:
            return Count(None, True)
        model = _within_gap(tight, gap, self.rounding)
        if near is not None:
            model = model._replace(cost=np.where(_values_near(model, near, gap), model.cost, np.inf))
        tree = choose_tree(model, self._shape, self._last, rng)
        count = Pass(model, tight.multiplier, tree, gap, work, budget).run(excess + self.rounding + noise)
        return count._replace(floor=floor, finished=count.finished and near is None)
