"""The searches of the method "fair": the first, and independent repeats of it."""

from dataclasses import replace

from ..core import bits
from ..core.jit import Array
from ..core.runtime import Runtime, available_cores
from ..engines.population.budget import FAIR_TIME_SHARE, POPULATIONS
from ..level.product import Level
from .auto import run_auto
from .job import Job, Outcome
from .subjobs import starting_from

# The method "fair", whose work is in nominal seconds: the models of `fair`.
FAIR_SEARCH_EFFORT = 3.0  # times the effort asked for, in each repeated search
FAIR_SEARCH_SHARE = 0.2  # of a time limit, for the first search

_TRIAL_SEARCHES = 2  # if none of these meets the first search's states, more would not either
_TRIAL_DRAWS = 256


def first_search(job: Job) -> Outcome:
    """The default method, in a part of the time."""
    with job.hurried(FAIR_SEARCH_SHARE) as hurried, job.runtime.opening(FAIR_SEARCH_SHARE):
        return run_auto(hurried._replace(options=replace(hurried.options, method="auto")))


def repeat_search(job: Job, first: Level, starts: list[Array], reserve: float) -> list[Level]:
    """Search from each of `starts`, or from random states. Returns the sets found at the lowest energy."""
    model, runtime, rngs = job.model, job.runtime, job.rng.spawn(POPULATIONS)
    starts = starts or [bits.pack(rng.integers(2, size=(2, model.num_variables))) for rng in rngs]
    threads = min(runtime.num_threads, available_cores(), _TRIAL_SEARCHES)
    seconds = FAIR_TIME_SHARE * (runtime.remaining() - reserve) * threads / POPULATIONS
    if seconds < 2 * job.output_seconds(0):
        return [first]

    effort, limit = FAIR_SEARCH_EFFORT * job.options.effort, runtime.time_limit and seconds
    options = replace(job.options, method="auto", effort=effort, time_limit=limit, max_states=0)

    def search(number: int) -> Level | None:
        if runtime.cancelled or runtime.remaining() < reserve + (limit or 0):
            return None
        with Runtime(options.time_limit, 1, parent=runtime) as own:
            alone = job._replace(options=options, rng=rngs[number], runtime=own)
            return run_auto(starting_from(alone, starts[number])).level

    def lowest_of(levels: list[Level]) -> list[Level]:
        energies = [model.energies(level.best)[0] for level in levels]
        return [level for level, energy in zip(levels, energies) if energy <= min(energies) + model.rounding]

    levels = lowest_of([first, *filter(None, runtime.map(search, range(_TRIAL_SEARCHES)))])
    if any(levels[0].contains(other.draw(_TRIAL_DRAWS, job.rng)).any() for other in levels[1:]):
        levels = lowest_of([*levels, *filter(None, runtime.map(search, range(_TRIAL_SEARCHES, len(starts))))])
    return levels
