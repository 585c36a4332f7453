"""Finding squared sums from their coefficients: knapsacks, partitions, and whatever has slack bits.

``w (a·x - b)²`` couples its members by ``2 w a_i a_j``: a block of rank one. A member that has no other
term among them, as a slack bit has not, shows the coefficients in its own row, whatever overlies the rest.
Such a *seed* gives a guess, which stands if taking it off shrinks the couplings of the other members too.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.jit import Array
from ...core.runs import ranges
from ..sites.structure import Sum
from .qubo import ALIKE, Qubo

_LINKS_AT_ONCE = 2**17  # of the seeds that are tried together
_WITNESSES = 48  # members whose pairs test a guess
_NEARLY_ALL = 0.9  # of their pairs
_LEAST_CROSSING = 5  # members of a sum without a private one; fewer may be of rank one by chance
_SLACK_COST = 0.1  # how far a lone slack bit's cost may shift the target
_LARGEST_RATIO = 10**6


class _Guess(NamedTuple):
    entry: Sum
    witnesses: Array  # places among its members
    private: bool  # whether its seed is in nothing else


def peel_weighted_sums(qubo: Qubo, budget: Budget) -> list[Sum]:
    """Find such sums and take them off the model, in rounds: that leaves other members private."""
    sums, rng = list[Sum](), np.random.default_rng(0)
    lots, known = rng.integers(2**36, size=qubo.size), -1
    while known < len(sums) and qubo.linear.any() and qubo.quadratic.any() and budget.in_time():
        known, coupled = len(sums), qubo.quadratic != 0
        degrees = qubo.per_variable(coupled).astype(int)
        # Slack bits have the fewest neighbours, and the first of each sum the weakest couplings.
        seeds = np.lexsort((qubo.per_variable(np.abs(qubo.quadratic)), degrees))
        kin = qubo.per_variable(lots[qubo.columns] * coupled) + lots  # equal for equal neighbourhoods
        rank, seeds = np.argsort(seeds), seeds[degrees[seeds] > 1]
        while len(seeds) and budget.in_time():
            some, seeds = np.split(seeds, [1 + degrees[seeds].cumsum().searchsorted(_LINKS_AT_ONCE)])
            if not (found := _confirmed(qubo, _guesses(qubo, some, rank, kin, lots, budget))):
                break
            touched = np.zeros(qubo.size, bool)
            for entry in found:
                if budget.in_time():
                    qubo.peel(entry)
                    sums.append(entry)
                    touched[entry.members] = True
            seeds = seeds[~touched[seeds]]
            qubo.settle()
    return sums


def _guesses(qubo: Qubo, seeds: Array, rank: Array, kin: Array, lots: Array, budget: Budget) -> list[_Guess]:
    """What each seed shows together with its *partner*, the neighbour that looks most like a slack bit.

    If both are in just one sum, or in just one together, their common neighbours are its other members, and
    each of those gives the same value for the seed's own square ``2 w a²``. A lone slack bit has the
    coefficient 1, which is the smallest.
    """
    owner, links = qubo.links(seeds)
    around, row = qubo.columns[links], qubo.quadratic[links]
    start = owner.searchsorted(np.arange(len(seeds) + 1))
    first, degrees = start[:-1], np.diff(start)
    standing = rank[around] + qubo.size * (kin[around] != kin[seeds][owner])
    is_partner = standing == np.minimum.reduceat(standing, first)[owner]
    partner, beside = around[is_partner], qubo.between(around[is_partner][owner], around)
    votes = row * row[is_partner][owner] / np.where(beside, beside, np.nan)
    votes[~(votes > 0)] = np.nan
    common, square = np.add.reduceat(votes > 0, first, dtype=int), np.fmin.reduceat(votes, first)
    twins = (common > 1) & (np.fmax.reduceat(votes, first) - square <= ALIKE * square)
    covers = np.where(twins, common == degrees - 1, np.add.reduceat(beside == 0, first, dtype=int) == 1)
    private = covers | (degrees == 2)  # two sums may cancel the coupling of a pair
    least = np.minimum.reduceat(np.abs(row), first)
    square, within = np.where(twins, square, least), private[owner] | is_partner | (votes > 0)
    plain = ~np.logical_or.reduceat(within & (np.abs(row - square[owner]) > ALIKE * square[owner]), first)
    weighted = twins & ~plain & (private | (common + 2 >= _LEAST_CROSSING))
    # A slack bit has a larger twin, or else the coefficient 1 and a linear bias that names an integer.
    target = 0.5 - qubo.linear[seeds] / square
    unit = (square <= (1 + ALIKE) * least) & (np.abs(target - np.rint(target)) <= _SLACK_COST)
    slack = private & (unit | twins & (np.abs(row[is_partner]) > (1 + ALIKE) * square))

    guesses, taken = [], np.zeros(qubo.size, bool)
    for k in [*np.flatnonzero(slack).tolist(), *np.flatnonzero(weighted & ~slack).tolist()]:
        if taken[seeds[k]] or not budget.in_time():
            continue
        own = start[k] + np.flatnonzero(within[start[k] : start[k + 1]])
        members = np.append(seeds[k], around[own])
        if entry := _scaled(qubo, members, np.append(square[k], row[own]), kin, twins[k], private[k]):
            others = np.flatnonzero((entry.members != seeds[k]) & ~(twins[k] & (entry.members == partner[k])))
            witnesses = np.sort(others[lots[entry.members[others]].argsort()[:_WITNESSES]])
            guesses.append(_Guess(entry, witnesses, slack[k]))
            taken[members] = True
    return guesses


def _confirmed(qubo: Qubo, guesses: list[_Guess]) -> list[Sum]:
    """The guesses without which, all the others being taken off, the couplings would be larger.

    Where no member is private, they must vanish.
    """
    if not guesses:
        return []
    entries, witnesses, private = zip(*guesses)
    members = np.concatenate([entry.members[some] for entry, some in zip(entries, witnesses)])
    roots = np.concatenate(
        [e.coefficients[some] * (2 * e.weight) ** 0.5 for e, some in zip(entries, witnesses)]
    )
    sizes = np.array([len(some) for some in witnesses])
    following = np.arange(len(members)) + 1
    first, second = ranges(following, np.repeat(sizes.cumsum(), sizes) - following)  # all their pairs
    guess, claims = np.repeat(np.arange(len(sizes)), sizes)[first], roots[first] * roots[second]
    pair = np.unique(members[first] * qubo.size + members[second], return_inverse=True)[1]
    left = qubo.between(members[first], members[second]) - np.bincount(pair, claims)[pair]
    fits = np.abs(left) < np.where(np.array(private)[guess], np.abs(left + claims), ALIKE * np.abs(claims))
    stands = np.bincount(guess, fits - _NEARLY_ALL, len(sizes)) >= 0
    return [entry for entry, kept in zip(entries, stands) if kept]


def _scaled(qubo: Qubo, members: Array, row: Array, kin: Array, twins: bool, private: bool) -> Sum | None:
    """The sum whose first member has this row, with its own square in the first place."""
    integers = _as_integers(row)
    if not twins and (integers is None or integers[0] != 1):
        return None
    coefficients = row / np.abs(row).min() if integers is None else integers
    coefficients = coefficients if 2 * (coefficients > 0).sum() >= len(members) else -coefficients
    weight = float(row[1] / (2 * coefficients[0] * coefficients[1]))
    if qubo.exact and (integers is None or weight * 2**20 % 1):
        return None
    # The target that each member's linear bias stands for, if it has no cost of its own.
    targets = (coefficients - qubo.linear[members] / (weight * coefficients)) / 2
    if not twins:
        target = targets[0]
    elif private:
        target = _commonest(targets[kin[members] == kin[members[0]]])
    elif coefficients.min() > 0 and len(set(coefficients.tolist())) < 3:
        return None  # a group, with a variable that conflicts with all of it
    else:  # the constant stands for the groups that cross it
        basis = np.stack([coefficients, np.ones(len(members))], axis=1)
        target = np.linalg.lstsq(basis, targets * coefficients)[0][0]
    if integers is not None:  # a partition's may be a half
        target = round(2 * target) / 2 if abs(target % 1 - 0.5) < 1e-3 else float(round(target))
    if not coefficients.clip(max=0).sum() <= target <= coefficients.clip(min=0).sum():
        return None
    if (coefficients == 1).all() and not 0 < target < len(members):
        return None
    order = np.argsort(members)
    return Sum(members[order], coefficients[order], target, target, weight)


def _commonest(values: Array) -> float:
    """The value that most others are alike to; of several, the middle one."""
    values = np.sort(values)
    counts = values.searchsorted(values + ALIKE * np.abs(values), side="right") - np.arange(len(values))
    best = np.flatnonzero(counts == counts.max())
    return float(values[best[len(best) // 2] + counts.max() // 2])


def _as_integers(ratios: Array) -> Array | None:
    """The smallest integers in these ratios, if there are any."""
    scaled = ratios / np.abs(ratios).min()
    while (off := np.abs(scaled - np.rint(scaled)) > 1e-10 * np.abs(scaled)).any():
        factor = Fraction(float(scaled[off.argmax()])).limit_denominator(10**4).denominator
        scaled = scaled * factor
        if factor == 1 or np.abs(scaled).min() > _LARGEST_RATIO:
            return None
    return np.rint(scaled)
