"""The k lowest states of a count's layers, across levels."""

import numpy as np

from ...core.jit import Array
from ...core.runs import owner_starts, ranges
from .layers import Layer


def widest_excess(layers: dict[int, Layer]) -> float:
    """By how much the highest state of the layers lies above the lowest."""
    highest: dict[int, Array] = {}
    for site, layer in reversed(layers.items()):
        totals = layer.cost + sum(highest.pop(child)[link] for child, link in layer.links.items())
        highest[site] = np.zeros(layer.num_nodes)
        np.maximum.at(highest[site], layer.node, totals)
    return float(sum(root[0] for root in highest.values()))


def lowest_values(layers: dict[int, Layer], k: int, most_excess: float) -> Array:
    """Each site's value in the `k` lowest states, of those within `most_excess` of the lowest.

    A branch's cost here is its *regret*: by how much its best completion misses its node's. So the sum along
    a prefix is exactly the excess of its best completion, and a beam of `k` prefixes loses nothing.
    """
    excess, waiting, trace = np.zeros(1), {}, []  # type: ignore[var-annotated]
    for site, layer in layers.items():
        nodes = waiting.pop(site, np.zeros(len(excess), np.int32))
        start = owner_starts(layer.node, layer.num_nodes)
        prefix, branch = ranges(start[nodes], start[nodes + 1] - start[nodes])
        excess = excess[prefix] + layer.cost[branch]
        kept = np.argsort(excess, kind="stable")[: min(k, np.count_nonzero(excess <= most_excess))]
        excess, prefix, branch = excess[kept], prefix[kept], branch[kept]
        waiting = {other: nodes[prefix] for other, nodes in waiting.items()}
        waiting |= {child: link[branch] for child, link in layer.links.items()}
        trace.append((site, prefix.astype(np.int32), layer.value[branch]))
    values = np.empty((len(excess), len(layers)), np.int64)
    row: Array = np.arange(len(excess))
    for site, before, chosen in reversed(trace):
        values[:, site], row = chosen[row], before[row]
    return values
