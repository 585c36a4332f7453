"""What each value would cost its site, were the other sites to stay as they are."""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, inner
from .couplings import Couplings
from .tables import TabuRows, TabuSites

OBJECTIVE, SOFT, HARD = 0, 1, 2  # the parts of a cost

Move = tuple[int, int, int, int]  # a value that leaves and one that comes, twice; -1 for a single change


class Costs(NamedTuple):
    """Made anew for each call of the kernel, so that rounding errors do not pile up."""

    table: Array  # [3, values]
    share: Array  # what each entry of a row has put into the table
    totals: Array  # [rows]
    weight: Array  # [rows]
    listed: Array  # the rows that are broken or have changed: how many, then which
    is_listed: Array  # [rows]
    called: Array  # [sites]: the last step at which it could have helped a broken row
    held: Array  # [sites], scratch
    shift: Array  # [rows], scratch
    promise: Array  # [sites]: the price of its best change
    own: Array  # [kinds + 1], scratch: one site's value of each kind, or -1


def empty_costs(sites: TabuSites, rows: TabuRows, weight: Array) -> Costs:
    """Those of the state in which no value is chosen, with every row still to be priced."""
    table, num_rows = np.zeros((3, len(sites.site))), len(weight)
    table[OBJECTIVE] = sites.linear
    (totals, shift), (held, promise) = np.zeros((2, num_rows)), np.zeros((2, len(sites.least)))
    listed = np.append(num_rows, np.arange(num_rows)), np.ones(num_rows, bool)
    called, own = np.zeros(len(held), np.int64), np.full(len(sites.kind_start), -1)
    return Costs(table, np.zeros(len(rows.value)), totals, weight, *listed, called, held, shift, promise, own)


@inner
def miss_of(rows: TabuRows, row: int, total: float) -> float:
    miss = max(rows.low[row] - total, total - rows.high[row])
    return (miss * miss if rows.squared[row] else miss) if miss > rows.tolerance[row] else 0.0


@inner
def put(couplings: Couplings, rows: TabuRows, costs: Costs, value: int, sign: float) -> int:
    """Add a value to the state, or take it out. Returns the work."""
    for link in range(np.uint64(couplings.start[value]), np.uint64(couplings.start[value + 1])):
        costs.table[OBJECTIVE, couplings.value[link]] += sign * couplings.bias[link]
    for entry in range(np.uint64(rows.value_start[value]), np.uint64(rows.value_start[value + 1])):
        row = rows.value_row[entry]
        costs.totals[row] += sign * rows.value_coefficient[entry]
        if not costs.is_listed[row]:
            costs.listed[0] += 1
            costs.listed[costs.listed[0]], costs.is_listed[row] = row, True
    return 3 * (couplings.start[value + 1] - couplings.start[value]) // 2


@inner
def reprice(sites: TabuSites, rows: TabuRows, costs: Costs, chosen: Array, row: int, step: int) -> int:
    """Bring a row's part of the table up to date, and call on the sites that could help it."""
    first, end, total = np.uint64(rows.start[row]), np.uint64(rows.start[row + 1]), costs.totals[row]
    part, weight, miss = SOFT + rows.hard[row], costs.weight[row], miss_of(rows, row, total)
    for entry in range(first, end):
        site = sites.site[rows.value[entry]]
        if chosen[site] == rows.value[entry]:
            costs.held[site] = rows.coefficient[entry]
            if miss > 0 and (rows.coefficient[entry] > 0) == (total > rows.high[row]):
                costs.called[site] = step
    for entry in range(first, end):
        site = sites.site[rows.value[entry]]
        rest = total - costs.held[site]
        within = miss_of(rows, row, rest + rows.coefficient[entry])
        share = weight * (within - miss_of(rows, row, rest))
        costs.table[part, rows.value[entry]] += share - costs.share[entry]
        costs.share[entry] = share
        if within < miss:
            costs.called[site] = step
    for entry in range(first, end):
        costs.held[sites.site[rows.value[entry]]] = 0.0
    return 35 + 7 * (rows.start[row + 1] - rows.start[row])


@inner
def interaction(sites: TabuSites, couplings: Couplings, move: Move) -> tuple[float, int]:
    """What the table misses of the objective when two sites change at once, and the work of finding it."""
    a, b, c, d = move
    if len(couplings.dense):
        dense, at = couplings.dense, sites.variable
        change = np.float64(dense[at[a], at[c]]) + dense[at[b], at[d]]
        return change - dense[at[a], at[d]] - dense[at[c], at[b]], 10
    total, work = 0.0, 0
    for value, sign in (a, -1.0), (b, 1.0):
        for link in range(np.uint64(couplings.start[value]), np.uint64(couplings.start[value + 1])):
            other, work = couplings.value[link], work + 1
            total += sign * couplings.bias[link] * ((other == d) - (other == c))
    return total, work


@inner
def row_change(rows: TabuRows, costs: Costs, move: Move, pressure: float) -> tuple[float, int]:
    """What an exchange adds to the rows' prices, and the work of finding it."""
    change, sign, work = 0.0, -1.0, 0
    for value in move:
        for entry in range(np.uint64(rows.value_start[value]), np.uint64(rows.value_start[value + 1])):
            costs.shift[rows.value_row[entry]] += sign * rows.value_coefficient[entry]
        sign = -sign
    for value in move:
        for entry in range(np.uint64(rows.value_start[value]), np.uint64(rows.value_start[value + 1])):
            row, work = np.int64(rows.value_row[entry]), work + 10
            if costs.shift[row]:
                total = costs.totals[row]
                more = miss_of(rows, row, total + costs.shift[row]) - miss_of(rows, row, total)
                change += more * costs.weight[row] * (pressure if rows.hard[row] else 1.0)
                costs.shift[row] = 0.0
    return change, work
