"""Proofs past the memory: one elimination for each *slice*, a setting of a few variables that are held.

No slice is kept. Each only tells which links its lowest states break, so in the end the incumbent's
flexible blocks span every ground state, and one small elimination over those gives the whole level.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core import bits
from ...core.budget import Budget
from ...core.contraction import contract, refine
from ...core.jit import ZERO, Array
from ...core.terms import Terms, energies, owners
from ...level.part import Part
from .buckets import make_buckets
from .elimination import decode, eliminate
from .incumbent import Incumbent, Problem
from .restarts import (
    WIDEST_MEASURED,
    WORK_PER_TABLE_ENTRY,
    buckets_of,
    count_entries,
    places_of,
    search_order,
)
from .tracing import build_diagram, rigid_groups

# Tuned on the benchmark `proofs`.
PROOF_ORDERING_SHARE = 0.1  # of a proof's work, for its order
SLICE_WORK = 2e5  # work, for the Python around one slice
SLICE_WORK_PER_VARIABLE = 300  # work
BYTES_PER_WIDEST_ENTRY = 48  # bytes of scratch and messages, for each entry of the widest table

_MOST_ENTRIES = 2**28  # in one slice, at a byte each
_MOST_BYTES = 2**29  # in the slices that are solved at once
_MOST_LISTED = 2**16  # states
_CACHED_WIDTH = 17  # variables in a table that stays in the processor's cache
_FREE_SLICING = 1.05  # growth of the work that is worth smaller tables


class Slicing(NamedTuple):
    """How to solve a connected model. A variable in neither array is held, as a global flip mirrors it."""

    order: Array
    sliced: Array
    entries: float  # of one slice
    width: int

    @property
    def work(self) -> float:
        each = WORK_PER_TABLE_ENTRY * self.entries + SLICE_WORK
        return 2.0 ** len(self.sliced) * (each + SLICE_WORK_PER_VARIABLE * len(self.order))

    @property
    def most_at_once(self) -> int:
        """Slices that fit in the memory."""
        return max(1, int(_MOST_BYTES / (self.entries + BYTES_PER_WIDEST_ENTRY * 2**self.width)))


def plan_slices(terms: Terms, max_width: int, work: float, go_on: Callable[[], bool]) -> Slicing | None:
    """Slices within `max_width` and the memory, if `work` will do for them."""
    budget = 2 * work / WORK_PER_TABLE_ENTRY  # the mirror may halve it
    order = search_order(terms, WIDEST_MEASURED, budget, PROOF_ORDERING_SHARE * work, go_on)
    slicing = None if order is None else slice_order(terms, order, max_width, work)
    return slicing if slicing and slicing.work <= work else None


def slice_order(terms: Terms, order: Array, max_width: int, work: float = math.inf) -> Slicing | None:
    """Take hubs out of an order until it fits, and then while that is free. It gives up far past `work`."""
    mirrored = not terms.field.any() and not (np.diff(terms.term_start) % 2).any()
    best, held = None, np.arange(0)
    while len(order):
        buckets = buckets_of(terms, order)
        entries, width = count_entries(buckets), int(buckets.widths.max())
        slicing = Slicing(order, held[int(mirrored) :], entries, width)
        if best and slicing.work > _FREE_SLICING * best.work:
            break
        if width <= max_width and entries <= _MOST_ENTRIES:
            best = slicing
            if width <= _CACHED_WIDTH:
                break
        elif slicing.work > 2 * work:
            break
        # Holding a variable halves every table that has it. Until they fit, only the widest tables matter.
        bucket = owners(buckets.scope_start[:-1])
        sizes = (4.0 if width > max_width else 2.0) ** buckets.widths[bucket]
        hub = np.bincount(buckets.scope[: len(bucket)], sizes, len(order)).argmax()
        order, held = np.delete(order, hub), np.append(held, order[hub])
    return best


class Ground(NamedTuple):
    """What slices prove."""

    incumbent: Incumbent  # a ground state, whose flexible blocks span all the others
    states: Array | None  # all of them, packed, if they are few: even a few can span too wide a graph


class Slice(NamedTuple):
    """What one elimination found."""

    energy: float
    spins: Array
    part: Part | None  # the slice's lowest states, unless they are too high or their diagram too large
    groups: Array  # each variable's rigid group among those


def solve_slice(problem: Problem, slicing: Slicing, best: Incumbent, index: int) -> Slice:
    """Eliminate with the sliced variables set to the bits of `index`, and any others as in `best`."""
    terms, reference = problem.terms, best.spins.copy()
    reference[slicing.sliced] = 1 - 2 * (index >> np.arange(len(slicing.sliced)) & 1)
    blocks = places_of(slicing.order, len(reference))[:-1]
    ordered = contract(terms, reference, blocks)
    buckets = make_buckets(ordered, slicing.width)
    tables = eliminate(ordered, buckets, problem.tolerance)
    spins = reference * decode(buckets, tables, False, ZERO)[blocks]
    energy = float(energies(terms, bits.pack(spins[None]))[0])
    low = energy <= best.energy + problem.tolerance + problem.rounding
    if not low or (diagram := build_diagram(buckets, tables)) is None:
        return Slice(energy, spins, None, blocks[:0])
    part = Part(np.arange(len(spins)), reference, blocks, diagram)
    return Slice(energy, spins, part, rigid_groups(buckets, diagram)[blocks])


def solve_slices(problem: Problem, slicing: Slicing, spins: Array, budget: Budget) -> Ground | None:
    """The ground level of a connected model, of which `spins` is the lowest state known.

    Returns None where a slice's level is too large, or as soon as the pace shows that time will run out.
    """
    runtime = budget.runtime
    best, total, begun = Incumbent(problem, spins), 2 ** len(slicing.sliced), runtime.elapsed()
    step = min(slicing.most_at_once, 8 * runtime.num_threads)
    slack, count, listed = problem.tolerance + problem.rounding, 0, list[Array]()
    for first in range(0, total, step):
        taken = runtime.elapsed() - begun
        if not budget.in_time() or taken * (total - first) > first * budget.seconds_left() > 0:
            return None
        runtime.show(runtime.spent())
        solve = partial(solve_slice, problem, slicing, best)
        for energy, lowest, part, groups in runtime.map(solve, range(first, min(total, first + step))):
            if energy > best.energy + slack:
                continue
            if part is None:
                return None
            if energy < best.energy - slack:
                best.restart(lowest)
                count, listed = 0, []
            marks = 2 * groups + (lowest != best.spins)
            best.flexible = refine(problem.terms, best.flexible, marks.astype(np.uint64))
            if energy < best.energy:
                best.spins, best.energy = lowest, energy
            if (count := count + part.ways) <= _MOST_LISTED:
                listed.append(part.unrank(np.arange(part.ways)))
    if count > _MOST_LISTED:
        return Ground(best, None)
    states = np.concatenate(listed)
    if len(slicing.order) + len(slicing.sliced) < len(spins):
        states = np.concatenate([states, states ^ bits.pack(np.ones((1, len(spins))))])
    return Ground(best, states)
