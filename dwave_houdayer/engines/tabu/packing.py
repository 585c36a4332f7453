"""A set packing, however its conflicts are spelt, as disjoint cliques and penalties between them."""

from collections.abc import Callable

import numpy as np

from ...core.jit import Array, kernel
from ...core.program import Program
from .tables import allowed_ones

MOST_CONFLICTS = 2**22
LINKS_PER_CALL = 10**7
PENALTY = 1.5  # times the smaller reward of two variables, so that it pays to drop that one


@kernel
def _grow_cliques(start: Array, neighbour: Array, clique: Array, seed: int) -> int:
    """From each vertex that is in no clique, add the best connected candidates. Returns the next seed."""
    candidate, ties, work = np.zeros(len(clique), np.int64), np.zeros(len(clique), np.int64), 0
    while seed < len(clique) and work < LINKS_PER_CALL:
        best, size = seed if clique[seed] < 0 else -1, 0
        while best >= 0:
            clique[best], size = seed, size + 1
            for vertex in neighbour[start[best] : start[best + 1]]:
                if clique[vertex] < 0 and candidate[vertex] == size - 1:
                    candidate[vertex] = size  # it is next to all the members
            best = -1
            # `ties` counts a vertex's neighbours among the candidates, as those come and go.
            for vertex in neighbour[start[seed] : start[seed + 1]]:
                change = candidate[vertex] if size == 1 else -1 * (candidate[vertex] == size - 1)
                if change:
                    for other in neighbour[start[vertex] : start[vertex + 1]]:
                        ties[other] += change
                    candidate[vertex], work = change > 0, work + start[vertex + 1] - start[vertex]
            for vertex in neighbour[start[seed] : start[seed + 1]]:
                if candidate[vertex] and (best < 0 or ties[vertex] > ties[best]):
                    best = vertex
        seed += 1
    return seed


def as_cliques(program: Program, in_time: Callable[[], bool]) -> Program:
    """Any program but a packing with a linear objective stays as it is. Feasible states keep their energy."""
    from scipy.sparse import csr_array, triu, vstack

    (fewest, most), size, rows = allowed_ones(program), program.num_variables, program.linear[1:] != 0
    is_packing = (
        ((fewest < 1) & (most == 1))[1:].all() and not len(program.pair_bias) and not program.lower.any()
    )
    if not is_packing or not 0 < (np.diff(rows.indptr) ** 2.0).sum() <= 2 * MOST_CONFLICTS:
        return program
    conflicts, clique, seed = triu(rows.T @ rows, 1, "coo"), np.full(size, -1), 0
    graph = csr_array(conflicts + conflicts.T)
    start, neighbour = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    while seed < size:
        if not in_time():
            return program
        seed = _grow_cliques(start, neighbour, clique, seed)
    apart, clique = clique[conflicts.row] != clique[conflicts.col], np.unique(clique, return_inverse=True)[1]
    first, second, objective = conflicts.row[apart], conflicts.col[apart], program.linear[[0]]
    reward = np.maximum(-objective.toarray()[0], abs(objective.data).min() if objective.nnz else 1.0)
    linear = csr_array(vstack([objective, csr_array((np.ones(size), (clique, np.arange(size))))]))
    kept = np.minimum(np.arange(linear.shape[0]), 1)  # the objective's entry, or that of a hard row
    constant, high = np.where(kept, 0.0, program.constant[0]), np.where(kept, 1.0, np.inf)
    pairs = 0 * first, first, second, PENALTY * np.minimum(reward[first], reward[second])
    limits = np.full(len(kept), -np.inf), high, 0.0 * kept, program.weight[kept], program.squared[kept]
    return Program(program.lower, program.upper, program.integral, constant, linear, *pairs, *limits)
