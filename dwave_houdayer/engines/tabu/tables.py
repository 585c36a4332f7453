"""A binary program as sites and their values: the read-only tables of the search.

A *site* is a one-hot row, an at-most-one row or a free bit. Its *values* are its variables, and one for
"none" where that is allowed. Values of one *kind* fill the same row: the same place, machine or team.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, kernel
from ...core.program import Program
from ...core.runs import owner_starts, per_run
from ...core.terms import owners
from .couplings import ABSOLUTE, NEGATIVE, Couplings, read_couplings


class TabuRows(NamedTuple):
    """The constraints that are not sites, by row and by value."""

    start: Array
    value: Array
    coefficient: Array
    value_start: Array
    value_row: Array
    value_coefficient: Array
    low: Array
    high: Array
    tolerance: Array
    squared: Array
    hard: Array
    weight: Array  # the price of a soft row; for a hard one, 1 over its mean coefficient


class TabuSites(NamedTuple):
    """Values are numbered site by site."""

    start: Array  # [sites + 1]
    site: Array  # uint32[values], as are the other indices that kernels look up most
    variable: Array  # [values]; the number of variables for "none"
    linear: Array  # [values]
    least: Array  # [sites]: no value can cost less; minus infinity beside a negative coupling
    kind: Array  # [values], or -1
    kind_start: Array
    kind_value: Array
    closed: bool  # whether exchanges keep every row, and lead to every feasible state
    adaptive: bool  # whether the walk must cross states that break hard rows
    unit: float  # a usual change of the objective
    ceiling: float  # more than any move changes it
    floor: float  # no energy is lower. Energies here are without the objective's constant


class TabuTables(NamedTuple):
    sites: TabuSites
    couplings: Couplings
    rows: TabuRows

    def bits(self, states: Array, num_variables: int) -> Array:
        """The variables' values, given each site's."""
        bits = np.zeros((len(states), num_variables + 1))
        np.put_along_axis(bits, self.sites.variable[states], 1.0, axis=1)
        return bits[:, :-1]


@kernel
def _pack(order: Array, start: Array, member: Array, group: Array) -> None:
    """Take each row in turn that is disjoint from those taken, and write it to its members' `group`."""
    for row in order:
        free = True
        for entry in range(start[row], start[row + 1]):
            free &= group[member[entry]] < 0
        for entry in range(start[row], start[row + 1] if free else 0):
            group[member[entry]] = row


def _extremes(start: Array, numbers: Array) -> tuple[Array, Array]:
    """The least and the greatest of each run; infinite for an empty one."""
    return per_run(np.minimum, numbers, start, np.inf), per_run(np.maximum, numbers, start, -np.inf)


def _disjoint(matrix: Any, order: Array) -> Array:
    """For each column, its row among some disjoint ones, or -1."""
    group = np.full(matrix.shape[1], -1)
    _pack(order, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), group)
    return group


def allowed_ones(program: Program) -> tuple[Array, Array]:
    """For a hard row of equal coefficients, the fewest and the most ones that it allows; else NaN."""
    least, most = _extremes(program.linear.indptr, program.linear.data)
    limits = np.array([program.low - program.tolerance, program.high + program.tolerance]) - program.constant
    limits = np.sort(limits / np.where(program.hard & (least == most), least, np.nan), axis=0)
    return np.ceil(limits[0]), np.floor(limits[1])


def _choose_sites(program: Program, fewest: Array, most: Array) -> tuple[Array, Array, Array]:
    """Each value's site and variable, and the rows that became sites."""
    size, matrix = program.num_variables, program.linear
    able, forced = program.upper >= 1, program.lower > 0
    usable = (most == 1) & (fewest <= 1) & (abs(matrix) @ able > 0) & (abs(matrix) @ forced == 0)
    rows = np.flatnonzero(usable)
    rank = np.where(fewest == 1, -np.inf, -np.diff(matrix.indptr))  # one-hot rows, then the longest
    group = _disjoint(matrix, rows[np.argsort(rank[rows], kind="stable")])
    group = np.where(group < 0, program.num_rows + np.arange(size), group)
    names, site = np.unique(group, return_inverse=True)
    optional = np.flatnonzero(~np.concatenate([fewest == 1, forced])[names])
    site = np.concatenate([site[able], optional])
    variable = np.concatenate([np.flatnonzero(able), np.full(len(optional), size)])
    order = np.argsort(site, kind="stable")
    return site[order], variable[order], names[names < program.num_rows]


