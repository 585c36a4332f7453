"""The k lowest states of a model that elimination solves, at once or in slices."""

from collections.abc import Callable

import numpy as np

from ...core import bits
from ...core.contraction import contract
from ...core.jit import Array
from ...core.terms import Terms, energies
from ..exact.buckets import make_buckets
from ..exact.planning import Plan
from ..exact.restarts import places_of
from ..exact.slicing import Slicing
from .gaps import Ranking, telling_buckets
from .shortlist import lowest_distinct

# Tuned on the benchmark `queries`.
MOST_GAPS = 2**27  # table entries, of 8 bytes each
MOST_SIFTED = 2**27  # states times variables that are listed to find k distinct assignments among them

_EXTRA_WIDTH = 3  # what a slice may gain by putting the decided variables last


def rank_exactly(plan: Plan, reference: Array, k: int, decided: Array, max_width: int) -> tuple[Array, bool]:
    """Low states in order, distinct in the `decided` variables, and whether they are proved the `k` lowest.

    With the other variables eliminated first, each prefix of decided ones has one lowest completion. Where
    that order is too wide, ever more whole states are listed, until `k` assignments are among them.
    """
    if decided.all():
        return Ranking(plan, reference).lowest(k), True
    if (reordered := _decided_last(plan, decided, max_width)) is not None:
        return Ranking(reordered, reference).lowest(k, free=telling_buckets(reordered, decided)), True
    ranking, free, mask = Ranking(plan, reference), telling_buckets(plan, decided), bits.pack(decided[None])
    listed = 2 * k
    while True:
        states = ranking.lowest(listed, free=free)
        rows = lowest_distinct(states, np.arange(len(states)), k, mask)
        proved = len(rows) == k or len(states) < listed
        if proved or 4 * listed * max(256, len(decided)) > MOST_SIFTED:
            return states[rows], proved
        listed *= 4


def rank_slices(
    terms: Terms, slicing: Slicing, best: Array, k: int, decided: Array, in_time: Callable[[], bool]
) -> tuple[Array, bool]:
    """Like `rank_exactly`, as the `k` lowest of all lie among each slice's own. `best` is a ground state."""
    size, mask, everything = len(decided), bits.pack(decided[None]), bits.pack(np.ones((1, len(decided))))
    blocks, mirrored = places_of(slicing.order, size)[:-1], len(slicing.order) + len(slicing.sliced) < size
    states, proved = best, True
    for index in range(2 ** len(slicing.sliced)):
        if not in_time():
            return states, False
        reference = bits.unpack(best, size)[0]
        reference[slicing.sliced] *= 1 - 2 * (index >> np.arange(len(slicing.sliced)) & 1)
        ordered = contract(terms, reference, blocks)
        plan = Plan(blocks, ordered, make_buckets(ordered, slicing.width), 0)
        found, whole = rank_exactly(plan, reference, k, decided, slicing.width + _EXTRA_WIDTH)
        states, proved = np.concatenate([states, found, *[found ^ everything] * mirrored]), proved and whole
        states = states[lowest_distinct(states, energies(terms, states), k, mask)]
    return states, proved


def _decided_last(plan: Plan, decided: Array, max_width: int) -> Plan | None:
    """The plan with its decided variables moved to the end, unless that makes it too wide or much dearer."""
    size = len(plan.buckets.parent)
    places = places_of(np.argsort(np.isin(np.arange(size), plan.blocks[decided]), kind="stable"), size)
    terms = contract(plan.terms, None, places[:-1])
    reordered = Plan(places[plan.blocks], terms, make_buckets(terms, max_width), 0)
    affordable = min(MOST_GAPS, max(8 * plan.entries, MOST_GAPS // 8))
    return (
        reordered if reordered.buckets.widths.max() <= max_width and reordered.entries <= affordable else None
    )
