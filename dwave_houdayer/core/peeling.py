"""Eliminating spins with at most three couplings exactly, so that an anneal has only the core to work on.

At its best value a spin adds ``-|J1 s1 + J2 s2 + J3 s3|``, which is a constant and three couplings among
its neighbours: the star-triangle transformation. A field counts as a coupling to one more spin, always +1.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array
from .terms import Terms, build_terms, owners

_LEAST_SHARE = 0.05  # of the variables, for a first layer to be worth making
_LEAST_LATER_SHARE = 0.01  # of those left
_MOST_LAYERS = 24
_ROUNDING = 1e-6  # relative; sums that cancel this well are ties that single precision has blurred
_ALL = ~np.uint64(0)


class _Layer(NamedTuple):
    """Unlinked spins. Each obeys its strongest neighbour, unless the other two together overrule that."""

    variables: Array
    neighbours: Array  # int[3, k], strongest first; a missing one repeats the one before
    opposed: Array  # uint64[3, k], all set where the coupling is positive
    overruled: Array  # uint64[k], all set where the two weaker couplings outweigh the strongest
    tied: Array  # uint64[k], all set where they equal it


class Peeled(NamedTuple):
    """A model's core, whose energy is that of the best completion, less a constant."""

    core: Terms
    kept: Array  # the model's variable for each of the core's
    layers: list[_Layer]

    def complete(self, columns: Array, on_ties: Array) -> Array:
        """The lowest states with these columns in the core. A free spin takes its value in `on_ties`."""
        if not self.layers:
            return columns
        whole = np.full(len(on_ties) + 1, _ALL)
        whole[self.kept] = columns
        for variables, neighbours, opposed, overruled, tied in reversed(self.layers):
            first, second, third = whole[neighbours] ^ opposed
            yielding = overruled | tied & (first ^ on_ties[variables])
            whole[variables] = first ^ (first ^ second) & (first ^ third) & yielding
        return whole[:-1]


def peel(terms: Terms) -> Peeled:
    """Take off layer after layer, while that pays. Models with higher terms stay as they are."""
    size = len(terms.field)
    degree = np.diff(terms.link_start) + (terms.field != 0)
    if len(terms.term_bias) or (degree <= 3).sum() < max(1, _LEAST_SHARE * size):
        return Peeled(terms, np.arange(size), [])
    owner = owners(terms.link_start)
    once = owner < terms.neighbour
    ends = np.hstack([[owner[once], terms.neighbour[once]], [np.arange(size), np.full(size, size)]])
    ends, couplings = _merged(ends, np.concatenate([terms.coupling[once], terms.field]), size)
    left, layers = np.ones(size + 1, bool), list[_Layer]()
    shuffled = np.random.default_rng(0).random(size + 1)
    while len(layers) < _MOST_LAYERS:
        degree = np.bincount(ends.ravel(), minlength=size + 1)
        chosen, rank = left & (degree <= 3), degree + shuffled
        chosen[size] = False
        one, other = ends[:, chosen[ends].all(axis=0)]
        chosen[np.where(rank[one] < rank[other], other, one)] = False
        if not _LEAST_LATER_SHARE * left.sum() < chosen.sum() < left.sum() - 1:
            break
        layer, ends, couplings = _take_off(chosen, ends, couplings)
        layers.append(layer)
        left &= ~chosen
    kept, (one, other) = np.flatnonzero(left[:size]), (np.cumsum(left) - 1)[ends]
    inner = other < len(kept)
    field = np.bincount(one[~inner], couplings[~inner], len(kept))
    return Peeled(build_terms(field, (one[inner], other[inner], couplings[inner])), kept, layers)


def _merged(ends: Array, couplings: Array, size: int) -> tuple[Array, Array]:
    """Each pair once, lower end first, without those whose couplings add up to zero."""
    keys, pair = np.unique(ends.min(axis=0) * (size + 1) + ends.max(axis=0), return_inverse=True)
    sums = np.bincount(pair, couplings, len(keys))
    kept = np.abs(sums) > _ROUNDING * np.bincount(pair, np.abs(couplings), len(keys))
    return np.array(np.divmod(keys[kept], size + 1)), sums[kept]


def _take_off(chosen: Array, ends: Array, couplings: Array) -> tuple[_Layer, Array, Array]:
    """The layer of the chosen spins, and the couplings without them."""
    variables, size = np.flatnonzero(chosen), len(chosen) - 1
    side, link = np.nonzero(chosen[ends])
    by_strength = np.lexsort((-np.abs(couplings[link]), ends[side, link]))
    side, link = side[by_strength], link[by_strength]
    star = np.searchsorted(variables, ends[side, link])
    arm = np.arange(len(star)) - np.searchsorted(star, star)
    neighbours, arms = np.full((3, len(variables)), size), np.zeros((3, len(variables)))
    neighbours[arm, star], arms[arm, star] = ends[1 - side, link], couplings[link]

    sizes, signs = np.abs(arms), np.sign(arms)
    excess = sizes[1] + sizes[2] - sizes[0]
    excess[np.abs(excess) <= _ROUNDING * sizes[0]] = 0
    half = excess.clip(min=0) / 2 * (sizes[2] > 0)
    pairs = np.array([[0, 0, 1], [1, 2, 2]])
    triangle = -np.array([sizes[1] - half, sizes[2] - half, half]) * signs[pairs].prod(axis=0)
    ends = np.hstack([np.delete(ends, link, axis=1), neighbours[pairs].reshape(2, -1)])
    ends, couplings = _merged(ends, np.concatenate([np.delete(couplings, link), triangle.ravel()]), size)

    for k in 1, 2:
        missing = arms[k] == 0
        neighbours[k, missing], signs[k, missing] = neighbours[k - 1, missing], signs[k - 1, missing]
    masks = (_ALL * flags for flags in (signs > 0, excess > 0, excess == 0))
    return _Layer(variables, neighbours, *masks), ends, couplings
