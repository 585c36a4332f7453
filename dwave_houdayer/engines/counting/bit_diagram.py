"""From layers over sites to a diagram over bits, in which equal nodes are one.

A site becomes a chain of its variables. A node is *open* while none of them is 1, and *done* after that,
when all it still has to remember is its *exit*: the nodes that it leads to in the sites below.
"""

from typing import Any

import numpy as np

from ...core.jit import ONE, Array, inner, kernel
from ...core.runs import run_starts
from ...level.diagram import Diagram
from ...level.part import Part
from ..sites.sites import SiteModel
from .layers import Layer


@inner
def _number(pairs: Array, count: int, slots: Array, first: int, second: int) -> tuple[Any, Any]:
    """The row of `pairs` that holds this pair, which is added if it is new; and how many there then are."""
    key = np.uint64(first + 1) << np.uint64(24) ^ np.uint64(second + 1)
    slot = (key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) * np.uint64(len(slots)) >> np.uint64(32)
    while slots[slot] >= 0:
        if pairs[slots[slot], 0] == first and pairs[slots[slot], 1] == second:
            return np.int64(slots[slot]), count
        slot = slot + ONE if slot + ONE < len(slots) else np.uint64(0)
    slots[slot], pairs[count, 0], pairs[count, 1] = count, first, second
    return count, count + 1


@kernel
def _refine_exits(exits: Array, targets: Array, pairs: Array, slots: Array) -> Any:
    """Renumber the branches' exits so that they also tell one more child's nodes apart."""
    count = np.int64(0)
    for branch in range(len(exits)):
        exits[branch], count = _number(
            pairs, count, slots, np.int64(exits[branch]), np.int64(targets[branch])
        )
    return count


@kernel
def _add_bit(
    branches: tuple[Array, Array, Array],
    value: int,
    below: tuple[Array, Array],
    first_use: Array,
    pairs: Array,
    slots: Array,
) -> Any:
    """Make the nodes of the variable for `value`, as pairs of where to stay and to flip to; returns how many.

    `below` gives the next variable's node for each open node and each exit, or -1, and then this one's.
    """
    (nodes, values, exits), (open_to, done_to) = branches, below
    count, branch = np.int64(0), 0
    for node in range(len(open_to)):
        flip = np.int64(-1)
        while branch < len(nodes) and nodes[branch] == node:
            flip = done_to[exits[branch]] if values[branch] == value else flip
            branch += 1
        if open_to[node] >= 0 or flip >= 0:
            open_to[node], count = _number(pairs, count, slots, np.int64(open_to[node]), flip)
    for way in range(len(done_to)):
        if first_use[way] < value:
            done_to[way], count = _number(pairs, count, slots, np.int64(done_to[way]), np.int64(-1))
    return count


def _blank_pairs(most: int) -> tuple[Array, Array]:
    return np.empty((most, 2), np.int32), np.full(most + most // 2 + 1, -1, np.int32)


def to_part(model: SiteModel, layers: dict[int, Layer], num_variables: int, inverted: bool) -> Part:
    """The states of layers that are listed parents first."""
    variables: list[int] = []  # of each bucket
    allowed: list[Array] = []
    into: dict[
        int, tuple[int, Array]
    ] = {}  # by bucket: its parent, and the node that each branch there leads to
    top: dict[
        int, tuple[int, Array]
    ] = {}  # by site: its first bucket, and the place there of each of its nodes
    for site in reversed(layers):
        layer = layers[site]
        below = [(top[child][0], top.pop(child)[1][link]) for child, link in layer.links.items()]
        exits, num_exits = np.zeros(len(layer.node), np.int32), 1
        for _, targets in below:
            num_exits = _refine_exits(exits, targets, *_blank_pairs(len(exits)))
        members = model.variable[model.value_start[site] : model.value_start[site + 1]].tolist()
        leaving, first_use = np.empty(num_exits, np.int32), np.full(num_exits, len(members), np.int32)
        leaving[exits], empty = np.arange(len(exits), dtype=np.int32), layer.value == 0
        np.minimum.at(first_use, exits[~empty], layer.value[~empty])
        open_to, done_to = np.full(layer.num_nodes, -1, np.int32), np.arange(num_exits, dtype=np.int32)
        open_to[layer.node[empty]] = exits[empty]
        most = min(layer.num_nodes, len(exits)) + num_exits
        for value in range(len(members) - 1, 0, -1):
            pairs, slots = _blank_pairs(most)
            count = _add_bit(
                (layer.node, layer.value, exits), value, (open_to, done_to), first_use, pairs, slots
            )
            targets, bucket = pairs[:count].flatten(), len(variables)
            if value == len(members) - 1:
                into |= {child: (bucket, nodes[leaving][targets]) for child, nodes in below}
            else:
                into[bucket - 1] = bucket, targets
            variables.append(members[value])
            allowed.append(targets >= 0)
        top[site] = len(variables) - 1, open_to
    into |= {bucket: (num_variables, np.repeat(nodes, 2)) for bucket, nodes in top.values()}
    blocks = np.argsort(variables).astype(np.int32)
    reference = np.full(num_variables, 1 if inverted else -1, np.int8)
    return Part(np.arange(num_variables), reference, blocks, _assembled(allowed, into))


def _assembled(allowed: list[Array], into: dict[int, tuple[int, Array]]) -> Diagram:
    count, allowed = len(allowed), [*allowed, np.array([True, False])]
    bounds = run_starts([len(branches) // 2 for branches in allowed[::-1]])
    first_node, end_node = bounds[-2::-1].copy(), bounds[:0:-1].copy()
    parent = np.array([into[bucket][0] for bucket in range(count)], np.int32)
    links = [np.maximum(into[bucket][1], 0) + np.int32(first_node[bucket]) for bucket in range(count)]
    link_offset = run_starts([len(link) for link in links])[:-1] - 2 * first_node[parent]
    arrays = np.concatenate(links), np.concatenate(allowed[::-1]), np.zeros(bounds[-1], np.int32)
    return Diagram(parent, first_node, end_node, link_offset, *arrays)
