"""One run of the search, and the choice of its style."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...core.jit import Array
from ...core.program import Program
from ...core.rng import kernel_seed
from .layout import Layout, table
from .pricing import Position
from .steps import ENERGY_WEIGHT, RAISES, TARGET, TEMPERATURE, Finds, Style, walk

Traits = dict[str, Any]

# No setting suits all models, so runs draw theirs from these, and those that do well are passed on.
# A search begins with the first of each. `Style` and `position` tell what they mean.
TRAITS: dict[str, tuple[Any, ...]] = {
    "kind": ("swinging", "pressing", "annealing"),
    "paired": (True, True, False),
    "rows": (4, 1, 2, 8),
    "tenure": (2, 1, 2, 4, 8, 16),
    "memory": (20, 0.3, 3, 100),  # raises for each row
    "rise": (0.03, 0.01, 0.1),
    "fall": (0.06, 0.02, 0.2, 0.5),  # of the rise
    "fine": (0.3, 0.0, 0.0, 1.0),
    "span_power": (0.5, 0.0, 1.0),
    "growth": (0.0, 0.0, 0.0, 0.02),
    "soft_raise": (0.0, 0.0, 0.1, 1.0),
    "margin": (1e-3, 1e-4, 1e-2),  # of a usual change in energy, as is the temperature
    "temperature": (0.1, 0.003, 0.01, 0.03, 0.3),
    "depth": (6, 3, 10),
    "reach": (1024, 256, 4096),
}
FIRST_TRAITS = {name: options[0] for name, options in TRAITS.items()}
COOLING = 20.0  # the first temperature of a lap, over its last
CALLS_PER_LAP = 16  # at least
LONGEST_CALL = 2e7  # work


def vary(traits: Traits, share: float, rng: np.random.Generator) -> Traits:
    """The traits, with about a share of them drawn anew."""
    return {
        name: options[rng.integers(len(options))] if rng.random() < share else traits[name]
        for name, options in TRAITS.items()
    }


def position(program: Program, layout: Layout, start: Array, fine: float, span_power: float) -> Position:
    """A state with weights of 0. Its costs are worked out when the rows are first weighed.

    A hard row costs `fine` for being missed at all. Its miss is measured in its usual coefficient, times its
    variables' usual span to the `span_power`.
    """
    variables, entries, rows = layout[:3]
    pair_start = np.append(0, variables["pair_end"])
    pairs = csr_array((layout.pair_bias, layout.pair_entry, pair_start), (len(variables), len(entries)))
    slope = entries["linear"] + start @ pairs
    terms = start[entries["variable"]] * (entries["linear"] + slope) / 2
    all_cached = variables["cached_start"] == variables["start"]
    set_bits = np.flatnonzero(start * variables["site"])
    states = table(
        len(variables),
        value=(float, start),
        soft=(float, 0),  # the sum of its shares in soft rows
        hard=(float, 0),
        pull=(float, 0),  # what setting the bit adds to the weighted cost of its conflicts
        plain=(bool, variables["binary"] & all_cached),
        free_at=(float, 0),  # the step from which it may move again
    )
    totals = table(
        len(rows),
        total=(float, program.constant + np.bincount(entries["row"], terms, len(rows))),  # row 0: the energy
        weight=(float, 0),
        fine=(float, fine * rows["hard"]),
        unit=(float, rows["unit"] / rows["span"] ** span_power),
        cost=(float, 0),
        shift=(float, 0),  # of the total, while an exchange is priced
        place=(np.int64, 0),  # in `missed`
        # For a site, the sum of the numbers of its set bits. For row 0, a hash of the integers.
        holder=(np.int64, np.bincount(variables["site"][set_bits], set_bits, len(rows))),
    )
    return Position(states, totals, slope, np.zeros(len(entries)), np.zeros((2, len(rows)), np.int64))


class Run:
    """A search from one start, in laps of equal work.

    Attributes:
        best: The fewest rows that it has missed, and its lowest energy.
        gained_at: What it had spent when that last fell.
    """

    def __init__(self, program: Program, layout: Layout, start: Array, traits: Traits, lap: float) -> None:
        self.layout, self.traits, self.lap = layout, traits, lap
        self.at = position(program, layout, start, traits["fine"], traits["span_power"])
        self.spent = self.gained_at = 0.0
        self.best = math.inf, math.inf
        changes = np.abs(self.at.slope) * np.where(program.hard, 0.0, program.weight)[layout.entries["row"]]
        own = slice(len(start))  # the objective's entries
        changes[own] = np.abs(self.at.slope[own]) + np.abs(layout.entries["square"][own])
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
            growth=traits["growth"],
            soft_raise=0.0 if annealing else traits["soft_raise"],
            margin=traits["margin"] * usual,
        )
        self.gauges = np.zeros(6)
        self.gauges[[RAISES, TARGET, ENERGY_WEIGHT]] = math.inf, math.inf, 1 / usual

    def advance(self, finds: Finds, work: float, rng: np.random.Generator) -> float:
        """One call of the kernel, of `work` or less, with finds of this run alone. Returns the work."""
        cooled = COOLING ** (self.spent / self.lap % 1)
        self.gauges[TEMPERATURE] = self.traits["temperature"] * self._usual / cooled
        work = float(min(work, self.lap / CALLS_PER_LAP, LONGEST_CALL))
        work = walk(self.layout, self.at, self.style, self.gauges, finds, kernel_seed(rng), work)
        self.spent += work
        energy = float(finds.scores[:-1].min())
        best = (0.0 if energy < math.inf else float(finds.scores[-1])), energy
        if best < (self.best[0], self.best[1] - 1e-6 * self._usual):
            self.best, self.gained_at = best, self.spent
        return work
