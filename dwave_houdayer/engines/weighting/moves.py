"""Pricing and making one move. A price has two parts: the energy, and the weighted misses of hard rows."""

from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, inner
from ...core.rng import next_word
from .layout import Layout

SOFT, HARD = 0, 1
ENTRY_WORK, ROW_WORK, CONFLICT_WORK, PAIR_WORK = 6.0, 20.0, 5.0, 1.5  # work
GROWTH = 4.0  # times a variable's size, at most, in a step that no constraint asks for


class Position(NamedTuple):
    """A state, and all that follows from it and from the weights."""

    value: Array  # float64[variables]
    free_at: Array  # int64[variables]: the step from which it may move again
    flip_price: Array  # float64[variables, 2]: the sum of its cached entries' `share`, soft and hard
    pull: Array  # float64[variables]: what setting the bit adds to the weighted cost of its conflicts
    slope: Array  # float64[entries]: of the row's total, along the variable
    share: Array  # float64[entries]: the weighted change in the row's cost, were the bit flipped
    total: Array  # float64[rows]; for row 0 the energy; for a conflict, infinite on the side that it misses
    cost: Array  # of each row's miss
    weight: Array
    shift: Array  # zeros, but while an exchange is priced
    holder: Array  # int64[rows]: for a site, the sum of the numbers of its set bits
    missed: Array  # int64[2, rows]: the soft rows and the hard rows that are missed
    num_missed: Array  # int64[2]
    place: Array  # int64[rows]: in `missed`, or -1
    key: Array  # uint64[1]: a hash of the integers
    fine: Array  # float64[1]: what a hard row costs for being missed at all


@inner
def cost_at(layout: Layout, at: Position, r: int, total: float) -> float:
    """What a row would cost at this total, before its weight."""
    miss = max(layout.low[r] - total, total - layout.high[r])
    cost = layout.unit[r] * miss * (miss if layout.squared[r] else 1.0) + layout.hard[r] * at.fine[0]
    return cost if miss > layout.tolerance[r] else 0.0


@inner
def refresh(layout: Layout, at: Position, r: int) -> float:
    """Catch up with a change in a row's total, slopes or weight. Returns the work."""
    if layout.conflict[r]:
        e = layout.row_entry[layout.row_start[r]]
        spins = 2 * at.value[layout.variable[e]] - 1, 2 * at.value[layout.rival[e]] - 1
        missed = spins[0] == layout.signs[e, 0] and spins[1] == layout.signs[e, 1]
        at.total[r] = spins[0] * at.slope[e] * np.inf
        cost = missed * (1 + at.fine[0])
    else:
        cost = cost_at(layout, at, r, at.total[r])
    kind, total, weight = layout.hard[r], at.total[r], at.weight[r]
    if kind == SOFT:
        at.total[0] += cost - at.cost[r]
    at.cost[r] = cost
    if cost and at.place[r] < 0:
        at.missed[kind, at.num_missed[kind]], at.place[r] = r, at.num_missed[kind]
        at.num_missed[kind] += 1
    elif not cost and at.place[r] >= 0:
        at.num_missed[kind] -= 1
        last = at.missed[kind, at.num_missed[kind]]
        at.missed[kind, at.place[r]], at.place[last] = last, at.place[r]
        at.place[r] = -1
    if layout.conflict[r] or not layout.cached[r]:
        return ROW_WORK
    for k in range(layout.row_start[r], layout.row_start[r + 1]):
        e = layout.row_entry[k]
        j = layout.variable[e]
        if layout.binary[j]:
            share = weight * (cost_at(layout, at, r, total + (1 - 2 * at.value[j]) * at.slope[e]) - cost)
            at.flip_price[j, kind] += share - at.share[e]
            at.share[e] = share
    return ROW_WORK + ENTRY_WORK * (layout.row_start[r + 1] - layout.row_start[r])


@inner
def reweigh(layout: Layout, at: Position, r: int, weight: float) -> float:
    """Give a row another weight. Returns the work."""
    for k in range(layout.row_start[r], layout.row_start[r] + 2 * layout.conflict[r]):
        e = layout.row_entry[k]
        if 2 * at.value[layout.rival[e]] - 1 == layout.signs[e, 1]:
            at.pull[layout.variable[e]] += (weight - at.weight[r]) * (1 + at.fine[0]) * layout.signs[e, 0]
    at.weight[r] = weight
    return refresh(layout, at, r)  # type: ignore[no-any-return]


