"""How many states a level has, judging by how often its reads repeat."""

import math
from typing import Any, NamedTuple

import dimod
import numpy as np

from ..core.jit import Array
from .fair_law import chance_of_repeats
from .tally import counts_and_size, holds_child

_Z95 = 1.959964
_LEAST_REPEATS = 3  # fewer say next to nothing about how large the level might be


class Estimate(NamedTuple):
    """The size of a level, unseen states included.

    Attributes:
        total: The estimate.
        low: The lower end of its 95 % interval; never below the number of states seen.
        high: The upper end.
    """

    total: float
    low: float
    high: float


def _most_plausible(repeats: int, seen: int, at_least: int) -> int:
    """The largest size, to 2 %, at which a fair sampler repeats itself this often one time in 40."""
    low, high = at_least, at_least + 1
    while chance_of_repeats(repeats, seen, high) > 0.025:
        low, high = high, 2 * high - at_least + high // 8
    while high - low > max(1, (low - seen) // 50):
        middle = (low + high) // 2
        low, high = (middle, high) if chance_of_repeats(repeats, seen, middle) > 0.025 else (low, middle)
    return high - 1


def chao_estimate(counts: Array) -> Estimate | None:
    """`estimate_degeneracy` of checked counts."""
    reads, seen = int(counts.sum()), int(np.count_nonzero(counts))
    if reads - seen < _LEAST_REPEATS:
        return None
    once, twice = int(np.count_nonzero(counts == 1)), int(np.count_nonzero(counts == 2))
    scale = (reads - 1) / reads / (2 * (twice + 1))
    unseen = scale * once * (once - 1)
    variance = unseen + scale**2 * once * (
        (2 * once - 1) ** 2 + once * twice * ((once - 1) / (twice + 1)) ** 2
    )
    factor = math.exp(_Z95 * math.sqrt(math.log1p(variance / unseen**2))) if unseen else 1.0
    # The log-normal interval is too short where few states were read once, or few twice.
    high = _most_plausible(reads - seen, seen, seen + math.ceil(unseen * factor))
    return Estimate(seen + unseen, float(seen + math.floor(unseen / factor)), float(high))


def estimate_degeneracy(samples: Any) -> Estimate | None:
    """Estimate the size of a level from the states that were read once and twice.

    This is the bias-corrected Chao1 estimator with its log-normal interval, widened to every size
    that is plausible for a fair sampler. For a biased one it estimates a lower bound: nothing in the
    counts betrays states that the sampler all but never returns.

    Args:
        samples: A sample set, whose lowest level is used, or one count per state. Of a result of
            `resample` only the child's reads are used, since only they are independent.

    Returns:
        The estimate, or None where fewer than three reads repeat an earlier one.

    Examples:
        >>> estimate = estimate_degeneracy([1] * 20 + [2] * 9 + [3] * 4)
        >>> round(estimate.total), estimate.low, estimate.high
        (52, 39.0, 88.0)
    """
    child = isinstance(samples, dimod.SampleSet) and holds_child(samples)
    return chao_estimate(counts_and_size(samples, None, child)[0])
