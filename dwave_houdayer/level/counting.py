"""Counting the states of a diagram."""

import math
from typing import NamedTuple

import numpy as np

from ..core.jit import Array, kernel
from .diagram import Diagram

MANY = 2**62  # machine counts stop here; ranks below it still name distinct states

_STEP = 256  # bits that a mantissa hands to its exponent at once


class Counts(NamedTuple):
    """How many states each branch leads to."""

    ways: Array  # int64[branches], at most `MANY`
    flip_share: Array  # float64[nodes], the share of a node's states that take its second branch
    log2_total: float


def count_states(diagram: Diagram) -> Counts:
    """Counts in machine numbers."""
    ways = diagram.allowed.astype(np.int64)
    flip_share = np.empty(len(ways) // 2)
    return Counts(
        ways, flip_share, _count(diagram, ways, flip_share, ways.astype(float), np.zeros(len(ways), np.int32))
    )


@kernel
def _count(diagram: Diagram, ways: Array, flip_share: Array, mantissa: Array, exponent: Array) -> float:
    """Counts pass any float's range, so each is a mantissa with an exponent of its own."""
    parent, first_node, end_node, link_offset, link, allowed, _ = diagram
    for v in range(len(parent) + 1):
        for node in range(first_node[v], end_node[v]):
            stay, flip = mantissa[2 * node], mantissa[2 * node + 1]
            top, lead = exponent[2 * node], exponent[2 * node + 1] - exponent[2 * node]
            if lead > 0:
                stay, top = math.ldexp(stay, -lead), top + lead
            elif lead < 0:
                flip = math.ldexp(flip, lead)
            flip_share[node] = flip / (stay + flip)
            mantissa[2 * node], exponent[2 * node] = stay + flip, top  # now the node's total
        if v == len(parent):
            break
        for branch in range(2 * first_node[parent[v]], 2 * end_node[parent[v]]):
            if allowed[branch]:
                below = 2 * link[link_offset[v] + branch]
                mantissa[branch] *= mantissa[below]
                exponent[branch] += exponent[below]
                while mantissa[branch] > 2.0**_STEP:
                    mantissa[branch] *= 2.0**-_STEP
                    exponent[branch] += _STEP
                factor = min(ways[below], MANY - ways[below + 1]) + ways[below + 1]
                fits = ways[branch] == 1 or factor < 2 or ways[branch] <= MANY // factor
                ways[branch] = ways[branch] * max(1, factor) if fits else MANY
    return float(math.log2(mantissa[0]) + exponent[0])


def exact_count(diagram: Diagram, counts: Counts) -> int:
    """The number of states as a Python int. Only the branches past `MANY` need long arithmetic."""
    ways = counts.ways
    if ways[0] < MANY:
        return int(ways[0])
    large = np.flatnonzero(ways == MANY)
    bounds = np.searchsorted(large, 2 * np.stack([diagram.first_node, diagram.end_node], axis=1)).tolist()
    factors: dict[int, list[int]] = {}  # of the large branches whose bucket is still to come
    for v, parent in enumerate(diagram.parent.tolist()):
        exact = {branch: _product(factors.pop(branch)) for branch in large[slice(*bounds[v])].tolist()}
        for branch in large[slice(*bounds[parent])].tolist():
            below = 2 * int(diagram.link[diagram.link_offset[v] + branch])
            total = exact.get(below, int(ways[below])) + exact.get(below + 1, int(ways[below + 1]))
            factors.setdefault(branch, []).append(total)
    return _product(factors[0])


def _product(factors: list[int]) -> int:
    """Multiply in pairs, which is far quicker than a running product for very many factors."""
    while len(factors) > 2:
        factors = [math.prod(factors[i : i + 2]) for i in range(0, len(factors), 2)]
    return math.prod(factors)


def flip_probabilities(diagram: Diagram, flip_share: Array) -> Array:
    """For each variable the share of states in which it is flipped, with a last 0 that `HELD` indexes."""
    return _flow_down(diagram, flip_share, np.zeros(len(diagram.allowed)))  # type: ignore[no-any-return]


def branch_flows(diagram: Diagram, flip_share: Array) -> Array:
    """For each branch the share of states that take it."""
    flow = np.zeros(len(diagram.allowed))
    _flow_down(diagram, flip_share, flow)
    return flow


@kernel
def _flow_down(diagram: Diagram, flip_share: Array, flow: Array) -> Array:
    """A flow of 1 leaves the root and splits by `flip_share`. Returns each bucket's flipped share."""
    parent, first_node, end_node, link_offset, link, allowed, _ = diagram
    flipped = np.empty(len(parent) + 1)
    flow[0], flipped[-1] = 1.0, 0.0
    for v in range(len(parent) - 1, -1, -1):
        for branch in range(2 * first_node[parent[v]], 2 * end_node[parent[v]]):
            if allowed[branch]:
                flow[2 * link[link_offset[v] + branch]] += flow[branch]
        stay = flip = 0.0
        for node in range(first_node[v], end_node[v]):
            flow[2 * node + 1] = flow[2 * node] * flip_share[node]
            flow[2 * node] -= flow[2 * node + 1]
            stay += flow[2 * node]
            flip += flow[2 * node + 1]
        flipped[v] = flip / (stay + flip)
    return flipped
