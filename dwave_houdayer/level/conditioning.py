"""Cutting a diagram down to the states that avoid some branches."""

import numpy as np

from ..core.jit import Array, kernel
from .diagram import Diagram


def without(diagram: Diagram, banned: Array) -> Diagram | None:
    """The states that take no banned branch, or None if there are none.

    Args:
        diagram: The states.
        banned: bool[buckets + 1, 2], whether a bucket may not keep, and may not flip, its variable.
    """
    allowed = diagram.allowed.copy()
    _forbid_dead_ends(diagram, banned, allowed)
    if not allowed[0]:
        return None
    cut = Diagram(*map(np.zeros_like, diagram))._replace(parent=diagram.parent)
    nodes, links = _copy_reached(diagram._replace(allowed=allowed), cut)
    return Diagram(
        *cut[:4], cut.link[:links].copy(), cut.allowed[: 2 * nodes].copy(), cut.entry[:nodes].copy()
    )


@kernel
def _forbid_dead_ends(diagram: Diagram, banned: Array, allowed: Array) -> None:
    """Children first: a branch stays allowed only if each node that it leads to has an allowed branch."""
    parent, first_node, end_node, link_offset, link, _, _ = diagram
    for v in range(len(parent) + 1):
        for branch in range(2 * first_node[v], 2 * end_node[v]):
            if banned[v, branch & 1]:
                allowed[branch] = False
        if v == len(parent):
            break
        for branch in range(2 * first_node[parent[v]], 2 * end_node[parent[v]]):
            if allowed[branch]:
                stay = 2 * link[link_offset[v] + branch]
                allowed[branch] = allowed[stay] or allowed[stay + 1]


@kernel
def _copy_reached(diagram: Diagram, cut: Diagram) -> tuple[int, int]:
    """Parents first, copy the nodes that allowed branches lead to. Returns the nodes and links in use."""
    parent, _, _, link_offset, link, allowed, _ = diagram
    copy_of, original = np.zeros(len(allowed) // 2, np.int32), np.zeros(len(allowed) // 2, np.int32)
    cut.end_node[-1], cut.allowed[0] = 1, True
    nodes, links = 1, 0
    for v in range(len(parent) - 1, -1, -1):
        begin, end = 2 * cut.first_node[parent[v]], 2 * cut.end_node[parent[v]]
        cut.first_node[v], cut.link_offset[v] = nodes, links - begin
        for branch in range(begin, end):
            if cut.allowed[branch]:
                node = link[link_offset[v] + 2 * original[branch >> 1] + (branch & 1)]
                if not copy_of[node]:
                    copy_of[node], original[nodes] = nodes, node
                    cut.allowed[2 * nodes], cut.allowed[2 * nodes + 1] = (
                        allowed[2 * node],
                        allowed[2 * node + 1],
                    )
                    nodes += 1
                cut.link[links] = copy_of[node]
            links += 1
        cut.end_node[v] = nodes
    return nodes, links