def _choose_kinds(matrix: Any, equality: Array, site: Array) -> Array:
    """Disjoint rows with one value a site. The one value that a site has left is a kind too."""
    row, lengths, sizes = owners(matrix.indptr), np.diff(matrix.indptr), np.bincount(site)
    twice = row[1:][(np.diff(row) == 0) & (np.diff(site[matrix.indices]) == 0)]
    rows = np.setdiff1d(np.flatnonzero(lengths > 2), twice)
    kind = _disjoint(matrix, rows[np.lexsort((-lengths[rows], ~equality[rows]))])
    if not len(rows):
        return kind
    left = np.flatnonzero((kind < 0) & ((np.bincount(site, kind < 0) == 1) & (sizes > 1))[site])
    partner = np.bincount(site, kind + 1).astype(int) * (sizes == 2)  # bits of different rows never exchange
    kind[left] = len(lengths) + partner[site[left]]
    return kind


def _read_rows(program: Program, kept: Array, matrix: Any) -> TabuRows:
    lengths, hard, lists = np.diff(matrix.indptr), program.hard[kept], []
    for each in matrix, matrix.tocsc():
        lists += [each.indptr.astype(np.int64), each.indices.astype(np.uint32), each.data]
    low, high = (limit[kept] - program.constant[kept] for limit in (program.low, program.high))
    mean = np.where(lengths, abs(matrix) @ np.ones(matrix.shape[1]), 1) / np.maximum(lengths, 1)
    weight = np.where(hard, 1 / mean, program.weight[kept])
    return TabuRows._make(
        [*lists, low, high, program.tolerance[kept], program.squared[kept] & ~hard, hard, weight]
    )


def _is_closed(rows: TabuRows, counted: Array, site: Array, kind: Array) -> bool:
    """Whether each row is a kind with a set number of ones, among sites that have the same kinds."""
    marks = np.append(np.random.default_rng(0).integers(2**30, size=kind.max() + 1), np.nan)
    least, most = _extremes(rows.start, np.bincount(site, marks[kind])[site[rows.value]])
    are_kinds = np.array_equal(kind[rows.value], owners(rows.start))
    return bool(len(counted) and counted.all() and are_kinds and (least == most).all())


def make_tables(program: Program, in_time: Callable[[], bool]) -> TabuTables | None:
    """For a program of bits with linear constraints. None if the time ran out."""
    from scipy.sparse import csr_array

    fewest, most = allowed_ones(program)
    site, variable, taken = _choose_sites(program, fewest, most)
    real, value = np.flatnonzero(variable < program.num_variables), np.full(program.num_variables, -1)
    value[variable[real]] = real
    matrix = program.linear @ csr_array((np.ones(len(real)), (variable[real], real)), (len(value), len(site)))
    kept = np.delete(np.arange(program.num_rows), [0, *taken])
    linear, matrix = matrix[[0]].toarray()[0], matrix[kept].sorted_indices()
    squares = np.flatnonzero(program.pair_first == program.pair_second)
    linear += np.bincount(program.pair_first[squares], program.pair_bias[squares], len(value) + 1)[variable]
    if not in_time():
        return None
    rows, start = _read_rows(program, kept, matrix), owner_starts(site)
    kind = _choose_kinds(matrix, rows.low == rows.high, site)
    if not (read := read_couplings(program, value, site, variable, kind.max() >= 0, in_time)):
        return None
    (couplings, sums), members = read, np.flatnonzero(kind >= 0)
    members = members[np.argsort(kind[members], kind="stable")].astype(np.uint32)
    closed = _is_closed(rows, (fewest == most)[kept], site, kind)
    lowest, highest = _extremes(start, linear)
    least = np.where(np.bincount(site, sums[:, NEGATIVE]) < 0, -np.inf, lowest)
    unit = float(np.mean(highest - lowest) + couplings.swing.mean()) or 1.0
    ceiling = unit + 4 * float((highest - lowest).max() + sums[:, ABSOLUTE].max())
    floor = float(_extremes(start, linear + sums[:, NEGATIVE] / 2)[0].sum())
    values = start, site.astype(np.uint32), variable.astype(np.uint32), linear, least
    adaptive = bool(rows.hard.any()) and not closed
    kinds = kind, owner_starts(kind[members], len(kept)), members, closed, adaptive
    return TabuTables(TabuSites(*values, *kinds, unit, ceiling, floor), couplings, rows)
