"""From a model and a table of samples to a job."""

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..core.runtime import Runtime
from ..core.ties import level_starts
from ..inputs.model import Model
from ..inputs.reads import read_samples
from ..inputs.table import Table
from ..options import Options
from ..search.job import Job

READING_SHARE = 0.25  # of a time limit, for setting the real variables of the reads

_CLIPPED_READS = 64


def read_job(
    model: Model,
    table: Table,
    options: Options,
    seed: int | None,
    runtime: Runtime,
    found: Array | None = None,
) -> Job:
    """The call with its samples read. Feasible states that were `found` earlier join the pool."""
    reads = read_samples(model, table, in_time=Budget(runtime).child(share=READING_SHARE).in_time)
    rng = np.random.default_rng(seed)
    tolerance = model.rounding if options.energy_tolerance is None else options.energy_tolerance
    num_pooled = len(reads.states)
    if options.levels:
        num_pooled = int(level_starts(reads.energies, tolerance, options.levels)[-1])
    pool, more = reads.states[:num_pooled], [] if found is None else [found]
    if options.flip_fraction and num_pooled and model.num_variables:
        more.append(_flipped_copies(pool, model, options.flip_fraction, rng))
    if reads.infeasible and not len(pool):  # a read that is out of range may be feasible once it is within
        more.append(reads.infeasible.states[:_CLIPPED_READS])
    if more:
        pool = bits.distinct(np.concatenate([pool, *(some[model.violations(some) == 0] for some in more)]))
    runtime.timing.setdefault("input", runtime.elapsed())
    return Job(model, reads, pool, num_pooled, tolerance, options, rng, runtime)


def _flipped_copies(states: Array, model: Model, fraction: float, rng: np.random.Generator) -> Array:
    """Copies with that share of the variables, and at least one, flipped. Few states get several each."""
    size = model.num_variables
    copies = np.tile(states, (-(-16 // len(states)), 1))
    pattern = np.arange(size) < max(1, round(fraction * size))
    for chunk in bits.row_chunks(len(copies), size):
        copies[chunk] ^= bits.pack(rng.permuted(np.tile(pattern, (len(copies[chunk]), 1)), axis=1))
    return copies
