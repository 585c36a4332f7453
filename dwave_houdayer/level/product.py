"""The lowest level found, as a product of independent parts."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..core import bits
from ..core.jit import Array
from .counting import MANY
from .part import Part

_BITS_PER_CHUNK = 2**24  # bounds temporaries, and the wait for Ctrl-C


class Level:
    """Every combination of one state from each part. States are packed, over all variables."""

    def __init__(self, parts: Sequence[Part], best: Array) -> None:
        self.parts = parts
        self.best = best  # one row: the member of lowest energy
        self.num_variables = sum(len(part.variables) for part in parts)
        self.ways = min(MANY, math.prod(part.ways for part in parts))

    @classmethod
    def of_states(cls, states: Array, num_variables: int) -> "Level":
        """Just these distinct states, of which the first is the lowest."""
        return cls([Part.of_states(states, num_variables)], states[:1])

    @property
    def decisions(self) -> Array:
        """The variables that tell states apart."""
        return np.arange(self.num_variables)

    def on_decisions(self) -> tuple["Level", Callable[[Array], Array]]:
        """The level over `decisions` alone, and the function from its states to those of this one."""
        return self, lambda states: states

    @property
    def log2_count(self) -> float:
        return math.log2(self.ways) if self.ways < MANY else sum(part.log2_count for part in self.parts)

    @property
    def small_count(self) -> int | None:
        """The count where a float holds it exactly."""
        return self.ways if self.ways < 2**53 else None

    def count(self) -> int:
        return math.prod(part.count() for part in self.parts)

    def _chunks(self, num_states: int) -> list[slice]:
        step = 64 * max(1, _BITS_PER_CHUNK // (64 * max(1, self.num_variables)))
        return [slice(first, min(first + step, num_states)) for first in range(0, num_states, step)]

    def _generate(self, num_states: int, pieces: Callable[[slice], list[Array]]) -> Array:
        states = np.empty((num_states, self.best.shape[1]), np.uint64)
        for chunk in self._chunks(num_states):
            states[chunk] = join([part.variables for part in self.parts], pieces(chunk))
        return states

    def draw(self, num_states: int, rng: np.random.Generator) -> Array:
        """Independent uniform draws."""
        return self._generate(
            num_states, lambda rows: [p.draw(rows.stop - rows.start, rng) for p in self.parts]
        )

    def unrank(self, ranks: Array) -> Array:
        """The states of these ranks, which are below `ways`; distinct ranks give distinct states."""

        def pieces(chunk: slice) -> list[Array]:
            left, states = ranks[chunk], []
            for part in self.parts:
                left, rank = np.divmod(left, part.ways)
                states.append(part.unrank(rank))
            return states

        return self._generate(len(ranks), pieces)

    def choose(self, most: int, known: Array, rng: np.random.Generator) -> Array:
        """The states other than the members `known`: all of them, or a uniform choice of `most`."""
        wanted = min(most + len(known), self.ways) if most else 0
        if self.ways == MANY:
            states = bits.distinct(self.draw(most, rng))  # a repeat is all but impossible
        elif self.ways - len(known) <= most:
            states = self.unrank(np.arange(wanted))
        else:
            states = self.unrank(rng.choice(self.ways, wanted, replace=False))
        return states[bits.find(states, known) < 0][:most] if len(known) else states

    def contains(self, states: Array) -> Array:
        """Which of `states` are members."""
        inside = np.ones(len(states), bool)
        for chunk in self._chunks(len(states)):
            for part in self.parts:
                inside[chunk] &= part.contains(bits.select(states[chunk], self.num_variables, part.variables))
        return inside

    def given(self, variables: Array, ones: Array) -> "Level | None":
        """The members in which distinct `variables` are 1 or not, as the bools `ones` say; None for none.

        Its `best` is this one's where that agrees, and else any member.
        """
        parts, pieces = [], []
        for part in self.parts:
            inside = np.isin(variables, part.variables)
            places = np.searchsorted(part.variables, variables[inside])
            cut = part.given(places, ones[inside]) if len(places) else part
            if cut is None:
                return None
            piece = bits.select(self.best, self.num_variables, part.variables)
            agrees = ((bits.unpack(piece, len(part.variables))[0, places] > 0) == ones[inside]).all()
            parts.append(cut)
            pieces.append(piece if agrees else cut.unrank(np.zeros(1, np.int64)))
        return Level(parts, join([part.variables for part in parts], pieces))

    def spin_products(self, left: Array, right: Array) -> Array:
        """For each pair of variables the mean product of their spins."""
        means = 2 * self.marginals() - 1
        products = means[left] * means[right]  # parts are independent
        for part in self.parts:
            inside = np.isin(left, part.variables) & np.isin(right, part.variables)
            places = np.searchsorted(part.variables, [left[inside], right[inside]])
            products[inside] = part.spin_products(*places)
        return np.where(left == right, 1.0, products.clip(-1, 1))

    def bit_products(self, left: Array, right: Array) -> Array:
        """For each pair of variables the share of states in which both are 1."""
        shares = self.marginals()
        both = (self.spin_products(left, right) - 1) / 4 + (shares[left] + shares[right]) / 2
        return both.clip(0, np.minimum(shares[left], shares[right]))  # type: ignore[no-any-return]

    def completions(self, states: Array, variables: Array) -> Array:
        """For each of `states` one member that agrees with it on `variables`. There must be one."""
        places = [np.flatnonzero(np.isin(part.variables, variables)) for part in self.parts]

        def pieces(chunk: slice) -> list[Array]:
            return [
                part.completions(bits.select(states[chunk], self.num_variables, part.variables), decided)
                for part, decided in zip(self.parts, places)
            ]

        return self._generate(len(states), pieces)

    def _by_variable(self, values: Callable[[Part], Array]) -> Array:
        order = np.argsort(np.concatenate([part.variables for part in self.parts]))
        return np.concatenate([values(part) for part in self.parts])[order]

    def marginals(self) -> Array:
        """For each variable the share of states in which it is 1."""
        return self._by_variable(Part.marginals)

    def varies(self) -> Array:
        """Which variables take both values."""
        return self._by_variable(Part.varies)

    def kinds(self) -> Array:
        """Numbers that linked variables share only if their product is the same in all states."""
        return self._by_variable(Part.kinds)

    def heaviest(self, weights: Array) -> Array:
        """The member's spins whose sum, each times its weight, is largest."""
        return self._by_variable(lambda part: part.heaviest(weights[part.variables]))


def join(variables: Sequence[Array], pieces: Sequence[Array]) -> Array:
    """Whole states from their pieces over disjoint sets of variables."""
    if len(pieces) == 1:
        return pieces[0]
    columns = np.empty((-(-len(pieces[0]) // 64), sum(map(len, variables))), np.uint64)
    for some, states in zip(variables, pieces):
        columns[:, some] = bits.to_columns(states, len(some))
    return bits.from_columns(columns, len(pieces[0]))


class EmptyLevel(Level):
    """What is left of a level under a condition that none of its states meets."""

    def __init__(self, num_variables: int, decisions: Array) -> None:
        self.parts, self.num_variables, self._decisions, self.ways = [], num_variables, decisions, 0
        self.best = np.empty((0, bits.num_words(num_variables)), np.uint64)

    @property
    def decisions(self) -> Array:
        return self._decisions

    @property
    def log2_count(self) -> float:
        return -math.inf

    def count(self) -> int:
        return 0

    def contains(self, states: Array) -> Array:
        return np.zeros(len(states), bool)

    def given(self, variables: Array, ones: Array) -> None:
        return None
