"""Walks down a diagram, 64 at a time: to draw states, to list them, to test them, to find the heaviest.

States are columns (see `bits`) of flips: one for each variable, and a last, clear one that `HELD` indexes.
"""

import numpy as np

from ..core.jit import ONE, ZERO, Array, kernel
from ..core.rng import next_unit
from .counting import MANY
from .diagram import Diagram


@kernel
def draw(diagram: Diagram, flip_share: Array, state: np.uint64, flips: Array) -> None:
    """Fill `flips` with independent uniform draws."""
    parent, _, _, link_offset, link, _, _ = diagram
    taken = np.empty((len(parent) + 1, 64), np.int32)
    for lane in range(64):
        taken[-1, lane] = 0
    for group in range(len(flips)):
        for v in range(len(parent) - 1, -1, -1):
            above, here, offset, word = taken[parent[v]], taken[v], link_offset[v], ZERO
            for lane in range(64):
                node = np.uint32(link[np.uint64(offset + above[lane])])
                state, unit = next_unit(state)
                flip = unit < flip_share[node]
                here[lane] = 2 * node + flip
                word |= np.uint64(flip) << np.uint64(lane)
            flips[group, v] = word


@kernel
def unrank(diagram: Diagram, ways: Array, ranks: Array, flips: Array) -> None:
    """Fill `flips` with the states of these ranks, of shape ``(groups, 64)``; distinct ranks differ.

    A rank is a number in mixed radix: each child bucket takes one digit, whose base is its count. Within
    a node, the states that keep the variable come first.
    """
    parent, _, _, link_offset, link, _, _ = diagram
    taken, left = np.empty((len(parent) + 1, 64), np.int32), np.empty((len(parent) + 1, 64), np.int64)
    for group in range(len(flips)):
        for lane in range(64):
            taken[-1, lane], left[-1, lane] = 0, ranks[group, lane]
        for v in range(len(parent) - 1, -1, -1):
            above, word = parent[v], ZERO
            for lane in range(64):
                stay = 2 * link[link_offset[v] + taken[above, lane]]
                total, rank = min(ways[stay], MANY - ways[stay + 1]) + ways[stay + 1], 0
                if total > 1:
                    whole = np.int64(np.uint64(left[above, lane]) // np.uint64(total))
                    left[above, lane], rank = whole, left[above, lane] - whole * total
                flip = rank >= ways[stay]
                taken[v, lane], left[v, lane] = stay + flip, rank - flip * ways[stay]
                word |= np.uint64(flip) << np.uint64(lane)
            flips[group, v] = word


@kernel
def rejected(diagram: Diagram, flips: Array) -> Array:
    """For each group of 64, a word marking the states that are not in the diagram."""
    parent, _, _, link_offset, link, allowed, _ = diagram
    taken, result = np.empty(len(parent) + 1, np.int32), np.empty(len(flips), np.uint64)
    taken[-1] = 0
    for group in range(len(flips)):
        result[group] = ZERO
        for lane in range(64):
            for v in range(len(parent) - 1, -1, -1):
                flip = np.int64((flips[group, v] >> np.uint64(lane)) & ONE)
                taken[v] = 2 * link[link_offset[v] + taken[parent[v]]] + flip
                if not allowed[taken[v]]:
                    result[group] |= ONE << np.uint64(lane)
                    break
    return result


@kernel
def heaviest(diagram: Diagram, weight: Array, flip_weight: Array) -> tuple[float, Array]:
    """The largest sum of `weight` (by branch, overwritten) and `flip_weight` (by variable), and its flips."""
    parent, first_node, end_node, link_offset, link, allowed, _ = diagram
    for v in range(len(parent)):
        for branch in range(2 * first_node[v], 2 * end_node[v]):
            weight[branch] += (branch & 1) * flip_weight[v] if allowed[branch] else -np.inf
        for branch in range(2 * first_node[parent[v]], 2 * end_node[parent[v]]):
            if allowed[branch]:
                stay = 2 * link[link_offset[v] + branch]
                weight[branch] += max(weight[stay], weight[stay + 1])
    taken, flipped = np.empty(len(parent) + 1, np.int32), np.empty(len(parent) + 1, np.bool_)
    taken[-1], flipped[-1] = 0, False
    for v in range(len(parent) - 1, -1, -1):
        stay = 2 * link[link_offset[v] + taken[parent[v]]]
        flipped[v] = weight[stay + 1] > weight[stay]
        taken[v] = stay + flipped[v]
    return weight[0], flipped


@kernel
def complete(diagram: Diagram, decided: Array, flips: Array) -> None:
    """Overwrite `flips` with the first states that agree in the `decided` buckets, where there are any."""
    parent, first_node, end_node, link_offset, link, allowed, _ = diagram
    fits, taken = np.empty(len(allowed), np.uint64), np.empty((len(parent) + 1, 64), np.int32)
    for lane in range(64):
        taken[-1, lane] = 0
    for group in range(len(flips)):
        for branch in range(len(allowed)):
            fits[branch] = ~ZERO if allowed[branch] else ZERO
        for v in range(len(parent)):
            for node in range(first_node[v], end_node[v] if decided[v] else 0):
                fits[2 * node] &= ~flips[group, v]
                fits[2 * node + 1] &= flips[group, v]
            for branch in range(2 * first_node[parent[v]], 2 * end_node[parent[v]]):
                if allowed[branch]:
                    stay = 2 * link[link_offset[v] + branch]
                    fits[branch] &= fits[stay] | fits[stay + 1]
        for v in range(len(parent) - 1, -1, -1):
            word = ZERO
            for lane in range(64):
                stay = 2 * link[link_offset[v] + taken[parent[v], lane]]
                flip = allowed[stay + 1] and not (fits[stay] >> np.uint64(lane)) & ONE
                taken[v, lane] = stay + flip
                word |= np.uint64(flip) << np.uint64(lane)
            flips[group, v] = word
