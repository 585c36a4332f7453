"""Where to draw a model's variables."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import dimod
import numpy as np

from ..problems.graphs import nodes_and_edges

_FAMILIES = ("chimera", "pegasus", "zephyr")
_MOST_QUBITS = 20_000
_MOST_RELAXED = 300  # nodes; force-directed layouts take seconds beyond this
_NUM_PIVOTS = 40


def as_graph(graph: Any) -> Any:
    """A NetworkX graph of a model's interactions or of a list of edges; a graph as it is."""
    import networkx as nx

    if isinstance(graph, nx.Graph):
        return graph
    if isinstance(graph, dimod.BinaryQuadraticModel):
        nodes, edges = list(graph.variables), list(graph.quadratic)
    elif isinstance(graph, dimod.BinaryPolynomial):
        nodes = sorted(graph.variables, key=repr)
        edges = [pair for term in graph for pair in itertools.combinations(sorted(term, key=repr), 2)]
    elif isinstance(graph, dimod.ConstrainedQuadraticModel):
        nodes, edges = list(graph.variables), list(graph.objective.quadratic)
        for constraint in graph.constraints.values():  # a path each: cliques would hide the variables
            edges += itertools.pairwise(constraint.lhs.variables)
    else:
        nodes, edges = nodes_and_edges(graph)
    result = nx.Graph()
    result.add_nodes_from(nodes)
    result.add_edges_from(edges)
    return result


def _candidate_chips(graph: Any) -> Iterator[Any]:
    """The smallest chips of each family whose qubit numbers cover the graph's nodes."""
    import dwave.graphs

    numbered = all(isinstance(v, int | np.integer) and 0 <= v < _MOST_QUBITS for v in graph)
    if not numbered or graph.number_of_edges() < 16:  # less than a cell fits anywhere by chance
        return
    qubits = int(max(graph)) + 1
    longest = int(max(abs(u - v) for u, v in graph.edges()))
    for columns in {max(1, longest // 8), -(-qubits // 8)}:  # couplers between rows skip a row of cells
        yield dwave.graphs.chimera_graph(-(-qubits // (8 * columns)), columns)
    yield dwave.graphs.pegasus_graph(next(m for m in itertools.count(2) if 24 * m * (m - 1) >= qubits))
    yield dwave.graphs.zephyr_graph(next(m for m in itertools.count(1) if 16 * m * (2 * m + 1) >= qubits))


def _by_distances(graph: Any) -> Mapping[Hashable, Any]:
    """Scale the distances to a few pivots down to two dimensions (Brandes and Pich's pivot MDS)."""
    import networkx as nx
    from scipy.sparse.csgraph import shortest_path

    rng = np.random.default_rng(0)
    pivots = rng.choice(len(graph), _NUM_PIVOTS, replace=False)
    adjacency = nx.to_scipy_sparse_array(graph, weight=None)
    adjacency.indices, adjacency.indptr = (
        adjacency.indices.astype(np.int32),
        adjacency.indptr.astype(np.int32),
    )
    squares = shortest_path(adjacency, directed=False, unweighted=True, indices=pivots).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, weights, _ = np.linalg.svd(squares, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(weights[:2])
    points += rng.normal(0, 0.002 * np.ptp(points), points.shape)  # parts nodes that the pivots cannot
    return dict(zip(graph, points))


def _upright(graph: Any, positions: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """Turn a drawing so that its edges run along the axes as far as they can, as a lattice's do."""
    points = {v: complex(*point) for v, point in positions.items()}
    turn = np.exp(-0.25j * np.angle(sum((points[u] - points[v]) ** 4 for u, v in graph.edges())))
    return {v: ((turn * point).real, (turn * point).imag) for v, point in points.items()}


def _free_layout(graph: Any) -> dict[Hashable, Any]:
    """Components side by side, largest first, each in a square whose area is its size."""
    import networkx as nx

    positions, width = {}, 1.25 * math.sqrt(len(graph))
    x = y = row_height = 0.0
    order = {v: i for i, v in enumerate(graph)}
    for nodes in sorted(nx.connected_components(graph), key=len, reverse=True):
        part = nx.empty_graph(sorted(nodes, key=order.__getitem__))
        part.add_edges_from(graph.edges(part))
        if len(part) <= 3:
            placed = nx.circular_layout(part)
        else:
            placed = nx.kamada_kawai_layout(part) if len(part) <= _MOST_RELAXED else _by_distances(part)
        side = math.sqrt(len(part))
        if x + side > width:
            x, y, row_height = 0.0, y + row_height, 0.0
        for v, point in nx.rescale_layout_dict(_upright(part, placed), 0.4 * side).items():
            positions[v] = (x + side / 2 + point[0], -y - side / 2 + point[1])
        x, row_height = x + side, max(row_height, side)
    return positions


def place(graph: Any) -> Mapping[Hashable, Any]:
    """Positions on the chip that a graph is part of, or else by the graph's own shape."""
    import dwave.graphs

    for chip in [graph] if graph.graph.get("family") in _FAMILIES else _candidate_chips(graph):
        if all(v in chip for v in graph) and all(chip.has_edge(u, v) for u, v in graph.edges()):
            return getattr(dwave.graphs, f"{chip.graph['family']}_layout")(chip)
    return _free_layout(graph.to_undirected(as_view=True))
