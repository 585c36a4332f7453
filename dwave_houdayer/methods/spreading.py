"""Where the found set is a thin slice of its level, the default takes its new rows from all over it."""

import math
from collections.abc import Callable

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..core.lanes import LANES
from ..engines.population.draws import are_balanced, marginals_of
from ..engines.population.roaming import SPREADING_WORK
from ..engines.population.rounds import FEWEST_WALKERS, MOST_WALKERS
from ..inputs.reads import Reads
from ..search.job import Job
from .outcome import Outcome

# The default's spreading.
SPREADING_POPULATIONS = 3  # enough to tell how many independent draws they give
SPREADING_WALKERS, SPREADING_FEWEST = 4, 256  # in each: for each of the child's lowest reads, and at least
SPREADING_PACES = 1.0, 4.0  # the second where the first gives too few independent draws
ROWS_PER_WALKER = 5.0  # new rows that one walker of each population yields, at least
SPREADING_ROW_WORK = 1.5e8  # work at most, for walkers that only fill up the rows
USUAL_LENGTH = 10.0  # sweeps of a whole annealing, over the root of the number of variables

_FEWEST_STRAYS = 4
_FEWEST_DRAWS = 32  # to beat, however few the child has
_THIN_BITS = 1  # a found set is thin below half the level
_LEAST_GAIN = 3  # draws for each of the child's; with fewer, their marginals could be the noisier


def _lowest_reads(reads: Reads, highest: float) -> tuple[Array, Array]:
    low = (reads.energies <= highest) & (reads.counts > 0)
    return reads.states[low], reads.counts[low]


def may_be_thin(job: Job) -> bool:
    """Whether most of the child's lowest reads came only once, as they do on a large level."""
    counts = _lowest_reads(job.reads, job.reads.energies.min(initial=np.inf) + job.tolerance)[1]
    return bool((counts == 1).sum() >= max(_FEWEST_STRAYS, counts.sum() / 2))


def is_thin(job: Job, outcome: Outcome) -> bool:
    """Whether most of the child's lowest states came once, and are in the found set only by being listed."""
    level = outcome.level
    if level is None or outcome.complete or outcome.keeper.exhausted:
        return False
    states, counts = _lowest_reads(job.reads, job.model.energies(level.best)[0] + job.tolerance)
    if (counts == 1).sum() < _FEWEST_STRAYS:
        return False
    listed = np.zeros(len(states), bool)
    for part in level.parts:
        listed |= bits.find(bits.select(states, level.num_variables, part.variables), part.listed) >= 0
    return bool((listed & (counts == 1)).sum() >= max(_FEWEST_STRAYS, len(states) / 2))


def was_cut_short(job: Job, outcome: Outcome) -> bool:
    """Whether a count through constraints ran out of room, and so may hold one corner of a large level."""
    if (
        outcome.keeper.exhausted
        or outcome.complete
        or not outcome.level
        or outcome.level.ways <= job.options.max_states
    ):
        return False
    structure = outcome.structure
    return bool(structure and not structure["broken"])


def spread(job: Job, outcome: Outcome, budget: Budget) -> None:
    """Anneal a few small populations, or where they do no better than the child, walk from its states."""
    from ..engines.population.flips import FlipSpace  # most calls need none of these imports
    from ..engines.population.roaming import roam

    level, model, rows = outcome.level, job.model, job.options.max_states
    assert level
    lowest, reserve = float(model.energies(level.best)[0]), job.output_seconds(rows)
    starts = _lowest_reads(job.reads, lowest + job.tolerance)[0]
    to_beat = max(len(starts), _FEWEST_DRAWS)

    in_time = budget.child(reserve=reserve).in_time
    states, worth, log2_size = _annealed(job, outcome, lowest, to_beat, in_time)
    if outcome.thin and len(starts) >= _FEWEST_STRAYS and not model.cqm and worth < _LEAST_GAIN * to_beat:
        highest = lowest + job.tolerance + model.rounding
        walked = roam(FlipSpace(model), starts, highest, rows, job.rng, in_time)
        states = walked if len(walked) >= min(rows, _LEAST_GAIN * to_beat) else states
    if outcome.offer(states, "populations"):
        return
    level = outcome.level
    assert level
    if worth:
        outcome.thin = log2_size > level.log2_count + _THIN_BITS
    if len(states) >= min(rows, to_beat) and (outcome.thin or level.ways > rows + len(starts)):
        outcome.new_states, outcome.spread = states[level.contains(states)], True


def _annealed(
    job: Job, outcome: Outcome, lowest: float, num_reads: int, in_time: Callable[[], bool]
) -> tuple[Array, float, float]:
    """New states; how many independent draws they come from; and unless that is 0, the level's log2 size."""
    from ..engines.population.annealing import Annealing, Round
    from .walkers import choose_walkers

    populate, size = choose_walkers(job, outcome), job.model.num_variables
    if not populate:
        return job.pool[:0], 0.0, 0.0
    cost = populate(LANES, job.rng).sweep_work * USUAL_LENGTH * math.sqrt(size) * SPREADING_POPULATIONS
    for_rows = min(job.options.max_states / ROWS_PER_WALKER, SPREADING_ROW_WORK / cost)
    wanted = max(SPREADING_WALKERS * num_reads, SPREADING_FEWEST, for_rows)
    walkers = int(min(wanted, MOST_WALKERS, SPREADING_WORK / cost)) // LANES * LANES
    states, worth, log2_size = job.pool[:0], 0.0, 0.0
    for pace in SPREADING_PACES if walkers >= FEWEST_WALKERS else ():
        plan = Round(SPREADING_POPULATIONS, walkers, pace, 2 * SPREADING_WORK)
        annealing = Annealing(job.model, populate, plan, job.rng, job.runtime)
        draws = annealing.run(lowest, job.tolerance, in_time, lambda _: None)
        outcome.keeper.tallies["sweeps"] += annealing.sweeps
        if draws is None or not len(draws.states):
            break
        states = draws.choose(job.options.max_states, bits.find(draws.states, job.reads.states) < 0, job.rng)
        log2_size = draws.log_size / math.log(2)
        worth = marginals_of(draws, size).typical_draws if are_balanced(draws) else 0.0
        if worth >= _LEAST_GAIN * num_reads or SPREADING_PACES[-1] * annealing.spent > SPREADING_WORK:
            break
    return states, worth, log2_size
