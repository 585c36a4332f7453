"""Growing the clusters of coming moves, 64 at a time, for pools whose clusters span the graph.

Pairs are drawn ahead from the pool as it is now. When a later move draws two of those old states, it takes
the next pair from here instead. Either is uniform on the old states, so the law of the moves is unchanged.
"""

from typing import NamedTuple

import numpy as np

from ...core import bits
from ...core.jit import ZERO, Array, kernel
from ...core.terms import Terms


class Lookahead(NamedTuple):
    """Pairs of the first `pool_size` states, each with one cluster of its difference: likely the largest."""

    pairs: Array  # int64[k, 2]
    clusters: Array  # uint64[k, words]
    pool_size: int


def no_lookahead(words: int) -> Lookahead:
    return Lookahead(np.empty((0, 2), np.int64), np.empty((0, words), np.uint64), 0)


def look_ahead(terms: Terms, states: Array, num_pairs: int, rng: np.random.Generator) -> Lookahead:
    """Draw pairs of distinct `states`, and grow a cluster for each."""
    first, second = rng.integers(len(states), size=num_pairs), rng.integers(len(states) - 1, size=num_pairs)
    second += second >= first
    size = len(terms.field)
    differing = bits.to_columns(states[first] ^ states[second], size)
    reached, pending = np.zeros_like(differing), np.empty(size, np.uint32)
    for group in range(len(differing)):
        _flood(terms, differing[group], int(rng.integers(size)), reached[group], pending)
    return Lookahead(np.stack([first, second], axis=1), bits.from_columns(reached, num_pairs), len(states))


@kernel
def _flood(terms: Terms, differing: Array, start: int, reached: Array, pending: Array) -> None:
    """In each of 64 lanes, reach the cluster of the first differing block from `start` on.

    Passes go to and fro over the blocks that some lane has yet to reach, until one changes nothing.
    """
    link_start, neighbour, size = terms.link_start, terms.neighbour, len(differing)
    seeded = ZERO
    for step in range(size):
        block = start + step - size * (start + step >= size)
        reached[block], pending[step] = differing[block] & ~seeded, block
        seeded |= differing[block]
    low, high, forward, changed = 0, size, True, seeded
    while changed:
        changed, step = ZERO, 1 if forward else -1
        at = kept = low if forward else high - 1
        for _ in range(high - low):
            visited, around = pending[at], ZERO
            for link in range(link_start[visited], link_start[visited + 1]):
                around |= reached[neighbour[link]]
            gained = around & differing[visited] & ~reached[visited]
            reached[visited] |= gained
            changed |= gained
            pending[kept] = visited
            kept += step * (reached[visited] != differing[visited])
            at += step
        low, high = (low, kept) if forward else (kept + 1, high)
        forward = not forward
