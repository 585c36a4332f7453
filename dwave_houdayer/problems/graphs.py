"""Problems on graphs, as QUBOs whose ground states are the solutions."""

import itertools
from collections.abc import Hashable, Iterable
from typing import Any

import dimod

from ..options import check_integer, check_positive, check_real


def nodes_and_edges(graph: Any) -> tuple[list[Hashable], list[tuple[Hashable, Hashable]]]:
    """The nodes and distinct undirected edges of a NetworkX graph or a list of pairs, in its own order."""
    is_graph = hasattr(graph, "nodes") and hasattr(graph, "edges")
    if not is_graph and not isinstance(graph, Iterable):
        raise TypeError(f"graph must be a NetworkX graph or a list of edges, not {type(graph).__name__}")
    edges: dict[frozenset[Hashable], tuple[Hashable, Hashable]] = {}
    for edge in graph.edges() if is_graph else graph:
        try:
            u, v = edge
        except (TypeError, ValueError):
            raise TypeError(f"each edge of graph must be a pair of nodes, not {edge!r}") from None
        if u == v:
            raise ValueError(f"graph joins node {u!r} to itself: remove that edge")
        edges.setdefault(frozenset((u, v)), (u, v))
    nodes = graph.nodes if is_graph else dict.fromkeys(itertools.chain.from_iterable(edges.values()))
    return list(nodes), list(edges.values())


def independent_set(graph: Any, *, weight: str | None = None, penalty: float = 2.0) -> dimod.BQM:
    """The maximum independent set problem.

    Args:
        graph: A NetworkX graph, or a list of edges.
        weight: The node attribute that holds each node's weight (1 where absent). By default all weigh 1.
        penalty: The cost of choosing both ends of an edge, in units of the largest weight. It must be
            above 1, or sets that are not independent would tie with the best.

    Returns:
        A BINARY model with a variable per node. An independent set's energy is minus its weight.

    Examples:
        >>> import dimod
        >>> pentagon = independent_set([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)])
        >>> best = dimod.ExactSolver().sample(pentagon).lowest()
        >>> len(best), float(best.first.energy)
        (5, -2.0)
    """
    if check_positive("penalty", penalty) <= 1:
        raise ValueError(f"penalty must be above 1 for the ground states to be independent, not {penalty}")
    nodes, edges = nodes_and_edges(graph)
    weights = dict.fromkeys(nodes, 1.0)
    if weight is not None:
        if not hasattr(graph, "nodes"):
            raise TypeError("weight names a node attribute, so graph must be a NetworkX graph")
        weights = {v: check_real(f"the weight of {v!r}", w) for v, w in graph.nodes(data=weight, default=1)}
    cost = penalty * max((w for w in weights.values() if w > 0), default=1.0)
    bqm = dimod.BQM("BINARY")
    bqm.add_linear_from((v, -w) for v, w in weights.items())
    bqm.add_quadratic_from((u, v, cost) for u, v in edges)
    return bqm


def graph_coloring(graph: Any, colors: int | Iterable[Hashable]) -> dimod.BQM:
    """The problem of colouring nodes so that neighbours differ.

    Args:
        graph: A NetworkX graph, or a list of edges.
        colors: The number of colours, or their names.

    Returns:
        A BINARY model with a variable ``(node, color)`` that is 1 where the node has that colour.
        Proper colourings have energy 0, and every other state at least 1.

    Examples:
        >>> import dimod
        >>> triangle = graph_coloring([("a", "b"), ("b", "c"), ("c", "a")], 3)
        >>> len(dimod.ExactSolver().sample(triangle).lowest())
        6
    """
    named = colors if isinstance(colors, Iterable) else range(check_integer("colors", colors, 1))
    palette = list(dict.fromkeys(named))
    if not palette:
        raise ValueError("colors must name at least one colour")
    nodes, edges = nodes_and_edges(graph)
    bqm = dimod.BQM("BINARY")
    for node in nodes:
        bqm.add_linear_equality_constraint([((node, color), 1) for color in palette], 1, -1)
    bqm.add_quadratic_from(((u, color), (v, color), 1) for u, v in edges for color in palette)
    return bqm
