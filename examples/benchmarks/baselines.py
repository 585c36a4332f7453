"""Tabu searches that know the problem: for colourings (Hertz and de Werra) and assignments (Taillard).

Each stops at a target energy or after so many steps, and returns the lowest energy that it met.
"""

from functools import partial

import numba
import numpy as np
from scipy.sparse import coo_array


@numba.njit
def colour(start, neighbour, colours, target, steps, seed):
    """The energy is the number of conflicts. The graph is in compressed rows."""
    np.random.seed(seed)
    n = len(start) - 1
    has = np.random.randint(0, colours, n)
    cost, free_at = np.zeros((n, colours), np.int32), np.zeros((n, colours), np.int64)
    for v in range(n):
        for u in neighbour[start[v] : start[v + 1]]:
            cost[u, has[v]] += 1
    best = now = sum([cost[v, has[v]] for v in range(n)]) // 2
    for step in range(steps):
        if best <= target:
            break
        least, ties, node, new, troubled = n, 0, -1, 0, 0
        for v in range(n):
            if cost[v, has[v]]:
                troubled += 1
                for c in range(colours):
                    change = cost[v, c] - cost[v, has[v]]
                    if c != has[v] and change <= least and (free_at[v, c] <= step or now + change < best):
                        least, ties = change, 1 if change < least else ties + 1
                        if np.random.randint(ties) == 0:
                            node, new = v, c
        if node >= 0:
            for u in neighbour[start[node] : start[node + 1]]:
                cost[u, has[node]] -= 1
                cost[u, new] += 1
            free_at[node, has[node]] = step + np.random.randint(10) + 0.6 * troubled
            has[node], now = new, now + least
            best = min(best, now)
    return best


@numba.njit
def assign(flow, far, target, steps, seed):
    """The energy is the sum of flow[i, j] far[p[i], p[j]]; both are symmetric, with zero diagonals."""
    np.random.seed(seed)
    n = len(flow)
    p, free_at, cost = np.random.permutation(n), np.zeros((n, n), np.int64), np.zeros((n, n), np.int64)
    for i in range(n):
        for j in range(n):
            cost[i] += flow[i, j] * far[p[j]]
    best = now = sum([cost[i, p[i]] for i in range(n)])
    for step in range(steps):
        if best <= target:
            break
        least, a, b = 2**62, 0, 1
        for i in range(n):
            for j in range(i):
                change = cost[i, p[j]] - cost[i, p[i]] + cost[j, p[i]] - cost[j, p[j]]
                change = 2 * (change + 2 * flow[i, j] * far[p[i], p[j]])
                if step - max(free_at[i, p[j]], free_at[j, p[i]]) > 5 * n * n or now + change < best:
                    change -= 2**50  # it goes before all others
                elif step < min(free_at[i, p[j]], free_at[j, p[i]]):
                    continue
                if change < least:
                    least, a, b = change, i, j
        if least == 2**62:
            continue
        now += least + 2**50 * (least < -(2**49))
        for i in range(n):
            for k in range(n):
                cost[i, k] += (flow[a, i] - flow[b, i]) * (far[p[b], k] - far[p[a], k])
        for i in a, b:
            free_at[i, p[i]] = step + n * np.random.uniform(0.2, 1.1)
        p[a], p[b], best = p[b], p[a], min(best, now)
    return best


def colouring_search(bqm):
    """`colour` for a BQM over (node, colour), as a function of its last three arguments."""
    edges = [(u, v) for (u, c), (v, d) in bqm.quadratic if c == d == 0]
    nodes, colours = np.max(list(bqm.variables), axis=0) + 1
    graph = coo_array((np.ones(len(edges)), np.transpose(edges)), (nodes, nodes))
    graph = (graph + graph.T).tocsr()
    return partial(colour, graph.indptr.astype(int), graph.indices.astype(int), colours)


def assignment_search(n, seed):
    """`assign` for ``models.dense_assignment(n, seed)``, likewise."""
    flow, far = (m + m.T for m in np.triu(np.random.default_rng(seed).integers(0, 100, (2, n, n)), 1))
    return partial(assign, flow, far)
