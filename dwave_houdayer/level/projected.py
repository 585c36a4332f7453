"""A level in which the states that agree on the decision variables count as one."""

from collections.abc import Callable

import numpy as np

from ..core import bits
from ..core.jit import Array
from .part import Part
from .product import Level
from .projection import project

# Tuned on the benchmark `queries`.
MOST_ENUMERATED = 2**20  # states times variables of a part that is listed sooner than projected


class ProjectedLevel(Level):
    """One state of `whole` for each assignment of the decision variables.

    States are packed over all variables, but only their decision variables are ever read.

    Args:
        whole: The level that completes assignments.
        decisions: The decision variables, sorted.
        assignments: A level over just those, all of whose members occur in `whole`.
    """

    def __init__(self, whole: Level, decisions: Array, assignments: Level) -> None:
        self.whole, self._decisions, self.assignments = whole, decisions, assignments
        self.parts, self.num_variables, self.ways = whole.parts, whole.num_variables, assignments.ways
        self.best = self._complete(assignments.best)

    @classmethod
    def of(
        cls, whole: Level, decisions: Array, known: Array, in_time: Callable[[], bool] = lambda: True
    ) -> tuple["ProjectedLevel", bool]:
        """Project a level. Returns also whether that kept every assignment; it keeps the `known` ones."""
        size, known = whole.num_variables, np.concatenate([whole.best, known])
        parts, exact = [], True
        for part in whole.parts:
            shown = np.flatnonzero(np.isin(part.variables, decisions))
            if len(shown):
                variables = part.variables[shown]
                projected, all_kept = _project_part(
                    part, shown, np.searchsorted(decisions, variables), in_time
                )
                if not all_kept:
                    inside = part.contains(bits.select(known, size, part.variables))
                    projected.include(bits.select(known[inside], size, variables))
                parts.append(projected)
                exact &= all_kept
        return cls(whole, decisions, Level(parts, bits.select(whole.best, size, decisions))), exact

    @property
    def decisions(self) -> Array:
        return self._decisions

    @property
    def log2_count(self) -> float:
        return self.assignments.log2_count

    def count(self) -> int:
        return self.assignments.count()

    def _assignments_of(self, states: Array) -> Array:
        return bits.select(states, self.num_variables, self.decisions)

    def _complete(self, assignments: Array) -> Array:
        sources = np.zeros(self.num_variables, np.int64)
        sources[self.decisions] = np.arange(len(self.decisions))
        return self.representatives(bits.gather(assignments, len(self.decisions), sources))

    def representatives(self, members: Array) -> Array:
        """For each of `members` the one state that stands for its assignment."""
        states = self.whole.completions(members, self.decisions)
        # In a level wider than rounding, the lowest state must stand for its own.
        is_best = (self._assignments_of(states) == self._assignments_of(self.whole.best)).all(axis=1)
        states[is_best] = self.whole.best
        return states

    def draw(self, num_states: int, rng: np.random.Generator) -> Array:
        return self._complete(self.assignments.draw(num_states, rng))

    def unrank(self, ranks: Array) -> Array:
        return self._complete(self.assignments.unrank(ranks))

    def choose(self, most: int, known: Array, rng: np.random.Generator) -> Array:
        return self._complete(self.assignments.choose(most, bits.distinct(self._assignments_of(known)), rng))

    def contains(self, states: Array) -> Array:
        return self.assignments.contains(self._assignments_of(states))

    def given(self, variables: Array, ones: Array) -> Level | None:
        assignments = self.assignments.given(np.searchsorted(self.decisions, variables), ones)
        return assignments and ProjectedLevel(self.whole, self.decisions, assignments)

    def spin_products(self, left: Array, right: Array) -> Array:
        return self.assignments.spin_products(*np.searchsorted(self.decisions, [left, right]))

    def _spread(self, values: Array, elsewhere: float) -> Array:
        result = np.full(self.num_variables, elsewhere, values.dtype)
        result[self.decisions] = values
        return result

    def marginals(self) -> Array:
        """For each decision variable the share of assignments in which it is 1, and NaN for the others."""
        return self._spread(self.assignments.marginals(), np.nan)

    def varies(self) -> Array:
        return self._spread(self.assignments.varies(), False)

    def kinds(self) -> Array:
        return self._spread(self.assignments.kinds() + 1, 0)

    def heaviest(self, weights: Array) -> Array:
        state = self._complete(bits.pack(self.assignments.heaviest(weights[self.decisions])[None]))
        return bits.unpack(state, self.num_variables)[0]

    def on_decisions(self) -> tuple[Level, Callable[[Array], Array]]:
        return self.assignments, self._complete


def _project_part(
    part: Part, shown: Array, variables: Array, in_time: Callable[[], bool]
) -> tuple[Part, bool]:
    """The assignments of a part's variables at the places `shown`, and whether these are all of them."""
    size = len(part.variables)
    if len(shown) < size and part.ways * size <= MOST_ENUMERATED:
        states = bits.select(part.unrank(np.arange(part.ways)), size, shown)
        return Part.of_states(bits.distinct(states), len(shown), variables), True
    buckets = np.zeros(len(part.diagram.parent) + 1, bool)
    buckets[part.blocks[shown]] = True
    diagram, renumbered, exact = project(part.diagram, buckets, in_time)
    projected = Part(variables, part.reference[shown], renumbered[part.blocks[shown]], diagram)
    projected.include(bits.select(part.listed, size, shown))
    return projected, exact
