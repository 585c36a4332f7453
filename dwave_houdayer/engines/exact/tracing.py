"""Tracing an elimination's lowest states into a diagram, whose nodes are the table entries that they use."""

import numpy as np

from ...core.jit import Array, kernel
from ...core.terms import Terms
from ...level.diagram import Diagram, blank_diagram
from .buckets import Buckets, unset, width_of
from .elimination import MAY_STAY, Tables, parity_sign

_MAX_NODES = 2**22


def build_diagram(buckets: Buckets, tables: Tables) -> Diagram | None:
    """Follow the allowed choices down from the root; None where that would take too much memory."""
    size = len(buckets.parent)
    node_at = unset(tables.largest)
    for room in (16 * size + 2**14, 16 * size + _MAX_NODES):
        diagram = blank_diagram(buckets.parent, room)
        nodes, links = _reach(buckets, tables, diagram, node_at)
        if nodes >= 0:
            used = (
                diagram.link[:links].copy(),
                diagram.allowed[: 2 * nodes].copy(),
                diagram.entry[:nodes].copy(),
            )
            return Diagram(*diagram[:4], *used)
    return None


@kernel
def _reach(buckets: Buckets, tables: Tables, diagram: Diagram, node_at: Array) -> tuple[int, int]:
    """Make a node for each table entry that an allowed branch of the parent leads to, parents first.

    `node_at` maps an entry to its node within one bucket, and is all -1 between buckets. Returns the nodes
    and links in use, or -1 where the diagram has too little room.
    """
    parent, first_node, end_node, link_offset, link, allowed, entry = diagram
    nodes, links = 1, 0
    for v in range(len(parent) - 1, -1, -1):
        begin, end, width = 2 * first_node[parent[v]], 2 * end_node[parent[v]], width_of(buckets, v)
        if links + end - begin > len(link) or nodes + min(end - begin, 1 << width) > len(entry):
            return -1, -1
        first_node[v], link_offset[v] = nodes, links - begin
        for branch in range(begin, end):
            link[links] = 0
            if allowed[branch]:
                index, k, shared = 0, 0, np.int64(buckets.shared[v])
                while shared:
                    index |= (entry[branch >> 1] & shared & -shared != 0) << k
                    shared &= shared - 1
                    k += 1
                index |= (branch & 1) << k if width else 0
                if node_at[index] < 0:
                    choice = tables.choices[tables.start[v] + index]
                    allowed[2 * nodes], allowed[2 * nodes + 1] = choice & MAY_STAY, (choice >> 1) & MAY_STAY
                    node_at[index], entry[nodes] = nodes, index
                    nodes += 1
                link[links] = node_at[index]
            links += 1
        end_node[v] = nodes
        for node in range(first_node[v], nodes):
            node_at[entry[node]] = -1
    return nodes, links


@kernel
def rigid_groups(buckets: Buckets, diagram: Diagram) -> Array:
    """Number the variables so that two in one scope are alike if their product is the same in all states.

    A last entry, which `HELD` indexes, is shared by all that never change.
    """
    size = len(buckets.parent)
    group = np.empty(size + 1, np.int32)
    for v in range(size + 1):
        group[v] = v
    for v in range(size):
        # Bits for the scope and, above them, for a spin that never flips.
        width, unlike, alike = width_of(buckets, v), 0, 0
        for branch in range(2 * diagram.first_node[v], 2 * diagram.end_node[v]):
            if diagram.allowed[branch]:
                relative = diagram.entry[branch >> 1] ^ -(branch & 1)
                unlike |= relative
                alike |= ~relative
        for k in range(width + 1):
            if not (unlike & alike) >> k & 1:
                a, b = v, buckets.scope[buckets.scope_start[v] + k] if k < width else size
                while group[a] != a:
                    group[a] = group[group[a]]
                    a = group[a]
                while group[b] != b:
                    group[b] = group[group[b]]
                    b = group[b]
                group[min(a, b)] = max(a, b)
    for v in range(size, -1, -1):
        group[v] = group[group[v]]
    return group


@kernel
def branch_energies(terms: Terms, buckets: Buckets, diagram: Diagram) -> Array:
    """The energy of the terms that each branch's bucket took in: a state's energy is their sum."""
    energy = np.zeros(len(diagram.allowed))
    bit_of = np.empty(len(buckets.parent), np.int64)
    for v in range(len(buckets.parent)):
        for k in range(width_of(buckets, v)):
            bit_of[buckets.scope[buckets.scope_start[v] + k]] = 1 << k
        for node in range(diagram.first_node[v], diagram.end_node[v]):
            local, index = terms.field[v], np.int64(diagram.entry[node])
            for link in range(terms.link_start[v], terms.link_start[v + 1]):
                if terms.neighbour[link] > v:
                    local += terms.coupling[link] * parity_sign(index, bit_of[terms.neighbour[link]])
            term = buckets.first_term[v]
            while term >= 0:
                local += terms.term_bias[term] * parity_sign(index, np.int64(buckets.term_mask[term]))
                term = buckets.next_term[term]
            energy[2 * node], energy[2 * node + 1] = local, -local
    return energy
