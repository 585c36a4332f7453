"""Made-up stages, run by the real loop and keeper."""

import dimod
import numpy as np

from dwave_houdayer import resample
from dwave_houdayer.core import bits
from dwave_houdayer.core.terms import Terms
from dwave_houdayer.level.product import Level
from dwave_houdayer.search.loop import Method
from dwave_houdayer.search.stage import Stage

SIZE = 200
# Each 1 lowers the energy by 1, but for the first two bits, which are free. No elimination is allowed.
COUNTING_ONES = dimod.BQM({v: -1 * (v > 1) for v in range(SIZE)}, {}, 0, "BINARY")


def state(num_ones, free=(0, 0)):
    return bits.pack(np.array([[*free, *(np.arange(SIZE - 2) < num_ones)]]))


def level(*states):
    return Level.of_states(np.concatenate(states), SIZE)


def stage(name, turn, **attributes):
    """A stage that spends what it is given, and returns ``turn(stage, known)``."""

    def run(self, known, budget):
        budget.spend(budget.work)
        return turn(self, known)

    return type(name, (Stage,), dict(form=Terms, source="moves", default_work=1e8, run=run) | attributes)


def search(monkeypatch, opening=(), turns=(), closing=(), **options):
    monkeypatch.setattr("dwave_houdayer.methods.searching.AUTO", Method(opening, turns, closing))
    monkeypatch.setattr("dwave_houdayer.methods.splitting.solve_narrow", lambda *_: None)
    return resample(COUNTING_ONES, dict.fromkeys(range(SIZE), 0), seed=1, **options).info["houdayer"]
