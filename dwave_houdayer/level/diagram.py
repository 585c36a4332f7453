"""A set of states as a decision diagram over a tree of variables, with a *bucket* of nodes for each.

A node's two *branches*, ``2 * node`` and ``2 * node + 1``, keep and flip the bucket's variable, and each
allowed branch leads to one node in every child bucket. Node 0 is the root. Buckets are numbered children
first. Sibling buckets are independent, so their counts multiply: here are the 3 states with a or b flipped.

    root ── a ┬ keep ── b ── flip
              └ flip ── b ┬─ keep
                          └─ flip
"""

from typing import NamedTuple

import numpy as np

from ..core.jit import Array

_LINKS_PER_NODE = 6


class Diagram(NamedTuple):
    """Arrays over the ``n`` buckets and, where it says so, the root's bucket after them."""

    parent: Array  # int32[n]
    first_node: Array  # int64[n + 1]
    end_node: Array  # int64[n + 1]
    link_offset: Array  # int64[n]: a branch of bucket v's parent leads to node link[link_offset[v] + branch]
    link: Array  # int32
    allowed: Array  # bool[branches]
    entry: Array  # int32[nodes], the index in the bucket's table


def single_state() -> Diagram:
    """The diagram without variables, which holds the reference state alone."""
    return blank_diagram(np.empty(0, np.int32), 1)


def blank_diagram(parent: Array, room: int) -> Diagram:
    """A root, and room for this many nodes."""
    size = len(parent)
    spans = np.zeros(size + 1, np.int64), np.ones(size + 1, np.int64), np.empty(size, np.int64)
    allowed, entry = np.empty(2 * room, bool), np.empty(room, np.int32)
    allowed[:2], entry[0] = (True, False), 0
    return Diagram(parent, *spans, np.empty(_LINKS_PER_NODE * room, np.int32), allowed, entry)
