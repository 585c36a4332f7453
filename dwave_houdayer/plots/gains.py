"""What resampling gained: lower energies, more states, and states far from the known ones."""

import math
from collections.abc import Mapping

import dimod
import numpy as np

from .. import stats
from ..core.formatting import count_text, counted, energy_text, interval_texts
from ..core.jit import Array
from ..core.ties import level_starts
from ..options import check_integer
from ..stats.provenance import current_report, feasible_rows
from ..stats.tally import holds_child, occurrences, require_sampleset, stored_tolerance, tally
from .canvas import CHILD, REFERENCE, RESULT, Axes, explain, finish, label_levels, own_label, prepare_for

_MOST_BINS = 50


def _bin_edges(values: Array, tolerance: float) -> Array:
    """Edges that give every bin equally many grid points, where the values lie on a grid."""
    values = np.unique(values)
    levels = values[level_starts(values, tolerance, 20 * _MOST_BINS)[:-1]]
    step, span = (float(np.diff(levels).min()) if len(levels) > 1 else 1.0), values[-1] - values[0]
    width = step * math.ceil((span / step + 1) / _MOST_BINS)
    return values[0] - step / 2 + width * np.arange(math.floor((span + step / 2) / width) + 2)


def energies(
    sampleset: dimod.SampleSet, *, before: dimod.SampleSet | None = None, ax: Axes | None = None
) -> Axes:
    """The reads at each energy, before and after, with each one's lowest energy in the legend.

    Args:
        sampleset: A result of `resample`, or any sample set.
        before: The child's samples. A result holds them already, unless it was made with `beta`.
        ax: The axes to draw on.
    """
    after = tally(sampleset)
    series = [(own_label(sampleset), RESULT, after.energies, after.counts)]
    if before is not None:
        require_sampleset(before, "before")
        child = tally(before)
        series.insert(0, ("child", CHILD, child.energies, child.counts))
    elif holds_child(sampleset):
        series.insert(0, ("child", CHILD, after.energies, after.child_counts))
    series = [
        (name, color, e[counts > 0], counts[counts > 0]) for name, color, e, counts in series if counts.any()
    ]
    ax = prepare_for(sampleset, ax, "Energies")
    if not series:
        return explain(ax, "There are no samples.")
    tolerance = max(after.tolerance, 0 if before is None else stored_tolerance(before))
    edges = _bin_edges(np.concatenate([values for _, _, values, _ in series]), tolerance)
    tallest = 0
    for name, color, values, counts in series:
        heights = np.histogram(values, edges, weights=counts)[0]
        style = {"fill": True, "alpha": 0.55} if name == "child" else {"linewidth": 1.6}
        ax.stairs(heights, edges, color=color, label=f"{name}, lowest {values[0] + 0.0:.9g}", **style)
        tallest = max(tallest, heights.max())
    if len(series) == 1 and (lowest := current_report(sampleset).get("child_lowest_energy")) is not None:
        ax.axvline(lowest, color=CHILD, linestyle="--", label=f"child's lowest, {energy_text(lowest)}")
    if tallest > 50:
        ax.set(yscale="log", ylim=(0.6, 1.6 * tallest))
    else:
        ax.locator_params(axis="y", integer=True)
    if window := current_report(sampleset).get("window"):
        low = edges[0] if window["low"] is None else window["low"]
        high = edges[-1] if window["high"] is None else window["high"]
        ax.axvspan(low, high, color=REFERENCE, alpha=0.15, linewidth=0, zorder=0, label="energy window")
    elif len(edges) == 2:  # one level would fill the axes
        ax.set_xlim(edges[0] - 3, edges[1] + 3)
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(axis="x", useOffset=bool(abs(edges[0]) > 1e6))
    return finish(ax, "energy", "reads")


def _draw_estimate(ax: Axes, position: float, total: Mapping[str, float]) -> float:
    """Mark the estimated size with its interval, in decades, and return its upper end."""
    logs = [total[key] for key in ("log2", "log2_low", "log2_high")]
    middle, low, high = np.array(logs) * math.log10(2)
    label = "estimate, {} ({} to {})".format(*interval_texts(*logs))
    ax.errorbar(
        position,
        middle,
        [[middle - low], [high - middle]],
        fmt="o",
        color=REFERENCE,
        ms=4,
        capsize=6,
        label=label,
    )
    return float(high)


