"""The size of a level from the overlap of independent searches, where no population can reach it.

As in counting fish by catching them twice: the part of a search's states that no other search has
is Good and Turing's estimate of the share of the level that all of them miss.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...level.product import Level
from .draws import Draws, Size

_FEWEST_SEARCHES = 5
_LEAST_COVERAGE = 0.3


def draw_from_union(levels: Sequence[Level], each: int, rng: np.random.Generator) -> tuple[Draws, float]:
    """Draws from the union of found sets (Karp and Luby), and the share of the level it seems to cover."""
    states = np.concatenate([level.draw(each, rng) for level in levels])
    source = np.repeat(np.arange(len(levels)), each)
    holders = np.sum([level.contains(states) for level in levels], axis=0)
    log_sizes = np.array([level.log2_count * math.log(2) for level in levels])[source]
    coverage = np.average(holders > 1, weights=np.exp(log_sizes - log_sizes.max()))
    draws = Draws(states, np.zeros(len(states)), log_sizes - np.log(each * holders), source, len(levels))
    return draws, float(coverage)


def size_by_overlap(draws: Draws, coverage: float) -> Size | None:
    """None where the searches are too few or overlap too little.

    Searches favour the same states, which makes the estimate low, and more so the less they cover. So the
    interval reaches as far above it as the union lies below, and on to a valley that all may have missed.
    """
    if draws.num_sources < _FEWEST_SEARCHES or coverage < _LEAST_COVERAGE:
        return None
    union, unseen = draws.log_size, -math.log(coverage)
    noise = 2 / math.sqrt(len(draws.states))
    return Size(union + unseen, union - noise, union + 2 * unseen + math.log1p(3 / draws.num_sources))
