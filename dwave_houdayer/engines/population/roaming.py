"""Walks within a level, from states that are known to lie all over it."""

import math
from collections.abc import Callable

import numpy as np

from ...core import bits
from ...core.jit import Array
from ...core.lanes import LANES
from ...core.runs import ranges
from .flips import FlipSpace

ROAMING_ROWS = 32  # new rows for each walker
ROAMING_LEGS, ROAMING_SWEEPS = 128, 4  # legs of a walk, and sweeps in each
ROAMING_RETURNS = 0.6  # share of the legs that should end at the level
SPREADING_WORK = 6e8  # work at most, for walks and again for populations

_FEWEST_WALKERS = 128
_TRIAL_LEGS = 24  # after which walkers that have not moved are taken to be stuck


def roam(
    space: FlipSpace,
    starts: Array,
    highest: float,
    rows: int,
    rng: np.random.Generator,
    in_time: Callable[[], bool],
) -> Array:
    """Up to `rows` other states of energy at most `highest`, equally many from each start; none if stuck.

    A *leg* is a few sweeps, and is taken back unless it ends at the level. The temperature is steered so
    that most legs do, which lets walkers cross small barriers while they keep to the uniform distribution.
    """
    affordable = SPREADING_WORK / (space.sweep_work * ROAMING_LEGS * ROAMING_SWEEPS)
    count = int(min(max(_FEWEST_WALKERS, len(starts), rows / ROAMING_ROWS), max(LANES, affordable)))
    used = count if count < len(starts) else count - count % len(starts)
    walkers = space(-(-used // LANES) * LANES, rng)
    here = first = starts[np.resize(rng.permutation(len(starts)), len(walkers.energies))]
    beta, factor, was_cold = math.sqrt(space.num_variables) / (walkers.energies.std() or 1.0), 2.0, False
    trail = []
    for leg in range(ROAMING_LEGS):
        if not in_time() or (leg == _TRIAL_LEGS and (here == first).all(axis=1).mean() > 0.5):
            break
        walkers.place(here)
        walkers.sweep(beta, ROAMING_SWEEPS, exchange=False)
        returned = walkers.energies <= highest
        here = np.where(returned[:, None], walkers.states(), here)
        trail.append(here[:used])
        is_cold = returned.mean() > ROAMING_RETURNS
        factor = max(1.03, math.sqrt(factor)) if is_cold != was_cold else factor
        beta, was_cold = beta / factor if is_cold else beta * factor, is_cold
    return _equal_shares(np.stack(trail), starts, rows, rng) if trail else starts[:0]


def _equal_shares(trail: Array, starts: Array, rows: int, rng: np.random.Generator) -> Array:
    """From states by leg and walker, as many new ones from each walker as three in four of them can give."""
    legs, count, words = trail.shape
    lateness = rng.random(legs * count) ** (1 / np.repeat(np.arange(1, legs + 1), count))
    order = np.argsort(-lateness)  # random, but favouring the states that have come farther
    states = np.concatenate([starts, trail.reshape(-1, words)[order]])
    new = np.sort(np.unique(bits.row_keys(states), return_index=True)[1])[len(starts) :]
    walker = order[new - len(starts)] % count
    sizes, by_walker = np.bincount(walker, minlength=count), np.argsort(walker, kind="stable")
    rank = ranges(0, sizes)[1]
    kept = rank < np.quantile(sizes, 0.25, method="lower")
    return states[new[by_walker[kept][np.argsort(rank[kept], kind="stable")[:rows]]]]
