"""One call, read and checked."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.runtime import Runtime
from ..core.terms import size
from ..inputs.model import Model
from ..inputs.reads import Reads
from ..options import Options

# The cost of making a result: timed on the models of `scaling`.
OUTPUT_SECONDS = 1.5e-3  # seconds
OUTPUT_SECONDS_PER_ENTRY = 2e-8  # seconds
OUTPUT_SECONDS_PER_ROW = 1.5e-6  # seconds
OUTPUT_SECONDS_PER_VALUE = 3e-9  # seconds, for each variable of each row


class Job(NamedTuple):
    """One call, read and checked."""

    model: Model
    reads: Reads
    pool: Array  # the states to start from: the first `num_pooled` of the reads, then any flipped copies
    num_pooled: int
    tolerance: float
    options: Options
    rng: np.random.Generator
    runtime: Runtime

    def output_seconds(self, new_rows: float) -> float:
        """Roughly how long it takes to make the result, which a time limit has to allow for."""
        per_row = OUTPUT_SECONDS_PER_ROW + OUTPUT_SECONDS_PER_VALUE * self.model.num_variables
        fixed = OUTPUT_SECONDS + OUTPUT_SECONDS_PER_ENTRY * size(self.model.spin)
        return fixed + (len(self.reads.states) + new_rows) * per_row

    def starting_from(self, states: Array) -> "Job":
        """The job with these feasible states as its reads and its pool."""
        states = bits.distinct(states)
        energies = self.model.energies(states)
        order = np.argsort(energies, kind="stable")
        reads = replace(
            self.reads, states=states[order], energies=energies[order], counts=np.ones_like(order), vectors={}
        )
        return self._replace(reads=reads, pool=reads.states, num_pooled=len(states))
