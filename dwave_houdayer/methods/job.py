"""What a method is asked, and what it found."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.runtime import Runtime
from ..core.terms import size
from ..engines.detection.description import describe_structure
from ..engines.exact.incumbent import Problem
from ..engines.population.draws import Marginals, Size
from ..engines.sites.sites import SiteModel, Sites
from ..engines.sites.solver import Solver
from ..engines.sites.structure import Structure
from ..inputs.model import Model
from ..inputs.reads import Reads
from ..level.product import Level
from ..options import Options

# The cost of making a result: timed on the models of `scaling`.
OUTPUT_SECONDS = 1.5e-3  # seconds
OUTPUT_SECONDS_PER_ENTRY = 5e-8  # seconds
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

    @contextmanager
    def hurried(self, share: float) -> Iterator["Job"]:
        """This job, with only a share of any time limit."""
        limit = self.runtime.time_limit
        self.runtime.time_limit = limit and share * limit
        try:
            yield self._replace(options=replace(self.options, time_limit=self.runtime.time_limit))
        finally:
            self.runtime.time_limit = limit


class Whole(NamedTuple):
    """What is estimated of the whole lowest level."""

    source: str  # "populations" or "searches"
    size: Size
    marginals: Marginals | None  # only from populations in equilibrium


class Constraints(NamedTuple):
    """The structure that a search used. Where it covers the whole model, later stages may use it too."""

    structure: Structure
    sites: Sites
    variables: Array  # those of the model that it is over
    tables: SiteModel | None = None
    solver: Solver | None = None


class Histogram(NamedTuple):
    """Distinct states, each with a count."""

    states: Array
    counts: Array


@dataclass
class Outcome:
    """What a method found. Energies in the dicts include the offset."""

    method: str
    stop_reason: str
    level: Level | None = None
    complete: bool = False
    exhaustive: bool = False  # whole if the detected constraints are real: it steers, and claims nothing
    constraints: Constraints | None = None
    new_states: Array | None = None  # in place of a choice from the level
    thin: bool = False  # the found set seems to be a small part of the level
    spread: bool = False  # so `new_states` were taken from all over it
    whole: Whole | None = None
    doubt: str | None = None  # why populations gave no estimate
    hits: Histogram | None = None  # how often the moves gave each state
    replacement: Histogram | None = None  # rows in place of the child's
    sources: dict[str, dict[str, float]] = field(default_factory=dict)
    moves: int = 0
    sweeps: int = 0
    window: dict[str, Any] | None = None
    thermal: dict[str, Any] | None = None

    @property
    def structure(self) -> dict[str, Any] | None:
        """The constraints that were used, and how many the lowest state breaks, as plain values."""
        if not self.constraints:
            return None
        structure, sites, variables, _, solver = self.constraints
        best = bits.select(self.level.best, self.level.num_variables, variables) if self.level else None
        return describe_structure(structure, sites, best, solver.symmetries if solver else [])

    def forget_level(self) -> None:
        """Drop what was said of the level, now that a lower one has turned up."""
        self.exhaustive = self.thin = False
        self.whole = self.new_states = None


def whole_problem(job: Job) -> Problem:
    """The job's model and ties, as the exact engine takes them."""
    model = job.model
    return Problem(model.spin, min(model.rounding, job.tolerance), job.tolerance, job.options.max_width)


def source_entry(model: Model, level: Level) -> dict[str, float]:
    """What is known after a stage."""
    return {"energy": float(model.energies(level.best)[0] + model.offset), "log2_count": level.log2_count}


def lowest_listed(job: Job, states: Array, energies: Array) -> Level:
    """The lowest level among distinct states."""
    order = np.argsort(energies, kind="stable")
    lowest = order[: np.searchsorted(energies[order], energies[order[0]] + job.tolerance, side="right")]
    return Level.of_states(states[lowest], job.model.num_variables)
