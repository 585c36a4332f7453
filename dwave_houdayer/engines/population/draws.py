"""Weighted draws from a level, and what they tell of its size."""

import math
from typing import NamedTuple

import numpy as np

from ...core import bits
from ...core.jit import Array

_MOST_VARIATION = 0.6  # of the populations' estimates, over their mean; beyond it a rare large one may be due
_CONFLICT = 1.5  # times the intervals' widths: two estimates that are farther apart cannot both hold


class Draws(NamedTuple):
    """States of one level. Each stands for exp(log_weight) states, so the weights add up to its size."""

    states: Array
    energies: Array
    log_weights: Array
    source: Array  # the independent run that each came from
    num_sources: int

    @property
    def shares(self) -> Array:
        """The weights over their sum."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        return weights / weights.sum()

    @property
    def log_size(self) -> float:
        top = self.log_weights.max()
        return float(top + np.log(np.exp(self.log_weights - top).sum()))

    def choose(self, most: int, allowed: Array, rng: np.random.Generator) -> Array:
        """Distinct states among the `allowed` draws, by weight and without replacement."""
        states = self.states[allowed]
        arrival = rng.gumbel(size=len(states)) + self.log_weights[allowed]
        return bits.distinct(states[np.argsort(-arrival)])[:most]


class Size(NamedTuple):
    """The natural logarithm of a level's size, and the ends of its 95 % interval."""

    log: float
    low: float
    high: float


class Marginals(NamedTuple):
    """For each variable the share of a level in which it is 1, and the independent draws that is worth."""

    shares: Array
    draws: Array
    typical_draws: float


def _variance(draws: Draws, sums: Array) -> Array:
    """Of a weighted mean, by the jackknife over sources, given each source's part of it in a row."""
    weight = np.bincount(draws.source, draws.shares, draws.num_sources)[:, None]
    without = (sums.sum(axis=0) - sums) / (1 - weight)
    return (draws.num_sources - 1) * without.var(axis=0)


def are_balanced(draws: Draws) -> bool:
    """Whether the populations agree on the size as well as those in equilibrium do."""
    return bool(len(draws.states)) and _variation(draws) <= _MOST_VARIATION


def _variation(draws: Draws) -> float:
    return float(np.bincount(draws.source, draws.shares, draws.num_sources).std(ddof=1) * draws.num_sources)


def marginals_of(draws: Draws, num_variables: int) -> Marginals:
    """The marginals of balanced draws."""
    sums, shares = np.zeros((draws.num_sources, num_variables)), draws.shares
    for source in range(draws.num_sources):
        states, weights = draws.states[draws.source == source], shares[draws.source == source]
        for rows in bits.row_chunks(len(states), num_variables):
            sums[source] += np.einsum(
                "r,rv->v", weights[rows], bits.unpack(states[rows], num_variables, low=0)
            )
    means, variance = sums.sum(axis=0).clip(0, 1), _variance(draws, sums)
    spread, floor = means * (1 - means) + 1e-12, 1 / len(shares)
    typical = 1 / max(floor, variance.sum() / spread.sum())
    return Marginals(means, 1 / np.maximum(1 / typical, variance / spread), float(typical))


def share_interval(share: Array | float, draws: Array | float, z: float) -> tuple[Array, Array]:
    """Wilson's interval for a share among that many independent draws."""
    pull = z * z / draws
    half = np.sqrt(pull * share * (1 - share) + pull * pull / 4)
    return np.maximum(0, (share + pull / 2 - half) / (1 + pull)), np.minimum(
        1, (share + pull / 2 + half) / (1 + pull)
    )


def estimate_size(draws: Draws, is_found: Array, log_found: float) -> Size | None:
    """The tighter of two estimates from balanced draws, or None if they contradict each other.

    One is the sum of the weights. The other is the size of a set that was found without these draws, over
    the share of them that lie in it.
    """
    from scipy.special import stdtrit

    t, error = stdtrit(draws.num_sources - 1, 0.975), _variation(draws) / math.sqrt(draws.num_sources)
    error = max(error, 1 / len(draws.states))
    inside = np.bincount(draws.source, draws.shares * is_found, draws.num_sources)
    share, variance = min(1.0, inside.sum()), float(_variance(draws, inside[:, None])[0])
    # Where all draws or none are inside, their spread is silent, and that of the weights has to tell.
    worth = min(
        len(draws.states), 1 / error**2, share * (1 - share) / variance if variance > 1e-20 else math.inf
    )

    def both(z: float) -> tuple[Size, Size]:
        with np.errstate(divide="ignore"):
            middle, high, low = log_found - np.log(
                np.array([share, *share_interval(share, max(1.0, worth), z)])
            )
        # Scattered estimates are skewed, and most lie below their mean.
        total, skew = draws.log_size, _variation(draws) ** 2
        return Size(total, total - z * error, total + z * error + skew), Size(
            float(middle), float(low), float(high)
        )

    by_weight, by_share = both(_CONFLICT * t)
    if by_weight.high < by_share.low or by_share.high < by_weight.low:
        return None
    tighter = min(both(t), key=lambda size: size.high - size.low)
    return Size(*(max(log_found, value) for value in tighter))
