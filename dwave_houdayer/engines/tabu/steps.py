"""The steps of the tabu search. Each makes the best move that does not take back a value lately left.

A *change* gives one site another value. In an *exchange*, two sites take each other's kinds. A hard row's
miss is priced by its own weight, times a *pressure* that is common to all.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel
from ...core.rng import next_below, next_unit
from .costs import HARD, OBJECTIVE, SOFT, Costs, Move, interaction, miss_of, put, reprice, row_change
from .couplings import Couplings
from .tables import TabuRows, TabuSites

# While a hard row is broken the pressure rises, and else it falls, so the walk stays near the boundary.
RISE, FALL = 1.01, 0.8
PRICE_RANGE = 1e4  # how far the pressure and the weights may stray
BLUR = 1e-9  # of the objective's unit: changes this close are ties

STATUS = np.dtype(
    [
        ("step", int),
        ("site", int),  # the last that was scanned
        ("pressure", float),
        ("descending", int),  # whether it takes the first change that gains, until there is none
        ("tenure", float),  # steps that a value stays tabu, at most ...
        ("spread", float),  # ... and besides, for each site in conflict
        ("focus", float),  # takes the place of `spread` where at most half of the sites are in conflict
        ("growth", float),  # of a broken row's weight, at a local minimum
        ("exchange_work", float),  # of one step
        ("patience", int),  # steps without a better state that end an episode
        ("last_step", int),  # of this episode
        ("miss", float),  # of the hard rows, in the episode's best state
        ("energy", float),  # of that state
        ("num_ties", int),  # states as good that it has met, with repeats
    ]
)


class Walk(NamedTuple):
    """What lasts from call to call."""

    chosen: Array  # [sites]: their values
    free_at: Array  # [values]: the step at which it is no longer tabu
    weight: Array  # [rows]
    ties: Array  # [some, sites]: a ring of the episode's best states
    status: Array  # STATUS[1]


@inner
def _better(best: Any, change: float, move: Move, blur: float, state: Any) -> tuple[Any, Any]:
    """The best (change, ties, move), given one more that is no worse. Each tie is as likely to stay."""
    ties = 1 if change < best[0] - blur else best[1] + 1
    state, lot = next_below(state, ties)
    return (min(change, best[0]), ties, best[2] if lot else move), state


@inner
def _price_rows(sites: TabuSites, rows: TabuRows, walk: Walk, costs: Costs, growth: float) -> Any:
    """Reprice the listed rows. Returns the hard ones' miss and price, the soft ones' price, and the work."""
    listed, miss, hard, soft, work = costs.listed, 0.0, 0.0, 0.0, 0
    count, listed[0] = listed[0], 0
    for place in range(1, count + 1):
        row = listed[place]
        amount = miss_of(rows, row, costs.totals[row])
        costs.is_listed[row] = amount > 0
        if amount > 0:
            listed[0] += 1
            listed[listed[0]] = row
            if rows.hard[row]:
                walk.weight[row] = min(walk.weight[row] * growth, PRICE_RANGE * rows.weight[row])
                miss, hard = miss + amount * rows.weight[row], hard + amount * walk.weight[row]
            else:
                soft += amount * rows.weight[row]
        work += reprice(sites, rows, costs, walk.chosen, row, walk.status[0].step)
    return miss, hard, soft, work


@inner
def _note(walk: Walk, miss: float, energy: float, blur: float) -> int:
    """Keep the state if it is the episode's best, or as good. Returns the work."""
    status = walk.status[0]
    if miss < status.miss * (1 - BLUR) or (miss <= status.miss and energy < status.energy - blur):
        status.miss, status.energy, status.num_ties = miss, energy, 0
        status.last_step = status.step + status.patience
    if miss > status.miss or energy > status.energy + blur:
        return 0
    for site in range(len(walk.chosen)):
        walk.ties[status.num_ties % len(walk.ties), site] = walk.chosen[site]
    status.num_ties += 1
    return len(walk.chosen) // 2


@inner
def _scan_changes(sites: TabuSites, walk: Walk, costs: Costs, record: float, state: Any) -> Any:
    """The best change of a site in conflict, and how many of those there are. It notes each one's promise."""
    table, status, blur, conflicts, work = costs.table, walk.status[0], BLUR * sites.unit, 0, 0
    step, pressure, descending = status.step, status.pressure, status.descending
    none, promise, site = np.int64(-1), costs.promise, status.site
    best = (sites.ceiling if sites.closed else 1e300, np.int64(0), (none, none, none, none))
    for _ in range(len(walk.chosen)):
        site = site + 1 if site + 1 < len(walk.chosen) else 0
        a, lowest, work = walk.chosen[site], np.inf, work + 3
        if table[OBJECTIVE, a] > sites.least[site] + blur or costs.called[site] == step:
            here = table[OBJECTIVE, a] + table[SOFT, a] + pressure * table[HARD, a]
            for b in range(np.uint64(sites.start[site]), np.uint64(sites.start[site + 1])):
                change = table[OBJECTIVE, b] + table[SOFT, b] + pressure * table[HARD, b] - here
                allowed = (np.int64(b) != a) & ((walk.free_at[b] <= step) | (change < record))
                change = change if allowed else np.inf
                lowest = min(lowest, change)
                if change <= best[0] + blur:
                    best, state = _better(best, change, (a, np.int64(b), none, none), blur, state)
            conflicts, work = conflicts + 1, work + 10 + 2 * (sites.start[site + 1] - sites.start[site])
        promise[site] = lowest if sites.kind[a] >= 0 else np.inf
        if descending and best[0] < -blur:
            break
    status.site = site
    return best, state, conflicts, work


