"""Pricing and making one move. A price has two parts: the energy, and the weighted costs of hard rows."""

from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, inner
from ...core.rng import next_word
from .layout import Layout

signed: Any = np.int64  # numba makes a float of a signed integer that meets an unsigned one

SOFT, HARD = 0, 1
ENTRY_WORK, ROW_WORK, CONFLICT_WORK, PAIR_WORK = 6.0, 20.0, 5.0, 1.5  # work
GROWTH = 4.0  # times a variable's size, at most, in a step that no constraint asks for


class Position(NamedTuple):
    """A state, and all that follows from it and from the weights. The records are told in `run.position`."""

    variables: Array
    rows: Array
    slope: Array  # float64[entries]: of the row's total, along the variable
    share: Array  # float64[entries]: where cached, what flipping the bit adds to the row's weighted cost
    missed: Array  # int64[2, rows]: the number of soft, or of hard, rows that are missed, and then those rows


@inner
def cost_at(row: Any, now: Any, total: float) -> float:
    """What a row would cost at this total, before its weight."""
    miss = max(row.low - total, total - row.high)
    return now.unit * miss * (miss if row.squared else 1.0) + now.fine if miss > row.tolerance else 0.0


@inner
def refresh(layout: Layout, at: Position, r: int, raised: float) -> float:
    """Add to a row's weight, and catch up with any change in its total or its slopes. Returns the work."""
    row, now, missed = layout.rows[r], at.rows[r], at.missed
    now.weight += raised
    cost = 1 + now.fine if row.conflict else cost_at(row, now, now.total)
    for k in range(row.start, row.end if row.cached else row.start):
        e = layout.by_row[k]
        entry = layout.entries[e]
        state = at.variables[entry.variable]
        if row.conflict:
            now.total = entry.spin * entry.linear * np.inf  # only its side is ever read
            at.share[e] = now.weight * (1 + now.fine) * entry.spin * entry.rival_spin
            if 2 * at.variables[entry.rival].value - 1 == entry.rival_spin:
                state.pull += raised * (1 + now.fine) * entry.spin
            else:
                cost = 0.0
        elif layout.variables[entry.variable].binary:
            share = now.weight * (cost_at(row, now, now.total + (1 - 2 * state.value) * at.slope[e]) - cost)
            if row.hard:
                state.hard += share - at.share[e]
            else:
                state.soft += share - at.share[e]
            at.share[e] = share
    if not row.hard:
        at.rows[0].total += cost - now.cost
    now.cost, count = cost, missed[row.hard, 0]
    if cost and not now.place:
        missed[row.hard, count + 1], now.place, missed[row.hard, 0] = r, count + 1, count + 1
    elif now.place and not cost:
        last = missed[row.hard, count]
        missed[row.hard, now.place], at.rows[last].place, missed[row.hard, 0] = last, now.place, count - 1
        now.place = 0
    return ROW_WORK + ENTRY_WORK * row.cached * (row.end - row.start)  # type: ignore[no-any-return]


@inner
def move(layout: Layout, at: Position, j: int, step: float) -> float:
    """Add `step` to a variable. Returns the work."""
    variable, entries = layout.variables[j], layout.entries
    at.variables[j].value += step
    at.rows[0].total += step * (at.slope[j] + step * entries[j].square)
    for e in range(variable.start, variable.conflict_start):
        at.rows[entries[e].row].total += step * (at.slope[e] + step * entries[e].square)
    for p in range(variable.pair_start, variable.pair_end):
        at.slope[layout.pair_entry[p]] += step * layout.pair_bias[p]
    if variable.integral:
        at.rows[variable.site].holder += signed(step) * j
        at.rows[0].holder += signed(step) * signed(next_word(np.uint64(j))[1] >> np.uint64(40))
    work = PAIR_WORK * (variable.pair_end - variable.pair_start)
    for e in range(variable.start, variable.end):
        entry = entries[e]
        if e >= variable.conflict_start:
            rival = at.variables[entry.rival]
            rival.pull += step * at.share[e]
            work += CONFLICT_WORK
            if 2 * rival.value - 1 != entry.rival_spin:
                continue
        work += refresh(layout, at, signed(entry.row), 0.0)
    return work  # type: ignore[no-any-return]


@inner
def price(layout: Layout, at: Position, j: int, step: float, off: int) -> tuple[Any, Any, Any]:
    """Both parts of the price, and the work, of moving `j` as its site's bit `off` is cleared, unless -1."""
    entries, soft, hard, count = layout.entries, 0.0, 0.0, 0
    if off >= 0:
        for e in range(layout.variables[off].start, layout.variables[off].cached_start):
            at.rows[entries[e].row].shift = -at.slope[e]
    for side in range(1 + (off >= 0)):
        v, change, own = (off, -1.0, 0.0) if side else (j, step, step)
        variable, state = layout.variables[v], at.variables[v]
        soft += state.soft + change * (at.slope[v] + change * entries[v].square)
        hard += state.hard + change * state.pull
        count += 2 + (1 + side) * signed(variable.cached_start - variable.start)
        for e in range(variable.start, variable.cached_start):
            row, now = layout.rows[entries[e].row], at.rows[entries[e].row]
            total = now.total + now.shift + own * (at.slope[e] + own * entries[e].square)
            rise, now.shift = now.weight * (cost_at(row, now, total) - now.cost), 0.0
            hard += rise if row.hard else 0.0
            soft += 0.0 if row.hard else rise
    return soft, hard, ENTRY_WORK * count


@inner
def jump(layout: Layout, at: Position, e: int, need: float, attempt: int, chance: float) -> float:
    """A step for an integer or a real, towards changing its entry's row by `need`.

    Attempt 0 goes all the way, 1 stops before another row is missed, and 2 has a random length, often
    1. For the objective it may also go backwards.
    """
    slope, square, j = at.slope[e], layout.entries[e].square, layout.entries[e].variable
    variable, value = layout.variables[j], at.variables[j].value
    coin = chance * 1024 % 1
    either = 1.0 - 2.0 * (coin < 0.5)
    room = slope * slope + (4 * square * need if square else 0.0)
    side = np.copysign(1.0, slope) if slope else either
    if room <= 0:  # the parabola turns before it gets there
        step = -slope / (2 * square) if square else 0.0
    elif need == -np.inf:
        step = -side * GROWTH * (1 + abs(value))
    else:
        step = 2 * need / (slope + side * np.sqrt(room))
    step = min(max(step, variable.lower - value), variable.upper - value)
    if attempt == 1:
        for f in range(variable.start, variable.end):
            row, now = layout.rows[layout.entries[f].row], at.rows[layout.entries[f].row]
            change = step * at.slope[f]
            if change and not now.cost:
                step *= min(1.0, max(0.0, ((row.high if change > 0 else row.low) - now.total) / change))
    elif attempt == 2:
        shrink = (max(1.0, abs(step)) if variable.integral else 1e3) ** min(1.0, 1.5 * chance)
        step = (
            either if not step else step / shrink if e >= len(at.variables) or coin < 0.7 else -step / shrink
        )
    if variable.integral:
        step = np.copysign(np.floor(abs(step) + (1 - 1e-9, 1e-9, 0.5)[attempt]), step)
    step = min(max(step, variable.lower - value), variable.upper - value)
    return step if abs(step) > 1e-9 else 0.0  # type: ignore[no-any-return]
