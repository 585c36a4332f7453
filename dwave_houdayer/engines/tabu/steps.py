"""The steps of the tabu search. Each makes the best move that does not take back a value lately left.

A *change* gives one site another value. In an *exchange*, two sites take each other's kinds. Both are priced
from a table of what each value would cost its site, were the other sites to stay as they are.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel
from ...core.rng import next_below, next_unit
from .tables import Couplings, Rows, Sites

OBJECTIVE, SOFT, HARD = 0, 1, 2  # the parts of a cost. The last is multiplied by the walk's `pressure`

# While a hard row is broken the pressure rises, and else it falls, so the walk stays near the boundary.
RISE, FALL, PRESSURE_RANGE = 1.01, 0.95, 1e4
BUMP = 0.1  # of its first weight, that a broken hard row gains at a local minimum
LEAST_TENURE = 10  # steps: the range of the random part
EXCHANGE_WORK, LEAST_EXCHANGE_WORK = 12, 2e4  # of one step: for each value, and in all

STATUS = np.dtype(
    [
        ("step", np.int64),
        ("descending", np.bool_),  # it takes the first change that gains, until there is none
        ("tenure", float),  # steps that a value stays tabu, for each site in conflict
        ("pressure", float),
        ("patience", np.int64),  # steps without a better state that end an episode
        ("last_step", np.int64),  # of this episode
        ("miss", float),  # of the hard rows, in the episode's best state
        ("energy", float),  # of that state
        ("num_ties", np.int64),  # states as good that it has met, with repeats
    ],
    align=True,
)


class Walk(NamedTuple):
    """What lasts from call to call."""

    chosen: Array  # [sites]: their values
    free_at: Array  # [values]: the step at which it is no longer tabu
    weight: Array  # [rows]
    ties: Array  # [some, sites]: a ring of the episode's best states
    status: Array  # STATUS[1]


class _Costs(NamedTuple):
    """What follows from a walk. It is made anew in each call, so that rounding errors do not pile up."""

    table: Array  # [3, values]
    share: Array  # what each entry of a row has put into the table
    totals: Array
    listed: Array  # the rows that are broken, and those that have changed: how many, then which
    is_listed: Array  # [rows]
    held: Array  # [sites], scratch
    shift: Array  # [rows], scratch


@inner
def _miss(rows: Rows, row: int, total: float) -> float:
    miss = max(rows.low[row] - total, total - rows.high[row])
    return (miss * miss if rows.squared[row] else miss) if miss > rows.tolerance[row] else 0.0


@inner
def _put(couplings: Couplings, rows: Rows, costs: _Costs, value: int, sign: float) -> None:
    """Add a value to the state, or take it out."""
    for link in range(np.uint64(couplings.start[value]), np.uint64(couplings.start[value + 1])):
        costs.table[OBJECTIVE, couplings.value[link]] += sign * couplings.bias[link]
    for entry in range(np.uint64(rows.value_start[value]), np.uint64(rows.value_start[value + 1])):
        row = rows.value_row[entry]
        costs.totals[row] += sign * rows.value_coefficient[entry]
        if not costs.is_listed[row]:
            costs.listed[0] += 1
            costs.listed[costs.listed[0]], costs.is_listed[row] = row, True


@inner
def _reprice(sites: Sites, rows: Rows, walk: Walk, costs: _Costs, row: int, called: Array, step: int) -> None:
    """Bring a row's part of the table up to date. If it is broken, call on the sites that could help."""
    first, end, total = np.uint64(rows.start[row]), np.uint64(rows.start[row + 1]), costs.totals[row]
    part, weight, miss = SOFT + rows.hard[row], walk.weight[row], _miss(rows, row, total)
    for entry in range(first, end):
        site = np.uint64(sites.site[rows.value[entry]])
        if walk.chosen[site] == rows.value[entry]:
            costs.held[site] = rows.coefficient[entry]
            if miss > 0 and (rows.coefficient[entry] > 0) == (total > rows.high[row]):
                called[site] = step
    for entry in range(first, end):
        site = np.uint64(sites.site[rows.value[entry]])
        rest = total - costs.held[site]
        within = _miss(rows, row, rest + rows.coefficient[entry])
        share = weight * (within - _miss(rows, row, rest))
        costs.table[part, rows.value[entry]] += share - costs.share[entry]
        costs.share[entry] = share
        if within < miss:
            called[site] = step
    for entry in range(first, end):
        costs.held[np.uint64(sites.site[rows.value[entry]])] = 0.0


