"""Rounds of excitations."""

import math
from typing import NamedTuple

import numpy as np

from .. import bits, sweeps
from ..exact.incumbent import Incumbent
from ..exact.recombination import Batcher
from ..jit import Array
from ..options import Options
from ..rng import kernel_seed
from ..runtime import Runtime


class Goal(NamedTuple):
    """What the caller wants, and how to tell them about progress."""

    options: Options
    runtime: Runtime
    shift: float  # from an incumbent's energy to the model's

    def reached(self, incumbent: Incumbent) -> bool:
        target = self.options.target_energy
        return target is not None and incumbent.energy + self.shift <= target + incumbent.problem.tolerance

    def show(self, incumbent: Incumbent, done: float, log2_count: float | None = None) -> None:
        self.runtime.show(max(done, self.runtime.spent()), incumbent.energy + self.shift, log2_count)


class Found(NamedTuple):
    states: Array
    sweeps: int
    stop_reason: str


def excite(incumbent: Incumbent, goal: Goal, reserve: float, rng: np.random.Generator) -> Found:
    terms = incumbent.problem.terms
    model, batcher = sweeps.prepare(terms), Batcher(10)
    sigma = math.sqrt((np.square(terms.coupling).sum() + np.square(terms.term_bias).sum()) / len(terms.field))
    for hot, length in [(0.7, 300)] * 2 + [(0.6, 30)] * 8:
        spins = sweeps.replicas(bits.spread(incumbent.spins))
        schedule = np.append(np.linspace(hot, 0.2, length) * sigma, [0, 0])
        sweeps.anneal(model, spins, schedule[:, None], kernel_seed(rng))
        columns, lanes = sweeps.columns(spins), list(range(sweeps.LANES))
        while lanes:
            batcher.absorb(incumbent, columns, lanes, True, rng)
    return Found(incumbent.state, 840 * sweeps.LANES, "work_done")
