"""The best that is known of one subproblem. Nothing enters it unchecked against the user's own model."""

import copy
import math

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..engines.ranking.shortlist import lowest_distinct
from ..level.product import Level
from .stage import Find, Known, Subproblem

KEPT_STATES = 1024  # of the lowest, for the stages to start from
KEPT_MINIMA = 64  # also the number of near misses
CHECKED_MEMBERS = 8  # of each level that is handed in
MOST_JOINED = 4096  # members of a smaller level that are listed beside a larger one
MOST_SIFTED = 2**17  # members of a blurred level that are checked one by one
MOST_LISTED_BITS = 2**24  # states times variables, for either
TIE_MEMORY = 0.5  # the weight of the past, each time that ties are handed in
FEWEST_NEW_TIES = 4

_SURE_DIFFERENCE = 1e-6  # between logarithms; nearer counts are worth the long arithmetic
_BLURRED = (
    "the search rounds energies more coarsely than the model does, and there are too many states to check"
)
_TOO_NARROW = "energy_tolerance is below the rounding error of the search"
_TOO_LARGE = "the variables' values are so large that rounding hides real differences of energy"
_REFUTED = "the search and the model round differently, and disagree about which states are lowest"


class Record:
    """Its level is only ever replaced by a lower or a larger one.

    Attributes:
        closed: Whether a stage has been through all the states, so that no other need run.
        doubt: Why that is no proof, where it is not.
    """

    def __init__(self, subproblem: Subproblem, energies: Array | None = None) -> None:
        self.subproblem, self._model = subproblem, subproblem.model
        self.energy, self.lower_bound = math.inf, -math.inf
        self.level: Level | None = None
        self.rounding, self.tolerance = self._model.rounding, subproblem.tolerance
        self.closed = self.exhausted = False
        self._ties = self._new_ties = 0.0  # lately handed in
        self._likely_bound = -math.inf
        self.doubt: str | None = None
        self._states = self._minima = self._near_misses = subproblem.samples[:0]
        self._energies = self.violations = np.empty(0)
        self._feasible_only(subproblem.infeasible[:KEPT_MINIMA])
        self.add(subproblem.samples, energies)
        self._minima = self._states[:KEPT_MINIMA]

    def known(self) -> Known:
        states = self._states, self._energies, self._minima, self._near_misses
        is_lowest = bool(self.level) and (
            self.exhausted or self.energy <= self._likely_bound + self.tolerance
        )
        return Known(
            self.energy, self.tolerance, self.level, *states, self.lower_bound, self.exhausted, is_lowest
        )

    @property
    def complete(self) -> bool:
        """Whether the level is proved to hold every ground state; without one, that there is none."""
        return self.closed and not self.doubt

    @property
    def bound(self) -> float:
        """The best lower bound, which is the energy itself where that is proved optimal."""
        reached = self.complete or self.lower_bound >= self.energy - self.rounding
        return self.energy if reached else self.lower_bound

    @property
    def is_growing(self) -> bool:
        """Whether most of the ties that searches lately met were new, as they are if most are missing."""
        return not self.exhausted and self._new_ties >= max(FEWEST_NEW_TIES, self._ties / 2)

    def take(self, find: Find) -> float:
        """Keep what is new and true in a find. Returns the lowest energy in it."""
        found = [states for states in (find.states, find.level and find.level.best) if states is not None]
        states = self._feasible_only(np.concatenate([self._states[:0], *found]))
        states, energies = self._without_noise(states, self._model.energies(states))
        self._tally_ties(states[abs(energies - self.energy) <= self.tolerance])
        self.add(states, energies)
        if len(states):
            self._minima = bits.distinct(np.concatenate([states[[energies.argmin()]], self._minima]))
            self._minima = self._minima[:KEPT_MINIMA]
        doubt = self._merge(find.level, find.rounding, find.complete) if find.level else None
        asked = self.subproblem.options.energy_tolerance
        if asked is not None and asked < find.rounding:  # chance decided which of two equal energies is lower
            doubt = doubt or _TOO_NARROW
        doubt = doubt or self._doubt_of_ties()
        self.exhausted |= (find.exhausted or find.complete) and bool(find.level) and not doubt
        if find.lower_bound <= self.energy + self.rounding:
            self.lower_bound = max(self.lower_bound, find.lower_bound)
        if find.likely_bound <= self.energy + self.rounding:
            self._likely_bound = max(self._likely_bound, find.likely_bound, self.lower_bound)
        # A proof that is refuted leaves the other stages their turns; one that is only blurred does not.
        if (find.complete and find.level and doubt != _REFUTED) or self.lower_bound == math.inf:
            self.closed, self.doubt = True, doubt
        elif find.complete:
            self.doubt = _REFUTED
        return float(energies.min(initial=math.inf))

    def add(self, states: Array, energies: Array | None = None) -> None:
        """Take note of feasible states."""
        if energies is None:
            states, energies = self._without_noise(states, self._model.energies(states))
        if not len(states):
            return
        order = np.argsort(energies, kind="stable")
        self._keep_lowest(states[order[:KEPT_STATES]], energies[order[:KEPT_STATES]])
        if energies[order[0]] < self.energy - self.rounding:
            self._fall()
        assert self.level
        ties = order[: np.searchsorted(energies[order], self.energy + self.tolerance, side="right")]
        self.level = _including(self.level, states[ties])

    def _without_noise(self, states: Array, energies: Array) -> tuple[Array, Array]:
        """Leave out states whose integers are so large that rounding alone may be what makes them low."""
        cqm = self._model.cqm
        if not cqm or not self.level or cqm.widest_rounding <= cqm.resolution:
            return states, energies
        sizes = np.abs(cqm.values(states)[:, cqm.integral], dtype=float).max(axis=1, initial=0)
        kept = np.ones(len(states), bool)
        while len(low := np.flatnonzero(kept & (energies <= self.energy + self.tolerance))):
            largest = low[sizes[low].argmax()]
            error = cqm.rounding_near(states[[largest]])
            if error <= max(cqm.resolution, 16 * self.rounding) or energies[largest] + error < self.energy:
                break
            kept &= sizes < sizes[largest] / 2
        return states[kept], energies[kept]

    def _doubt_of_ties(self) -> str | None:
        cqm = self._model.cqm
        if not (cqm and self.level and cqm.resolution < self.rounding == self.tolerance):
            return None
        ties = self._model.energies(_members(self.level, KEPT_MINIMA))
        return _TOO_LARGE if np.ptp(ties) > cqm.resolution else None

    def _tally_ties(self, ties: Array) -> None:
        if len(ties) and self.level:
            ties = bits.distinct(ties)
            self._ties = TIE_MEMORY * self._ties + len(ties)
            self._new_ties = TIE_MEMORY * self._new_ties + np.count_nonzero(~self.level.contains(ties))

    def _feasible_only(self, states: Array) -> Array:
        """Of the others, the closest are kept as near misses."""
        if not self._model.cqm or not len(states):
            return states
        violations = self._model.violations(states)
        misses = np.concatenate([states[violations > 0], self._near_misses])
        distances = np.concatenate([violations[violations > 0], self.violations])
        closest = lowest_distinct(misses, distances, KEPT_MINIMA)
        self._near_misses, self.violations = misses[closest], distances[closest]
        return states[violations == 0]

    def _keep_lowest(self, states: Array, energies: Array) -> None:
        states, energies = np.concatenate([self._states, states]), np.concatenate([self._energies, energies])
        lowest = lowest_distinct(states, energies, KEPT_STATES)
        self._states, self._energies = states[lowest], energies[lowest]

    def _fall(self) -> None:
        """Start a level at the lowest state, and take back whatever that refutes."""
        earlier, model = self.level, self._model
        self.energy, self.rounding = float(self._energies[0]), model.rounding_near(self._states[:1])
        if self.subproblem.options.energy_tolerance is None:
            self.tolerance = self.rounding
        ties = self._states[self._energies <= self.energy + self.tolerance]
        self.level, self.exhausted = Level.of_states(ties, model.num_variables), False
        self._ties = self._new_ties = 0.0
        if earlier and self.tolerance > self.rounding:
            listed = earlier.parts[0].listed
            self.level = _including(
                self.level, listed[model.energies(listed) <= self.energy + self.tolerance]
            )
        if self.closed:
            self.closed, self.doubt = False, _REFUTED
        if self.lower_bound > self.energy + self.rounding:
            self.lower_bound = -math.inf
        if self._likely_bound > self.energy + self.rounding:
            self._likely_bound = self.lower_bound

    def _merge(self, level: Level, rounding: float, complete: bool) -> str | None:
        """Keep the larger level, with some of the other. Returns why a proof of `level` would not hold."""
        model, current = self._model, self.level
        checked = np.concatenate([level.best, level.draw(CHECKED_MEMBERS, np.random.default_rng(0))])
        energies, feasible = model.energies(checked), not model.violations(checked).any()
        # The errors of separate ties add up.
        reach = self.energy + self.tolerance + self.rounding * (1 + model.num_variables)
        if rounding > max(self.rounding, self.tolerance) or not feasible or energies.max() > reach:
            return self._sift(level, rounding) if energies.min() <= reach + rounding else _REFUTED
        assert current
        if energies[0] > self.energy + self.rounding:
            self.add(_members(level, MOST_JOINED))
            return _REFUTED
        if _is_smaller(level, current) and not complete:
            self.level = _including(current, _worth_joining(level))
            return _REFUTED
        self.level = _including(level, _worth_joining(current))
        if _is_smaller(self.level, current):
            self.level = current
        return _REFUTED if _is_smaller(level, self.level) else None

    def _sift(self, level: Level, rounding: float) -> str | None:
        """Let the model judge each member. That keeps a proof if the level was only too wide."""
        members = _members(level, MOST_SIFTED)
        self.add(self._feasible_only(members))
        if len(members) < level.ways:
            return _BLURRED
        return None if self.level and level.contains(_members(self.level, MOST_SIFTED)).all() else _REFUTED


def _affordable(level: Level) -> int:
    return 1 + MOST_LISTED_BITS // max(1, level.num_variables)


def _members(level: Level, most: int) -> Array:
    return level.unrank(np.arange(min(level.ways, most, _affordable(level))))


def _worth_joining(level: Level) -> Array:
    """Its listed states and some others. Of a large level a few will do, to test a proof against."""
    most = MOST_JOINED if level.ways <= 4 * MOST_JOINED else CHECKED_MEMBERS
    listed = level.parts[0].listed
    ranks = np.arange(len(listed), min(level.ways, len(listed) + min(most, _affordable(level))))
    return np.concatenate([listed, level.unrank(ranks)])


def _including(level: Level, states: Array) -> Level:
    """A copy, as a running stage may be reading the level."""
    part = copy.copy(level.parts[0])
    part.include(states)
    return Level([part], level.best)


def _is_smaller(one: Level, other: Level) -> bool:
    if abs(one.log2_count - other.log2_count) > _SURE_DIFFERENCE:
        return one.log2_count < other.log2_count
    first, second = one.parts[0], other.parts[0]
    if first.diagram is second.diagram:
        return len(first.listed) < len(second.listed)
    return one.count() < other.count()
