"""The shape of a lowest level, drawn on the problem's graph."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..core.formatting import counted
from ..inputs.labels import listed
from .canvas import Axes, explain, legend_below, prepare
from .layout import as_graph, place

_RIGID, _FAINT = "#b4b4b4", "#e9e9e9"
_CLUSTER_COLORS = ("#2166ac", "#e08214", "#1b9e77", "#d6336c", "#7b3294", "#17becf", "#8c510a", "#b5a800")


def backbone(
    space: Any, graph: Any, *, positions: Mapping[Hashable, Any] | None = None, ax: Axes | None = None
) -> Axes:
    """The backbone in grey, and in colour the free clusters: variables that flip together.

    A model without fields has no backbone, since every state can be reversed. Its largest cluster,
    which is rigid but for that, is then drawn in grey.

    Args:
        space: A `SolutionSpace`.
        graph: The model, a NetworkX graph or a list of edges. Chimera, Pegasus and Zephyr graphs, and
            models with their qubit numbers, get the chip's layout; others are laid out by their shape.
        positions: A point for every variable, in place of that layout.
        ax: The axes to draw on.
    """
    if not hasattr(space, "free_clusters"):
        raise TypeError(
            f"space must be a SolutionSpace, not {type(space).__name__}: get one from solution_space"
        )
    graph, variables = as_graph(graph), list(space.decision_variables)
    for name, known in (("graph", graph), ("positions", positions)):
        if known is not None and (missing := [v for v in variables if v not in known]):
            raise ValueError(f"{name} lacks the space's {listed(missing)}: pass those of the same model")
    ax = prepare(ax, f"Structure of {counted(space.count, 'lowest state')}", size=(6.5, 6.5))
    if not space.count:
        return explain(ax, "The space is empty.")
    if not variables:
        return explain(ax, "The model has no variables.")
    rigid, clusters = list(space.backbone()), sorted(space.free_clusters(), key=len, reverse=True)
    rigid_name = "backbone"
    if not rigid and len(clusters[0]) > 1:
        rigid, rigid_name = clusters.pop(0), "largest cluster"
    positions = place(graph) if positions is None else positions
    points = np.array([positions[v] for v in variables], float)
    if points.shape != (len(variables), 2):
        raise ValueError("positions must give each variable a point (x, y)")

    index = {v: i for i, v in enumerate(variables)}
    cluster_of = np.full(len(variables), -1)
    for number, members in enumerate(clusters):
        cluster_of[[index[v] for v in members]] = number
    pairs = [(index[u], index[v]) for u, v in graph.edges() if u in index and v in index]
    _draw(ax, points, np.array(pairs, int).reshape(-1, 2), cluster_of)

    if rigid:
        ax.plot([], [], "o", color=_RIGID, label=f"{rigid_name}: {counted(len(rigid), 'variable')}")
    if clusters:
        label = f"{counted(len(clusters), 'free cluster')}: {counted(sum(map(len, clusters)), 'variable')}"
        ax.plot([], [], "o", color=_CLUSTER_COLORS[0], label=label)
    legend_below(ax, points=0)
    return ax


def _draw(ax: Axes, points: np.ndarray, edges: np.ndarray, cluster_of: np.ndarray) -> None:
    from matplotlib.collections import LineCollection

    colors, free = np.array(_CLUSTER_COLORS)[cluster_of % len(_CLUSTER_COLORS)], cluster_of >= 0
    inside = free[edges[:, 0]] & (cluster_of[edges[:, 0]] == cluster_of[edges[:, 1]])
    area = float(np.clip(ax.bbox.width * ax.bbox.height / ax.figure.dpi**2 * 400 / len(points), 1.5, 120))
    width = min(1.0, 0.2 * area**0.5)
    ax.add_collection(LineCollection(points[edges[~inside]], colors=_FAINT, linewidths=width, zorder=0))
    ax.scatter(*points[~free].T, s=0.6 * area, color=_RIGID, linewidths=0, zorder=1)
    ax.add_collection(
        LineCollection(points[edges[inside]], colors=colors[edges[inside, 0]], linewidths=2 * width)
    )
    ax.scatter(*points[free].T, s=2 * area, color=colors[free], linewidths=0, zorder=3)
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()
