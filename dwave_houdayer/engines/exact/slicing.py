"""Proofs past the memory: one elimination for each *slice*, a setting of a few variables that are held.

No slice is kept. Each only tells which links its lowest states break, so in the end the incumbent's
flexible blocks span every ground state, and one small elimination over those gives the whole level.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core import bits, tuning
from ...core.contraction import contract, refine
from ...core.jit import ZERO, Array
from ...core.runtime import Runtime
from ...core.terms import Terms, energies, owners
from .elimination import decode, eliminate, make_buckets
from .incumbent import Incumbent, Problem
from .restarts import WIDEST_MEASURED, buckets_of, count_entries, places_of, search_order
from .tracing import build_diagram, rigid_groups

_MOST_ENTRIES = 2**28  # in the slices that are in memory at once, at a byte each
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
        each = tuning.WORK_PER_TABLE_ENTRY * self.entries + tuning.SLICE_WORK
        return 2.0 ** len(self.sliced) * (each + tuning.SLICE_WORK_PER_VARIABLE * len(self.order))


def plan_slices(terms: Terms, max_width: int, work: float, go_on: Callable[[], bool]) -> Slicing | None:
    """Slices within `max_width` and the memory, if `work` will do for them."""
    budget = 2 * work / tuning.WORK_PER_TABLE_ENTRY  # the mirror may halve it
    order = search_order(terms, WIDEST_MEASURED, budget, tuning.PROOF_ORDERING_SHARE * work, go_on)
    if order is None:
        return None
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
    return best if best and best.work <= work else None


class _Slice(NamedTuple):
    energy: float
    spins: Array
    groups: Array | None  # each variable's rigid group, unless the slice is too high or its level too large


def _solve_slice(problem: Problem, slicing: Slicing, best: Incumbent, runtime: Runtime, index: int) -> _Slice:
    terms, reference = problem.terms, best.spins.copy()
    reference[slicing.sliced] = 1 - 2 * (index >> np.arange(len(slicing.sliced)) & 1)
    blocks = places_of(slicing.order, len(reference))[:-1]
    ordered = contract(terms, reference, blocks)
    buckets = make_buckets(ordered, slicing.width)
    tables = eliminate(ordered, buckets, problem.tolerance)
    spins = reference * decode(buckets, tables, False, ZERO)[blocks]
    energy = float(energies(terms, bits.pack(spins[None]))[0])
    low = energy <= best.energy + problem.tolerance + problem.rounding and not runtime.cancelled
    diagram = build_diagram(buckets, tables) if low else None
    return _Slice(energy, spins, rigid_groups(buckets, diagram)[blocks] if diagram else None)


def solve_slices(
    problem: Problem, slicing: Slicing, spins: Array, runtime: Runtime, deadline: float
) -> Incumbent | None:
    """A ground state, whose flexible blocks span all the others; `spins` is the lowest state known.

    Returns None where a slice's level is too large, or as soon as the pace shows that time will run out.
    """
    best, total, begun = Incumbent(problem, spins), 2 ** len(slicing.sliced), runtime.elapsed()
    memory = slicing.entries + tuning.BYTES_PER_WIDEST_ENTRY * 2**slicing.width
    step = max(1, min(int(_MOST_ENTRIES / memory), 8 * runtime.num_threads))
    slack = problem.tolerance + problem.rounding
    for first in range(0, total, step):
        taken = runtime.elapsed() - begun
        if begun + (taken * total / first if first else 0.0) > deadline:
            return None
        runtime.show(runtime.spent())
        solve = partial(_solve_slice, problem, slicing, best, runtime)
        for found in runtime.map(solve, range(first, min(total, first + step))):
            if found.energy > best.energy + slack:
                continue
            if found.groups is None:
                return None
            if found.energy < best.energy - slack:
                best.restart(found.spins)
            marks = 2 * found.groups + (found.spins != best.spins)
            best.flexible = refine(problem.terms, best.flexible, marks.astype(np.uint64))
            if found.energy < best.energy:
                best.spins, best.energy = found.spins, found.energy
    return best
