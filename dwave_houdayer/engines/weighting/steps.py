"""The steps of the search: which move is made, and how the weights follow."""

from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel
from ...core.rng import next_below, next_unit
from .layout import Layout
from .pricing import HARD, SOFT, Position, jump, move, price, refresh, signed

STEP_WORK, PASS_WORK, LOOK_WORK, JUMP_WORK = 120.0, 2.0, 5.0, 40.0  # work
ENOUGH_MOVES = 64  # priced in a long row, once one of them gains
MOST_PARTNERS = 12  # of a site's other bits, for one that is to be cleared
MOST_RAISED = 32  # weights in one step
LARGEST_RAISE = 1e6  # larger weights would blur the cached prices
STEP, RAISES, ENERGY_WEIGHT, TARGET, CURSOR, TEMPERATURE = range(6)  # places in a run's `gauges`


class Style(NamedTuple):
    """How a run searches. All mend missed rows and raise their weights; they differ in lowering the energy.

    A *pressing* run holds the energy below its best, and mends there. An *annealing* run makes a random move,
    mends, and keeps or undoes the whole chain by Metropolis's rule. Any other weighs the energy against the
    misses, and so swings in and out of feasibility.
    """

    pressing: bool
    depth: int  # moves in a chain; 0 unless it anneals
    paired: bool  # whether a site's bit is set only as the other is cleared
    rows: int  # missed rows that are looked at in a step
    reach: int  # moves that are priced for the energy's sake, where none gains
    tenure: int  # steps, at most, for which a variable rests
    memory: float  # raises, after which the weights are halved
    rise: float  # the factor on the energy's weight, when stuck in a feasible state
    fall: float  # and when stuck in another
    growth: float  # a hard row's weight is raised by 1, and by this share of itself
    soft_raise: float  # of a soft row's weight
    margin: float  # by how much a pressing run wants to beat its best


class Finds(NamedTuple):
    """A hash table of low feasible states. The last place is for the state that misses the fewest rows."""

    values: Array  # float64[places, variables]
    scores: Array  # energies; in the last place, the number of rows


@inner
def _note(at: Position, finds: Finds) -> float:
    """Keep the state if it is better than the one in its place. Returns the work."""
    place, score = len(finds.scores) - 1, float(at.missed[HARD, 0])
    if not score:
        place, score = (at.rows[0].holder >> 8) % place, at.rows[0].total
    if score >= finds.scores[place]:
        return 0.0
    finds.scores[place] = score
    for j in range(len(at.variables)):
        finds.values[place, j] = at.variables[j].value
    return 1.0 * len(at.variables)


@inner
def _score(soft: float, hard: float, energy_weight: float, press: bool) -> float:
    """Lower is better. To `press` is to lower the energy with the least harm for each unit of it."""
    if not press:
        return hard + energy_weight * soft
    return np.inf if soft >= 0 else hard / -soft if hard > 1e-9 else hard + 1e-9 * soft


@inner
def _pass_over(at: Position, first: int, most: int, best: float, energy_weight: float, press: bool) -> int:
    """How many variables from `first` on are bits whose cached prices show that they score above `best`."""
    rate, bar = (max(0.0, best), 1e-9) if press else (energy_weight, best)
    for j in range(np.uint64(first), np.uint64(first + most)):
        state = at.variables[j]
        step = 1 - 2 * state.value
        soft = state.soft + step * at.slope[j]
        if not state.plain or (
            state.hard + step * state.pull + rate * soft <= bar and not (press and soft >= 0)
        ):
            return signed(j) - first
    return most


@inner
def _best_move(
    layout: Layout, at: Position, style: Style, gauges: Array, r: int, press: bool, seed: Any
) -> tuple[Any, ...]:
    """The best move that brings row `r` closer; for the objective, the best of any.

    Returns:
        Its score, the variable, the step, the bit to clear, its change in energy, the work, and the seed.
    """
    row, total = layout.rows[r], at.rows[r].total
    size, need = signed(row.end - row.start), (row.low if total < row.low else row.high) - total
    need = need if r else gauges[TARGET] - total if press else -np.inf
    reach, now, weight = 2 * ENOUGH_MOVES if r else style.reach, gauges[STEP], gauges[ENERGY_WEIGHT]
    seed, k = next_below(seed, size)
    k = k if r or size <= reach or style.depth else signed(gauges[CURSOR])
    best, chosen, chosen_step, chosen_off, chosen_soft, priced, work = np.inf, -1, 0.0, -1, 0.0, 0, 0.0
    left = size
    while left and priced < (min(reach, ENOUGH_MOVES) if best < 0 and size > reach else reach):
        k, passed = k + 1 if k + 1 < size else 0, 0
        if r == 0 and chosen >= 0:
            passed = _pass_over(at, k, min(left, size - k, reach - priced) - 1, best, weight, press)
        k, left, priced, work = k + passed, left - passed - 1, priced + passed, work + PASS_WORK * passed
        e = signed(layout.by_row[row.start + k])
        j, work = signed(layout.entries[e].variable), work + LOOK_WORK
        variable, step = layout.variables[j], 1 - 2 * at.variables[j].value
        site, off, attempts, partner, members = variable.site, -1, 1, 0, 0
        paired = style.paired and site > 0 and site != r and at.rows[site].cost == 0
        if not variable.binary:
            attempts = 3
        elif r and not step * at.slope[e] * need > 0:
            continue
        elif paired and step > 0:
            off = at.rows[site].holder
        elif paired:
            members = signed(layout.rows[site].end - layout.rows[site].start)
            off, step, attempts = j, 1.0, min(members, MOST_PARTNERS) if r else 0
            seed, partner = next_below(seed, members)
        for attempt in range(attempts):
            v = j
            if members:
                place = layout.rows[site].start + (partner + attempt) % members
                v = signed(layout.entries[layout.by_row[place]].variable)
            if (
                at.variables[v].free_at > now
                or v == off
                or layout.variables[v].lower == layout.variables[v].upper
            ):
                continue
            if not variable.binary:
                seed, chance = next_unit(seed)
                step, work = jump(layout, at, e, need, attempt, chance), work + JUMP_WORK
            if not step or (
                off >= 0 and (at.variables[off].free_at > now or layout.variables[off].lower > 0)
            ):
                continue
            soft, hard, spent = price(layout, at, v, step, off)
            priced, work, score = priced + 1, work + spent, _score(soft, hard, weight, press)
            if score < best or (
                score == best and chosen >= 0 and at.variables[v].free_at < at.variables[chosen].free_at
            ):
                best, chosen, chosen_step, chosen_off, chosen_soft = score, v, step, off, soft
    if r == 0:
        gauges[CURSOR] = k
    return best, chosen, chosen_step, chosen_off, chosen_soft, work, seed


