"""Grouping energies into levels."""

import numpy as np

from .jit import Array


def level_starts(energies: Array, tolerance: float, most: int | None = None) -> Array:
    """Where each of the lowest `most` levels of sorted energies starts, and the last one ends.

    A level reaches `tolerance` above its lowest member, so close energies never chain into a wide one.
    """
    bounds = [0]
    while bounds[-1] < len(energies) and (most is None or len(bounds) <= most):
        bounds.append(int(np.searchsorted(energies, energies[bounds[-1]] + tolerance, side="right")))
    return np.array(bounds)
