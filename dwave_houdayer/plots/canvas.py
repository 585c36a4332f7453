"""What the plots share: matplotlib, colours, and the way an empty plot explains itself."""

import textwrap
from collections.abc import Sequence
from typing import Any

import dimod

from ..stats.provenance import change_of
from ..stats.tally import holds_child

Axes = Any  # matplotlib is optional, so its types cannot be named at run time

CHILD, RESULT, REFERENCE = "#e08214", "#2166ac", "#555555"  # told apart with any colour vision


def pyplot() -> Any:
    """``matplotlib.pyplot``, or an error that says how to get it."""
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install 'dwave-houdayer[plots]'") from error
    return matplotlib.pyplot


def prepare(ax: Axes | None, title: str, size: tuple[float, float] = (6, 4)) -> Axes:
    """Titled axes: the given ones, or those of a new figure."""
    if ax is None:
        ax = pyplot().subplots(figsize=size, layout="constrained")[1]
    elif not hasattr(ax, "spines"):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    ax.set_title(title)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def prepare_for(sampleset: dimod.SampleSet, ax: Axes | None, title: str) -> Axes:
    """`prepare`, with a second line where the rows are no longer the result's own."""
    return prepare(
        ax,
        f"{title}\n(of the rows as they are now, changed since resampling)"
        if change_of(sampleset)
        else title,
    )


def explain(ax: Axes, reason: str) -> Axes:
    """Say why there is nothing to draw."""
    ax.text(
        0.5, 0.5, textwrap.fill(reason, 44), ha="center", va="center", color=REFERENCE, transform=ax.transAxes
    )
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color="#dddddd")
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    """Label the axes, and put the legend below them, where it hides nothing."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    legend_below(ax, points=36)
    return ax


def legend_below(ax: Axes, points: float) -> None:
    """Put the legend this far below the axes."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(ax.transAxes, ax.get_figure(), y=-points, units="points")
    style = {"frameon": False, "fontsize": "small", "ncols": 2, "columnspacing": 1.0}
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, **style)


def own_label(sampleset: dimod.SampleSet) -> str:
    """What to call a sample set's own counts."""
    return "result" if holds_child(sampleset) or "houdayer" in sampleset.info else "samples"


def label_levels(ax: Axes, energies: Sequence[float]) -> str:
    """Mark positions 0, 1, ... with their levels' energies, and return the axis's name."""
    step = -(-len(energies) // 5)
    ticks = range(0, len(energies), step)
    for digits in range(6, 17):  # as few as tell the levels apart
        labels = [f"{energies[tick] + 0.0:.{digits}g}" for tick in ticks]
        if len(set(labels)) == len(labels):
            break
    ax.set_xticks(ticks, labels, fontsize="small" if max(map(len, labels)) > 6 else None)
    ax.set_xlim(-0.7, len(energies) - 0.3)
    return "energy level"
