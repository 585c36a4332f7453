"""The searches of the method "fair": the first, and independent repeats of it."""

from dataclasses import replace

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..core.runtime import Runtime, available_cores
from ..engines.population.rounds import FAIR_TIME_SHARE, POPULATIONS
from ..search.job import Job
from ..search.keeper import Keeper
from .searching import Search

# Tuned on the models of the benchmark `fair`.
FAIR_SEARCH_EFFORT = 3.0  # times the effort asked for, in each repeated search
FAIR_SEARCH_SHARE = 0.2  # of a time limit, for the first search

_TRIAL_SEARCHES = 2  # if none of these meets the first search's states, more would not either
_TRIAL_DRAWS = 256


def first_search(job: Job, budget: Budget) -> Search:
    """The default method, in a part of the time."""
    with job.runtime.opening(FAIR_SEARCH_SHARE):
        return Search(job, budget.child(share=FAIR_SEARCH_SHARE))


def repeat_search(job: Job, first: Keeper, starts: list[Array], budget: Budget) -> list[Keeper]:
    """Search from each of `starts`, or from random states. Returns those that end at the lowest energy."""
    model, runtime, rngs = job.model, job.runtime, job.rng.spawn(POPULATIONS)
    starts = starts or [bits.pack(rng.integers(2, size=(2, model.num_variables))) for rng in rngs]
    threads = min(runtime.num_threads, available_cores(), _TRIAL_SEARCHES)
    seconds = FAIR_TIME_SHARE * budget.seconds_left() * threads / POPULATIONS
    if seconds < 2 * job.output_seconds(0):
        return [first]

    effort, limit = FAIR_SEARCH_EFFORT * job.options.effort, runtime.time_limit and seconds
    options = replace(job.options, method="auto", effort=effort, time_limit=limit, max_states=0)

    def search(number: int) -> Keeper | None:
        if not budget.child(reserve=limit or 0).in_time():
            return None
        with Runtime(options.time_limit, 1, parent=runtime) as own:
            alone = job._replace(options=options, rng=rngs[number], runtime=own)
            return Search(alone.starting_from(starts[number]), Budget(own)).outcome.keeper

    def lowest_of(keepers: list[Keeper]) -> list[Keeper]:
        lowest = min(keeper.energy for keeper in keepers)
        return [keeper for keeper in keepers if keeper.energy <= lowest + model.rounding]

    keepers = lowest_of([first, *filter(None, runtime.map(search, range(_TRIAL_SEARCHES)))])
    one, *others = (level for keeper in keepers if (level := keeper.level))
    if any(one.contains(other.draw(_TRIAL_DRAWS, job.rng)).any() for other in others):
        keepers = lowest_of(
            [*keepers, *filter(None, runtime.map(search, range(_TRIAL_SEARCHES, len(starts))))]
        )
    return keepers
