"""Slack bits: variables that only serve to turn an inequality into an equality."""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array
from .sites import Sites
from .structure import Structure, Sum


class Slack(NamedTuple):
    """Members of a sum that can add any whole number in their range to it, largest first."""

    entry: Sum
    places: Array  # among its members


def find_slack(structure: Structure, sites: Sites) -> list[Slack]:
    """The slack of each remaining sum, which may be none."""
    if not structure.guessed:
        return [Slack(entry, entry.members[:0]) for entry in sites.sums]
    objective, idle = structure.objective, np.zeros(structure.num_variables, int)
    idle[[members[0] for members in sites.members if len(members) == 1]] = 1
    idle *= (objective.field == 0) & (np.diff(objective.link_start) == 0)
    for entry in structure.sums:
        idle[entry.members] *= 2
    found = []
    for entry in sites.sums:
        sizes = np.abs(entry.coefficients)
        places = np.flatnonzero((idle[entry.members] == 2) & (sizes == np.rint(sizes)).all())
        places = places[np.argsort(sizes[places], kind="stable")]
        gapless = np.logical_and.accumulate(2 * sizes[places] <= sizes[places].cumsum() + 1)
        is_slack = np.isfinite(entry.weight) and 0 < gapless.sum() < len(sizes)
        found.append(Slack(entry, places[gapless & is_slack][::-1]))
    return found


def slack_variables(slacks: list[Slack]) -> set[int]:
    return {variable for entry, places in slacks for variable in entry.members[places].tolist()}


def without_slack(sites: Sites, slacks: list[Slack]) -> Sites:
    """The same problem, with inequalities in place of the slack."""
    sums, dropped = [], slack_variables(slacks)
    for (members, coefficients, low, high, *weights), places in slacks:
        low -= coefficients[places].clip(min=0).sum()
        high -= coefficients[places].clip(max=0).sum()
        sums.append(Sum(np.delete(members, places), np.delete(coefficients, places), low, high, *weights))
    kept = [site for site, members in enumerate(sites.members) if members[0] not in dropped]
    return Sites([sites.members[site] for site in kept], sites.empty_cost[kept], sums)


def fill_slack(slacks: list[Slack], ones: Array) -> None:
    """Set the slack bits, which are 0 in these rows, as near as they come to meeting their sums."""
    for (members, coefficients, target, *_), places in slacks:
        if len(places):
            missing = target - ones[:, members] @ coefficients - coefficients[places].clip(max=0).sum()
            for variable, coefficient in zip(members[places], coefficients[places]):
                used = missing > abs(coefficient) - 0.5
                missing -= used * abs(coefficient)
                ones[:, variable] = used == (coefficient > 0)
