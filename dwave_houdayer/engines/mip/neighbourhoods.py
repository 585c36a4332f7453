"""Which variables to set free around a state, and the program that is left when the others are held."""

from dataclasses import replace

import numpy as np
import scipy  # its subpackages load on first use

from ...core.jit import Array
from ...core.program import Program

SPARSE = 8  # products for each variable, in an objective whose products count as links
_ROW_FIELDS = "low", "high", "tolerance", "weight", "squared"


def hold(program: Program, values: Array, free: Array) -> Program:
    """The program over the free variables, and the rows that they are in. Most products turn linear."""
    first, second, held = program.pair_first, program.pair_second, np.where(free, 0.0, values)
    place, both, one = np.cumsum(free) - 1, free[first] & free[second], free[first] != free[second]
    linear = program.linear[:, np.flatnonzero(free)]
    biases = (program.pair_bias * (held[first] + held[second]))[one]
    moving = np.where(free[first], first, second)[one]
    linear = linear + scipy.sparse.csr_array((biases, (program.pair_row[one], place[moving])), linear.shape)
    kept = np.diff(linear.indptr) > 0
    kept[np.r_[0, program.pair_row[both]]] = True
    return Program(
        *(program.lower[free], program.upper[free], program.integral[free]),
        *(program.totals(held[None])[0, kept], linear[np.flatnonzero(kept)]),
        *((np.cumsum(kept) - 1)[program.pair_row[both]], place[first[both]], place[second[both]]),
        program.pair_bias[both],
        **{name: getattr(program, name)[kept] for name in _ROW_FIELDS},
    )


def boxed(program: Program, values: Array, radius: Array) -> Program:
    """The program with each variable within its radius of the integers next to its value."""
    lower, upper = np.floor(values) - radius, np.ceil(values) + radius
    return replace(program, lower=np.maximum(program.lower, lower), upper=np.minimum(program.upper, upper))


def elastic(program: Program, prices: Array) -> Program:
    """The program whose energy is only the misses of its hard rows. An infinite price keeps a row hard."""
    weight = np.r_[0.0, prices[program.hard]]
    return replace(program.only(program.hard), weight=weight, squared=np.zeros(len(weight), bool))


class Links:
    """Which variables share a constraint, or a product of a sparse objective. Lower scores go free first."""

    def __init__(self, program: Program) -> None:
        self._program, count = program, program.num_variables
        num_costs = int(program.pair_start[1])
        pairs = slice(num_costs if num_costs > SPARSE * count else 0, None)
        row = program.pair_row[pairs]
        row = np.where(row == 0, program.num_rows + np.arange(len(row)), row)  # a row for each product
        rows = np.r_[program.entry_row, row, row]
        columns = np.r_[program.linear.indices, program.pair_first[pairs], program.pair_second[pairs]]
        shape, kept = (max(program.num_rows, rows.max(initial=0) + 1), count), rows > 0
        self._rows = scipy.sparse.csr_array((np.ones(kept.sum()), (rows[kept], columns[kept])), shape)
        self._lengths = np.maximum(1, np.diff(self._rows.indptr))
        self._graph = scipy.sparse.block_array([[None, self._rows.T], [self._rows, None]], format="csr")
        # The hard linear rows, each side as "at most".
        usable = program.hard & ~np.isin(np.arange(program.num_rows), row)
        limits = np.r_[program.high - program.constant, program.constant - program.low]
        sides = np.flatnonzero(np.tile(usable, 2) & np.isfinite(limits))
        self._sides = scipy.sparse.vstack([program.linear, -program.linear], format="csr")[sides].tocoo()
        self._limits = (limits + np.tile(program.tolerance, 2))[sides]
        self.is_weighted = np.bincount(program.entry_row, abs(program.linear.data) != 1, program.num_rows) > 0
        self.size = program.size + self._graph.nnz

    def members(self, row: int) -> Array:
        """The variables in a constraint."""
        return self._rows.indices[self._rows.indptr[row] : self._rows.indptr[row + 1]]

    def by_distance(self, sources: Array, rng: np.random.Generator) -> Array:
        """From these variables, through rows of random lengths. A row of few variables tends to be short."""
        count, graph = self._program.num_variables, self._graph.copy()
        lengths = self._lengths ** rng.random() * rng.exponential(size=len(self._lengths))
        graph.data = np.r_[np.full(count, 1e-9), lengths][graph.indices]
        return scipy.sparse.csgraph.dijkstra(graph, indices=sources, min_only=True)[:count]

    def by_rows(self, rng: np.random.Generator) -> Array:
        """Whole rows at random, first those of one length: these tend to say one thing of many items."""
        length = self._lengths[rng.choice(self._rows.tocoo().row)] if self._rows.nnz else 1
        ranks = rng.random(len(self._lengths)) + np.abs(np.log2(self._lengths / length))
        scores = np.full(self._program.num_variables, np.inf)
        np.minimum.at(scores, self._rows.indices, np.repeat(ranks, np.diff(self._rows.indptr)))
        return scores

    def blocked(self, values: Array, free: Array) -> Array:
        """The bits that one hard row keeps at 0, whatever the other free variables do."""
        program, (rows, columns), data = self._program, self._sides.coords, self._sides.data
        lower, upper = np.where(free, program.lower, values), np.where(free, program.upper, values)
        least = np.bincount(
            rows, data * np.where(data > 0, lower[columns], upper[columns]), len(self._limits)
        )
        blocked = np.zeros(program.num_variables, bool)
        blocked[columns[(data > 0) & (least[rows] + data > self._limits[rows])]] = True
        return blocked & program.binary & (values == 0)
