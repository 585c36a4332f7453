"""The components that one elimination solves: what it may cost, and plans that keep within that."""

import numpy as np

from ..core.contraction import components, split_by_states
from ..core.jit import Array
from ..engines.exact.incumbent import Problem
from ..engines.exact.planning import Plan, entry_budget, plan_narrow_components
from .job import Job

# Exact recombination: Chimera, grids and the QPU reads of `recombination` and `published`.
ENTRIES_PER_SECOND = 3e8  # table entries; about the real rate, so that a limit allows what fits in it
ORDERING_SHARE = 0.5  # of the time left; what is not ordered by then is searched instead

# Better orders and proofs by slices: the models of `proofs`, with shuffled labels.
ORDER_SEARCH_WORK = 5e6  # work, in the default call
ORDER_SEARCH_WORK_PER_VARIABLE = 3e5  # more work


def affordable_entries(job: Job) -> int:
    """Table entries that one elimination may take."""
    return _in_time(job, entry_budget(job.options.max_width, job.model.num_variables))


def _in_time(job: Job, entries: int) -> int:
    """As many of `entries` as the time allows. Only a limit that they would overrun changes the plan."""
    timely = max(ENTRIES_PER_SECOND * job.runtime.remaining(), 16 * job.model.num_variables)
    return int(min(entries, timely))


def _plan_over(
    job: Job, problem: Problem, reference: Array, blocks: Array, entries: int, search_work: float = 0.0
) -> Plan | None:
    """A plan for the components that are narrow over these blocks."""
    in_time = job.runtime.within_share(ORDERING_SHARE)
    return plan_narrow_components(
        problem.terms, reference, blocks, problem.max_width, entries, in_time, search_work
    )


def plan_whole(job: Job, problem: Problem, reference: Array) -> Plan | None:
    """A plan for the components that are narrow as they stand. Sparing a search, it may cost double."""
    size = len(reference)
    entries = _in_time(job, 2 * entry_budget(job.options.max_width, job.model.num_variables))
    work = ORDER_SEARCH_WORK + ORDER_SEARCH_WORK_PER_VARIABLE * size
    return _plan_over(job, problem, reference, np.arange(size, dtype=np.int32), entries, work)


def plan_all_at_once(job: Job, problem: Problem, reference: Array, states: Array) -> Plan | None:
    """A plan for the components that are narrow over the blocks of all `states`."""
    blocks = split_by_states(problem.terms, components(problem.terms), reference, states)
    return _plan_over(job, problem, reference, blocks, affordable_entries(job))
