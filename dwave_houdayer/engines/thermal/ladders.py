"""The default ladder: from where sweeps alone mix down to the target, with even swap rates."""

import math

import numpy as np

from ...core.jit import Array
from ...core.terms import owners
from .chains import Stepper, group_seeds, new_chains, plain_ladder
from .mixing import SHORTEST_RUN, measure_mixing
from .updates import Graph

# Tuned on the lattices of the benchmark `tempering`.
LADDER_SHARE = 0.15  # of the work, for the hot end and for each round of tuning

_MAX_RUNGS, _MAX_PROBES = 64, 64
_PROBE_RATIO = 1.25
_LARGE_MODEL = 64  # from this many variables, rungs are so many that a slower hot end is the better buy
_SWAP_RATE = 0.5
_LENGTH_OF_E_FOLD = 0.05  # keeps a few rungs in ranges of beta where every swap is accepted
_TUNING_STEPS = (16, 32, 64)


def largest_field(graph: Graph) -> float:
    """A bound on any variable's local field."""
    links = np.bincount(owners(graph.link_start), np.abs(graph.coupling), len(graph.field))
    return float((np.abs(graph.field) + links).max(initial=0.0))


def _geometric(hottest: float, coldest: float, per_e_fold: float, most: int) -> Array:
    e_folds = math.log(coldest) - math.log(hottest)
    return np.geomspace(hottest, coldest, min(most, 1 + math.ceil(per_e_fold * e_folds)))


def hot_end(stepper: Stepper, beta: float, starts: Array, rng: np.random.Generator) -> float:
    """The largest inverse temperature up to `beta` at which sweeps soon forget all of `starts`.

    Every probe begins from them afresh: chains that were cooled slowly would stay clear of the very
    wells that trap others.
    """
    bound = largest_field(stepper.graph)
    if beta * bound <= 1 or not len(stepper.graph.neighbour):  # Dobrushin's condition for fast mixing
        return beta
    longest = SHORTEST_RUN * (4 if stepper.num_variables >= _LARGE_MODEL else 1)
    allowance = LADDER_SHARE * stepper.pacer.passes_left(len(starts)) / len(starts)
    most = min(_MAX_PROBES, 1 + int(allowance + longest - SHORTEST_RUN) // longest)
    probes = _geometric(1 / bound, beta, 1 / math.log(_PROBE_RATIO), most).tolist()
    steps, reached = SHORTEST_RUN, 0
    while reached + 1 < len(probes) and steps <= longest:
        chains, ladder = (
            new_chains(starts, 1, group_seeds(rng, len(starts))),
            plain_ladder([probes[reached + 1]]),
        )
        stepper.advance_all(chains, ladder, steps // 4)
        mixing = measure_mixing(stepper, chains, ladder, steps)
        if mixing and mixing.settled:
            reached += 1
        else:
            steps *= 4
    return probes[reached]


def _respaced(betas: Array, swap_rates: Array) -> Array:
    """Rungs between the same ends that are evenly spaced in thermodynamic length."""
    from scipy.special import erfcinv  # for Gaussian energies a swap rate is erfc(length)

    logs = np.log(betas)
    lengths = erfcinv(swap_rates.clip(1e-3, 1)) + _LENGTH_OF_E_FOLD * np.diff(logs)
    position = np.concatenate([[0], np.cumsum(lengths)])
    rungs = min(_MAX_RUNGS, 1 + max(1, math.ceil(position[-1] / erfcinv(_SWAP_RATE))))
    inside = np.exp(np.interp(np.linspace(0, position[-1], rungs)[1:-1], position, logs))
    return np.concatenate([betas[:1], inside, betas[-1:]])


def default_betas(stepper: Stepper, beta: float, starts: Array, rng: np.random.Generator) -> Array:
    """A ladder that ends at `beta`, tuned with chains from the groups `starts` as the budget allows."""
    hottest = hot_end(stepper, beta, starts, rng)
    if hottest >= beta:
        return np.array([beta])
    betas = _geometric(hottest, beta, max(3, math.sqrt(stepper.num_variables) / 3), _MAX_RUNGS)
    states = starts
    for steps in _TUNING_STEPS:
        if 2 * steps * len(betas) * len(starts) > LADDER_SHARE * stepper.pacer.passes_left(len(starts)):
            break
        ladder = plain_ladder(betas)
        for _ in range(2):  # the second run is the one that counts
            chains = new_chains(states, len(betas), group_seeds(rng, len(starts)))
            stepper.advance_all(chains, ladder, steps)
            states = chains.states
        if stepper.pacer.expired():
            break
        offered, accepted = chains.swap_counts()
        betas = _respaced(betas, accepted / offered)
        states = states[:, np.searchsorted(ladder.betas, betas).clip(max=len(ladder.betas) - 1)]
    return betas
