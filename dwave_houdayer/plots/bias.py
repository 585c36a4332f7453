"""How evenly states were read."""

from typing import Any

import dimod
import numpy as np

from .. import stats
from ..core.formatting import counted
from ..core.jit import Array
from ..options import check_integer
from ..stats.fair_law import expected_theta
from ..stats.provenance import current_report
from ..stats.significance import SIGNIFICANT, frequency_test, p_text
from ..stats.tally import counts_and_size, holds_child, is_flat, require_sampleset
from ..stats.uniformity import theta_max
from .canvas import CHILD, REFERENCE, RESULT, Axes, explain, finish, label_levels, own_label, prepare_for

_LEAST_LISTED = 0.02  # share of a level's states; with fewer, the histogram is one spike at its edge
_LEAST_SHARE = 2  # reads a state; with fewer, the normal limit is far off


def _draw_ranks(ax: Axes, counts: Array, states: int, name: str, color: str, sampled: bool) -> float:
    """Draw one histogram in units of the even share, and return its height."""
    reads = int(counts.sum())
    values, repeats = np.unique(counts[counts > 0], return_counts=True)
    if unseen := states - repeats.sum():
        values, repeats = np.append(0, values), np.append(unseen, repeats)
    heights, edges = values * (states / reads), np.append(0, repeats.cumsum()) / states
    fair = f" (fair: {expected_theta(reads, states):.2f})" if sampled else ""
    label = f"{name}, Θmax {theta_max(counts, states):.2f}{fair}"
    ax.stairs(heights, edges, baseline=None, color=color, linewidth=2, label=label)
    if sampled and reads >= _LEAST_SHARE * states:
        margin = min(0.02, 0.5 / states)
        rank = np.linspace(margin, 1 - margin, 400)
        limit = stats.rank_limit(rank, reads, states).clip(0) * (states / reads)
        ax.plot(rank, limit, "--", color=color, linewidth=1, label=f"fair limit, {counted(reads, 'read')}")
    return float(heights[-1])


def rank_histogram(
    sampleset: dimod.SampleSet, *, num_states: int | None = None, ax: Axes | None = None
) -> Axes:
    """The lowest level's states ranked by count, before and after, against a fair sampler's erf⁻¹ limit.

    Counts are in units of an even share, so a fair histogram lies near 1. A limit is drawn only for
    counts that were sampled, at two reads a state or more.

    Args:
        sampleset: A result of `resample`, or any sample set.
        num_states: The size of the level, as in `stats.fairness`.
        ax: The axes to draw on.
    """
    require_sampleset(sampleset)
    counts, states = counts_and_size(sampleset, num_states, child=False)
    ax = prepare_for(sampleset, ax, "Rank histogram of the lowest level")
    if not counts.any():
        return explain(ax, "There are no samples.")
    if states == 1:
        return explain(ax, "The lowest level has one state, so there is nothing to rank.")
    if len(counts) < _LEAST_LISTED * states:
        listed = counted(len(counts), "row")
        reason = f"The level has too many states to rank: its {listed} are a tiny share of them."
        reference, marginals = frequency_test(current_report(sampleset))
        if reference:
            reason += (
                f" The test of the child's per-variable frequencies gives {p_text(marginals['p_value'])}."
            )
        return explain(ax, reason)
    heights = []
    before = counts_and_size(sampleset, num_states, child=True)[0] if holds_child(sampleset) else None
    if before is not None and before.any():
        heights.append(_draw_ranks(ax, before, int(states), "child", CHILD, sampled=True))
    elif before is not None:
        ax.plot([], [], color=CHILD, linewidth=2, label="child: no reads at this level")
    sampled = not is_flat(sampleset)
    heights.append(_draw_ranks(ax, counts, int(states), own_label(sampleset), RESULT, sampled))
    if max(heights) > 12:
        ax.set_yscale("symlog", linthresh=1)
        ax.yaxis.set_major_formatter("{x:g}")
    top = max(2, 1.2 * max(heights))
    ax.set(xlim=(0, 1), ylim=(-0.04 * min(top, 4), top))
    return finish(ax, f"rank among {counted(states, 'state')}", "count / even share")


def _is_telling(level: stats.LevelStats) -> bool:
    """Whether the level's reads could show bias. States that are known only because they were read
    once or twice look more even than a fair sampler's, and among very many none repeats.
    """
    if level.baseline is None or level.p_value_child is None or level.states == 1:
        return False
    barely_read = level.states == level.child_states and level.child_reads < _LEAST_SHARE * level.child_states
    return level.p_value_child < SIGNIFICANT or (level.baseline < 0.99 and not barely_read)


def theta_by_level(sampleset: dimod.SampleSet, *, num_levels: int = 20, ax: Axes | None = None) -> Axes:
    """Θmax of each energy level against its baseline, the mean score of a fair sampler.

    Filled markers are levels where the bias is significant (p < 0.01). Crosses are levels with one
    state, or too few reads to tell.

    Args:
        sampleset: A result of `resample`, or any sample set.
        num_levels: How many of the lowest levels to draw.
        ax: The axes to draw on.
    """
    levels = stats.by_level(sampleset, check_integer("num_levels", num_levels, 1))
    ax = prepare_for(sampleset, ax, "Bias by level")
    if not levels:
        return explain(ax, "There are no samples.")
    telling = np.array([_is_telling(level) for level in levels])
    if not telling.any():
        return explain(
            ax, "Θmax can tell nothing here: each level has one state, or too few reads for its states."
        )
    columns = [
        (level.theta_max_child, level.theta_max, level.baseline, level.p_value_child) for level in levels
    ]
    position, (before, after, baseline, p_value) = (
        np.flatnonzero(telling),
        np.array(columns, float)[telling].T,
    )
    name, color = ("child", CHILD) if holds_child(sampleset) else (own_label(sampleset), RESULT)
    biased, changed = p_value < SIGNIFICANT, after != before
    ax.vlines(position, baseline, before, color=color, linewidth=1)
    marks: list[tuple[Array, Array, str, dict[str, Any]]] = [
        (position[biased], before[biased], f"{name}, biased", {"marker": "o", "color": color}),
        (position[~biased], before[~biased], name, {"marker": "o", "color": color, "mfc": "white"}),
        (position, baseline, "fair baseline", {"marker": "_", "color": REFERENCE, "ms": 11, "mew": 2}),
        (position[changed], after[changed], "result", {"marker": "D", "color": RESULT, "ms": 4.5}),
        (
            np.flatnonzero(~telling),
            np.zeros((~telling).sum()),
            "cannot tell",
            {"marker": "x", "color": "#aaaaaa"},
        ),
    ]
    for x, y, label, style in marks:
        if len(x):
            ax.plot(x, y, linestyle="", label=label, **style)
    top = max(0.1, 1.08 * np.nanmax([before, after, baseline]))
    ax.set_ylim(-0.04 * top, top)
    return finish(ax, label_levels(ax, [level.energy for level in levels]), "Θmax")
