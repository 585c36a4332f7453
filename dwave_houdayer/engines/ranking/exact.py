"""The k lowest states of a model that one elimination solves."""

import numpy as np

from ...core import bits
from ...core.contraction import contract
from ...core.jit import Array
from ...core.terms import HELD
from ..exact.elimination import make_buckets
from ..exact.planning import Plan
from .shortlist import lowest_distinct
from .tables import Ranking, telling_buckets

MOST_GAPS = 2**27  # table entries, of 8 bytes each
MOST_SIFTED = 2**27  # states times variables that are listed to find k distinct assignments among them


def rank_exactly(plan: Plan, reference: Array, k: int, decided: Array, max_width: int) -> tuple[Array, bool]:
    """Low states in order, distinct in the `decided` variables, and whether they are proved the `k` lowest.

    With the other variables eliminated first, each prefix of decided ones has one lowest completion. Where
    that order is too wide, ever more whole states are listed, until `k` assignments are among them.
    """
    if (plan.blocks == HELD).any() or plan.entries > MOST_GAPS:
        return bits.pack(reference[None]), False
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


def _decided_last(plan: Plan, decided: Array, max_width: int) -> Plan | None:
    """The plan with its decided variables moved to the end, unless that makes it too wide or much dearer."""
    is_decided = np.zeros(len(plan.buckets.parent), bool)
    is_decided[plan.blocks[decided]] = True
    places = np.argsort(np.argsort(is_decided, kind="stable")).astype(np.int32)
    terms = contract(plan.terms, None, places)
    reordered = Plan(places[plan.blocks], terms, make_buckets(terms, max_width), 0)
    affordable = min(MOST_GAPS, max(8 * plan.entries, MOST_GAPS // 8))
    return (
        reordered if reordered.buckets.widths.max() <= max_width and reordered.entries <= affordable else None
    )
