"""From the options to a method."""

from ..options import Options
from .auto import run_auto
from .job import Job, Outcome
from .moves import run_moves
from .spreading import is_thin, may_be_wide, spread, was_cut_short

# The default's spreading.
SPREADING_SHARE = 0.15  # of a time limit, kept back where the reads suggest a wide level


def _may_spread(options: Options) -> bool:
    """Only where a search was asked for, and new rows are states of one level."""
    searches = options.method != "recombine" and options.effort > 0
    return searches and options.max_states > 0 and not options.k_best


def find(job: Job) -> Outcome:
    """Run the method that the options ask for."""
    options = job.options
    if not len(job.reads.states) and not (job.reads.infeasible and len(job.reads.infeasible.states)):
        return Outcome("tempering" if options.beta is not None else options.method, "no_samples")
    if options.beta is not None:
        from .boltzmann import run_boltzmann  # most calls need none of its imports

        with job.runtime.stage("tempering"):
            return run_boltzmann(job, options.beta)
    if options.method == "moves" or options.energy_window:
        with job.runtime.stage("moves"):
            return run_moves(job)
    if options.method == "fair":
        from .fair import run_fair

        outcome = run_fair(job)
    else:
        keeps_time = _may_spread(options) and may_be_wide(job)
        with job.hurried(1 - keeps_time * SPREADING_SHARE) as hurried:
            outcome = run_auto(hurried)
    outcome.thin = not outcome.whole and is_thin(job, outcome)
    if (outcome.thin or (options.method == "auto" and was_cut_short(job, outcome))) and _may_spread(options):
        with job.runtime.stage("populations"):
            spread(job, outcome)
    return outcome
