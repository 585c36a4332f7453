"""Looking for a cheaper elimination order than the first greedy one, with as much work as that may save."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...core.contraction import contract
from ...core.jit import Array
from ...core.terms import Terms
from ...limits import MAX_WIDTH
from .buckets import Buckets, make_buckets, unset
from .fronts import anneal_order, pass_work
from .ordering import min_fill, sweep

# Tuned on the benchmark `proofs`.
WORK_PER_TABLE_ENTRY = 3  # work, for eliminating
ORDER_SEARCH_SHARE = 0.5  # of the elimination's work, after which an order is good enough
HOPELESS_ORDERS = 64, 32, 16, 6  # times the budget, after each pair of tries; later ones rarely gain more
FIRST_FRONT_PASSES = 8  # moves for each variable, in the first anneal of an order
FRONT_PASS_GROWTH = 0.8  # power of the number of anneals; many short ones beat a few long ones
GREEDY_ORDER_WORK = 1e4  # work for each variable

WIDEST_MEASURED = 48  # variables in a table; an order with more costs infinitely much


def places_of(order: Array, size: int) -> Array:
    """The inverse of an order, with a last entry that `HELD` indexes."""
    places = unset(size + 1)  # all `HELD`
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def buckets_of(terms: Terms, order: Array) -> Buckets:
    """The shape of an elimination in this order, with the variables that it lacks held."""
    return make_buckets(contract(terms, None, places_of(order, len(terms.field))[:-1]), WIDEST_MEASURED)


def count_entries(buckets: Buckets, max_width: int = WIDEST_MEASURED) -> float:
    """The table entries of an elimination; infinite if it is too wide."""
    widths = buckets.widths
    return float((2.0**widths).sum()) if widths.max(initial=0) <= max_width else math.inf


def shuffled_min_fill(terms: Terms, max_width: int, seed: int) -> Array:
    """A greedy order with its ties broken afresh. Hubs that pass the width come last."""
    shuffled = np.random.default_rng(seed).permutation(len(terms.field))
    order, held = min_fill(contract(terms, None, places_of(shuffled, len(shuffled))[:-1]), max_width)
    return shuffled[np.concatenate([order, held[::-1]])]


def _attempts(terms: Terms, go_on: Callable[[], bool]) -> Iterator[tuple[float, Callable[[], Array]]]:
    """Ever longer tries, each with its work. Greedy orders suit trees of cliques, annealed ones lattices."""
    swept, greedy_work = sweep(terms), GREEDY_ORDER_WORK * len(terms.field)
    for attempt in itertools.count():
        passes = int(FIRST_FRONT_PASSES * (1 + attempt) ** FRONT_PASS_GROWTH)
        yield passes * pass_work(terms), lambda n=passes: anneal_order(terms, swept, n, go_on)  # type: ignore[misc]
        yield greedy_work, lambda seed=attempt: shuffled_min_fill(terms, MAX_WIDTH, seed)  # type: ignore[misc]


def search_order(
    terms: Terms, max_width: int, budget: float, work: float, go_on: Callable[[], bool]
) -> Array | None:
    """The cheapest order found within a width and a `budget` of table entries, if any.

    The search ends after `work`, once it has cost a share of what the elimination will, or when the first
    tries are far off. The tries are the same in every call, so more work never gives a dearer order.
    """
    if np.diff(terms.link_start).min() > min(max_width, math.log2(max(1.0, budget))):
        return None
    best, lowest, nearest, spent = None, math.inf, math.inf, 0.0
    for tried, (cost, attempt) in enumerate(_attempts(terms, go_on)):
        hopeless = tried >= 2 and nearest > budget * HOPELESS_ORDERS[: tried // 2][-1]
        enough = spent > ORDER_SEARCH_SHARE * WORK_PER_TABLE_ENTRY * lowest
        spent += cost
        if hopeless or enough or spent > work or not go_on():
            break
        order = attempt()
        buckets = buckets_of(terms, order)
        nearest, entries = min(nearest, count_entries(buckets)), count_entries(buckets, max_width)
        if entries < lowest and entries <= budget:
            best, lowest = order, entries
    return best