@inner
def _interaction(sites: Sites, couplings: Couplings, move: Any) -> tuple[float, int]:
    """What the table misses when two sites change at once, and the work of finding it."""
    a, b, c, d = move
    if len(couplings.dense):
        q, (a, b, c, d) = (
            couplings.dense,
            (sites.variable[a], sites.variable[b], sites.variable[c], sites.variable[d]),
        )
        return np.float64(q[a, c]) - q[a, d] - q[c, b] + q[b, d], 6
    total, work = 0.0, 0
    for value, sign in (a, -1.0), (b, 1.0):
        for link in range(np.uint64(couplings.start[value]), np.uint64(couplings.start[value + 1])):
            total += (
                sign * couplings.bias[link] * ((couplings.value[link] == d) - (couplings.value[link] == c))
            )
            work += 1
    return total, work


@inner
def _row_change(rows: Rows, walk: Walk, costs: _Costs, move: Any, pressure: float) -> tuple[float, int]:
    """What an exchange adds to the rows' prices, and the work of finding it."""
    change, sign, work = 0.0, -1.0, 0
    for value in move:
        for entry in range(np.uint64(rows.value_start[value]), np.uint64(rows.value_start[value + 1])):
            costs.shift[rows.value_row[entry]] += sign * rows.value_coefficient[entry]
        sign = -sign
    for value in move:
        for entry in range(np.uint64(rows.value_start[value]), np.uint64(rows.value_start[value + 1])):
            row, work = rows.value_row[entry], work + 7
            if costs.shift[row]:
                more = _miss(rows, row, costs.totals[row] + costs.shift[row]) - _miss(
                    rows, row, costs.totals[row]
                )
                change += more * walk.weight[row] * (pressure if rows.hard[row] else 1.0)
                costs.shift[row] = 0.0
    return change, work


@inner
def _better(best: Any, change: float, move: Any, blur: float, state: Any) -> tuple[Any, Any]:
    """The best of (change, ties, move), given one more that is no worse. Each tie is as likely to stay."""
    ties = 1 if change < best[0] - blur else best[1] + 1
    state, lot = next_below(state, ties)
    return (min(change, best[0]), ties, best[2] if lot else move), state


