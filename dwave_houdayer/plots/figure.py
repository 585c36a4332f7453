"""All the plots of one result in one figure."""

import textwrap
from typing import Any

import dimod
import numpy as np

from ..results.summary import summary
from ..stats.provenance import report_of
from ..stats.tally import require_sampleset
from .bias import rank_histogram, theta_by_level
from .canvas import Axes, pyplot
from .gains import degeneracy, energies, hamming_distances
from .structure import backbone


def overview(
    sampleset: dimod.SampleSet,
    space: Any = None,
    graph: Any = None,
    *,
    before: dimod.SampleSet | None = None,
    ax: Any = None,
) -> Axes:
    """Energies, degeneracy, distances, rank histogram, Θmax, and the backbone or the summary.

    A new figure leaves out the panels that have nothing to show. On given axes they say why.

    Args:
        sampleset: A result of `resample`, or any sample set.
        space: With `graph`, the `SolutionSpace` whose backbone takes the last panel.
        graph: As in `backbone`.
        before: The child's samples. A result holds them already, unless it was made with `beta`.
        ax: Six axes to draw on, in an array of any shape.

    Returns:
        The six axes in that order, those left out being invisible. ``axes.flat[0].figure`` is the figure.
    """
    require_sampleset(sampleset)
    if (space is None) != (graph is None):
        raise TypeError("pass both space and graph to draw the backbone, or neither")
    own_figure = ax is None
    if own_figure:
        figure, ax = pyplot().subplots(2, 3, figsize=(14, 8.5), layout="constrained")
        figure.get_layout_engine().set(hspace=0.06, wspace=0.04)
    axes = np.asarray(ax)
    if axes.size != 6:
        raise ValueError(f"ax must hold 6 axes, not {axes.size}: make them with pyplot.subplots(2, 3)")
    panels = list(axes.flat)
    energies(sampleset, before=before, ax=panels[0])
    degeneracy(sampleset, ax=panels[1])
    hamming_distances(sampleset, before=before, ax=panels[2])
    rank_histogram(sampleset, ax=panels[3])
    theta_by_level(sampleset, ax=panels[4])
    panels[5].set_axis_off()
    if space is not None:
        backbone(space, graph, ax=panels[5])
    elif "method" in report_of(sampleset):
        _write_summary(sampleset, panels[5])
    if own_figure:
        _close_ranks(panels)
    return axes


def _close_ranks(panels: list[Axes]) -> None:
    """Take the panels that show nothing off the figure, and fit it to the others."""
    figure = panels[0].figure
    shown = [ax for ax in panels if ax is panels[0] or ax.has_data() or (ax.texts and not ax.axison)]
    rows = 1 if len(shown) <= 3 else 2
    columns = -(-len(shown) // rows)
    width, height = figure.get_size_inches()
    figure.set_size_inches(width * columns / 3, height * rows / 2)
    grid = figure.add_gridspec(rows, columns)
    for ax in panels:
        if ax in shown:
            ax.set_subplotspec(grid[shown.index(ax)])
        else:
            ax.set_visible(False)
            figure.delaxes(ax)


def _write_summary(sampleset: dimod.SampleSet, ax: Axes) -> None:
    sections = summary(sampleset).sections.items()
    text = "\n\n".join(textwrap.fill(f"{title}: {body}", 62) for title, body in sections)
    # Labels may hold dollar signs, and the text must not squeeze the other panels.
    ax.text(0, 1.06, text, va="top", fontsize=8.5, parse_math=False, in_layout=False, transform=ax.transAxes)
