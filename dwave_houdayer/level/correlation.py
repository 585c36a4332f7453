"""How the variables of a diagram go together. A *sign* is +1 where a variable is kept, -1 where flipped."""

import numpy as np

from ..core.jit import ONE, ZERO, Array, inner, kernel
from ..core.rng import next_word
from .counting import branch_flows
from .diagram import Diagram

_BRANCHES_PER_CALL = 2**25


def sign_products(diagram: Diagram, flip_share: Array, left: Array, right: Array) -> Array:
    """For each pair of buckets the mean product of their signs. The root's, which `HELD` indexes, is +1."""
    size = len(diagram.parent) + 1
    left, right = left.astype(np.int64) % size, right.astype(np.int64) % size
    keys, pair = np.unique(np.minimum(left, right) * size + np.maximum(left, right), return_inverse=True)
    sources, targets = np.divmod(keys, size)
    flow, products, done = branch_flows(diagram, flip_share), np.empty(len(keys)), 0
    while done < len(keys):  # short kernel calls let Ctrl-C through
        done = _sign_products(diagram, flip_share, flow, sources, targets, products, done)
    return products[pair]


@inner
def _carry_up(diagram: Diagram, flip_share: Array, mean: Array, v: int) -> int:
    """From the source's mean sign given each branch of `v`, to that given each branch of its parent."""
    above, offset = diagram.parent[v], diagram.link_offset[v]
    of_branch, of_node = mean, mean[len(diagram.allowed) :]
    for node in range(np.uint64(diagram.first_node[v]), np.uint64(diagram.end_node[v])):
        stay = node + node
        of_node[node] = of_branch[stay] + flip_share[node] * (of_branch[stay + ONE] - of_branch[stay])
    link = diagram.link[offset + 2 * diagram.first_node[above] :]
    out, allowed = (
        of_branch[2 * diagram.first_node[above] :],
        diagram.allowed[2 * diagram.first_node[above] :],
    )
    for branch in range(2 * (diagram.end_node[above] - diagram.first_node[above])):
        out[branch] = of_node[np.uint32(link[branch] * allowed[branch])]  # where not allowed, it has no share
    return 2 * (diagram.end_node[above] - diagram.first_node[above])  # type: ignore[no-any-return]


@inner
def _carry_down(diagram: Diagram, flip_share: Array, weight: Array, v: int) -> int:
    """Let the weights of the parent's branches flow into bucket `v`, which the source does not lie below."""
    above, offset = diagram.parent[v], diagram.link_offset[v]
    for node in range(diagram.first_node[v], diagram.end_node[v]):
        weight[2 * node] = 0.0
    for branch in range(2 * diagram.first_node[above], 2 * diagram.end_node[above]):
        if diagram.allowed[branch]:
            weight[2 * diagram.link[offset + branch]] += weight[branch]
    for node in range(diagram.first_node[v], diagram.end_node[v]):
        weight[2 * node + 1] = weight[2 * node] * flip_share[node]
        weight[2 * node] -= weight[2 * node + 1]
    return 2 * (diagram.end_node[above] - diagram.first_node[above])  # type: ignore[no-any-return]


@kernel
def _sign_products(
    diagram: Diagram, flip_share: Array, flow: Array, sources: Array, targets: Array, out: Array, first: int
) -> int:
    """Work on the sorted pairs from `first` on, for a while; returns the next one.

    A branch's *weight* is the mean, over all states, of the source's sign where they take the branch and of 0
    elsewhere. It is carried up to the pair's common ancestor, and down to the target. So a pair costs the
    buckets between its two, and pairs with one source share them.
    """
    parent, first_node, end_node = diagram.parent, diagram.first_node, diagram.end_node
    mean, weight = np.zeros(3 * len(flow) // 2), np.empty(len(flow))  # means by branch, then by node
    reached_by, weighed_for = np.zeros(len(parent) + 1, np.int64), np.zeros(len(parent) + 1, np.int64)
    path = np.empty(len(parent) + 1, np.int64)
    work = top = 0
    for pair in range(first, len(out)):
        source, target = sources[pair], targets[pair]
        mark = source + 1
        if reached_by[source] != mark:
            if work > _BRANCHES_PER_CALL:
                return pair
            top, reached_by[source] = source, mark
            for branch in range(2 * first_node[source], 2 * end_node[source]):
                mean[branch] = 1 - 2 * (branch & 1)
        v, depth = target, 0
        while reached_by[v] != mark:
            if top < v:  # buckets are numbered children first
                work += _carry_up(diagram, flip_share, mean, top)
                top = np.int64(parent[top])  # type: ignore[assignment]
                reached_by[top] = mark
            else:
                path[depth], v = v, np.int64(parent[v])
                depth += 1
        if weighed_for[v] != mark:
            weighed_for[v] = mark
            for branch in range(2 * first_node[v], 2 * end_node[v]):
                weight[branch] = mean[branch] * flow[branch]
        for step in range(depth - 1, -1, -1):
            work += _carry_down(diagram, flip_share, weight, path[step])
            reached_by[path[step]] = weighed_for[path[step]] = mark
        total = 0.0
        for node in range(first_node[target], end_node[target]):
            total += weight[2 * node] - weight[2 * node + 1]
        out[pair] = total
    return len(out)


@kernel
def fingerprints(diagram: Diagram) -> Array:
    """A word for each bucket and the root, shared by those whose product is the same in all states.

    Every state is the one of first choices, changed by the second choice at some forks. Each fork sends a
    random word down both its branches, and from there along first choices, so that it cancels in just the
    variables that the fork leaves alone. Two other buckets share a word with a chance of 2**-64.
    """
    parent, first_node, end_node, link_offset, link, allowed, _ = diagram
    carried, words = np.zeros(len(allowed), np.uint64), np.zeros(len(parent) + 1, np.uint64)
    state = ZERO
    for v in range(len(parent) - 1, -1, -1):
        for branch in range(2 * first_node[parent[v]], 2 * end_node[parent[v]]):
            if allowed[branch]:
                stay = 2 * link[link_offset[v] + branch]
                carried[stay if allowed[stay] else stay + 1] ^= carried[branch]
        for node in range(first_node[v], end_node[v]):
            if allowed[2 * node] and allowed[2 * node + 1]:
                state, word = next_word(state)
                carried[2 * node] ^= word
                carried[2 * node + 1] ^= word
            words[v] ^= carried[2 * node + 1]
    return words