@kernel
def take_steps(sites: Sites, couplings: Couplings, rows: Rows, walk: Walk, most: float, state: Any) -> float:
    """Go on until the episode ends, or `most` work is done. Returns the work."""
    chosen, free_at, status = walk.chosen, walk.free_at, walk.status[0]
    num_sites, num_values, num_rows = len(chosen), len(free_at), len(rows.low)
    costs = _Costs(
        np.zeros((3, num_values)), np.zeros(len(rows.value)), np.zeros(num_rows), np.zeros(num_rows + 1, np.int64),
        np.zeros(num_rows, np.bool_), np.zeros(num_sites), np.zeros(num_rows),
    )  # fmt: skip
    table, listed, blur = costs.table, costs.listed, 1e-9 * sites.unit
    called, promise = np.zeros(num_sites, np.int64), np.zeros(num_sites)
    own = np.zeros(len(sites.kind_start), np.int64)  # one site's value of each kind; the last is for no kind
    for value in range(num_values):
        table[OBJECTIVE, value] = sites.linear[value]
    for row in range(num_rows):
        listed[0], listed[row + 1], costs.is_listed[row] = row + 1, row, True
    objective, work, site, adaptive = 0.0, 4 * num_values, 0, False
    for value in chosen:
        objective += table[OBJECTIVE, value]
        _put(couplings, rows, costs, value, 1.0)
        work += couplings.start[value + 1] - couplings.start[value]
    for row in range(num_rows):
        adaptive |= rows.hard[row] and not sites.closed
    most += work + 6 * len(rows.value) + 10 * num_rows
    at_minimum = False

    while True:
        status.step += 1
        step, miss, energy, owed, count = status.step, 0.0, objective, 0.0, listed[0]
        listed[0] = 0
        for place in range(1, count + 1):
            row = listed[place]
            amount = _miss(rows, row, costs.totals[row])
            costs.is_listed[row] = amount > 0
            if amount > 0:
                listed[0] += 1
                listed[listed[0]] = row
                if rows.hard[row]:
                    walk.weight[row] += BUMP * rows.weight[row] * (at_minimum and adaptive)
                    miss, owed = miss + amount * rows.weight[row], owed + amount * walk.weight[row]
                else:
                    energy += amount * rows.weight[row]
            _reprice(sites, rows, walk, costs, row, called, step)
            work += 10 + 6 * (rows.start[row + 1] - rows.start[row])
        if adaptive and not status.descending:
            pressure = status.pressure * (RISE if miss else FALL)
            status.pressure = min(max(pressure, sites.unit / PRESSURE_RANGE), sites.ceiling * PRESSURE_RANGE)
        pressure = status.pressure
        if miss < status.miss - 1e-12 or (miss <= status.miss and energy < status.energy - blur):
            status.miss, status.energy, status.num_ties = miss, energy, 0
            status.last_step = step + status.patience
        if miss <= status.miss and energy <= status.energy + blur:
            for other in range(num_sites):
                walk.ties[status.num_ties % len(walk.ties), other] = chosen[other]
            status.num_ties += 1
        if step >= status.last_step or work >= most:
            return work

        # A tabu move is allowed if it beats the episode's best. With weights, a price does not tell that.
        record = -np.inf if adaptive or miss else status.energy - energy - blur
        best, conflicts = (sites.ceiling if sites.closed else np.inf, 0, (-1, -1, -1, -1)), 0
        for _ in range(num_sites):
            site = site + 1 if site + 1 < num_sites else 0
            a, lowest, work = chosen[site], np.inf, work + 2
            if table[OBJECTIVE, a] > sites.least[site] + blur or called[site] == step:
                here = table[OBJECTIVE, a] + table[SOFT, a] + pressure * table[HARD, a]
                for b in range(np.uint64(sites.start[site]), np.uint64(sites.start[site + 1])):
                    change = table[OBJECTIVE, b] + table[SOFT, b] + pressure * table[HARD, b] - here
                    change = (
                        change if (np.int64(b) != a) & ((free_at[b] <= step) | (change < record)) else np.inf
                    )
                    lowest = min(lowest, change)
                    if change <= best[0] + blur and change < np.inf:
                        best, state = _better(best, change, (a, np.int64(b), -1, -1), blur, state)
                conflicts, work = conflicts + 1, work + 6 + 2 * (sites.start[site + 1] - sites.start[site])
            promise[site] = lowest if sites.kind[a] >= 0 else np.inf
            if status.descending and best[0] < -blur:
                break
        status.descending &= best[0] < -blur
        if not conflicts:
            status.last_step = step
            return work

        # Sites look for a partner in the order of their best change, for as long as the step can afford.
        relief = pressure * owed + energy - objective
        enough = work + max(LEAST_EXCHANGE_WORK, EXCHANGE_WORK * num_values)
        while (
            len(sites.kind_value) and work < enough and not status.descending and not (sites.closed and miss)
        ):
            one = site
            for other in range(num_sites):
                one = other if promise[other] < promise[one] else one
            if promise[one] == np.inf:
                break
            a, promise[one], called[one] = chosen[one], np.inf, -step
            for b in range(sites.start[one], sites.start[one + 1]):
                own[sites.kind[b]] = b
            first, end = sites.kind_start[sites.kind[a]], sites.kind_start[sites.kind[a] + 1]
            work += num_sites + 3 * (end - first)
            for place in range(np.uint64(first), np.uint64(end)):
                d = sites.kind_value[place]
                other = np.uint64(sites.site[np.uint64(d)])
                c = chosen[other]
                b = own[sites.kind[np.uint64(c)]]
                if (
                    called[other] == -step
                    or c == d
                    or sites.kind[np.uint64(c)] < 0
                    or sites.site[np.uint64(b)] != one
                    or sites.kind[np.uint64(b)] != sites.kind[np.uint64(c)]
                ):
                    continue
                limit = (
                    best[0] + blur
                    if max(free_at[np.uint64(b)], free_at[np.uint64(d)]) <= step
                    else min(record, best[0])
                )
                change = (
                    table[OBJECTIVE, np.uint64(b)]
                    - table[OBJECTIVE, a]
                    + table[OBJECTIVE, np.uint64(d)]
                    - table[OBJECTIVE, np.uint64(c)]
                )
                if change - relief - couplings.swing[a] - couplings.swing[np.uint64(b)] > limit:
                    continue
                more, spent = _interaction(sites, couplings, (a, b, c, d))
                change, work = change + more, work + spent
                if not sites.closed and change - relief <= limit:
                    more, spent = _row_change(rows, walk, costs, (a, b, c, d), pressure)
                    change, work = change + more, work + spent
                if change <= limit:
                    best, state = _better(best, change, (a, b, c, d), blur, state)

        at_minimum, work = best[0] >= -blur, work + 60
        for place in range(4):
            value, sign = best[2][place], 1.0 if place & 1 else -1.0
            if value >= 0:
                objective += sign * table[OBJECTIVE, value]
                _put(couplings, rows, costs, value, sign)
                work += couplings.start[value + 1] - couplings.start[value]
                chosen[sites.site[value]] = value
                if sign < 0 and not status.descending:
                    state, lot = next_unit(state)
                    free_at[value] = (
                        step + 2 + np.int64(lot * LEAST_TENURE + (0.5 + lot) * status.tenure * conflicts)
                    )
