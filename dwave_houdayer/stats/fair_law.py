"""The distribution of Θmax under a fair sampler: its mean and its upper tail, without simulation.

With states ranked by count, Θmax times the reads is the *surplus*: the sum of the counts' excesses
over an even share, which equals the sum of their shortfalls.
"""

import math

import numpy as np

from ..core.jit import Array

SMALLEST_P = 1e-12  # the sums below resolve no less, and no verdict needs less
_MOST_EXACT = 2**14  # reads times states: a fraction of a millisecond


def expected_theta(reads: int, states: float) -> float:
    """The mean of Θmax, from de Moivre's formula for a binomial's mean absolute deviation."""
    if states == 1:
        return 0.0
    if reads < states:
        return math.exp(reads * math.log1p(-1 / states))
    share = int(reads // states)
    if share > 10**4:  # the normal limit is good to five digits from here
        return math.sqrt((states - 1) / (2 * math.pi * reads))
    log_ways = float(np.log(reads - np.arange(share)).sum()) - math.lgamma(share + 1)
    log_chance = log_ways - share * math.log(states) + (reads - share) * math.log1p(-1 / states)
    return (1 - share / reads) * math.exp(log_chance)


def chance_of_theta(theta: float, reads: int, distinct: int, states: float) -> float:
    """The chance that `reads` fair reads of `states` states score `theta` or more."""
    if theta <= 0 or distinct == reads:
        return 1.0
    if reads * states <= _MOST_EXACT:
        chance = _exact_tail(theta * reads, reads, int(states))
    elif reads <= states:  # every state read is above an even share, so only their number matters
        chance = chance_of_repeats(reads - distinct, distinct, states)
    else:
        chance = _fitted_tail(theta * reads, reads, states)
    return min(1.0, max(SMALLEST_P, chance))


def _exact_tail(surplus: float, reads: int, states: int) -> float:
    """Counts are independent Poisson variables, given their sum, and the surplus follows from how many
    states are at or below an even share and how many reads those hold. Convolve each group apart.
    """
    share, size = reads / states, 32 * math.ceil((reads + 10 * math.sqrt(reads) + 20) / 32)
    count = np.arange(size)
    log_factorial = np.log(np.arange(max(size, states + 1)).clip(1)).cumsum()
    poisson = np.exp(count * math.log(share) - share - log_factorial[:size])
    high = np.arange(min(states, reads // (int(share) + 1)) + 1)
    low = states - high
    log_weight = log_factorial[states] - log_factorial[low] - log_factorial[high]
    sums: list[Array] = []
    for members, part in ((low, poisson * (count <= share)), (high, poisson * (count > share))):
        log_weight += members * math.log(part.sum())
        spectrum = np.fft.rfft(part / part.sum())
        powers = np.tile(spectrum, (len(members), 1))
        powers[0] = spectrum ** int(members.min())
        sums.append(np.fft.irfft(powers.cumprod(axis=0), size)[:, : reads + 1])
    joint = sums[0][::-1, ::-1] * sums[1] * np.exp(log_weight)[:, None]
    reached = count[: reads + 1] - share * high[:, None] >= surplus - 0.25 / states
    return float(joint[reached].sum() / joint.sum())


def chance_of_repeats(repeats: int, distinct: int, states: float) -> float:
    """The chance that ``distinct + repeats`` fair reads show at most `distinct` of more states.

    The repeats before each new state are geometric, and a negative binomial with the same mean and
    variance stands in for their sum.
    """
    if distinct**2 < SMALLEST_P * states:
        return 0.0
    from scipy.special import betainc

    seen = np.arange(1, distinct + 1)
    odds = seen / (states - seen)
    mean, spread = odds.sum(), odds @ odds
    return float(betainc(repeats, mean**2 / spread, spread / (mean + spread)))


def _fitted_tail(surplus: float, reads: int, states: float) -> float:
    """A scaled chi distribution with the surplus's mean and variance; exact in the limit for two states."""
    from scipy.special import gammaincc, pdtr

    share, mean = reads / states, reads * expected_theta(reads, states)
    # Counts must add up to the reads. That removes the part of a deviation that is linear in the
    # count, and correlates what is left as it would for normal variables.
    whole, rho = int(share), 1 / (states - 1)
    slope = 1 - 2 * ((whole + 1 - share) * pdtr(whole - 1, share) + (share - whole) * pdtr(whole, share))
    correlation = (math.sqrt(1 - rho**2) + rho * math.asin(rho) - 1) / rho
    variance = reads * (1 - 1 / states) * (1 - slope**2) / 4 - mean**2 / states * (1 - correlation)
    target = math.log1p(variance / mean**2)
    shape = 1 / (4 * target)
    for _ in range(8 if shape < 20 else 0):  # the first guess is the limit for large shapes
        shape *= (math.log(shape) + 2 * (math.lgamma(shape) - math.lgamma(shape + 0.5))) / target
    half_step = math.gcd(reads, int(states)) / states / 2
    return float(gammaincc(shape, shape * max(0.0, surplus - half_step) ** 2 / (mean**2 + variance)))
