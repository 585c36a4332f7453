"""The lowest states found for some of a model's components."""

import math

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.rng import kernel_seed
from ..core.terms import HELD
from . import walks
from .conditioning import without
from .correlation import fingerprints, sign_products
from .counting import MANY, count_states, exact_count, flip_probabilities
from .diagram import Diagram, single_state


class Part:
    """The states of a diagram, together with a list of states that it could not hold.

    States here are packed over `variables` alone.

    Args:
        variables: The model's variables that this part covers, sorted.
        reference: The spins that the diagram's flips apply to.
        blocks: Each variable's variable in the diagram, or `HELD`.
        diagram: The allowed flips.
    """

    def __init__(self, variables: Array, reference: Array, blocks: Array, diagram: Diagram) -> None:
        self.variables, self.reference, self.blocks, self.diagram = variables, reference, blocks, diagram
        self.counts = count_states(diagram)
        self.listed = np.empty((0, bits.num_words(len(variables))), np.uint64)

    @classmethod
    def of_states(cls, states: Array, num_variables: int, variables: Array | None = None) -> "Part":
        """A part that holds just these distinct states, of `variables` or else of all."""
        reference = bits.unpack(states[:1], num_variables)[0]
        variables = np.arange(num_variables) if variables is None else variables
        part = cls(variables, reference, np.full(num_variables, HELD, np.int32), single_state())
        part.listed = states[1:]
        return part

    def include(self, states: Array) -> None:
        """Add those of `states` that are missing."""
        if len(states):
            self.listed = np.concatenate([self.listed, bits.distinct(states[~self.contains(states)])])

    @property
    def ways(self) -> int:
        """The number of states, or `MANY` if there are more."""
        return min(MANY, int(self.counts.ways[0]) + len(self.listed))

    @property
    def log2_count(self) -> float:
        return math.log2(self.ways) if self.ways < MANY else self.counts.log2_total

    def count(self) -> int:
        return exact_count(self.diagram, self.counts) + len(self.listed)

    @property
    def _listed_share(self) -> float:
        return len(self.listed) * 2.0**-self.log2_count

    def _no_flips(self, num_states: int) -> Array:
        return np.zeros((-(-num_states // 64), len(self.diagram.parent) + 1), np.uint64)

    def _apply(self, flips: Array, num_states: int) -> Array:
        return bits.from_columns(flips.take(self.blocks, axis=1) ^ bits.spread(self.reference), num_states)

    def draw(self, num_states: int, rng: np.random.Generator) -> Array:
        """Independent uniform draws."""
        flips = self._no_flips(num_states)
        walks.draw(self.diagram, self.counts.flip_share, kernel_seed(rng), flips)
        states = self._apply(flips, num_states)
        if len(self.listed):
            chosen = rng.random(num_states) < self._listed_share
            states[chosen] = self.listed[rng.integers(len(self.listed), size=chosen.sum())]
        return states

    def unrank(self, ranks: Array) -> Array:
        """The states of these ranks, which are below `ways`."""
        flips = self._no_flips(len(ranks))
        if len(self.diagram.parent):
            inside = np.resize(np.maximum(ranks - len(self.listed), 0), (len(flips), 64))
            walks.unrank(self.diagram, self.counts.ways, inside, flips)
        states = self._apply(flips, len(ranks))
        chosen = ranks < len(self.listed)
        states[chosen] = self.listed[ranks[chosen]]
        return states

    def contains(self, states: Array) -> Array:
        """Which of `states` are in the part."""
        differences = bits.to_columns(states, len(self.variables)) ^ bits.spread(self.reference)
        flips = self._no_flips(len(states))
        flips[:, self.blocks] = differences
        flips[:, HELD] = 0
        outside = np.bitwise_or.reduce(flips.take(self.blocks, axis=1) ^ differences, axis=1)
        if len(self.diagram.parent):
            outside |= walks.rejected(self.diagram, flips)
        inside = bits.unpack(outside[None], len(states))[0] < 0
        inside[~inside] = bits.find(states[~inside], self.listed) >= 0
        return inside

    def marginals(self) -> Array:
        """For each variable the share of states in which it is 1."""
        flipped = flip_probabilities(self.diagram, self.counts.flip_share)[self.blocks]
        shares = np.where(self.reference > 0, 1 - flipped, flipped)
        if not len(self.listed):
            return shares
        ones = np.zeros(len(shares))
        for chunk in bits.row_chunks(*self.listed.shape):
            ones += np.bitwise_count(bits.to_columns(self.listed[chunk], len(shares))).sum(axis=0)
        return shares + self._listed_share * (ones / len(self.listed) - shares)

    def spin_products(self, left: Array, right: Array) -> Array:
        """For each pair of places in `variables`, the mean product of the two spins."""
        products = sign_products(self.diagram, self.counts.flip_share, self.blocks[left], self.blocks[right])
        products *= self.reference[left] * self.reference[right]
        if not len(self.listed):
            return products
        unlike = np.zeros(len(left))
        columns = bits.to_columns(self.listed, len(self.variables))
        for chunk in bits.row_chunks(len(columns), len(left)):
            unlike += np.bitwise_count(columns[chunk, left] ^ columns[chunk, right]).sum(axis=0)
        return products + self._listed_share * (1 - 2 * unlike / len(self.listed) - products)

    def _mask(self, places: Array) -> Array:
        """One state, with the bits at these places set."""
        chosen = np.zeros((1, len(self.variables)), bool)
        chosen[0, places] = True
        return bits.pack(chosen)

    def given(self, places: Array, ones: Array) -> "Part | None":
        """The states that are 1 or not, as `ones` says, at distinct places in `variables`; None for none."""
        banned = np.zeros((len(self.diagram.parent) + 1, 2), bool)
        banned[self.blocks[places], (ones == (self.reference[places] > 0)).astype(int)] = True
        listed = self.listed[(self.listed & self._mask(places) == self._mask(places[ones])).all(axis=1)]
        if diagram := without(self.diagram, banned):
            part = Part(self.variables, self.reference, self.blocks, diagram)
            part.listed = listed
            return part
        return Part.of_states(listed, len(self.variables), self.variables) if len(listed) else None

    def completions(self, states: Array, places: Array) -> Array:
        """For each of `states` a member that agrees with it at these places, and depends on those alone."""
        differences = bits.to_columns(states, len(self.variables)) ^ bits.spread(self.reference)
        flips, decided = self._no_flips(len(states)), np.zeros(len(self.diagram.parent) + 1, bool)
        flips[:, self.blocks[places]], decided[self.blocks[places]] = differences[:, places], True
        flips[:, HELD] = 0
        for chunk in bits.row_chunks(len(flips), len(self.diagram.allowed) // 16):
            walks.complete(self.diagram, decided, flips[chunk])
        members, mask = self._apply(flips, len(states)), self._mask(places)
        missed = ((members ^ states) & mask).any(axis=1)
        if missed.any():
            members[missed] = self.listed[bits.find(states[missed] & mask, self.listed & mask)]
        return members

    def _listed_flips(self) -> Array:
        """Where the listed states differ from one of the diagram's."""
        return self.listed ^ self.unrank(np.array([self.ways - 1]))

    def kinds(self) -> Array:
        """Numbers that linked variables share only if their product is the same in all states."""
        columns = bits.to_columns(self._listed_flips(), len(self.variables))
        traits = np.vstack([fingerprints(self.diagram)[self.blocks], columns]).T
        return np.unique(bits.row_keys(traits), return_inverse=True)[1]

    def varies(self) -> Array:
        """Which variables take both values. Not read off the marginals, where a rare value rounds to 0."""
        diagram = self.diagram
        before = np.concatenate([[[0, 0]], np.cumsum(diagram.allowed.reshape(-1, 2), axis=0)])
        both = (before[diagram.end_node] - before[diagram.first_node]).min(axis=1) > 0
        others = np.bitwise_or.reduce(self._listed_flips(), axis=0)
        return both[self.blocks] | (bits.unpack(others[None], len(self.variables))[0] > 0)

    def heaviest(self, weights: Array) -> Array:
        """The spins whose sum, each times its weight, is largest."""
        size = len(self.diagram.parent) + 1
        flip_weights = np.bincount(self.blocks % size, -weights * self.reference, size).astype(float)
        _, flipped = walks.heaviest(self.diagram, np.zeros(len(self.diagram.allowed)), flip_weights)
        best = np.where(flipped[self.blocks], -self.reference, self.reference)
        for chunk in bits.row_chunks(len(self.listed), len(self.variables)):
            rivals = np.vstack([best, bits.unpack(self.listed[chunk], len(self.variables))])
            best = rivals[np.argmax(rivals @ weights)]
        return best