@inner
def _raise_weights(layout: Layout, at: Position, style: Style, gauges: Array, chance: float) -> float:
    """Make what is missed count for more. Returns the work."""
    factor, work = style.fall if at.missed[HARD, 0] else style.rise, 0.0
    gauges[ENERGY_WEIGHT] = min(max(gauges[ENERGY_WEIGHT] * factor, 1e-100), 1e100)
    gauges[RAISES] += 1
    for kind in range(style.soft_raise == 0, 2):
        count = at.missed[kind, 0]
        first = signed(chance * count)
        for k in range(first, first + min(count, MOST_RAISED)):
            r = at.missed[kind, 1 + (k - count if k >= count else k)]
            raised = (
                1 + min(style.growth * at.rows[r].weight, LARGEST_RAISE) if kind == HARD else style.soft_raise
            )
            work += refresh(layout, at, r, raised)
    return work


@kernel
def walk(
    layout: Layout, at: Position, style: Style, gauges: Array, finds: Finds, seed: Any, allowed: float
) -> float:
    """Take steps until the `allowed` work is done. Returns the work."""
    work = noted = 0.0
    chain, length, ceiling = np.empty((2 * style.depth + 2, 2)), 0, np.inf
    while work < allowed or length:
        if gauges[RAISES] >= style.memory:
            gauges[RAISES], gauges[ENERGY_WEIGHT] = 0, 0.75 * gauges[ENERGY_WEIGHT]
            for r in range(1, len(at.rows)):
                work += refresh(layout, at, r, max(0.5 * (1 - at.rows[r].weight), 1 - at.rows[r].weight))
        gauges[STEP] += 1
        broken = at.missed[HARD, 0]
        if length and (not broken or length >= 2 * style.depth or ceiling == -np.inf):
            if broken or at.rows[0].total > ceiling:
                for k in range(length - 1, -1, -1):
                    work += move(layout, at, signed(chain[k, 0]), -chain[k, 1])
            elif work - noted > len(at.variables):
                work, noted = work + _note(at, finds), work
            length = 0
            continue
        seed, chance = next_unit(seed)
        chained = length > 0 or (style.depth > 0 and not broken)
        if not broken:
            ceiling = at.rows[0].total - gauges[TEMPERATURE] * np.log(1 - chance)
            gauges[TARGET] = min(gauges[TARGET], at.rows[0].total - style.margin)

        press = style.pressing and at.rows[0].total > gauges[TARGET]
        score, j, step, off, soft, look = np.inf, -1, 0.0, -1, 0.0, 0
        energy_looks = 1 + (at.missed[SOFT, 0] > 0 and not chained)  # the objective, then a soft row
        while look < (min(broken, style.rows) if broken and not press else energy_looks):
            kind, r = HARD if broken and not press else SOFT, 0
            if kind == HARD or look:
                seed, r = next_below(seed, at.missed[kind, 0])
                r = at.missed[kind, 1 + r]
            found = _best_move(layout, at, style, gauges, r, press, seed)
            work, seed, look = work + found[5], found[6], look + 1
            if found[0] < score:
                score, j, step, off, soft = found[:5]
            if press and j < 0 and look == energy_looks:
                press, look = False, 0

        work += STEP_WORK
        if (
            chained
            and not broken
            and score == gauges[ENERGY_WEIGHT] * soft
            and at.rows[0].total + soft > ceiling
        ):
            continue  # it would need no mending, and be undone
        # Copying must not outweigh moving.
        if (score >= 0 and not chained) or work - noted > len(at.variables):
            work, noted = work + _note(at, finds), work
        if press and 0 < score < np.inf:
            gauges[ENERGY_WEIGHT] += 0.1 * (score - gauges[ENERGY_WEIGHT])
        elif not press and (score >= 0 or style.pressing):
            work += _raise_weights(layout, at, style, gauges, chance)
        for v, change in (off, -1.0), (j, step):
            if v >= 0:
                seed, rest = next_below(seed, style.tenure)
                at.variables[v].free_at = gauges[STEP] + 2 + rest
                work += move(layout, at, v, change)
                chain[length, 0], chain[length, 1] = v, change
                length += chained
        if j < 0:
            ceiling = -np.inf
    return work + _note(at, finds)  # type: ignore[no-any-return]
