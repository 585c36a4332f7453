"""Assigning one site: the branches that its nodes can afford, and the nodes below that they merge into.

A node's *state* is all that the sites below can feel of those above: the cost of each value of each site in
the fringe, and the total of each open sum. Prefixes with one state have the same completions. Each site's
least cost is charged at once, so states that differ by a constant merge, and a prefix's cost is a bound.

Where every cost is 0 or forbidden, as in a colouring, a site's costs shrink to one number: a *mask* with a
bit for each value that is still allowed.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.jit import ONE, Array, inner, kernel, popcount
from ...core.runs import run_starts
from ...core.terms import owners
from ..sites.sites import SiteModel
from .lower_bound import cheapest_end, closing_price

SUM_COSTS = 8  # pricing a sum takes as long as reading so many costs

_LOG = np.log(np.arange(1, 258.0))
_MASK_BITS = 53  # states are floats


def masks_of(model: SiteModel) -> tuple[Array, Array]:
    """The last two arrays of a `Assignment`."""
    costs = np.concatenate([model.cost, model.table])
    if model.sizes.max() > _MASK_BITS or costs[np.isfinite(costs)].any():
        return np.empty(0, np.int64), np.empty(0, np.int64)
    row_sizes = np.repeat(model.sizes[model.link_site], model.sizes[owners(model.link_start)])
    start = run_starts(np.concatenate([model.sizes, row_sizes]))
    masks = np.zeros(len(costs), np.int64)
    masks[start[:-1]] = np.add.reduceat(
        (costs == 0).astype(np.int64) << np.arange(len(costs)) - start[owners(start)], start[:-1]
    )
    return masks[model.value_start[:-1]], masks[len(model.cost) :]


class Nodes(NamedTuple):
    """The nodes of one site."""

    states: Array  # float64[nodes, width]
    bound: Array  # by how much any state through the node lies above the floor, at least
    paths: Array  # the prefixes that lead to it, in proportion


class Branches(NamedTuple):
    """Nodes with a value each, sorted by node."""

    node: Array  # int32
    value: Array  # int32
    cost: Array
    bound: Array
    paths: Array  # its node's
    freedom: Array  # the log of the ways in which the linked sites can still take their cheapest values


class Assignment(NamedTuple):
    """One site's assignment. Arrays are over all sites, or all sums."""

    site: int
    gap: float  # a bound above this is beyond the level
    multiplier: Array
    site_place: Array  # where a site's costs start in the state; -1 where they are still the model's
    sum_place: Array  # likewise; -1 where the total is still 0
    table_at: Array  # the table that links this site to one below, else -1
    linked: Array  # a list of those sites
    touched: Array  # a list of this site's sums
    least: Array  # [2, sums]: what is still to come adds at least this, with and without this site
    most: Array
    added: Array  # [values, sums], by this site
    site_masks: Array  # each site's mask in the model; empty where states hold costs
    row_masks: Array  # the mask of each row of the tables, at the row's start


@inner
def _lowest_price(model: SiteModel, step: Assignment, entry: int, total: float, after: int) -> float:
    least, most = total + step.least[after, entry], total + step.most[after, entry]
    return closing_price(
        model, step.multiplier, entry, cheapest_end(model, step.multiplier, entry, least, least, most)
    )


@inner
def _settled(model: SiteModel, step: Assignment, entry: int, total: float) -> float:
    """One total for all those with which the sum is sure to be met."""
    if model.low[entry] <= total + step.least[1, entry] and total + step.most[1, entry] <= model.high[entry]:
        return model.low[entry] - step.least[1, entry]
    return total


@inner
def _linked_costs(
    model: SiteModel, step: Assignment, state: Array, other: int, value: int, out: Array
) -> float:
    """Write a linked site's costs, given this site's value, to `out`; returns the least."""
    size, place = model.value_start[other + 1] - model.value_start[other], step.site_place[other]
    source, first = (
        (state, np.uint64(place)) if place >= 0 else (model.cost, np.uint64(model.value_start[other]))
    )
    row, least = np.uint64(step.table_at[other] + value * size), np.inf
    for k in range(np.uint64(size)):
        out[k] = source[first + k] + model.table[row + k]
        least = out[k] if out[k] < least else least
    return least


@inner
def _mask(step: Assignment, state: Array, site: int) -> Any:
    return np.int64(state[step.site_place[site]]) if step.site_place[site] >= 0 else step.site_masks[site]


@inner
def _linked_mask(model: SiteModel, step: Assignment, state: Array, other: int, value: int) -> int:
    size = model.value_start[other + 1] - model.value_start[other]
    return _mask(step, state, other) & step.row_masks[step.table_at[other] + value * size]


