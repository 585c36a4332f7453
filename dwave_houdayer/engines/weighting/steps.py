"""The steps of the search: which move is made, and how the weights follow."""

from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel
from ...core.rng import next_below, next_unit
from .layout import Layout
from .moves import HARD, SOFT, Position, jump, move, price, refresh

STEP_WORK, LOOK_WORK, JUMP_WORK = 60.0, 2.0, 25.0  # work
ENOUGH_MOVES = 64  # priced in a row, once one of them gains
MOST_PARTNERS = 12  # of a site's other bits, for one that is to be cleared
MOST_RAISED = 32  # weights in one step
STEP, RAISES, EXCHANGE_RATE, TARGET, CURSOR, TEMPERATURE = range(6)  # places in `clock`


class Style(NamedTuple):
    """How a run searches."""

    pressing: bool  # whether it holds the energy below its best, or else swings in and out of feasibility
    paired: bool  # whether a site's bit is set only as the other is cleared
    rows: int  # missed rows that are looked at in a step
    reach: int  # moves that are priced in a row, where none gains
    tenure: int  # steps, at most, for which a variable rests
    memory: float  # raises, after which the weights are halved
    rise: float  # of the energy's weight, when stuck in a feasible state
    fall: float  # and when stuck in another
    soft_raise: float  # of a soft row's weight; a hard row's is 1
    depth: int  # moves in a chain that is kept or undone as a whole; 0 where none is undone
    margin: float  # by how much a pressing run wants to beat its best


class Finds(NamedTuple):
    """A hash table of low feasible states. The last place is for the state that misses the fewest rows."""

    values: Array  # float64[places, variables]
    scores: Array  # energies; in the last place, the number of rows


@inner
def _note(at: Position, finds: Finds) -> float:
    """Keep the state if it is better than the one in its place. Returns the work."""
    place, score = len(finds.scores) - 1, float(at.num_missed[HARD])
    if not score:
        place, score = np.int64((at.key[0] >> np.uint64(20)) % np.uint64(place)), at.total[0]
    if score >= finds.scores[place]:
        return 0.0
    finds.scores[place] = score
    for j in range(len(at.value)):
        finds.values[place, j] = at.value[j]
    return 0.5 * len(at.value)


@inner
def _best_move(
    layout: Layout, at: Position, style: Style, clock: Array, r: int, press: bool, seed: Any
) -> tuple[Any, ...]:
    """The cheapest move that brings row `r` closer. To `press` is to lower the energy at the least harm.

    Returns:
        Its score, the variable, the step, the bit to clear, its change in energy, the work, and the seed.
    """
    first, size = layout.row_start[r], np.int64(layout.row_start[r + 1] - layout.row_start[r])
    need = (layout.low[r] if at.total[r] < layout.low[r] else layout.high[r]) - at.total[r]
    if r == 0:
        need = clock[TARGET] - at.total[0] if press else -np.inf
    seed, k = next_below(seed, size)
    reach = max(style.reach, 2 * ENOUGH_MOVES) if r else style.reach
    k = k if r or size <= reach else np.int64(clock[CURSOR])
    best, chosen, chosen_step, chosen_off, chosen_soft, priced, work = np.inf, -1, 0.0, -1, 0.0, 0, 0.0
    for _ in range(size):
        if priced >= (min(reach, ENOUGH_MOVES) if best < 0 and size > reach else reach):
            break
        k = k + 1 if k + 1 < size else 0
        e = layout.row_entry[first + k]
        j, work = np.int64(layout.variable[e]), work + LOOK_WORK
        site, step, off, attempts, partner = layout.site[j], 1 - 2 * at.value[j], -1, 1, 0
        paired = style.paired and site > 0 and site != r and at.cost[site] == 0
        if not layout.binary[j]:
            attempts = 3
        elif r and step * at.slope[e] * need <= 0:
            continue
        elif paired and step > 0:
            off = at.holder[site]
        elif paired:
            members = np.int64(layout.row_start[site + 1] - layout.row_start[site])
            off, step, attempts = j, 1.0, min(members, MOST_PARTNERS) if r else 0
            seed, partner = next_below(seed, members)
        elif press and r == 0 and step * at.slope[j] + at.flip_price[j, SOFT] >= 0:
            continue
        for attempt in range(attempts):
            v = j
            if off == j:
                members = np.int64(layout.row_start[site + 1] - layout.row_start[site])
                place = layout.row_start[site] + (partner + attempt) % members
                v = np.int64(layout.variable[layout.row_entry[place]])
            if at.free_at[v] > clock[STEP] or v == off or layout.lower[v] == layout.upper[v]:
                continue
            if not layout.binary[j]:
                seed, chance = next_unit(seed)
                step, work = jump(layout, at, e, need, attempt, chance), work + JUMP_WORK
            if not step or (off >= 0 and at.free_at[off] > clock[STEP]):
                continue
            soft, hard, spent = price(layout, at, v, step, off)
            priced, work, score = priced + 1, work + spent, hard + clock[EXCHANGE_RATE] * soft
            if press:
                score = np.inf if soft >= 0 else hard / -soft if hard > 1e-9 else hard + 1e-9 * soft
            if score < best or (score == best and chosen >= 0 and at.free_at[v] < at.free_at[chosen]):
                best, chosen, chosen_step, chosen_off, chosen_soft = score, v, step, off, soft
    if r == 0:
        clock[CURSOR] = k
    return best, chosen, chosen_step, chosen_off, chosen_soft, work, seed


