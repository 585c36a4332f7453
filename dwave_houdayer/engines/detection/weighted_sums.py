"""Finding squared sums with unequal coefficients, such as knapsacks and partitions.

``w (a·x - b)²`` couples its members by ``2 w a_i a_j``: a block of rank one. A member that has no other
term among them, as a slack bit has not, shows the coefficients in its own row, whatever overlies the rest.
"""

from fractions import Fraction

import numpy as np

from ...core.jit import Array
from ..sites.structure import Sum
from .qubo import Qubo

_ALIKE = 1e-6  # relative; float32 biases pass
_FAILURES = 10  # seeds in a row, after which the model is taken to have no more such sums
_WITNESSES = 48  # members whose pairs vote on the scale
_NEARLY_ALL = 0.9  # of their pairs; an objective may cancel a few couplings
_LEAST_VARIETY = 4  # sizes of coefficient, without which a block may be rank one by chance
_LARGEST_RATIO = 10**6


def peel_weighted_sums(qubo: Qubo, exact: bool) -> list[Sum]:
    """Find such sums, and take them off the model. Variables that look like slack are tried first."""
    sums: list[Sum] = []
    degrees, tried, failures = qubo.degrees(), np.zeros(qubo.size, bool), 0
    strengths = np.bincount(qubo.rows, np.abs(qubo.quadratic), qubo.size)
    for seed in np.lexsort((strengths, degrees)).tolist():
        if tried[seed] or degrees[seed] < 2:
            continue
        entry = _sum_around(qubo, seed, degrees, exact)
        if entry:
            tried[entry.members] = True
            if entry.is_plain:  # these need no private member, and are judged by anneals
                continue
            qubo.peel(entry, exact)
            sums.append(entry)
        failures = 0 if entry else failures + 1
        if failures == _FAILURES:
            break
    return sums


def _commonest(values: Array) -> float:
    """The value that most others are alike to."""
    values = np.sort(values)
    counts = np.searchsorted(values, values + _ALIKE * np.abs(values), side="right") - np.arange(len(values))
    best = int(counts.argmax())
    return float(values[best + counts[best] // 2])


def _sum_around(qubo: Qubo, seed: int, degrees: Array, exact: bool) -> Sum | None:
    """The sum that a variable's row shows: over all its neighbours, or those that it shares with one."""
    around, row = qubo.row(seed)
    order = np.lexsort((np.abs(row), degrees[around]))
    around, row = around[order], row[order]
    if len(around) < 2:
        return None
    beside = np.zeros(qubo.size, bool)
    beside[qubo.row(around[0])[0]] = True
    shared = beside[around]
    shared[0], private = True, bool(shared[1:].all())
    around, row = around[shared], row[shared]
    if not private and len(set(np.abs(row).tolist())) < _LEAST_VARIETY:
        return None

    witnesses = row[:_WITNESSES]
    block, apart = qubo.block(around[:_WITNESSES]), ~np.eye(len(witnesses), dtype=bool)
    if np.count_nonzero(block) < _NEARLY_ALL * apart.sum():
        return None
    scale = _commonest(np.outer(witnesses, witnesses)[block != 0] / block[block != 0])  # 2 w a_seed²
    fits = (np.abs(np.outer(witnesses, witnesses) - scale * block) <= _ALIKE * np.abs(scale * block)) | ~apart
    if scale <= 0 or not (fits.all() or (private and fits.all(axis=1).any())):
        return None
    entry = _scaled(qubo, np.append(seed, around), np.append(scale, row), exact)
    if entry is None or fits.all():
        return entry
    # Under an objective it takes a second slack bit of another size, which names the same target.
    twins = around[:_WITNESSES][fits.all(axis=1) & (np.abs(np.abs(witnesses / scale) - 1) > _ALIKE)]
    targets = _targets(qubo, entry.members, entry.coefficients, entry.weight)
    agree = entry.members[np.abs(targets - entry.low) <= _ALIKE * (1 + abs(entry.low))]
    return entry if seed in agree and np.isin(twins, agree).any() else None


def _targets(qubo: Qubo, members: Array, coefficients: Array, weight: float) -> Array:
    """The target that each member's linear bias stands for, if it has no cost of its own."""
    return (coefficients - qubo.linear[members] / (weight * coefficients)) / 2


def _scaled(qubo: Qubo, members: Array, row: Array, exact: bool) -> Sum | None:
    """The sum whose first member has this row, with its own square in the first place."""
    whole = _as_whole(row)
    coefficients = row / np.abs(row).min() if whole is None else whole
    coefficients = coefficients if 2 * (coefficients > 0).sum() >= len(members) else -coefficients
    weight = float(row[1] / (2 * coefficients[0] * coefficients[1]))
    if exact and (whole is None or Fraction(weight).denominator > 2**20):
        return None
    targets = _targets(qubo, members, coefficients, weight)
    target = _commonest(targets)
    if len(set(coefficients[np.abs(targets - target) <= _ALIKE * abs(target)].tolist())) < 2:
        # Every member has a cost of its own, or is in other groups, which the constant stands for.
        basis = np.stack([coefficients, np.ones(len(members))], axis=1)
        target = float(np.linalg.lstsq(basis, targets * coefficients)[0][0])
    target = target if whole is None else round(2 * target) / 2
    if not coefficients.clip(max=0).sum() <= target <= coefficients.clip(min=0).sum():
        return None
    order = np.argsort(members)
    return Sum(members[order], coefficients[order], target, target, weight)


def _as_whole(ratios: Array) -> Array | None:
    """The smallest whole numbers in these ratios, if there are any."""
    scaled = ratios / np.abs(ratios).min()
    while (off := np.abs(scaled - np.rint(scaled)) > 1e-10 * np.abs(scaled)).any():
        factor = Fraction(float(scaled[off.argmax()])).limit_denominator(10**4).denominator
        scaled = scaled * factor
        if factor == 1 or np.abs(scaled).min() > _LARGEST_RATIO:
            return None
    return np.rint(scaled)
