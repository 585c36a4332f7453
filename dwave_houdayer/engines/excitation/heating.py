"""Reheating and cooling copies of a state, at temperatures that suit the model."""

import functools
import math
from collections.abc import Callable

import numpy as np

from ...core import bits, sweeps
from ...core.jit import Array
from ...core.peeling import Peeled, peel
from ...core.rng import kernel_seed
from ...core.terms import Terms
from ...core.ties import norm

# The cost of a sweep of 16 copies, timed on the benchmarks `race` and `counting`.
SWEEP_WORK = 100  # work, for a sweep's temperatures
SWEEP_WORK_PER_VARIABLE = 3.5  # work
SWEEP_WORK_PER_LINK = 0.35  # work, for each end
SWEEP_WORK_PER_MEMBER_PAIR = 2.0  # work, for a higher term's squared degree
HEATING_CALL = 2e7  # work in one kernel call; short calls let deadlines and Ctrl-C through

COLD = 0.2  # relative temperature below which little moves
TAIL_SHARE = 0.1  # of the sweeps, spent far below that, where a model's small biases settle
PROBE_SWEEPS = 16  # for finding where a state melts

_QUENCHES = 2
_ROUNDING = 1e-5  # of a local field in single precision, with a margin
_MELTED = 0.4  # share of the distance between unrelated states

GoOn = Callable[[], bool]


def sweep_work(terms: Terms) -> float:
    """The work of one sweep of all copies."""
    work = (
        SWEEP_WORK + SWEEP_WORK_PER_VARIABLE * len(terms.field) + SWEEP_WORK_PER_LINK * len(terms.neighbour)
    )
    return work + SWEEP_WORK_PER_MEMBER_PAIR * float(np.square(np.diff(terms.term_start)).sum())


@functools.lru_cache(32)
def schedule(temperatures: tuple[float, ...], length: int, end: float | None = None) -> Array:
    """A row for each sweep: evenly down to `end`, or else to where little moves, and then a short tail."""
    tail, start = max(1, int(TAIL_SHARE * length)), np.array(temperatures)
    cold = np.minimum(COLD, 0.4 * start) if end is None else np.minimum(end, start)
    cooled, settled = (np.arange(count)[:, None] / max(1, count - 1) for count in (length - tail, tail))
    return np.concatenate([start + (cold - start) * cooled, 0.8 * cold * 0.125**settled])


class Heater:
    """Anneals `sweeps.LANES` copies of a state at once. Temperatures are relative: in units of `scale`.

    With `peeling`, only the model's core is annealed, and the other spins take their best values.
    """

    def __init__(self, terms: Terms, peeling: bool = False) -> None:
        self._peeled = peel(terms) if peeling else Peeled(terms, np.arange(len(terms.field)), [])
        terms = self._peeled.core
        self._model = sweeps.prepare(terms)
        self.sweep_work, higher_degrees = sweep_work(terms), np.diff(terms.term_start)
        # The root mean square of the local field that the other spins make.
        shares = np.concatenate([terms.coupling, np.sqrt(higher_degrees) * terms.term_bias])
        self.scale = norm(shares) / math.sqrt(len(terms.field))

    def calibrate(self, spins: Array, rng: np.random.Generator) -> None:
        """Lower the scale to where `spins` melts: far below a local field that penalties dominate."""
        temperatures = np.geomspace(2, 2e-3, sweeps.LANES)
        columns = self.anneal(spins, tuple(temperatures), PROBE_SWEEPS, rng, lambda: True)
        states = bits.from_columns((columns ^ bits.spread(spins))[None], sweeps.LANES)
        moved = np.bitwise_count(states).sum(axis=1, dtype=np.int64)
        moved = np.minimum(moved, len(spins) - moved)
        moved = moved - moved.min()  # what even the coldest copy does is no melting
        if moved.any():
            melted = np.flatnonzero(moved >= _MELTED * moved.max())[-1]
            self.scale *= min(1.0, 1.5 * temperatures[melted])

    def anneal(
        self,
        spins: Array,
        temperatures: tuple[float, ...],
        length: int,
        rng: np.random.Generator,
        go_on: GoOn,
    ) -> Array:
        """Cool copies of a state from one temperature or one each. Returns columns."""
        return self.run(bits.spread(spins), schedule(temperatures, length), rng, go_on)

    def run(
        self, columns: Array, relative: Array, rng: np.random.Generator, go_on: GoOn, toss_ties: bool = False
    ) -> Array:
        """Take the states of `columns` through a schedule and quench them, early if `go_on` says no.

        Where either value will do for a spin outside the core, it keeps its own unless `toss_ties`.
        """
        left, replicas = (
            np.empty((len(relative) + _QUENCHES, sweeps.LANES)),
            sweeps.replicas(columns[self._peeled.kept]),
        )
        left[:-_QUENCHES] = self.scale * relative
        # A quench that took rounding for a gain would always leave a tie on the same side.
        left[-_QUENCHES:] = -_ROUNDING * self.scale if self._model.coldest_coarse else 0.0
        step = max(_QUENCHES, int(HEATING_CALL / self.sweep_work))
        while len(left):
            sweeps.anneal(self._model, replicas, left[:step], kernel_seed(rng))
            left = left[step:] if len(left) <= step + _QUENCHES or go_on() else left[-_QUENCHES:]
        if toss_ties and self._peeled.layers:
            columns = rng.integers(2**64, size=len(columns), dtype=np.uint64)
        return self._peeled.complete(sweeps.columns(replicas), columns) & np.uint64(2**sweeps.LANES - 1)
