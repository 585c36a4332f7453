"""The lowest distinct states among those met so far."""

import numpy as np

from ...core import bits
from ...core.jit import Array
from ...core.terms import Terms, energies


def lowest_distinct(states: Array, found: Array, k: int, mask: Array | None = None) -> Array:
    """The rows of the `k` lowest distinct states, in order; of equals the first is taken.

    Args:
        states: Packed states.
        found: Their energies.
        k: How many.
        mask: One packed row. States that agree in its set bits count as one.
    """
    order = np.argsort(found, kind="stable")
    keys = bits.keys_of(states[order] if mask is None else states[order] & mask)
    first = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1)))
    return order[np.sort(np.fromiter(first.values(), np.int64, len(first)))[:k]]


class Shortlist:
    """Keeps the `k` lowest distinct states that it is offered, and `spare` more, in order of energy."""

    def __init__(self, terms: Terms, rounding: float, k: int, spare: int, mask: Array | None) -> None:
        self.terms, self.rounding, self.k, self.room, self.mask = terms, rounding, k, k + spare, mask
        self.states = np.empty((0, bits.num_words(len(terms.field))), np.uint64)
        self.energies = np.empty(0)
        self.entered = self.gains = 0  # how many states have entered the list, and its first `k`
        self._kept: set[bytes] = set()

    @property
    def ceiling(self) -> float:
        """A new state has to be below this."""
        return float(self.energies[-1] - self.rounding) if len(self.states) == self.room else np.inf

    def energies_of(self, states: Array) -> Array:
        return energies(self.terms, states)

    def offer(self, states: Array) -> None:
        """Keep those of `states` that are low enough."""
        states = states[[row for row, key in enumerate(bits.keys_of(states)) if key not in self._kept]]
        found = self.energies_of(states)
        low = found < self.ceiling
        if low.any():
            states, found = np.concatenate([self.states, states[low]]), np.append(self.energies, found[low])
            rows = lowest_distinct(states, found, self.room, self.mask)
            self.entered += int((rows >= len(self.states)).sum())
            self.gains += int((rows[: self.k] >= len(self.states)).sum())
            self.states, self.energies = states[rows], found[rows]
            self._kept = set(bits.keys_of(self.states))
