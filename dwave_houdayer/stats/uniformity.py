"""How evenly the states of one energy level were read."""

import math
from typing import Any, NamedTuple

import dimod
import numpy as np

from .. import limits
from ..core.jit import Array
from ..options import check_integer
from .fair_law import chance_of_theta, expected_theta
from .tally import counts_and_size, warn_if_flat


class Fairness(NamedTuple):
    """The paper's Θmax, set against a fair sampler's.

    Attributes:
        theta_max: The largest gap between the cumulative distribution of the reads, with states ranked
            by count, and a uniform one: 0 for equal counts, near 1 where a few states take all reads.
        baseline: The mean Θmax of a fair sampler with as many reads.
        p_value: The chance that a fair sampler scores `theta_max` or more; never given below 1e-12.
    """

    theta_max: float
    baseline: float
    p_value: float


def theta_max(counts: Array, states: float) -> float:
    """Θmax of counts, not all zero, over `states` states. It is their total variation from uniform."""
    reads = int(counts.sum())
    above = counts[counts > reads / states]
    return max(0.0, int(above.sum()) / reads - len(above) / states)


def measure_fairness(counts: Array, states: float) -> Fairness:
    """`fairness` of checked counts, not all zero."""
    reads, theta = int(counts.sum()), theta_max(counts, states)
    chance = chance_of_theta(theta, reads, int(np.count_nonzero(counts)), states)
    return Fairness(theta, expected_theta(reads, states), chance)


def fairness(samples: Any, num_states: int | None = None, *, child: bool = False) -> Fairness:
    """Test whether equally good states were read equally often. Reads are taken to be independent.

    Args:
        samples: A sample set, whose lowest level is tested, or one count per state (see `level_counts`).
        num_states: The size of the level, however large; states that were not read count 0. By default
            the states that a result of `resample` found, or else those listed. Leaving unseen states
            out hides bias.
        child: For a result of `resample`, test the child's reads instead of the returned counts.
            Those are equal by construction, but for ``method="moves"``, and testing them gives a warning.

    Raises:
        ValueError: If there are no reads.

    Examples:
        >>> result = fairness([70, 30])
        >>> round(result.theta_max, 2), round(result.baseline, 2), result.p_value < 0.001
        (0.2, 0.04, True)
    """
    counts, states = counts_and_size(samples, num_states, child)
    if not counts.any():
        whose = "the child has" if child else "there are"
        raise ValueError(f"{whose} no reads at the lowest level, so fairness is undefined")
    if isinstance(samples, dimod.SampleSet) and not child:
        warn_if_flat(samples)
    return measure_fairness(counts, states)


def rank_histogram(samples: Any, num_states: int | None = None, *, child: bool = False) -> Array:
    """The count of every state of a level, in rising order, with 0 for those never read.

    Args:
        samples: As in `fairness`.
        num_states: As in `fairness`.
        child: As in `fairness`.

    Examples:
        >>> rank_histogram([5, 1, 3], num_states=4).tolist()
        [0, 1, 3, 5]
    """
    counts, states = counts_and_size(samples, num_states, child)
    advice = "use level_counts, which leaves out the states that were not returned"
    limits.check("the number of states in the histogram", states, limits.MAX_ROWS, advice)
    seen = np.sort(counts[counts > 0])
    return np.pad(seen, (int(states) - len(seen), 0))


def rank_limit(rank: Any, num_reads: int, num_states: int) -> Array:
    """The curve that a fair sampler's rank histogram tends to, from the paper's appendix.

    With μ reads a state it is ``μ + sqrt(2μ) erfinv(2 rank - 1)``, which holds from μ of about 10.

    Args:
        rank: Normalised ranks, strictly between 0 and 1. Entry ``i`` of `rank_histogram` has
            ``(i + 0.5) / num_states``.
        num_reads: The reads of the level.
        num_states: The size of the level.

    Examples:
        >>> rank_limit([0.16, 0.5, 0.84], num_reads=2400, num_states=24).round().tolist()
        [90.0, 100.0, 110.0]
    """
    from scipy.special import erfinv

    rank = np.asarray(rank, float)
    if not ((rank > 0) & (rank < 1)).all():
        raise ValueError("rank must lie strictly between 0 and 1: use (position + 0.5) / num_states")
    share = check_integer("num_reads", num_reads) / check_integer("num_states", num_states, 1, math.inf)
    return share + math.sqrt(2 * share) * erfinv(2 * rank - 1)
