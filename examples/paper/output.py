"""Figures and tables, in one style."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from .settings import METHODS
from .study import Record, where

COLORS = {"reads": "#e08214", "moves": "#2166ac", "auto": "#1b9e77", "guide": "#777777"}
MARKS: dict[str, dict[str, Any]] = {
    "reads": {"color": COLORS["reads"], "marker": "s", "markersize": 4},
    "moves": {"color": COLORS["moves"], "marker": "x", "markersize": 5},
    "auto": {"color": COLORS["auto"], "marker": "o", "markersize": 7, "markerfacecolor": "none"},
}
GUIDE: dict[str, Any] = {"color": COLORS["guide"], "linewidth": 1, "linestyle": "--", "zorder": 0}


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: list[list[Any]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return f"### {self.title}\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def by_method(records: list[Record], describe: Callable[[list[Record]], str]) -> list[str]:
    """A table cell for each method."""
    return [describe(where(records, method=method)) for method in METHODS]


def panels(rows: int, columns: int, height: float = 2.7, **shared: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure((min(10.0, 1.5 + 3.2 * columns), 0.5 + height * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def scatter(ax: Any, name: str, x: Any, y: Any) -> None:
    ax.plot(x, y, linestyle="", label=name, **MARKS[name])


def count_axis(axis: Any, most: float) -> None:
    """Make an axis logarithmic, with room for 0."""
    axis.axes.set(**{f"{axis.axis_name}lim": (-0.4, 1.8 * most)})
    getattr(axis.axes, f"set_{axis.axis_name}scale")("symlog", linthresh=1, linscale=0.4)
    axis.set_major_formatter("{x:g}")


def save_figure(figure: Figure, path: Path) -> None:
    """Add one legend for all panels, and write a PNG, with a palette since that is a third of the size."""
    entries = {label: h for ax in figure.axes for h, label in zip(*ax.get_legend_handles_labels())}
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=6, frameon=False)
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=100)
    picture = Image.open(buffer).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