@inner
def move(layout: Layout, at: Position, j: int, step: float) -> float:
    """Add `step` to a variable. Returns the work."""
    at.value[j] += step
    at.total[0] += step * (at.slope[j] + step * layout.square[j])
    for e in range(layout.column_start[j], layout.conflict_start[j]):
        at.total[layout.row[e]] += step * (at.slope[e] + step * layout.square[e])
    for p in range(layout.pair_start[j], layout.pair_start[j + 1]):
        at.slope[layout.pair_entry[p]] += step * layout.pair_bias[p]
    if layout.integral[j]:
        at.key[0] += np.uint64(np.int64(step)) * next_word(np.uint64(j))[1]
        at.holder[layout.site[j]] += np.int64(step) * j
    work = PAIR_WORK * (layout.pair_start[j + 1] - layout.pair_start[j])
    force = step * (1 + at.fine[0])
    for e in range(layout.column_start[j], layout.column_start[j + 1]):
        r = layout.row[e]
        if e >= layout.conflict_start[j]:
            at.pull[layout.rival[e]] += force * at.weight[r] * (layout.signs[e, 0] * layout.signs[e, 1])
            work += CONFLICT_WORK
            if 2 * at.value[layout.rival[e]] - 1 != layout.signs[e, 1]:
                continue
        work += refresh(layout, at, r)
    return work


@inner
def price(layout: Layout, at: Position, j: int, step: float, off: int) -> tuple[Any, Any, Any]:
    """Both parts of the price, and the work, of moving `j` while its site's bit `off` is cleared, if not -1."""
    soft = step * (at.slope[j] + step * layout.square[j]) + at.flip_price[j, SOFT]
    hard, count = (
        at.flip_price[j, HARD] + step * at.pull[j],
        2 + layout.cached_start[j] - layout.column_start[j],
    )
    if off >= 0:
        soft += at.flip_price[off, SOFT] - at.slope[off]
        hard += at.flip_price[off, HARD] - at.pull[off]
        count += 2 * (layout.cached_start[off] - layout.column_start[off])
        for e in range(layout.column_start[off], layout.cached_start[off]):
            at.shift[layout.row[e]] = -at.slope[e]
    for side in range(1 + (off >= 0)):
        v, own = (off, 0.0) if side else (j, step)
        for e in range(layout.column_start[v], layout.cached_start[v]):
            r = layout.row[e]
            total = at.total[r] + at.shift[r] + own * (at.slope[e] + own * layout.square[e])
            change, at.shift[r] = at.weight[r] * (cost_at(layout, at, r, total) - at.cost[r]), 0.0
            hard += change if layout.hard[r] else 0.0
            soft += 0.0 if layout.hard[r] else change
    return soft, hard, ENTRY_WORK * count


@inner
def jump(layout: Layout, at: Position, e: int, need: float, attempt: int, chance: float) -> float:
    """A step for an integer or a real, towards changing its entry's row by `need`.

    Attempt 0 goes all the way, 1 stops before another row is missed, and 2 has a random length.
    """
    j, slope, square = layout.variable[e], at.slope[e], layout.square[e]
    room = slope * slope + 4 * square * need if square else slope * slope
    side = np.sign(slope) if slope else 1.0 - 2.0 * (chance < 0.5)
    if room <= 0:
        step = -slope / (2 * square) if square else 0.0
    elif np.isinf(need):
        step = -side * GROWTH * (1 + abs(at.value[j]))
    else:
        step = 2 * need / (slope + side * np.sqrt(room))
    step = min(max(step, layout.lower[j] - at.value[j]), layout.upper[j] - at.value[j])
    if attempt == 1:
        for f in range(layout.column_start[j], layout.column_start[j + 1]):
            r, change = layout.row[f], step * at.slope[f]
            gap = (layout.high[r] if change > 0 else layout.low[r]) - at.total[r]
            if change and not at.cost[r]:
                step *= min(1.0, max(0.0, gap / change))
    elif attempt == 2 and step:
        step *= (abs(step) if layout.integral[j] else 1e3) ** -chance
    elif attempt == 2:
        step = 1.0 - 2.0 * (chance < 0.5)
    if layout.integral[j]:
        step = np.sign(step) * (np.floor(abs(step) + 1e-9) if attempt else np.ceil(abs(step) - 1e-9))
    step = min(max(step, layout.lower[j] - at.value[j]), layout.upper[j] - at.value[j])
    return step if abs(step) > 1e-9 else 0.0
