"""Most of a level that is too wide for one elimination, by summing over the hubs that it would hold.

Holding a hub can lose half of the level or more, yet most of the width is due to blocks that flip in very
few states. So each setting of the hubs is solved as a slice, and states are drawn from the slices in
proportion to their counts. The blocks of those draws span nearly all of the level, and fit in one diagram.
"""

import math
from functools import partial

import numpy as np

from ...core import bits
from ...core.budget import Budget
from ...core.contraction import components, contract, split_by_states
from ...core.jit import Array
from ...limits import MAX_WIDTH
from .incumbent import Incumbent, Problem
from .planning import plan_narrowed
from .restarts import GREEDY_ORDER_WORK, buckets_of, count_entries, shuffled_min_fill
from .slicing import Slicing, slice_order, solve_slice
from .solving import Solution, solve

# Tuned on the tori of the benchmark `gset`.
DRAWS = 4096  # their blocks miss about 1 % of a level
FEWEST_DRAWS = 64
MOST_TIES = 256  # states that a search met, which tell how large domains can lie
ORDERING_SHARE = 0.1  # of the work
SLICING_SHARE = 0.7  # of the work
TRACING_FACTOR = 1.3  # on the work of a slice, for tracing and drawing its states
PARTIAL_PASSES = 3  # where the work will not do for all hubs at once, each pass sums over some


def sum_over_hubs(
    incumbent: Incumbent, known: Solution, ties: Array, entries: int, budget: Budget, rng: np.random.Generator
) -> Solution:
    """At least as large a part as `known` of the level that an incumbent's flexible blocks span.

    Args:
        incumbent: What a search knows of the level.
        known: A part of it.
        ties: Packed states of it.
        entries: Most table entries for one diagram.
        budget: For the slices. A timed one is time on the clock, for all threads.
        rng: Draws.
    """
    problem, size, ties = incumbent.problem, len(incumbent.spins), rng.permutation(ties)[:MOST_TIES]
    work = budget.left() * (budget.runtime.num_threads if budget.timed else 1)
    known = _widened(problem, known, ties, ties[:0], entries, budget, rng)
    blocks = split_by_states(problem.terms, incumbent.flexible, incumbent.spins, known.part.draw(64, rng))
    small = problem._replace(terms=contract(problem.terms, incumbent.spins, blocks))
    if not (slicing := _plan(small, ORDERING_SHARE * work, budget)):
        return known
    hubs, first = slicing.sliced, np.unique(blocks, return_index=True)[1]
    affordable = SLICING_SHARE * work / (TRACING_FACTOR * slicing._replace(sliced=hubs[:0]).work)
    passes = 1 if affordable >= 2 ** len(hubs) else min(PARTIAL_PASSES, int(affordable))
    for _ in range(passes):
        spins = bits.unpack(known.part.draw(1, rng), size)[0]
        start = Incumbent(small, (spins * incumbent.spins)[first])
        some = slicing._replace(sliced=rng.permutation(hubs)[: int(math.log2(affordable / passes))])
        flips = _draw_slices(some, start, DRAWS // passes, budget.child(share=SLICING_SHARE), rng)
        draws = bits.gather(flips, len(first), blocks) ^ bits.pack(-incumbent.spins[None])
        known = _widened(problem, known, ties, draws, entries, budget, rng)
    return known


def _widened(
    problem: Problem,
    known: Solution,
    ties: Array,
    draws: Array,
    entries: int,
    budget: Budget,
    rng: np.random.Generator,
) -> Solution:
    """The level over the blocks of these states and of draws of `known`, as many as fit, if it is larger."""
    size, whole = len(known.part.variables), components(problem.terms)
    reference = bits.unpack(known.best, size)[0]
    states = rng.permutation(np.concatenate([draws, known.part.draw(DRAWS // 4, rng)]))
    while len(states) >= FEWEST_DRAWS and budget.in_time():
        blocks = split_by_states(problem.terms, whole, reference, np.concatenate([ties, states]))
        plan = plan_narrowed(problem.terms, reference, blocks, problem.max_width, entries)
        if not plan.num_held and (solution := solve(problem, np.arange(size), reference, plan)):
            is_larger = solution.part.log2_count > known.part.log2_count
            return solution._replace(num_held=known.num_held) if is_larger else known
        states, ties = states[: 2 * len(states) // 3], ties[: len(ties) // 4]  # ties are far from typical
    return known


def _plan(problem: Problem, work: float, budget: Budget) -> Slicing | None:
    """Slices of the best of a few greedy orders."""
    terms = problem.terms
    tries = range(1 + min(15, int(work / (GREEDY_ORDER_WORK * len(terms.field)))))
    orders = budget.runtime.map(
        partial(shuffled_min_fill, terms, MAX_WIDTH), tries if budget.in_time() else ()
    )
    order = min(orders, key=lambda order: count_entries(buckets_of(terms, order)), default=None)
    return None if order is None else slice_order(terms, order, problem.max_width)


def _draw_slices(
    slicing: Slicing, start: Incumbent, count: int, budget: Budget, rng: np.random.Generator
) -> Array:
    """Uniform draws from the slices that are as low as `start`, with any other hubs as they are in it."""

    def draw(log2_so_far: float, task: tuple[int, np.random.Generator]) -> tuple[float, Array]:
        part = solve_slice(start.problem, slicing, start, task[0]).part if budget.in_time() else None
        if part is None:
            return -math.inf, start.state[:0]
        most = count * 2 ** (part.log2_count - np.logaddexp2(part.log2_count, log2_so_far))
        return part.log2_count, part.draw(math.ceil(most), task[1])

    tasks, step = list(enumerate(rng.spawn(2 ** len(slicing.sliced)))), min(8, slicing.most_at_once)
    slices, log2_total = list[tuple[float, Array]](), -math.inf
    for first in range(0, len(tasks), step):
        slices += budget.runtime.map(partial(draw, log2_total), tasks[first : first + step])
        log2_total = np.logaddexp2.reduce([log2_count for log2_count, _ in slices])
    if log2_total == -math.inf:
        return start.state[:0]
    return np.concatenate([states[: round(count * 2 ** (log2 - log2_total))] for log2, states in slices])
