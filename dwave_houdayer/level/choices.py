"""A level of independent choices, each among a list of alternatives."""

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.terms import HELD
from .diagram import Diagram
from .part import Part
from .product import Level


def level_of_choices(state: Array, num_variables: int, choices: list[tuple[Array, Array]]) -> Level:
    """Every combination of one alternative from each choice. In the diagram, a choice is a tree of prefixes.

    Args:
        state: One packed row, which must be a member.
        num_variables: Its length.
        choices: For each, its variables, and a row of bools for each alternative: which of them are flipped.
    """
    blocks, nodes = np.full(num_variables, HELD, np.int32), 1
    parent, spans, offsets, links, allowed = [], [], [], [], [np.array([True, False])]  # type: ignore[var-annotated]
    num_links = 0
    for variables, flips in choices:
        columns, block = np.unique(flips, axis=1, return_inverse=True)
        depth, base = columns.shape[1], len(parent)
        blocks[variables] = base + depth - 1 - block.ravel()  # children come first
        parent += [*range(base + 1, base + depth), -1]
        branch, above = np.zeros(len(flips), np.int64), (0, 1)
        for column in columns.T:
            taken, node = np.unique(branch, return_inverse=True)
            link = np.zeros(2 * (above[1] - above[0]), np.int32)
            link[taken - 2 * above[0]] = nodes + np.arange(len(taken))
            offsets.insert(base, num_links - 2 * above[0])
            branch, above = 2 * (nodes + node) + column, (nodes, nodes + len(taken))
            spans.insert(base, above)
            links.append(link)
            allowed.append(np.bincount(branch - 2 * nodes, minlength=2 * len(taken)) > 0)
            nodes, num_links = above[1], num_links + len(link)
    first_node, end_node = np.array([*spans, (0, 1)], np.int64).T.copy()
    diagram = Diagram(
        parent=np.array(parent, np.int32) % np.int32(len(parent) + 1),  # -1 becomes the root
        first_node=first_node,
        end_node=end_node,
        link_offset=np.array(offsets, np.int64),
        link=np.concatenate(links),
        allowed=np.concatenate(allowed),
        entry=np.zeros(nodes, np.int32),
    )
    return Level(
        [Part(np.arange(num_variables), bits.unpack(state, num_variables)[0], blocks, diagram)], state
    )