@kernel
def walk(
    layout: Layout, at: Position, style: Style, clock: Array, finds: Finds, seed: Any, allowed: float
) -> float:
    """Take steps until the `allowed` work is done. Returns the work."""
    work = noted = 0.0
    trail, length, ceiling = np.empty((2 * style.depth + 2, 2)), 0, np.inf
    while work < allowed or length:
        if clock[RAISES] >= style.memory:
            clock[RAISES] = 0
            clock[EXCHANGE_RATE] *= 0.75
            for r in range(1, len(at.total)):
                at.weight[r] = (1 + at.weight[r]) / 2
                work += refresh(layout, at, r)
        clock[STEP] += 1
        if length and (not at.num_missed[HARD] or length >= 2 * style.depth or ceiling == -np.inf):
            if at.num_missed[HARD] or at.total[0] > ceiling:
                for k in range(length - 1, -1, -1):
                    work += move(layout, at, np.int64(trail[k, 0]), -trail[k, 1])
            else:
                work += _note(at, finds)
            length = 0
            continue
        broken = at.num_missed[HARD]
        chained = length > 0 or (style.depth > 0 and not broken)
        if chained and not broken:
            seed, chance = next_unit(seed)
            ceiling = at.total[0] - clock[TEMPERATURE] * np.log(1 - chance)
        if not broken:
            clock[TARGET] = min(clock[TARGET], at.total[0] - style.margin)
        press = style.pressing and at.total[0] > clock[TARGET]
        score, j, step, off, soft, look = np.inf, -1, 0.0, -1, 0.0, 0
        lows = 1 + (at.num_missed[SOFT] > 0 and not chained)
        while look < (min(broken, style.rows) if broken and not press else lows):
            kind, r = HARD if broken and not press else SOFT, 0
            if kind == HARD or look:
                seed, r = next_below(seed, at.num_missed[kind])
                r = at.missed[kind, r]
            found = _best_move(layout, at, style, clock, r, press, seed)
            work, seed, look = work + found[5], found[6], look + 1
            if found[0] < score:
                score, j, step, off, soft = found[:5]
            if press and j < 0 and look == lows:
                press, look = False, 0
        stuck, work = score >= 0, work + STEP_WORK
        if chained and not broken and score == clock[EXCHANGE_RATE] * soft and at.total[0] + soft > ceiling:
            continue
        if stuck or work - noted > len(at.value):
            work += _note(at, finds)
            noted = work
        if press:
            if 0 < score < np.inf:
                clock[EXCHANGE_RATE] += 0.1 * (score - clock[EXCHANGE_RATE])
        elif stuck or style.pressing:
            rate = clock[EXCHANGE_RATE] * (style.fall if broken else style.rise)
            clock[EXCHANGE_RATE] = min(max(rate, 1e-100), 1e100)
            clock[RAISES] += 1
            for kind in range(style.soft_raise == 0, 2):
                count = at.num_missed[kind]
                seed, first = next_below(seed, count)
                for k in range(first, first + min(count, MOST_RAISED)):
                    r = at.missed[kind, k - count if k >= count else k]
                    at.weight[r] += 1.0 if kind == HARD else style.soft_raise
                    work += refresh(layout, at, r)
        for v, change in (off, -1.0), (j, step):
            if v >= 0:
                seed, rest = next_below(seed, style.tenure)
                at.free_at[v] = clock[STEP] + 2 + rest
                work += move(layout, at, v, change)
                if chained:
                    trail[length, 0], trail[length, 1] = v, change
                    length += 1
        if length and j < 0:
            ceiling = -np.inf
    return work + _note(at, finds)