@inner
def _scan_exchanges(
    sites: TabuSites,
    couplings: Couplings,
    rows: TabuRows,
    walk: Walk,
    costs: Costs,
    limits: Any,
    best: Any,
    state: Any,
) -> Any:
    """Sites look for a partner in the order of their promise, for as long as a step can afford."""
    promise, own, (record, relief) = costs.promise, costs.own, limits
    table, status, blur, work = costs.table, walk.status[0], BLUR * sites.unit, 0
    step = status.step
    while work < status.exchange_work:
        state, one = next_below(state, len(promise))
        lowest = promise[one]
        for site in range(len(promise)):
            one, lowest = (site, promise[site]) if promise[site] < lowest else (one, lowest)
        if lowest == np.inf:
            break
        a, promise[one], costs.called[one] = walk.chosen[one], np.inf, -step
        for b in range(sites.start[one], sites.start[one + 1]):
            own[sites.kind[b]] = b if sites.kind[b] >= 0 and b != a else -1
        first, end = sites.kind_start[sites.kind[a]], sites.kind_start[sites.kind[a] + 1]
        work += len(promise) + 4 * (end - first)
        for place in range(np.uint64(first), np.uint64(end)):
            d = sites.kind_value[place]
            c = walk.chosen[sites.site[d]]
            b = own[sites.kind[c]]
            if b < 0 or costs.called[sites.site[d]] == -step:  # that site has had its turn
                continue
            move, free = (a, b, c, np.int64(d)), max(walk.free_at[b], walk.free_at[d]) <= step
            limit = best[0] + blur if free else min(record, best[0])
            change = table[OBJECTIVE, b] - table[OBJECTIVE, a] + table[OBJECTIVE, d] - table[OBJECTIVE, c]
            if change - relief - couplings.swing[a] - couplings.swing[b] > limit:
                continue
            more, spent = interaction(sites, couplings, move)
            change, work = change + more, work + spent
            if not sites.closed and change - relief <= limit:
                more, spent = row_change(rows, costs, move, status.pressure)
                change, work = change + more, work + spent
            if change <= limit:
                best, state = _better(best, change, move, blur, state)
        for b in range(sites.start[one], sites.start[one + 1]):
            own[sites.kind[b]] = -1
    return best, state, work


@kernel
def take_steps(
    sites: TabuSites, couplings: Couplings, rows: TabuRows, walk: Walk, costs: Costs, most: float, state: Any
) -> int:
    """Go on until the episode ends, or `most` work is done besides making the table. Returns all the work."""
    chosen, status, blur = walk.chosen, walk.status[0], BLUR * sites.unit
    table, objective, work, growth = costs.table, 0.0, 4 * len(sites.site), 1.0
    for value in chosen:
        objective += table[OBJECTIVE, value]
        work += put(couplings, rows, costs, value, 1.0)
    most += work + 7 * len(rows.value) + 35 * len(rows.low)

    while True:
        status.step += 1
        miss, hard, soft, spent = _price_rows(sites, rows, walk, costs, growth)
        work += spent + 80
        if not status.descending or work >= most:
            work += _note(walk, miss, objective + soft, blur)
            if status.step >= status.last_step or work >= most:
                return work
            if sites.adaptive:
                pressure = max(status.pressure * (RISE if miss else FALL), sites.unit / PRICE_RANGE)
                status.pressure = min(pressure, sites.ceiling * PRICE_RANGE)

        # A tabu move is allowed if it beats the episode's best. With weights, its price does not tell that.
        record = (
            -np.inf
            if sites.adaptive or miss or status.descending
            else status.energy - objective - soft - blur
        )
        best, state, conflicts, spent = _scan_changes(sites, walk, costs, record, state)
        work += spent
        if status.descending and best[0] >= -blur:
            status.descending = False
            continue
        if not conflicts:
            status.last_step = status.step
            return work
        if len(sites.kind_value) and not status.descending and not (sites.closed and miss):
            limits = record, status.pressure * hard + soft  # the rows can be relieved of no more
            best, state, spent = _scan_exchanges(sites, couplings, rows, walk, costs, limits, best, state)
            work += spent

        growth = status.growth if sites.adaptive and best[0] >= -blur else 1.0
        spread = max(status.spread, status.focus * min(1.0, 2 - 2 * conflicts / len(chosen)) ** 2)
        for place in range(4):
            value, sign = best[2][place], 1.0 if place & 1 else -1.0
            if value >= 0:
                objective += sign * table[OBJECTIVE, value]
                work += put(couplings, rows, costs, value, sign)
                chosen[sites.site[value]] = value
                if sign < 0 and not status.descending:
                    state, lot = next_unit(state)
                    tenure = lot * status.tenure + (0.5 + lot) * spread * conflicts
                    walk.free_at[value] = status.step + 2 + np.int64(tenure)
