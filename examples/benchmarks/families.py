"""Penalty models of many families. A builder returns the BQM, its ground energy and its degeneracy.

The answers are published numbers, or come from solving the original problem; never from the BQM.
"""

import itertools
import math

import dimod
import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

Case = tuple[dimod.BQM, float, int | None]

QUEENS = {5: 10, 6: 4, 7: 40, 8: 92, 9: 352, 14: 365_596, 16: 14_772_512, 20: 39_029_188_884}
LATIN_SQUARES = {3: 12, 4: 576, 5: 161_280, 6: 812_851_200}
LANGFORD_SEQUENCES = {4: 2, 7: 52, 8: 300}
DOMINO_TILINGS = {4: 36, 6: 6728, 8: 12_988_816}


def one_of_each(groups, weight: float = 1.0) -> dimod.BQM:
    bqm = dimod.BQM("BINARY")
    for group in groups:
        bqm.add_linear_equality_constraint([(v, 1) for v in group], weight, -1)
    return bqm


def exact_cover(options: dict, weight: float = 1.0) -> dimod.BQM:
    """Choose options so that each item is in exactly one."""
    holders: dict = {}
    for option, items in options.items():
        for item in items:
            holders.setdefault(item, []).append(option)
    return one_of_each(holders.values(), weight)


def permutation(n: int, weight: float = 1.0) -> dimod.BQM:
    return exact_cover({(i, j): [("row", i), ("column", j)] for i in range(n) for j in range(n)}, weight)


def queens(n: int) -> Case:
    bqm = permutation(n)
    for (a, b), (c, d) in itertools.combinations(list(bqm.variables), 2):
        if a + b == c + d or a - b == c - d:
            bqm.add_quadratic((a, b), (c, d), 2)
    return bqm, 0, QUEENS[n]


def latin_squares(n: int) -> Case:
    cells = itertools.product(range(n), repeat=3)
    options = {(r, c, s): [("cell", r, c), ("row", r, s), ("column", c, s)] for r, c, s in cells}
    return exact_cover(options), 0, LATIN_SQUARES[n]


