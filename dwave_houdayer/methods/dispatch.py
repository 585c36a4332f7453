"""From the options to a method, and the steps that follow its search."""

from ..core.budget import Budget
from ..options import Options
from ..search.job import Job
from .moves import run_moves
from .outcome import Outcome, keeper_of
from .searching import Search
from .spreading import is_thin, may_be_thin, spread, was_cut_short

SPREADING_SHARE = 0.15  # of a time limit, kept back where the reads suggest a large level

_UNFINISHED = "work_done", "time_limit", "recombined", "not_equilibrated"


def _may_spread(options: Options) -> bool:
    """Only where a search was asked for, and new rows are states of one level."""
    searches = options.method != "recombine" and options.effort > 0
    return searches and options.max_states > 0 and not options.k_best


def find(job: Job, budget: Budget) -> Outcome:
    """Run the method that the options ask for."""
    outcome = _run_method(job, budget)
    if job.runtime.stopped and outcome.stop_reason in _UNFINISHED:
        outcome.stop_reason = "stopped"
    return outcome


def _run_method(job: Job, budget: Budget) -> Outcome:
    options, reads = job.options, job.reads
    if not len(reads.states) and not (reads.infeasible and len(reads.infeasible.states)):
        method = "tempering" if options.beta is not None else options.method
        return Outcome(method, "no_samples", keeper_of(job, reads.states, reads.energies, "child"))
    if options.beta is not None:
        from .boltzmann import run_boltzmann  # most calls need none of its imports

        with job.runtime.stage("tempering"):
            return run_boltzmann(job, options.beta)
    if options.method == "moves" or options.energy_window:
        with job.runtime.stage("moves"):
            return run_moves(job, budget)
    if options.method == "fair":
        from .fair import run_fair

        outcome = run_fair(job, budget)
        _spread_if_thin(job, outcome, budget)
        return outcome
    keeps_time = bool(options.time_limit) and _may_spread(options) and may_be_thin(job)
    search = Search(job, budget.child(share=1 - keeps_time * SPREADING_SHARE))
    _spread_if_thin(job, search.outcome, budget)
    if keeps_time:
        search.resume(budget)
    return search.outcome


def _spread_if_thin(job: Job, outcome: Outcome, budget: Budget) -> None:
    child_strays = not outcome.estimate and is_thin(job, outcome)
    cut_short = job.options.method == "auto" and was_cut_short(job, outcome)
    outcome.thin = child_strays or cut_short or (not outcome.estimate and outcome.keeper.is_growing)
    if (child_strays or cut_short) and _may_spread(job.options) and budget.in_time():
        with job.runtime.stage("populations"):
            spread(job, outcome, budget)
