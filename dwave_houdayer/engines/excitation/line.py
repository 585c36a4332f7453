"""One line of descent: a state that is excited and improved again and again."""

from collections.abc import Callable

import numpy as np

from ...core import bits
from ...core.jit import Array
from ...core.sweeps import LANES
from ...core.terms import energies, size
from ..exact.incumbent import Incumbent, Ties
from ..exact.recombination import Batcher, recombine
from .heating import Heater
from .pacing import Dial, Meter

# The cost of heating 16 copies: timed on the models of `race` and `counting`.
ROUND_WORK = 2e5  # work, for the Python around one anneal
ROUND_WORK_PER_ENTRY = 15  # work, for the copies' energies

# The course of excitations: the models of `race`, `published` and `gset`.
# Heats are in units of `Heater.scale`.
HEATS = 0.65, 0.8, 0.5, 1.0, 0.35  # while the energy is being lowered
LENGTHS = 128, 512, 2048, 8192  # sweeps, likewise
FILLING_HEATS = 0.9, 0.55, 0.4  # while the level is being filled in
FILLING_LENGTHS = 96, 24, 384  # sweeps, likewise
RESTART_HEAT = 1.15  # for fresh states
EXPLORING_HEATS = 0.7, 0.5, 0.35  # for the rounds that follow a restart
EXPLORING_LENGTH = 512  # sweeps; many fair states of other valleys are worth more than a few good ones
SHORTEST_ANNEAL = 16  # sweeps
WORK_PER_RESTART = 1.2e7  # work; with less, threads mostly wait for each other's Python
EXCITATION_WIDTH = 10  # variables in a table
EXCITATION_CROWDING = 0.02  # share of the blocks that a batch of copies may hold
MIXED_WIDTH = 15  # variables in a table, for copies in company: the degeneracies of Chimera 8
MIXED_CROWDING = 0.004  # share of the blocks, likewise


class Line:
    """Its own state, settings and random numbers, so that lines run in any order, or at once.

    Attributes:
        company: Packed states from all over the landscape, to absorb among the excited copies. A large
            cluster needs a boundary that is right everywhere, and the two kinds bring different pieces.
        finds: Packed states worth the champion's attention since `clear`.
        ties: Excited copies that were as low as the line's state, likewise.
        fresh: Copies that were annealed from random states, likewise.
    """

    def __init__(self, heater: Heater, rng: np.random.Generator, filling: bool = False) -> None:
        self._heater, self._rng, self._filling = heater, rng, filling
        self._heats = Dial(FILLING_HEATS if filling else HEATS)
        self._lengths = Dial(FILLING_LENGTHS if filling else LENGTHS)
        self._batchers: dict[tuple[float, bool], Batcher] = {}
        self.company: Array | None = None
        self.sweeps = 0
        self.clear()

    def clear(self) -> None:
        """Forget the states that the champion has seen."""
        self.finds: list[Array] = []
        self.ties: list[Array] = []
        self.fresh: list[Array] = []

    def deepen(self, incumbent: Incumbent, meter: Meter, done: Callable[[Incumbent], bool]) -> None:
        """Work on the given state."""
        ties = Ties.COMBINED if self._filling else Ties.NOTED
        while self._has_room(meter) and not done(incumbent):
            before, length = meter.spent, self._lengths.choose(self._affordable(meter))
            reward = self._round(incumbent, meter, self._heats.choose(), length, ties)
            for dial in self._heats, self._lengths:
                dial.reward(reward, meter.spent - before)
        self.finds.append(incumbent.state)

    def explore(self, champion: Incumbent, meter: Meter, done: Callable[[Incumbent], bool]) -> None:
        """Work on states that owe nothing to the champion, and so may lie in another valley."""
        explorer = champion.copy()
        length = max(EXPLORING_LENGTH, min(WORK_PER_RESTART, meter.left() / 8) / self._heater.sweep_work)
        while self._has_room(meter) and not done(explorer):
            self._round(explorer, meter, RESTART_HEAT, length, Ties.IGNORED, restart=True)
            for heat in EXPLORING_HEATS:
                if self._has_room(meter):
                    self._round(explorer, meter, heat, length / 2, Ties.IGNORED)
            self.finds.append(explorer.state)

    def meet(self, incumbent: Incumbent, archived: Array, go_on: Callable[[float], bool]) -> None:
        """Move to the lowest combination with this line's finds and archived states."""
        states = np.concatenate([*self.finds, archived])
        incumbent.jump_to_lowest(states)
        recombine(incumbent, self._rng.permutation(states), self._rng, go_on, passes=1, ties=Ties.NOTED)

    def _has_room(self, meter: Meter) -> bool:
        return meter.left() > (SHORTEST_ANNEAL * self._heater.sweep_work if meter.spent else 0)

    def _affordable(self, meter: Meter) -> float:
        return max(SHORTEST_ANNEAL, 0.8 * meter.left() / self._heater.sweep_work)

    def _round(
        self,
        incumbent: Incumbent,
        meter: Meter,
        heat: float,
        length: float,
        ties: Ties,
        restart: bool = False,
    ) -> float:
        """Excite copies once and absorb them; returns the energy gained or, when filling, the news."""
        heater, problem, length = self._heater, incumbent.problem, int(min(length, self._affordable(meter)))
        spins = incumbent.spins
        if restart:  # heat alone does not melt an ordered state, whose local fields are far above the scale
            spins = self._rng.choice(np.array([-1, 1], np.int8), len(spins))
        columns = heater.anneal(spins, (heat,), length, self._rng, meter.in_time, self._filling)
        states = bits.from_columns(columns[None], LANES)
        found = energies(problem.terms, states)
        meter.spent += ROUND_WORK + length * heater.sweep_work + ROUND_WORK_PER_ENTRY * size(problem.terms)
        self.sweeps += length * LANES

        lanes = np.argsort(found, kind="stable").tolist()
        if restart:
            self.fresh.append(states)
            incumbent.restart(bits.unpack(states[lanes[:1]], len(columns))[0])
        start = incumbent.energy
        growth = self._absorb(incumbent, meter, columns, lanes, heat, ties)
        self.ties.append(incumbent.jump_to_lowest(states, found))
        gain = max(0.0, start - incumbent.energy - problem.rounding)
        return growth + len(self.ties[-1]) / LANES if self._filling else gain

    def _absorb(
        self, incumbent: Incumbent, meter: Meter, columns: Array, lanes: list[int], heat: float, ties: Ties
    ) -> int:
        """Absorb the copies, in company if the level is of interest; returns the growth of the level."""
        batcher, mixed = Batcher(EXCITATION_WIDTH, crowding=EXCITATION_CROWDING), False
        if ties and self.company is not None:
            company = self.company[self._rng.permutation(len(self.company))[:LANES]]
            columns = columns | bits.to_columns(company, len(columns))[0] << np.uint64(LANES)
            lanes = self._rng.permutation(LANES + len(company)).tolist()
            batcher, mixed = Batcher(MIXED_WIDTH, crowding=MIXED_CROWDING), True
        batcher, growth = self._batchers.setdefault((heat, mixed), batcher), 0
        while lanes and meter.in_time():
            step = batcher.absorb(incumbent, columns, lanes, ties, self._rng)
            meter.spent += step.work
            growth += step.growth
            if mixed and meter.left() <= 0:
                break
        return growth
