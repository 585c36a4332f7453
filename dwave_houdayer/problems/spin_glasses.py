"""Spin glasses on D-Wave's graphs, on lattices and on any graph."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import dimod
import numpy as np

from .. import limits
from ..core.jit import Array
from ..options import check_integer, check_positive
from .graphs import nodes_and_edges

Couplings = str | Sequence[float]
Seed = int | np.random.Generator | None

_MAGNITUDES = {"sidon": (5, 6, 7), "pm1": (1,)}


def _draw_couplings(couplings: Couplings, size: int, seed: Seed) -> Array:
    rng = np.random.default_rng(seed)
    choices = "couplings must be 'sidon', 'pm1', 'gaussian' or a sequence of magnitudes"
    if isinstance(couplings, str):
        if couplings == "gaussian":
            return rng.standard_normal(size)
        if couplings not in _MAGNITUDES:
            raise ValueError(f"{choices}, not {couplings!r}")
        couplings = _MAGNITUDES[couplings]
    if not isinstance(couplings, Iterable):
        raise TypeError(f"{choices} such as (1, 2, 4), not {couplings!r}")
    magnitudes = [check_positive("each magnitude in couplings", value) for value in couplings]
    if not magnitudes:
        raise ValueError(f"{choices}, not an empty sequence")
    return rng.choice(magnitudes, size) * rng.choice((-1.0, 1.0), size)


def spin_glass(graph: Any, *, couplings: Couplings = "sidon", seed: Seed = None) -> dimod.BQM:
    """A spin glass without fields on any graph.

    Args:
        graph: A NetworkX graph, such as ``DWaveSampler().to_networkx_graph()``, or a list of edges.
        couplings: ``"sidon"`` (±5, ±6, ±7: the paper's couplings, times 7), ``"pm1"`` (±1),
            ``"gaussian"`` (mean 0, variance 1), or magnitudes such as ``(1, 2, 4)``.
            Each magnitude and sign is equally likely.
        seed: The same seed and graph give the same model.

    Returns:
        A SPIN model with a variable per node and a coupling per edge.

    Examples:
        >>> bqm = spin_glass([("a", "b"), ("b", "c")], couplings="pm1", seed=1)
        >>> [abs(float(bias)) for bias in bqm.quadratic.values()]
        [1.0, 1.0]
    """
    nodes, edges = nodes_and_edges(graph)
    biases = _draw_couplings(couplings, len(edges), seed)
    bqm = dimod.BQM("SPIN")
    bqm.add_linear_from((v, 0.0) for v in nodes)
    bqm.add_quadratic_from((u, v, bias) for (u, v), bias in zip(edges, biases))
    return bqm


def _on_hardware(family: str, shape: Sequence[int], couplings: Couplings, seed: Seed) -> dimod.BQM:
    import dwave.graphs

    graph = getattr(dwave.graphs, f"{family}_graph")(*shape, data=False)
    # Sorted, so that a seed's model does not depend on how the library happens to order its edges.
    edges = sorted((min(edge), max(edge)) for edge in graph.edges)
    biases = _draw_couplings(couplings, len(edges), seed)
    nodes = sorted(graph.nodes)
    rows, columns = np.searchsorted(nodes, edges).T
    vectors = np.zeros(len(nodes)), (rows, columns, biases), 0.0
    return dimod.BQM.from_numpy_vectors(*vectors, "SPIN", variable_order=nodes)


def chimera(m: int, n: int | None = None, *, couplings: Couplings = "sidon", seed: Seed = None) -> dimod.BQM:
    """A spin glass on ``dwave.graphs.chimera_graph(m, n)``, with its labels: 8 spins in each cell.

    Args:
        m: Rows of cells. The paper uses 8 to 11, which is 512 to 968 spins.
        n: Columns of cells; `m` by default.
        couplings: As in `spin_glass`.
        seed: The same seed gives the same model.

    Examples:
        >>> chimera(8, seed=1).shape
        (512, 1472)
    """
    shape = check_integer("m", m, 1), check_integer("n", m if n is None else n, 1)
    _check_size(8 * math.prod(shape))
    return _on_hardware("chimera", shape, couplings, seed)


def pegasus(m: int, *, couplings: Couplings = "sidon", seed: Seed = None) -> dimod.BQM:
    """A spin glass on ``dwave.graphs.pegasus_graph(m)``, with its labels.

    Args:
        m: The size, at least 2. An Advantage QPU has 16.
        couplings: As in `spin_glass`.
        seed: The same seed gives the same model.
    """
    _check_size(24 * check_integer("m", m, 2) ** 2)
    return _on_hardware("pegasus", [m], couplings, seed)


def zephyr(m: int, *, couplings: Couplings = "sidon", seed: Seed = None) -> dimod.BQM:
    """A spin glass on ``dwave.graphs.zephyr_graph(m)``, with its labels.

    Args:
        m: The size. An Advantage2 QPU has 12.
        couplings: As in `spin_glass`.
        seed: The same seed gives the same model.
    """
    _check_size(32 * check_integer("m", m, 1) ** 2)
    return _on_hardware("zephyr", [m], couplings, seed)


def _check_size(num_variables: int) -> None:
    limits.check("the number of variables", num_variables, limits.MAX_VARIABLES, "ask for a smaller graph")


def _on_lattice(shape: Sequence[int], periodic: bool, couplings: Couplings, seed: Seed) -> dimod.BQM:
    _check_size(math.prod(shape))
    sites = np.arange(math.prod(shape)).reshape(shape)
    rows, columns = [], []
    for axis, length in enumerate(shape):
        steps = np.arange(length if periodic and length > 2 else length - 1)  # shorter rings repeat an edge
        rows.append(sites.take(steps, axis).ravel())
        columns.append(sites.take((steps + 1) % length, axis).ravel())
    ends = np.concatenate(rows), np.concatenate(columns)
    biases = _draw_couplings(couplings, len(ends[0]), seed)
    return dimod.BQM.from_numpy_vectors(np.zeros(sites.size), (*ends, biases), 0.0, "SPIN")


def cubic(
    side: int, *, periodic: bool = True, couplings: Couplings = "sidon", seed: Seed = None
) -> dimod.BQM:
    """A spin glass on a cubic lattice; site ``(x, y, z)`` is variable ``(x * side + y) * side + z``.

    Args:
        side: Sites along each axis. The paper uses 4, 5 and 6.
        periodic: Whether the axes wrap round, which makes a torus.
        couplings: As in `spin_glass`.
        seed: The same seed gives the same model.

    Examples:
        >>> cubic(4, seed=1).shape
        (64, 192)
    """
    return _on_lattice([check_integer("side", side, 1)] * 3, periodic, couplings, seed)


def grid(
    rows: int, columns: int, *, periodic: bool = False, couplings: Couplings = "sidon", seed: Seed = None
) -> dimod.BQM:
    """A spin glass on a square lattice; site ``(row, column)`` is variable ``row * columns + column``.

    Args:
        rows: The number of rows.
        columns: The number of columns.
        periodic: Whether the axes wrap round, which makes a torus.
        couplings: As in `spin_glass`.
        seed: The same seed gives the same model.
    """
    shape = check_integer("rows", rows, 1), check_integer("columns", columns, 1)
    return _on_lattice(shape, periodic, couplings, seed)
