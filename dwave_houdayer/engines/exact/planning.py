"""Fitting an elimination within a width and a budget of table entries."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.contraction import components, contract, count_blocks, restrict
from ...core.jit import Array
from ...core.terms import HELD, Terms
from .buckets import Buckets, make_buckets
from .fronts import fronts
from .ordering import min_fill, sweep
from .restarts import buckets_of, count_entries, places_of, search_order

# Tuned on the benchmark `proofs`.
NEAR_REMAINDER = 3.0  # times the width: variables that min-fill may leave over in a component worth a search
NEAR_FRONT = 1.8  # times the width, likewise for a sweep's longest front
LARGEST_ANNEALED_ORDER = 4096  # variables in a component
MOST_SEARCHED_COMPONENTS = 64  # components
SEARCHED_ENTRIES_PER_VARIABLE = 2**17  # table entries that the default call spends on a searched order

_HOLDING_ROUNDS = 3


class Plan(NamedTuple):
    """A contracted model, numbered in elimination order."""

    blocks: Array  # int32[n], each variable's place in that order, or `HELD`
    terms: Terms
    buckets: Buckets
    num_held: int  # blocks that were held, or tied together, to make it fit

    @property
    def entries(self) -> int:
        return int((1 << self.buckets.widths).sum())

    @property
    def crowding(self) -> float:
        """The share of the blocks that are held."""
        return self.num_held / max(1, len(self.terms.field) + self.num_held)


def entry_budget(max_width: int, size: int) -> int:
    """Table entries that one elimination may take: a byte and a few nanoseconds each."""
    return max(2 ** min(max_width + 6, 28), min(64 * size, 2**28))


def _arrange(small: Terms, blocks: Array, places: Array, max_width: int, num_held: int = 0) -> Plan:
    ordered = contract(small, None, places[:-1])
    return Plan(places[blocks], ordered, make_buckets(ordered, max_width), num_held)


def plan_holding(terms: Terms, reference: Array, blocks: Array, max_width: int) -> Plan:
    """The quick plan for searching: where the width is passed, hubs keep the reference's values."""
    small = contract(terms, reference, blocks)
    order, held = min_fill(small, max_width)
    return _arrange(small, blocks, places_of(order, len(small.field)), max_width, len(held))


def plan_narrowed(terms: Terms, reference: Array, blocks: Array, max_width: int, budget: int) -> Plan:
    """The careful plan for counting: hubs are held a few at a time, and a global flip stays possible."""
    small = contract(terms, reference, blocks)
    while True:
        plan = _arrange_tied(small, blocks, max_width)
        if plan.entries <= budget or max_width <= 1:
            return plan
        widest = min(max_width, int(plan.buckets.widths.max()))
        max_width = max(1, widest - math.ceil(math.log2(plan.entries / budget)))


def _arrange_tied(small: Terms, blocks: Array, max_width: int) -> Plan:
    size = len(small.field)
    free = np.arange(size)
    order, held = min_fill(small, max_width)
    for _ in range(_HOLDING_ROUNDS):
        if len(held) < 2:
            break
        # The order wasted edges on hubs before it held them, so the later holds may be needless.
        free = np.delete(free, held[: len(held) // 2])
        order, held = min_fill(contract(small, None, places_of(free, size)[:-1]), max_width)
    places = places_of(free[order], size)
    hubs = np.flatnonzero(places[:-1] == HELD)
    # Holding a variable cancels higher terms and tying it does not, so tie only where all are even.
    if len(hubs) and not (np.diff(small.term_start) % 2).any():
        places[hubs] = len(order) + np.unique(components(small)[hubs], return_inverse=True)[1]
    return _arrange(small, blocks, places, max_width + 1, len(hubs))


def _nearly_narrow(terms: Terms, component: Array, stuck: Array, swept: Array, max_width: int) -> Array:
    """The components where min-fill left few variables over, or where a sweep's fronts are not too long."""
    sizes = np.bincount(component)
    longest = np.zeros(len(sizes), np.int64)
    np.maximum.at(longest, component[swept], fronts(terms, swept))
    few_left = np.bincount(component[stuck], minlength=len(sizes)) <= NEAR_REMAINDER * max_width
    return (few_left | (longest <= NEAR_FRONT * max_width)) & (sizes <= LARGEST_ANNEALED_ORDER)


def plan_narrow_components(
    terms: Terms,
    reference: Array,
    blocks: Array,
    max_width: int,
    budget: int,
    in_time: Callable[[], bool] = lambda: True,
    search_work: float = 0.0,
) -> Plan | None:
    """A plan without holds for the components that fit and are ordered in time; all others are `HELD`.

    Up to `search_work` goes into better orders for those that nearly fit.
    """
    small = contract(terms, reference, blocks)
    size = len(small.field)
    component = np.empty(size, np.int32)
    component[blocks] = components(terms)

    def costs(order: Array) -> Array:
        widths = _arrange(small, blocks, places_of(order, size), max_width).buckets.widths
        entries = np.where(widths > max_width, np.inf, 2.0**widths)
        return np.bincount(component[order], entries, count_blocks(component)).astype(float)

    order, stuck = min_fill(small, max_width, give_up=True, in_time=in_time)
    order = order[~np.isin(component[order], component[stuck])]
    cost = costs(order)
    cost[component[stuck]] = np.inf
    if cost.sum() > 256 * size and np.diff(small.link_start).min() <= max_width and in_time():
        swept = sweep(small)
        swept_cost = costs(swept)
        better = swept_cost < cost
        order = np.concatenate([order[~better[component[order]]], swept[better[component[swept]]]])
        cost = np.minimum(cost, swept_cost)
        if search_work:
            near = np.flatnonzero(_nearly_narrow(small, component, stuck, swept, max_width) & (cost > budget))
            for index in near[:MOST_SEARCHED_COMPONENTS]:
                members = np.flatnonzero(component == index)
                piece = restrict(small, members)
                most = min(budget, len(members) * SEARCHED_ENTRIES_PER_VARIABLE)
                if (found := search_order(piece, max_width, most, search_work, in_time)) is None:
                    break
                order = np.concatenate([order[component[order] != index], members[found]])
                cost[index] = count_entries(buckets_of(piece, found))
    cheapest = np.argsort(cost, kind="stable")
    fits = np.zeros(len(cost), bool)
    fits[cheapest[np.cumsum(cost[cheapest]) <= budget]] = True
    order = order[fits[component[order]]]
    return _arrange(small, blocks, places_of(order, size), max_width) if len(order) else None
