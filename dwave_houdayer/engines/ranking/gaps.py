"""The lowest states of a plan, in order, from tables of what each wrong choice costs."""

from typing import NamedTuple

import numpy as np

from ...core import bits
from ...core.jit import ONE, Array, inner, kernel, popcount
from ...core.terms import Terms
from ..exact.buckets import Buckets
from ..exact.planning import Plan

_ENTRIES_PER_CALL = 2**23
_CHOICES_PER_CALL = 2**22


class _Messages(NamedTuple):
    """The tables that wait for their parents. Once taken in, one leaves its place to the next of its size."""

    values: Array  # float64
    place: Array  # int64[buckets + 1]; the last is where the unused room starts
    spare: Array  # int64[widths], the first place of a free list that runs through `values`, or -1


class Ranking:
    """Eliminates a plan, keeping for each table entry its *gap*: what flipping costs more than keeping.

    A state's energy above the lowest is the sum of the gaps' sizes where it takes the dearer choice. So going
    down the order, the cost of a prefix is exactly that of its best completion, and the k cheapest prefixes
    hold the k lowest states. Components need no special case.
    """

    def __init__(self, plan: Plan, reference: Array) -> None:
        self.plan, self.reference = plan, bits.pack(reference[None])
        sizes = 1 << plan.buckets.widths
        self.start = np.concatenate([[0], np.cumsum(sizes)])
        self.gaps = np.empty(self.start[-1])
        # Pages of `values` that are never reached cost no memory.
        messages = _Messages(np.empty(len(self.gaps)), np.zeros(len(sizes) + 1, np.int64), np.full(64, -1))
        scratch = np.empty(2 * sizes.max(initial=1)), np.empty(sizes.max(initial=1), np.uint32)
        done = 0
        while done < len(sizes):  # short kernel calls let Ctrl-C through
            done = _fill_gaps(plan.terms, plan.buckets, self.start, self.gaps, messages, scratch, done)

    def lowest(self, k: int, excess: float = np.inf, free: Array | None = None, once: bool = False) -> Array:
        """Up to `k` lowest states, packed and in order.

        Args:
            k: How many.
            excess: They are less than this above the lowest, which is always returned.
            free: The buckets that may take their dearer choice; by default all.
            once: Each state takes at most one, so that it is a single excitation rather than several.
        """
        size = len(self.plan.buckets.parent)
        flips, costs = np.zeros((k, bits.num_words(size + 1)), np.uint64), np.full(k, max(excess, 0.0))
        costs[0] = -np.finfo(float).tiny  # the lowest state must outlast its ties
        free = np.ones(size, bool) if free is None else free
        beam, live = (flips, costs, np.arange(k)), 1
        step = max(1, _CHOICES_PER_CALL // k)
        for end in range(size, 0, -step):
            span = max(0, end - step), end
            live = _extend(self.plan.buckets, self.start, self.gaps, free, once, beam, live, span)
        flips = flips[np.argsort(costs[:live], kind="stable")]
        return bits.gather(flips, size + 1, self.plan.blocks) ^ self.reference  # type: ignore[no-any-return]


@kernel
def _fill_gaps(
    terms: Terms,
    buckets: Buckets,
    start: Array,
    gaps: Array,
    messages: _Messages,
    scratch: tuple[Array, Array],
    first: int,
) -> int:
    """Eliminate variables from `first` on, for a while; returns the next one."""
    (values, place, spare), (table, index) = messages, scratch
    coupling_to = np.zeros(len(place))
    for v in range(first, len(place) - 1):
        if start[v] - start[first] > _ENTRIES_PER_CALL:
            return v
        scope = buckets.scope[buckets.scope_start[v] : buckets.scope_start[v + 1]]
        size = 1 << len(scope)
        stay, flip = table[:size], table[size:]
        for member in scope:
            coupling_to[member] = 0.0
        for link in range(terms.link_start[v], terms.link_start[v + 1]):
            coupling_to[terms.neighbour[link]] = terms.coupling[link]
        stay[0] = terms.field[v]
        for k in range(len(scope)):
            upper, coupling = stay[1 << k :], coupling_to[scope[k]]
            for i in range(1 << k):
                upper[i] = stay[i] - coupling
                stay[i] += coupling
        term = buckets.first_term[v]
        while term >= 0:
            mask, bias = buckets.term_mask[term], terms.term_bias[term]
            for i in range(size):
                stay[i] += -bias if popcount(np.uint64(i & mask)) & 1 else bias
            term = buckets.next_term[term]
        for i in range(size):
            flip[i] = -stay[i]

        child = buckets.first_child[v]
        while child >= 0:
            index[0], half = 0, 1  # a child's index is the `shared` bits of ours, and then our variable
            for k in range(len(scope)):
                higher, offset = index[1 << k :], half if (buckets.shared[child] >> k) & 1 else 0
                for i in range(1 << k):
                    higher[i] = index[i] + offset
                half += offset
            if_kept, if_flipped = values[place[child] :], values[place[child] + half :]
            for i in range(size):
                stay[i] += if_kept[index[i]]
                flip[i] += if_flipped[index[i]]
            width = buckets.scope_start[child + 1] - buckets.scope_start[child]
            if_kept[0], spare[width] = spare[width], place[child]
            child = buckets.next_sibling[child]

        if spare[len(scope)] >= 0:
            place[v] = spare[len(scope)]
            spare[len(scope)] = np.int64(values[place[v]])
        else:
            place[v] = place[-1]
            place[-1] += size
        message, gap, base = values[place[v] :], gaps[start[v] :], min(stay[0], flip[0])
        for i in range(size):
            gap[i] = flip[i] - stay[i]
            message[i] = min(stay[i], flip[i]) - base
    return len(place) - 1


@inner
def _sink(heap: Array, costs: Array, at: int) -> None:
    """Restore a heap of rows, dearest on top, after the one at `at` became cheaper."""
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        if child + 1 < len(heap) and costs[heap[child + 1]] > costs[heap[child]]:
            child += 1
        if costs[heap[child]] <= costs[heap[at]]:
            return
        heap[at], heap[child], at = heap[child], heap[at], child


@kernel
def _extend(
    buckets: Buckets,
    start: Array,
    gaps: Array,
    free: Array,
    once: bool,
    beam: tuple[Array, Array, Array],
    live: int,
    span: tuple[int, int],
) -> int:
    """Lengthen the first `live` prefixes over a span of buckets, last first; returns how many then live.

    Each takes its cheaper choice. A copy with the dearer one gets a free row, or else the dearest prefix's.
    """
    flips, costs, heap = beam
    detour = np.empty(len(costs))
    for v in range(span[1] - 1, span[0] - 1, -1):
        scope = buckets.scope[buckets.scope_start[v] : buckets.scope_start[v + 1]]
        word, bit, gap = v >> 6, ONE << np.uint64(v & 63), gaps[start[v] :]
        for row in range(live):
            index = np.uint64(0)
            for k in range(len(scope)):
                member = np.uint64(scope[k])
                index |= (
                    (flips[row, member >> np.uint64(6)] >> (member & np.uint64(63))) & ONE
                ) << np.uint64(k)
            if gap[index] < 0:
                flips[row, word] |= bit
            detour[row] = costs[row] + abs(gap[index])
        for row in range(0 if not free[v] else 1 if once else live):
            slot = live if live < len(costs) else heap[0]
            if slot == 0 or detour[row] >= costs[slot]:
                continue
            for w in range(flips.shape[1]):
                flips[slot, w] = flips[row, w]
            flips[slot, word] ^= bit
            costs[slot], detour[slot] = max(detour[row], 0.0), np.inf
            if slot < live:
                _sink(heap, costs, np.int64(0))
                continue
            live += 1
            for at in range(len(costs) // 2 if live == len(costs) else -1, -1, -1):
                _sink(heap, costs, at)
    return live


def telling_buckets(plan: Plan, decided: Array) -> Array:
    """The buckets whose choice can change a `decided` variable: those that hold one, or lie above one."""
    parent, telling = plan.buckets.parent.tolist(), np.zeros(len(plan.buckets.parent) + 1, bool)
    telling[-1] = True
    for v in np.unique(plan.blocks[decided]).tolist():
        while not telling[v]:
            telling[v], v = True, parent[v]
    return telling[:-1]
