"""The methods "auto" and "recombine"."""

from .components import search_components
from .job import Job, Outcome


def run_auto(job: Job) -> Outcome:
    """Find the lowest level."""
    return search_components(job)