def sudoku(givens: int, seed: int) -> Case:
    """Some cells of one solved grid are given, and the digits that they rule out are left out."""

    def items(r, c, s):
        return {("cell", r, c), ("row", r, s), ("column", c, s), ("box", r // 3, c // 3, s)}

    cells = np.random.default_rng(seed).permutation(list(itertools.product(range(9), repeat=2)))[:givens]
    used = set().union(*(items(r, c, (3 * r + r // 3 + c) % 9) for r, c in cells.tolist()))
    options = {o: items(*o) for o in itertools.product(range(9), repeat=3) if not items(*o) & used}

    def covers(left: dict, wanted: set) -> int:
        if not wanted:
            return 1
        fewest = min(([own for own in left.values() if item in own] for item in wanted), key=len)
        return sum(covers({o: i for o, i in left.items() if not i & own}, wanted - own) for own in fewest)

    return (
        exact_cover({o: sorted(i) for o, i in options.items()}),
        0,
        covers(options, set().union(*options.values())),
    )


def langford(n: int) -> Case:
    options = {(k, p): [-k, p, p + k + 1] for k in range(1, n + 1) for p in range(2 * n - k - 1)}
    return exact_cover(options), 0, LANGFORD_SEQUENCES[n]


def dominoes(side: int) -> Case:
    """The perfect matchings of a grid."""
    return exact_cover({edge: edge for edge in nx.grid_2d_graph(side, side).edges}), 0, DOMINO_TILINGS[side]


def largest_matchings(n: int) -> Case:
    """Of a complete graph with an odd number of nodes, as an independent set of edges."""
    bqm = dimod.generators.maximum_independent_set(nx.line_graph(nx.complete_graph(n)).edges)
    return bqm, -(n // 2), math.prod(range(1, n + 1, 2))


def assignment(n: int, seed: int) -> Case:
    costs, bqm = np.random.default_rng(seed).random((n, n)), permutation(n, 2.0)
    bqm.add_linear_from(np.ndenumerate(costs))
    return bqm, costs[linear_sum_assignment(costs)].sum(), 1


def tour(n: int, seed: int, penalty: float = 2.0) -> Case:
    """Whole distances in the plane, solved by Held and Karp's recursion."""
    points = np.random.default_rng(seed).random((n, 2)) * 100
    distance = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    bqm = permutation(n, penalty * distance.max())
    for (a, b), stop in itertools.product(itertools.permutations(range(n), 2), range(n)):
        bqm.add_quadratic((a, stop), (b, (stop + 1) % n), distance[a, b])
    paths = {(frozenset([0]), 0): (0.0, 1)}
    for step in range(n):
        longer: dict = {}
        for (seen, last), (length, ways) in paths.items():
            for city in set(range(n)) - seen if step < n - 1 else [0]:
                key, total = (seen | {city}, city), length + distance[last, city]
                best, count = longer.get(key, (math.inf, 0))
                longer[key] = min(best, total), count * (best <= total) + ways * (total <= best)
        paths = longer
    [(length, ways)] = paths.values()
    return bqm, length, n * ways


def portfolio(k: int, n: int, seed: int) -> Case:
    rng = np.random.default_rng(seed)
    risk, returns = np.cov(rng.normal(size=(n, 3 * n)) + 0.5 * rng.normal(size=3 * n)), rng.random(n)
    bqm = dimod.BQM(-returns, risk, 0, "BINARY")
    bqm.add_linear_equality_constraint([(v, 1) for v in range(n)], 4.0 * k, -k)
    picks = np.array(list(itertools.combinations(range(n), k)))
    return (
        bqm,
        (risk[picks[:, :, None], picks[:, None]].sum(axis=(1, 2)) - returns[picks].sum(axis=1)).min(),
        1,
    )


def bin_packing(items: int, bins: int, seed: int) -> Case:
    """Capacities are 31, so that each load has one setting of the slack bits."""
    sizes, cqm = np.random.default_rng(seed).integers(4, 16, items), dimod.CQM()
    x = [list(dimod.Binaries((item, b) for b in range(bins))) for item in range(items)]
    used = list(dimod.Binaries(("used", b) for b in range(bins)))
    cqm.set_objective(sum(used))
    for own in x:
        cqm.add_constraint(sum(own) == 1)
    for b in range(bins):
        cqm.add_constraint(sum(int(size) * own[b] for size, own in zip(sizes, x)) - 31 * used[b] <= 0)
    places = np.indices((bins,) * items, np.int8).reshape(items, -1)
    loads = np.array([sizes @ (places == b) for b in range(bins)])
    needed = (loads > 0).sum(axis=0)[loads.max(axis=0) <= 31]
    return dimod.cqm_to_bqm(cqm)[0], needed.min(), int((needed == needed.min()).sum())


def knapsacks(items: int, limits: int, seed: int) -> Case:
    """Several capacities at once, and bonuses for some pairs."""
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    values, weights = (
        np.triu(rng.integers(1, 30, (items, items)) * (rng.random((items, items)) < 0.2)),
        rng.integers(1, 40, (limits, items)),
    )
    np.fill_diagonal(values, rng.integers(1, 40, items))
    cqm.set_objective(dimod.BQM(-values, "BINARY"))
    for row in weights:
        cqm.add_constraint_from_iterable(enumerate(row.tolist()), "<=", 127)
    picks = (np.arange(2**items)[:, None] >> np.arange(items)) & 1
    picks = picks[(picks @ weights.T <= 127).all(axis=1)]
    worth = ((picks @ values) * picks).sum(axis=1)
    return dimod.cqm_to_bqm(cqm)[0], -worth.max(), int((worth == worth.max()).sum())


def equal_parts(nodes: int, parts: int, seed: int) -> Case:
    """Cut a random graph into parts of one size; the energy is minus the edges that stay whole."""
    graph = nx.gnm_random_graph(nodes, 2 * nodes, seed)
    bqm = one_of_each(([(v, p) for p in range(parts)] for v in graph), 8)
    for p in range(parts):
        bqm.add_linear_equality_constraint([((v, p), 1) for v in graph], 4, -(nodes // parts))
        bqm.add_quadratic_from(((u, p), (v, p), -1) for u, v in graph.edges)
    places = np.indices((parts,) * nodes, np.int8).reshape(nodes, -1)
    places = places[:, np.all([(places == p).sum(axis=0) == nodes // parts for p in range(parts)], axis=0)]
    kept = sum((places[u] == places[v]).astype(int) for u, v in graph.edges)
    return bqm, -kept.max(), int((kept == kept.max()).sum())


def disguised(bqm: dimod.BQM, vartype: str = "BINARY", seed: int = 0) -> dimod.BQM:
    """The same model with shuffled numbers for labels."""
    numbers = np.random.default_rng(seed).permutation(len(bqm.variables)).tolist()
    relabelled = bqm.relabel_variables(dict(zip(bqm.variables, numbers)), inplace=False)
    return relabelled.change_vartype(vartype, inplace=False)
