"""The methods "auto" and "recombine": split the model, and run the loop on the pieces."""

from ..core.budget import Budget
from ..search.job import Job
from ..search.keeper import Keeper
from ..search.loop import Loop
from .outcome import Outcome
from .splitting import split
from .table import AUTO, RECOMBINE


def run_search(job: Job, budget: Budget) -> Outcome:
    """Find the lowest level."""
    searching = job.options.method != "recombine"
    subproblems, solved, describe = split(job, budget)
    keeper = Keeper(job, subproblems)
    if solved:
        keeper.take(keeper.records[0], solved, "exact_solve" if searching else "recombination")
    if not job.model.num_variables:
        keeper.records[0].closed = True
    loop = Loop(job, keeper, AUTO if searching else RECOMBINE, budget)
    loop.run()
    all_narrow = bool(solved) and len(subproblems) == 1
    if keeper.infeasible:
        reason = "infeasible"
    elif not keeper.level:
        reason = "none_feasible"
    elif keeper.may_prove and (all_narrow or all(record.closed for record in keeper.records)):
        reason = "solved"
    elif keeper.reached_target and not all_narrow:
        reason = "target_energy"
    elif loop.out_of_time and not all_narrow:
        reason = "time_limit"
    elif searching and (job.options.effort or job.model.cqm):
        reason = "work_done"
    else:
        reason = "recombined" if len(job.pool) > 1 else "one_distinct_sample"
    return Outcome(job.options.method, reason, keeper, describe)
