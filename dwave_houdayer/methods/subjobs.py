"""A job narrowed to some components, or to other starting states."""

from dataclasses import replace

import numpy as np

from ..core import bits
from ..core.contraction import restrict
from ..core.jit import Array
from .job import Job


def starting_from(job: Job, states: Array) -> Job:
    """The job with these states as its reads and its pool."""
    states = bits.distinct(states)
    energies = job.model.energies(states)
    order = np.argsort(energies, kind="stable")
    reads = replace(
        job.reads, states=states[order], energies=energies[order], counts=np.ones_like(order), vectors={}
    )
    return job._replace(reads=reads, pool=reads.states, num_pooled=len(states))


def job_over(job: Job, variables: Array, energy: float) -> Job:
    """The job on whole components. Its offset stands for the others, so that the first read has `energy`."""
    model = job.model
    small = replace(
        model,
        variables=[model.variables[i] for i in variables.tolist()],
        native=restrict(model.native, variables),
        spin=restrict(model.spin, variables),
    )
    pool = bits.select(job.pool, model.num_variables, variables)
    small = replace(small, offset=model.offset + energy - small.energies(pool[:1])[0])
    return starting_from(job._replace(model=small), pool)
