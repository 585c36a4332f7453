"""One run of the search, and the choice of its style."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...core.jit import Array
from ...core.program import Program
from ...core.rng import kernel_seed
from .layout import Layout
from .moves import Position
from .steps import ENERGY_WEIGHT, RAISES, TARGET, TEMPERATURE, Finds, Style, walk

Traits = dict[str, Any]

# No setting suits all models, so runs draw theirs from these, and those that do well are passed on.
TRAITS: dict[str, tuple[Any, ...]] = {
    "kind": ("swinging", "pressing", "annealing"),
    "paired": (True, True, False),
    "rows": (1, 2, 4, 8),
    "tenure": (1, 2, 2, 4, 8, 16),
    "memory": (0.3, 3, 20, 100),  # raises for each row
    "rise": (0.01, 0.03, 0.1),
    "fall": (0.02, 0.06, 0.2, 0.5),  # of the rise
    "fine": (0.0, 0.0, 0.3, 1.0),
    "soft_raise": (0.0, 0.0, 0.1, 1.0),
    "margin": (1e-4, 1e-3, 1e-2),  # of a usual change in energy, as is the heat
    "heat": (0.003, 0.01, 0.03, 0.1, 0.3),
    "depth": (3, 6, 10),
    "reach": (256, 1024, 4096),
}
FIRST_TRAITS = dict(zip(TRAITS, ("swinging", True, 4, 2, 20, 0.03, 0.06, 0.3, 0.0, 1e-3, 0.1, 6, 1024)))
COOLING = 20.0  # the first temperature of a lap, over its last
CALLS_PER_LAP = 16  # at least
LONGEST_CALL = 2e7  # work


def vary(traits: Traits, share: float, rng: np.random.Generator) -> Traits:
    """The traits, with about a share of them drawn anew."""
    return {
        name: options[rng.integers(len(options))] if rng.random() < share else traits[name]
        for name, options in TRAITS.items()
    }


def position(program: Program, layout: Layout, start: Array, fine: float) -> Position:
    """A state with weights of 0. Its costs are worked out when the rows are first weighed."""
    size, rows, entries = program.num_variables, program.num_rows, len(layout.row)
    pairs = csr_array((layout.pair_bias, layout.pair_entry, layout.pair_start), (size, entries))
    slope = layout.linear + start @ pairs
    terms = start[layout.variable] * (layout.linear + slope) / 2
    holder = np.bincount(layout.site, start * np.arange(size) * (layout.site > 0), rows)
    return Position(
        *(start.copy(), np.zeros(size, np.int64), np.zeros((size, 2)), np.zeros(size), slope),
        *(np.zeros(entries), program.constant + np.bincount(layout.row, terms, rows), *np.zeros((3, rows))),
        *(holder.astype(np.int64), np.zeros((2, rows), np.int64), np.zeros(2, np.int64)),
        *(np.full(rows, -1, np.int64), np.zeros(1, np.uint64), np.array([fine])),
    )


class Run:
    """A search from one start, in laps of equal work.

    Attributes:
        best: The fewest rows that it has missed, and its lowest energy.
        gained_at: What it had spent when that last fell.
    """

    def __init__(self, program: Program, layout: Layout, start: Array, traits: Traits, lap: float) -> None:
        self.layout, self.traits, self.lap = layout, traits, lap
        self.at = position(program, layout, start, traits["fine"])
        self.spent = self.gained_at = 0.0
        self.best = math.inf, math.inf
        changes = np.abs(self.at.slope) * np.where(layout.hard, 0.0, layout.unit)[layout.row]
        changes[: len(start)] = np.abs(self.at.slope[: len(start)]) + np.abs(layout.square[: len(start)])
        self._usual = usual = float(changes[changes > 0].mean()) if changes.any() else 1.0
        annealing, rise = traits["kind"] == "annealing", traits["rise"]
        self.style = Style(
            pressing=traits["kind"] == "pressing",
            depth=traits["depth"] * annealing,
            paired=traits["paired"],
            rows=traits["rows"],
            reach=1 if annealing else traits["reach"],
            tenure=traits["tenure"],
            memory=float(traits["memory"] * (program.num_rows + 20)),
            rise=1 + rise,
            fall=1 / (1 + rise * traits["fall"]),
            soft_raise=0.0 if annealing else traits["soft_raise"],
            margin=traits["margin"] * usual,
        )
        self.gauges = np.zeros(6)
        self.gauges[[RAISES, TARGET, ENERGY_WEIGHT]] = math.inf, math.inf, 1 / usual

    def advance(self, finds: Finds, work: float, rng: np.random.Generator) -> float:
        """One call of the kernel, of `work` or less, with finds that no other run shares. Returns the work."""
        cooled = COOLING ** (self.spent / self.lap % 1)
        self.gauges[TEMPERATURE] = self.traits["heat"] * self._usual / cooled
        work = float(min(work, self.lap / CALLS_PER_LAP, LONGEST_CALL))
        work = walk(self.layout, self.at, self.style, self.gauges, finds, kernel_seed(rng), work)
        self.spent += work
        energy = float(finds.scores[:-1].min())
        best = (0.0 if energy < math.inf else float(finds.scores[-1])), energy
        if best < (self.best[0], self.best[1] - 1e-6 * self._usual):
            self.best, self.gained_at = best, self.spent
        return work
