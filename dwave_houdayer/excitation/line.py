"""One line of descent: a state that is excited and improved again and again."""

from collections.abc import Callable

import numpy as np

from .. import bits
from ..exact.incumbent import Incumbent
from ..exact.recombination import Batcher
from ..jit import Array
from ..sweeps import LANES
from ..terms import energies, size
from .heating import Heater
from .pacing import Dial, Meter

_HEATS = 0.65, 0.8, 0.5, 1.0
_LENGTHS = 128, 512, 2048, 8192
_FILLING_HEATS = 0.55, 0.7, 0.4
_FILLING_LENGTHS = 24, 96, 384
_RESTART_HEAT = 1.3
_SHORTEST = 16
_STALE_ROUNDS = 4  # an explorer starts afresh after this many rounds without a gain
_WIDTH = 10


class Line:
    """Its own state, settings and random numbers, so that lines run in any order, or at once.

    Attributes:
        finds: Packed states worth the champion's attention since `finds` was last emptied.
        ties: Excited copies that were as low as the line's state, likewise.
    """

    def __init__(self, heater: Heater, rng: np.random.Generator, filling: bool = False) -> None:
        self._heater, self._rng, self._filling = heater, rng, filling
        self._heats = Dial(_FILLING_HEATS if filling else _HEATS)
        self._lengths = Dial(_FILLING_LENGTHS if filling else _LENGTHS)
        self._batchers: dict[float, Batcher] = {}
        self._explorer: Incumbent | None = None
        self._stale = 0
        self.finds: list[Array] = []
        self.ties: list[Array] = []
        self.sweeps = 0

    def deepen(self, incumbent: Incumbent, meter: Meter, done: Callable[[Incumbent], bool]) -> None:
        """Work on the given state."""
        while self._has_room(meter) and not done(incumbent):
            self._round(incumbent, meter)
        self.finds.append(incumbent.state)

    def explore(self, champion: Incumbent, meter: Meter, done: Callable[[Incumbent], bool]) -> None:
        """Work on states that owe nothing to the champion, and so may lie in another valley."""
        explorer = self._explorer = self._explorer or champion.copy()
        while self._has_room(meter) and not done(explorer):
            restart = self._stale <= 0
            gained = self._round(explorer, meter, restart)
            self._stale = _STALE_ROUNDS if gained or restart else self._stale - 1
            if not self._stale:
                self.finds.append(explorer.state)
        if self._stale > 0:
            self.finds.append(explorer.state)

    def _has_room(self, meter: Meter) -> bool:
        return meter.left() > (_SHORTEST * self._heater.sweep_work if meter.spent else 0)

    def _round(self, incumbent: Incumbent, meter: Meter, restart: bool = False) -> bool:
        """Excite copies once and absorb them; returns whether that brought anything."""
        heater, problem, before = self._heater, incumbent.problem, meter.spent
        affordable = max(_SHORTEST, 0.8 * meter.left() / heater.sweep_work)
        heat = _RESTART_HEAT if restart else self._heats.choose()
        length = int(min(affordable, self._lengths.choose(affordable)))
        columns = heater.anneal(incumbent.spins, heat, length, self._rng, meter.in_time)
        states = bits.from_columns(columns[None], LANES)
        found = energies(problem.terms, states)
        meter.spent += 2e5 + length * heater.sweep_work + 15 * size(problem.terms)
        self.sweeps += length * LANES

        lanes = np.argsort(found, kind="stable").tolist()
        if restart:
            incumbent.restart(bits.unpack(states[lanes[:1]], len(columns))[0])
        batcher, growth = self._batchers.setdefault(heat, Batcher(_WIDTH, crowding=0.02)), 0
        start = incumbent.energy
        while lanes and meter.in_time():
            step = batcher.absorb(incumbent, columns, lanes, self._filling, self._rng)
            meter.spent += step.work
            growth += step.growth
        if found.min() < incumbent.energy - problem.rounding:
            incumbent.jump_if_lower(states[[found.argmin()]])
        gain = max(0.0, start - incumbent.energy - problem.rounding)
        self.ties.append(states[found <= incumbent.energy + problem.tolerance])
        if not restart:
            for dial in self._heats, self._lengths:
                dial.reward(
                    growth + len(self.ties[-1]) / LANES if self._filling else gain, meter.spent - before
                )
        return bool(gain or growth)
