"""One run of the search: a start, a style, and fresh weights."""

import numpy as np
from scipy.sparse import csr_array

from ...core.jit import Array
from ...core.program import Program
from ...core.rng import kernel_seed
from .layout import Layout
from .moves import Position
from .steps import EXCHANGE_RATE, RAISES, TARGET, Finds, Style, walk


class Run:
    """Can be taken up again where it was left."""

    def __init__(self, program: Program, layout: Layout, start: Array, style: Style, fine: float) -> None:
        size, rows, entries = program.num_variables, program.num_rows, len(layout.row)
        pairs = csr_array((layout.pair_bias, layout.pair_entry, layout.pair_start), (size, entries))
        slope = layout.linear + start @ pairs
        zero = program.constant + np.bincount(layout.row, start[layout.variable] * (layout.linear + slope) / 2, rows)
        self.layout, self.style = layout, style
        self.at = Position(
            *(start.copy(), np.zeros(size, np.int64), np.zeros((size, 2)), slope, np.zeros(entries)),
            *(zero, np.zeros(rows), np.ones(rows), np.zeros(rows)),
            np.bincount(layout.site, start * np.arange(size) * (layout.site > 0), rows).astype(np.int64),
            *(np.zeros((2, rows), np.int64), np.zeros(2, np.int64), np.full(rows, -1, np.int64)),
            *(np.zeros(1, np.uint64), np.array([fine])),
        )
        self.clock = np.zeros(6)
        self.clock[[RAISES, TARGET]] = np.inf
        self.clock[EXCHANGE_RATE] = 1 / usual_change(program, slope)

    def advance(self, finds: Finds, work: float, rng: np.random.Generator) -> float:
        return walk(self.layout, self.at, self.style, self.clock, finds, kernel_seed(rng), float(work))

def usual_change(program, slope):
    sizes = np.abs(np.r_[slope[: program.num_variables], program.weight[~program.hard]])
    return float(sizes[sizes > 0].mean()) if sizes.any() else 1.0