def degeneracy(sampleset: dimod.SampleSet, *, num_levels: int = 10, ax: Axes | None = None) -> Axes:
    """The distinct states known at each energy level, before and after.

    The lowest level of a result shows all the states that were counted, not only those returned, and
    with ``method="fair"`` the estimate of its whole size.

    Args:
        sampleset: A result of `resample`, or any sample set.
        num_levels: How many of the lowest levels to draw.
        ax: The axes to draw on.
    """
    levels = stats.by_level(sampleset, check_integer("num_levels", num_levels, 1))
    ax = prepare_for(sampleset, ax, "Distinct states by level")
    if not levels:
        return explain(ax, "There are no samples.")
    log2_found = current_report(sampleset).get("degeneracy", {}).get("log2_found") or 0.0
    # Bars are in decades, drawn by hand, since counts can be past the range of a float.
    known = np.array(
        [math.log10(level.states) if level.states else log2_found * math.log10(2) for level in levels]
    )
    floor, position = -max(0.3, 0.05 * known.max()), np.arange(len(levels))
    shift = 0.2 if holds_child(sampleset) else 0.0
    if shift:
        read = [math.log10(level.child_states) if level.child_states else floor for level in levels]
        bars = ax.bar(position - shift, np.array(read) - floor, 0.4, floor, color=CHILD, label="child")
        ax.bar_label(bars, [f"{level.child_states:,}" for level in levels], fontsize="x-small", color=CHILD)
    bars = ax.bar(
        position + shift, known - floor, 0.8 - 2 * shift, floor, color=RESULT, label=own_label(sampleset)
    )
    same = [bool(shift) and level.states == level.child_states for level in levels]
    texts = ["" if skip else count_text(level.states, log2_found) for level, skip in zip(levels, same)]
    ax.bar_label(bars, texts, fontsize="small", color=RESULT)
    top, whole = known.max(), current_report(sampleset).get("degeneracy", {})
    if whole.get("total") and not whole["complete"]:
        top = max(top, _draw_estimate(ax, shift, whole["total"]))
    ax.set_ylim(floor, max(1.0, 1.12 * top))
    ax.locator_params(axis="y", integer=True, nbins=6)
    ax.yaxis.set_major_formatter(lambda decades, _: f"$10^{{{decades:.0f}}}$" if decades >= 0 else "")
    return finish(ax, label_levels(ax, [level.energy for level in levels]), "distinct states")


def hamming_distances(
    sampleset: dimod.SampleSet, *, before: dimod.SampleSet | None = None, ax: Axes | None = None
) -> Axes:
    """How far each new state is from the nearest of the child's, with the paper's max-min distance.

    Args:
        sampleset: A result of `resample`, or any sample set if `before` is given.
        before: The child's samples. A result holds them already, unless it was made with `beta`.
        ax: The axes to draw on.
    """
    require_sampleset(sampleset)
    if before is not None:
        require_sampleset(before, "before")
    ax = prepare_for(sampleset, ax, "Distance of new states from the child's")
    if not len(sampleset):
        return explain(ax, "There are no samples.")
    if not (
        len(feasible_rows(before))
        if before is not None
        else holds_child(sampleset) and occurrences(feasible_rows(sampleset), True).any()
    ):
        return explain(ax, "The child's samples are not among these: pass them as before=.")
    distances = stats.nearest_distances(sampleset, before)
    distances = distances[distances > 0]
    if not len(distances):
        return explain(ax, "There are no new states.")
    edges = _bin_edges(np.append(distances, distances.max() - 1), 0)
    ax.hist(distances, edges, color=RESULT, label=counted(len(distances), "new state"))
    ax.axvline(
        distances.max(), color=REFERENCE, linestyle="--", label=f"max-min distance {distances.max():,}"
    )
    ax.locator_params(integer=True)
    ax.set_xlim(left=0)
    return finish(ax, f"Hamming distance, of {counted(len(sampleset.variables), 'variable')}", "states")
