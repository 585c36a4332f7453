"""Which energies count as equal: the error of rounding, and levels of sorted energies."""

import numpy as np

from .jit import Array

SEARCH_PLACES = 48  # binary digits of a sum that leave room for the quarters and differences of a search

_EPS32, _EPS64 = float(np.finfo(np.float32).eps), float(np.finfo(np.float64).eps)


def norm(values: Array) -> float:
    """The Euclidean norm, also of values whose squares would underflow or overflow."""
    largest = np.abs(values).max(initial=0.0)
    return float(largest * np.sqrt(np.square(values / largest).sum())) if largest else 0.0


def rounding_tolerance(
    biases: Array, single_precision: bool, sizes: Array | None = None, places: int = SEARCH_PLACES
) -> float:
    """A bound on the rounding error in a difference of energies; the offset plays no part.

    Each bias may be off by a few units in its last place, and those errors add up like a random
    walk. Sums in float64 add an error in proportion to the sum of magnitudes. `sizes` are the
    largest whole numbers that the biases are multiplied by, if not 1. Sums of up to `places` binary
    digits count as exact.
    """
    terms = np.abs(biases if sizes is None else biases * sizes)
    biases, total = np.abs(biases[biases != 0]), float(terms.sum())
    short = np.ldexp(np.frexp(biases)[0], 14)
    # Whole numbers and short binary fractions were stored as they were meant.
    rounded = biases[(biases != np.rint(biases)) & (short != np.rint(short))]
    if not len(rounded):
        grid = np.ldexp(biases, places - int(np.frexp(total)[1]))
        if (grid == np.rint(grid)).all():
            return 0.0  # every sum is exact too
    stored = 8 * _EPS32 * norm(rounded) if single_precision else 0.0
    return stored + _EPS64 * (64 * norm(terms) + 2 * total)


def level_starts(energies: Array, tolerance: float, most: int | None = None) -> Array:
    """Where each of the lowest `most` levels of sorted energies starts, and the last one ends.

    A level reaches `tolerance` above its lowest member, so close energies never chain into a wide one.
    """
    bounds = [0]
    while bounds[-1] < len(energies) and (most is None or len(bounds) <= most):
        bounds.append(int(np.searchsorted(energies, energies[bounds[-1]] + tolerance, side="right")))
    return np.array(bounds)
