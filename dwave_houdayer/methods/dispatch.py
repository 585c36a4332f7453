"""From the options to a method."""

from .auto import run_auto
from .job import Job, Outcome
from .moves import run_moves


def find(job: Job) -> Outcome:
    """Run the method that the options ask for."""
    options = job.options
    if not len(job.reads.states):
        return Outcome("tempering" if options.beta is not None else options.method, "no_samples")
    if options.beta is not None:
        from .boltzmann import run_boltzmann  # most calls need none of its imports

        with job.runtime.stage("tempering"):
            return run_boltzmann(job, options.beta)
    if options.method == "moves" or options.energy_window:
        with job.runtime.stage("moves"):
            return run_moves(job)
    return run_auto(job)
