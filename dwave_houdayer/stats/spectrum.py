"""Degeneracy and fairness, level by level."""

from typing import NamedTuple

import dimod
import numpy as np

from ..core.jit import Array
from ..core.ties import level_starts
from ..options import check_integer
from .tally import tally
from .uniformity import measure_fairness, theta_max


class LevelStats(NamedTuple):
    """One energy level before and after resampling.

    For a sampler's raw output, and for a Boltzmann sample, both describe the sample set's own counts.

    Attributes:
        energy: The level's energy.
        child_states: Distinct states that the child read.
        states: Distinct states known, which may be more than were returned; None from 2**53 up.
        child_reads: The child's reads.
        theta_max_child: Θmax of the child's reads over the states known; None without reads.
        theta_max: Θmax of the returned counts over the states known; None without any.
        baseline: The mean Θmax of a fair sampler with the child's reads.
        p_value_child: The chance that a fair sampler scores `theta_max_child` or more.
    """

    energy: float
    child_states: int
    states: int | None
    child_reads: int
    theta_max_child: float | None
    theta_max: float | None
    baseline: float | None
    p_value_child: float | None


def describe_level(
    energy: float, counts: Array, child_counts: Array, states: float, least: float = 0.0
) -> LevelStats:
    """The statistics of a level with `states` known and at `least` so many in all, from the listed counts."""
    child_reads, size = int(child_counts.sum()), max(states, least)
    before, baseline, p_value = measure_fairness(child_counts, size) if child_reads else (None, None, None)
    return LevelStats(
        energy=float(energy),
        child_states=int(np.count_nonzero(child_counts)),
        states=int(states) if states < 2**53 else None,
        child_reads=child_reads,
        theta_max_child=before,
        theta_max=theta_max(counts, size) if counts.any() else None,
        baseline=baseline,
        p_value_child=p_value,
    )


def describe_levels(
    energies: Array, counts: Array, child_counts: Array, tolerance: float, most: int | None
) -> list[LevelStats]:
    """The lowest levels of distinct states sorted by energy, where no other states are known."""
    bounds = level_starts(energies, tolerance, most).tolist()
    return [
        describe_level(energies[first], counts[first:end], child_counts[first:end], end - first)
        for first, end in zip(bounds, bounds[1:])
    ]


def by_level(
    sampleset: dimod.SampleSet, num_levels: int | None = None, *, energy_tolerance: float | None = None
) -> list[LevelStats]:
    """Degeneracy and Θmax of each energy level, lowest first.

    Fairness is over the states known. Where those are only the ones that were read, the p-value errs
    on the side of calling the sampler fair. ``pandas.DataFrame`` takes the list as it is.

    Args:
        sampleset: Any SPIN or BINARY sample set. Repeated rows are merged.
        num_levels: How many levels to describe; all by default.
        energy_tolerance: As in `level_counts`.

    Examples:
        >>> sampleset = dimod.SampleSet.from_samples(
        ...     [[0, 1], [1, 0], [1, 1]], "BINARY", energy=[0, 0, 2], num_occurrences=[30, 10, 5]
        ... )
        >>> [(level.energy, level.states, level.theta_max) for level in by_level(sampleset)]
        [(0.0, 2, 0.25), (2.0, 1, 0.0)]
    """
    most = None if num_levels is None else check_integer("num_levels", num_levels, 1)
    table = tally(sampleset, energy_tolerance)
    levels = describe_levels(table.energies, table.counts, table.child_counts, table.tolerance, most)
    if table.lowest_size is not None:
        rows = table.level(0)
        size = max(table.lowest_size, int(rows.stop))
        levels[0] = describe_level(
            levels[0].energy, table.counts[rows], table.child_counts[rows], size, table.least_size
        )
    return levels