@kernel
def find_branches(
    model: SiteModel, step: Assignment, nodes: Nodes, first: int, end: int, out: Branches
) -> tuple[int, int]:
    """The branches of some nodes whose bound is within the gap; returns their number, and the work."""
    count, work, scratch = 0, 0, np.empty(len(model.cost))
    own, size = step.site_place[step.site], model.value_start[step.site + 1] - model.value_start[step.site]
    masked = len(step.site_masks) > 0
    for node in range(first, end):
        state = nodes.states[node]
        for value in range(size):
            room = step.gap - nodes.bound[node]
            cost = (
                (0.0 if _mask(step, state, step.site) >> value & 1 else np.inf)
                if masked
                else state[own + value]
            )
            if cost > room:
                continue
            pending = freedom = 0.0  # the rise of the open sums' bounds, which is no cost yet
            for entry in step.touched:
                before = state[step.sum_place[entry]] if step.sum_place[entry] >= 0 else 0.0
                total = before + step.added[value, entry]
                price = _lowest_price(model, step, entry, total, 1)
                if np.isnan(step.least[1, entry]):  # its last member
                    price = closing_price(model, step.multiplier, entry, total)
                    cost, pending = cost + price, pending - price
                else:
                    rebate = step.multiplier[entry] * (total - _settled(model, step, entry, total))
                    cost, pending = cost - rebate, pending + rebate
                pending += price - _lowest_price(model, step, entry, before, 0)
            work += SUM_COSTS * len(step.touched)
            for other in step.linked:
                if not cost + pending <= room:
                    break
                if masked:
                    cheap = popcount(np.uint64(_linked_mask(model, step, state, other, value)))
                    cost = cost if cheap else np.inf
                else:
                    least = _linked_costs(model, step, state, other, value, scratch)
                    cost, cheap = cost + least, 0
                    for k in range(np.uint64(model.value_start[other + 1] - model.value_start[other])):
                        cheap += scratch[k] == least
                    work += model.value_start[other + 1] - model.value_start[other]
                freedom += _LOG[min(cheap, len(_LOG)) - 1]
                work += 3
            if cost + pending <= room:
                out.node[count], out.value[count], out.cost[count] = node, value, cost
                out.bound[count] = nodes.bound[node] + cost + pending
                out.paths[count], out.freedom[count] = nodes.paths[node], freedom
                count += 1
    return count, work


@inner
def _state_below(
    model: SiteModel, step: Assignment, state: Array, value: int, fringe: Array, sums: Array, out: Array
) -> None:
    at = 0
    for other in fringe:
        if len(step.site_masks):
            linked = step.table_at[other] >= 0
            out[at] = _linked_mask(model, step, state, other, value) if linked else _mask(step, state, other)
            at += 1
            continue
        size, place = model.value_start[other + 1] - model.value_start[other], step.site_place[other]
        costs = out[at:]
        if step.table_at[other] >= 0:
            least = _linked_costs(model, step, state, other, value, costs)
            for k in range(np.uint64(size)):
                costs[k] = costs[k] - least if costs[k] - least <= step.gap else np.inf
        else:
            source = state[place:] if place >= 0 else model.cost[model.value_start[other] :]
            for k in range(np.uint64(size)):
                costs[k] = source[k]
        at += size
    for entry in sums:
        total = (state[step.sum_place[entry]] if step.sum_place[entry] >= 0 else 0.0) + step.added[
            value, entry
        ]
        out[at] = _settled(model, step, entry, total) + 0.0
        at += 1


@kernel
def merge_branches(
    model: SiteModel,
    step: Assignment,
    states: Array,
    branches: Branches,
    child: tuple[Array, Array],
    below: Nodes,
    index: tuple[Array, Array, Array],
    link: Array,
) -> int:
    """Make a node in the child, given by its fringe and sums, for each distinct state; returns how many.

    `index` is an empty hash table, the new states' bits, and an odd number for each of their words.
    """
    slots, words, salt = index
    count, mask = 0, np.uint64(len(slots) - 1)
    for branch in range(len(link)):
        state, value = states[branches.node[branch]], np.int64(branches.value[branch])
        _state_below(model, step, state, value, child[0], child[1], below.states[count])
        hashed, new = np.uint64(0), words[count]
        for k in range(len(salt)):
            hashed += (new[k] ^ new[k] >> np.uint64(32) ^ new[k] >> np.uint64(52)) * salt[k]
        slot = hashed >> np.uint64(32) & mask
        while slots[slot] >= 0:
            difference, old = np.uint64(0), words[slots[slot]]
            for k in range(len(salt)):
                difference |= old[k] ^ new[k]
            if not difference:
                break
            slot = (slot + ONE) & mask
        if slots[slot] < 0:
            slots[slot], below.bound[count], below.paths[count] = count, np.inf, 0.0
            count += 1
        node = link[branch] = slots[slot]
        below.bound[node] = min(below.bound[node], branches.bound[branch])
        below.paths[node] += branches.paths[branch]
    return count
