"""Annealing an elimination order so that its fronts are short.

The *front* of the first ``k`` variables of an order is their neighbours among the rest. No table is wider
than the front, which is far quicker to keep track of. Greedy orders start in many places at once, and their
fronts meet in a wide table; an annealed order learns to cross a lattice in one straight line.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.jit import Array, kernel
from ...core.terms import Terms

# Timed on the benchmark `proofs`.
FRONT_WORK_PER_VARIABLE = 500  # work, for one move
FRONT_WORK_PER_PATH = 1.5  # work, for each neighbour's neighbour

_WORK_PER_CALL = 2e7
_REACH = 48  # places that a variable may move at once
_NOISE_BITS = 10
_HOT, _WARM = 1000, 50  # the range of the noise, in variables summed over all fronts
_QUENCH = 5.0, 3.0, 2.0, 1.0, 1.0


def fronts(terms: Terms, order: Array) -> Array:
    """The length of the front after each variable of an order of them all.

    A variable is *touched* at the first place that holds it or a neighbour. The front of the first ``k``
    is those touched by then, less the ``k`` themselves.
    """
    place = np.empty(len(order), np.int64)
    place[order] = np.arange(len(order))
    touched, linked = place.copy(), np.flatnonzero(np.diff(terms.link_start))
    nearest = np.minimum.reduceat(place[terms.neighbour], terms.link_start[linked])
    touched[linked] = np.minimum(place[linked], nearest)
    return np.cumsum(np.bincount(touched, minlength=len(order)) - 1)


def pass_work(terms: Terms) -> float:
    """The work of offering each variable one move."""
    steps = float(np.square(np.diff(terms.link_start) + 1.0).sum())
    return FRONT_WORK_PER_VARIABLE * len(terms.field) + FRONT_WORK_PER_PATH * steps


def anneal_order(terms: Terms, order: Array, passes: int, go_on: Callable[[], bool]) -> Array:
    """An order with short fronts, starting from `order`. It is cut short once `go_on` says no."""
    order = order.astype(np.int64)
    lengths = np.concatenate([[0], fronts(terms, order)])
    noises = np.concatenate([np.geomspace(_HOT, _WARM, passes), _QUENCH]) / 2**_NOISE_BITS
    step = max(1, int(_WORK_PER_CALL / pass_work(terms)))
    place, ahead = np.argsort(order), np.empty(len(order) + 1, np.int64)
    for first in range(0, len(noises), step):
        if go_on():
            seed = np.uint64(passes << 32 | first)
            _shorten(terms, (order, place, lengths, ahead), noises[first : first + step], seed)
    return order


@kernel
def _shorten(terms: Terms, state: tuple[Array, Array, Array, Array], noises: Array, word: Any) -> None:
    """For each of `noises`, move each variable to the place nearby where the fronts plus noise sum least.

    ``front[k]`` is that of the first ``k``. Adding ``v`` to those lengthens it by ``ahead[k] - 1``, where
    ``ahead[k]`` counts those among ``v`` and its neighbours that no other variable touches before ``k``.
    """
    link_start, neighbour = terms.link_start, terms.neighbour
    order, place, front, ahead = state
    size = len(order)
    for noise in noises:
        for v in range(size):
            at = place[v]
            low, high = max(0, at - _REACH), min(size - 1, at + _REACH)
            for k in range(low, high + 2):
                ahead[k] = 0
            place[v] = size
            for link in range(np.int64(link_start[v]), np.int64(link_start[v + 1]) + 1):
                u = np.int64(neighbour[link]) if link < link_start[v + 1] else v
                touched = place[u]
                for other in range(link_start[u], link_start[u + 1]):
                    touched = min(touched, place[neighbour[other]])
                if touched >= low:
                    ahead[min(touched, high + 1)] += 1
            for k in range(high, low - 1, -1):
                ahead[k] += ahead[k + 1]

            best, lowest = at, noise * (word >> np.uint64(64 - _NOISE_BITS))
            for step in (-1, 1):
                cost, k = 0, at + step
                while low <= k <= high:
                    changed = k + (step < 0)
                    cost += front[changed + step] - step * (ahead[changed + step] - 1) - front[changed]
                    word = word * np.uint64(6364136223846793005) + np.uint64(1)  # Knuth's MMIX multiplier
                    noisy = cost + noise * (word >> np.uint64(64 - _NOISE_BITS))
                    if noisy < lowest:
                        best, lowest = k, noisy
                    k += step
            word = word * np.uint64(6364136223846793005) + np.uint64(1)
            step = 1 if best > at else -1
            for k in range(at + step, best + step, step):
                changed = k + (step < 0)
                front[changed] = front[changed + step] - step * (ahead[changed + step] - 1)
                order[k - step] = order[k]
                place[order[k]] = k - step
            order[best], place[v] = v, best
