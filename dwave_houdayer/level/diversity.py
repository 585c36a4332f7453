"""Choosing states of a level that are far apart."""

import numpy as np

from ..core import bits
from ..core.jit import Array
from .product import Level

_CANDIDATES = 2048
_CLIMB_STEPS = 6
_CLIMB_WORK = 2**27  # variables times states, over all climbs
_ROUNDS = 4


def far_apart(level: Level, k: int, up_to_flip: bool, rng: np.random.Generator) -> tuple[Array, int | None]:
    """Up to `k` states with a large least Hamming distance, and that distance.

    The farthest of many uniform draws is taken again and again. Then each chosen state in turn climbs
    away from the others: a weighted sum of distances is linear in the spins, so the level's diagram
    yields its exact maximum, however many states there are.
    """
    size = level.num_variables
    candidates = level.choose(max(_CANDIDATES, 2 * k), level.best[:0], rng)

    def distances(states: Array, state: Array) -> Array:
        differing = np.bitwise_count(states ^ state).sum(axis=1, dtype=np.int64)
        return np.minimum(differing, size - differing) if up_to_flip else differing

    chosen: list[int] = []
    nearest = np.full(len(candidates), size + 1)
    row = int(rng.integers(len(candidates)))
    while len(chosen) < k and nearest[row]:
        chosen.append(row)
        nearest = np.minimum(nearest, distances(candidates, candidates[row]))
        row = int(np.argmax(nearest))
    states = candidates[chosen]
    if len(states) < 2:
        return states, None

    def gaps(state: Array, skipped: int) -> Array:
        result = distances(states, state)
        result[skipped] = 2 * size
        return result

    spins = bits.unpack(states, size)
    climbs = _CLIMB_WORK // (_CLIMB_STEPS * (size + 64) * (len(states) + 64))
    for turn in range(min(_ROUNDS * len(states), max(climbs, 4))):
        mover = turn % len(states)
        current = best = gaps(states[mover], mover)
        emphasis, trial = np.zeros(len(states)), spins[mover]
        for _ in range(_CLIMB_STEPS):
            emphasis += np.exp((current.min() - current) / (1 + current.min() / 16))
            # Up to a flip, a state that agrees less than half is escaped by agreeing more.
            side = np.where(spins @ trial.astype(float) < 0, -1.0, 1.0) if up_to_flip else 1.0
            pull = -(emphasis * side) @ spins
            # Noise keeps every state from running to the same extremes, and in both directions.
            trial = level.heaviest(pull + rng.normal(size=size) * np.linalg.norm(emphasis) * rng.random())
            current = gaps(bits.pack(trial[None])[0], mover)
            if (current.min(), -(current == current.min()).sum()) > (best.min(), -(best == best.min()).sum()):
                best, spins[mover], states[mover] = current, trial, bits.pack(trial[None])[0]
    return states, int(min(gaps(state, row).min() for row, state in enumerate(states)))
