"""Search and count in turns: anneals lower the ceiling, under which the count prunes."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...core import bits
from ...core.jit import Array
from ...core.runtime import Runtime
from ...core.terms import owners
from ...level.part import Part
from ..counting.census import Census
from ..counting.encoding import to_part
from ..counting.ranking import lowest_values
from ..ranking.shortlist import lowest_distinct
from .cooling import ANNEAL_WORK, WALK_CALL, Annealer, objective_range
from .propagation import Propagator
from .sites import SiteModel, Sites, to_ones, to_values
from .structure import Structure
from .symmetry import closure, find_symmetries

# Annealing within constraints: the same cases.
ANNEALS_PER_BATCH = 4
ENOUGH_REPEATS = 8  # anneals that end at the lowest energy, after which more are not worth their work
KEPT_STATES = 1024  # of those met, for the searches that follow
PROPAGATION_WORK = 2.0  # work, for looking at one value
REFINEMENT_WORK = 3.0  # work, for looking at one link in the search for symmetries
COPY_WORK_PER_VARIABLE = 10.0  # work, for one state's images and energy
MOST_COPIES = 2**17  # states

# Counting through constraints: the same cases, and the families of `applications`.
SEARCH_SHARE = 0.3  # of the work, for anneals; the count gets the rest
PROPAGATION_SHARE = 0.1  # of the work, besides
SYMMETRY_SHARE = 0.3  # of the work, besides, and rarely used up
RANKING_COUNTS = 18  # counts under ever higher ceilings, for the k best
RANKED_PER_ASSIGNMENT = 16  # states, under decision variables
MOST_RANKED_VALUES = 2**22  # sites times states
RANKING_WALKS = 16  # rounds of walks from the best states, where the counts are cut


class Solver:
    """Finds the lowest level of a structure. Energies are the structure's.

    Attributes:
        energy: The lowest found; infinite while no state meets the stated constraints.
        met: Distinct states that were met, lowest first.
        whole: Whether a count has been through all the states that respect the sites.
        symmetries: The generators that were used.
    """

    def __init__(
        self,
        structure: Structure,
        sites: Sites,
        model: SiteModel,
        rounding: float,
        runtime: Runtime,
        rng: np.random.Generator,
    ) -> None:
        self._structure, self._model = structure, model
        self._rounding, self._runtime, self._rng = rounding, runtime, rng
        self._annealer = Annealer(structure, sites, model, rng)
        self._census = Census(structure, sites, model, rounding)
        self._floor, self._kept = structure.floor(), KEPT_STATES
        self._propagators: dict[float, Propagator] = {}
        self._counted: Part | None = None
        self._turn = 0
        self._ties = self.met = np.empty((0, bits.num_words(structure.num_variables)), np.uint64)
        self._met_energies = np.empty(0)
        self.energy, self.whole = math.inf, False
        self.symmetries: list[Array] = []

    def offer(self, states: Array) -> None:
        """Take note of packed states."""
        energies = self._structure.energies(states)
        if energies.min(initial=math.inf) < self.energy - self._rounding:
            self.energy, self._ties = float(energies.min()), states[:0]
            self._counted, self._propagators = None, {}
        ties = states[np.isfinite(energies) & (energies <= self.energy + self._rounding)]
        self._ties = bits.distinct(np.concatenate([self._ties, ties]))
        states, energies = np.concatenate([self.met, states]), np.concatenate([self._met_energies, energies])
        first = np.unique(bits.row_keys(states), return_index=True)[1]
        kept = first[np.argsort(energies[first], kind="stable")[: self._kept]]
        self.met, self._met_energies = states[kept], energies[kept]

    @property
    def holds_level(self) -> bool:
        """Whether the count was whole, and nothing outside the sites has turned out lower."""
        return self.whole and self._counted is not None

    def level(self) -> Part | None:
        """The lowest states found."""
        if self._counted:
            self._counted.include(self._ties)
        if self._counted or not len(self._ties):
            return self._counted
        return Part.of_states(self._ties, self._structure.num_variables)

    def advance(self, work: float, starts: Array, go_on: Callable[[], bool]) -> None:
        """Do about this much work, or less if that settles it. The first anneals repair `starts`."""
        searching = SEARCH_SHARE * work
        self._anneal(searching / 4, starts, go_on)
        self._propagate(PROPAGATION_SHARE * work, go_on)
        self._count(work if self._at_floor() else work - searching, go_on)
        if not self.whole:
            self._anneal(3 * searching / 4, starts[:0], go_on)
            self._copy(SYMMETRY_SHARE * work, go_on)

    def _ceiling(self) -> float:
        return min(self.energy, objective_range(self._model)) if self._structure.stated else self.energy

    def _at_floor(self) -> bool:
        return self.energy <= self._floor + self._rounding

    def _anneal(self, work: float, starts: Array, go_on: Callable[[], bool]) -> None:
        """Batches of anneals, each twice as long as the last."""
        length, annealer, repeats = self._annealer.shortest, self._annealer, 0
        while work > 0 and repeats < ENOUGH_REPEATS and not self._at_floor() and go_on():
            length = min(length, annealer.affordable(work / ANNEALS_PER_BATCH))
            given = [row[None] for row in starts[: ANNEALS_PER_BATCH // 2]]
            given, starts = given + [None] * (ANNEALS_PER_BATCH - len(given)), starts[len(given) :]
            tasks = [
                partial(annealer.anneal, self._turn + k, start, length, rng, go_on)
                for k, (start, rng) in enumerate(zip(given, self._rng.spawn(len(given))))
            ]
            states, works = zip(*self._runtime.map(lambda task: task(), tasks))
            before, found = self.energy, np.concatenate(states)
            self.offer(found)
            hits = int((self._structure.energies(found) <= self.energy + self._rounding).sum())
            repeats = hits + repeats * (self.energy >= before) if math.isfinite(self.energy) else 0
            work, length, self._turn = work - sum(works), 2 * length, self._turn + len(given)

    def _propagate(self, work: float, go_on: Callable[[], bool]) -> None:
        """Look for a state that pays nothing at all, or else nothing as dear as the best state does."""
        tight = self._census.tight(self._ceiling())
        self._floor = max(self._floor, tight.floor) if tight else self._floor
        if not tight or self._at_floor() or math.isinf(tight.floor) or not len(tight.model.table):
            return
        for dear in dict.fromkeys([max(self._rounding, 1e-300), self._dearest(tight.model)]):
            propagator = self._propagators.setdefault(dear, Propagator(tight.model, dear))
            while work > 0 and dear > 0 and not propagator.refuted and not self._at_floor() and go_on():
                values, steps = propagator.attempt(
                    int(min(work, 5 * WALK_CALL) / PROPAGATION_WORK), self._rng
                )
                work -= ANNEAL_WORK + PROPAGATION_WORK * steps
                if values is not None:
                    state = self._structure.states(
                        to_ones(tight.model, values, self._structure.num_variables)
                    )
                    polished, _ = self._annealer.anneal(0, state, self._annealer.shortest, self._rng, go_on)
                    self.offer(np.concatenate([state, polished]))
                    break

    def _dearest(self, model: SiteModel) -> float:
        if math.isinf(self.energy):
            return 1e300
        [values] = to_values(model, self._structure.values(self.met[:1]), self._rng)
        places = values[owners(model.link_start)] * model.sizes[model.link_site] + values[model.link_site]
        paid = model.cost[model.value_start[:-1] + values], model.table[model.link_table[:-1] + places]
        return float(min(1e300, np.concatenate(paid).max()))

    def _count(self, work: float, go_on: Callable[[], bool]) -> None:
        structure = self._structure
        layers, self.whole = self._census.count(self._ceiling(), 0.0, work, self._rng, go_on)
        if layers:
            part = to_part(self._model, layers, structure.num_variables, structure.inverted)
            member = part.unrank(np.zeros(1, np.int64))
            self.offer(member)
            tied = structure.energies(member)[0] <= self.energy + self._rounding < math.inf
            if tied and (not self._counted or self.whole or part.log2_count > self._counted.log2_count):
                self._counted = part

    def rank(self, k: int, mask: Array | None, work: float, go_on: Callable[[], bool]) -> tuple[Array, bool]:
        """The `k` lowest states that differ in the packed `mask`, and whether all over the sites were tried.

        Counts under ever higher ceilings are exact while they are whole. After that, walks fill the list.
        """
        structure, widest = self._structure, objective_range(self._model)
        excess, beam, whole = 0.0, k if mask is None else RANKED_PER_ASSIGNMENT * k, self.whole
        self._kept = max(self._kept, beam)
        for _ in range(RANKING_COUNTS):
            layers, whole = self._census.count(self.energy, excess, work, self._rng, go_on)
            values = (
                lowest_values(layers, beam, excess + self._rounding + 1e-12 * widest)
                if layers
                else self._model.cost[:0]
            )
            if len(values):
                states = structure.states(to_ones(self._model, values, structure.num_variables))
                self.offer(states)
                best = lowest_distinct(states, structure.energies(states), k, mask)
                if whole and (len(best) == k or (excess >= widest and len(states) < beam)):
                    return states[best], True
            if whole and len(values) == beam and beam * len(self._model.sizes) < MOST_RANKED_VALUES:
                beam *= 4  # few assignments have many completions
                continue
            if not whole or len(values) == beam or excess >= widest:
                break
            steps = self._met_energies[self._met_energies > self.energy + self._rounding] - self.energy
            excess = min(
                widest,
                3 * excess or max(widest / 3 ** (RANKING_COUNTS - 6), steps.min(initial=widest) / 9),
            )
        for turn in range(RANKING_WALKS):
            if go_on():
                starts = self.met[
                    (min(k, len(self.met)) * self._rng.random(min(beam, 4096) + 64) ** 2).astype(int)
                ]
                self.offer(self._annealer.neighbours(turn, starts, self._rng))
                self.offer(closure(self.met[: min(k, 4096)], self.symmetries, 0 if turn % 4 < 3 else 4 * k))
        rows = lowest_distinct(self.met, self._met_energies, k, mask)
        return self.met[rows[np.isfinite(self._met_energies[rows])]], False

    def _copy(self, work: float, go_on: Callable[[], bool]) -> None:
        """Close a small level under the model's symmetries."""
        level = self.level()
        most = int(min(MOST_COPIES, work / COPY_WORK_PER_VARIABLE / self._structure.num_variables))
        if level and level.ways < most and go_on():
            self.symmetries = self.symmetries or find_symmetries(self._structure, work / REFINEMENT_WORK)
            self.offer(closure(level.unrank(np.arange(level.ways)), self.symmetries, most))
