"""From layers over sites to a diagram over bits, in which equal nodes are one.

A site becomes a chain of its variables. A node is *open* while none of them is 1, and *done* after that,
when all it still has to remember is its *exit*: the nodes that it leads to in the sites below.
"""

import numpy as np

from ...core.jit import ONE, Array, kernel
from ...level.diagram import Diagram
from ...level.part import Part
from .counting import Layer
from .sites import SiteModel, run_starts


def _numbered(first: Array, second: Array) -> tuple[Array, Array]:
    """Number the distinct pairs of integers from -1 up: each pair's number, and a position of each."""
    keys = (first.astype(np.int64) + 1) << 32 | (second + 1)
    numbers, positions = np.empty((2, len(keys)), np.int32)
    count = _number(keys, np.full(1 << (2 * len(keys)).bit_length(), -1, np.int32), numbers, positions)
    return numbers, positions[:count]


@kernel
def _number(keys: Array, slots: Array, numbers: Array, positions: Array) -> int:
    count, mask = 0, np.uint64(len(slots) - 1)
    for position in range(len(keys)):
        key = np.uint64(keys[position])
        slot = (key ^ key >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32) & mask
        while slots[slot] >= 0 and keys[positions[slots[slot]]] != keys[position]:
            slot = (slot + ONE) & mask
        if slots[slot] < 0:
            slots[slot], positions[count] = count, position
            count += 1
        numbers[position] = slots[slot]
    return count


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
        exits, leaving = np.zeros(len(layer.node), np.int32), np.zeros(1, np.int32)
        for _, targets in below:
            exits, leaving = _numbered(exits, targets)
        members = model.variable[model.value_start[site] : model.value_start[site + 1]].tolist()
        first_use = np.full(len(leaving), len(members), np.int32)
        np.minimum.at(first_use, exits[layer.value > 0], layer.value[layer.value > 0])
        open_to, done_to = np.full(layer.num_nodes, -1, np.int32), np.arange(len(leaving), dtype=np.int32)
        open_to[layer.node[layer.value == 0]] = exits[layer.value == 0]
        for value in range(len(members) - 1, 0, -1):
            flip_to, taken = np.full(layer.num_nodes, -1, np.int32), np.flatnonzero(layer.value == value)
            flip_to[layer.node[taken]] = done_to[exits[taken]]
            still_open, done = (
                np.flatnonzero((open_to >= 0) | (flip_to >= 0)),
                np.flatnonzero(first_use < value),
            )
            stay = np.concatenate([open_to[still_open], done_to[done]])
            flip = np.concatenate([flip_to[still_open], np.full(len(done), -1, np.int32)])
            numbers, positions = _numbered(stay, flip)
            open_to[still_open], done_to[done] = numbers[: len(still_open)], numbers[len(still_open) :]
            targets, bucket = np.stack([stay[positions], flip[positions]], axis=1).ravel(), len(variables)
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
    groups = np.arange(num_variables + 1, dtype=np.int32)
    return Part(np.arange(num_variables), reference, blocks, _assembled(allowed, into), groups)


def _assembled(allowed: list[Array], into: dict[int, tuple[int, Array]]) -> Diagram:
    count, allowed = len(allowed), [*allowed, np.array([True, False])]
    bounds = run_starts([len(branches) // 2 for branches in allowed[::-1]])
    first_node, end_node = bounds[-2::-1].copy(), bounds[:0:-1].copy()
    parent = np.array([into[bucket][0] for bucket in range(count)], np.int32)
    links = [into[bucket][1].clip(min=0) + np.int32(first_node[bucket]) for bucket in range(count)]
    link_offset = run_starts([len(link) for link in links])[:-1] - 2 * first_node[parent]
    arrays = np.concatenate(links), np.concatenate(allowed[::-1]), np.zeros(bounds[-1], np.int32)
    return Diagram(parent, first_node, end_node, link_offset, *arrays)
