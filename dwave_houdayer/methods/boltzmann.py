"""Boltzmann samples from chains that start at given reads."""

import importlib
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .. import limits
from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..core.runtime import Runtime
from ..engines.thermal.drawing import temper
from ..engines.thermal.effective import effective_beta
from ..engines.thermal.pilot import SamplingRequest
from ..errors import EquilibrationWarning, callers_level
from ..inputs.model import Model
from ..inputs.reads import Reads
from ..search.job import Job
from .outcome import Histogram, Outcome, keeper_of


def shuffled_starts(reads: Reads, num_starts: int, rng: np.random.Generator) -> Array:
    """Reads in random order: some of them if they are too many, and again from the first if too few."""
    ends = np.cumsum(reads.counts)
    total = int(reads.counts.sum())
    chosen = np.resize(rng.choice(total, min(total, num_starts), replace=False), num_starts)
    return reads.states[np.searchsorted(ends, chosen, side="right")]


def warn_unless_equilibrated(report: dict[str, Any]) -> None:
    """Warn, at the user's own line, where the report gives a reason to doubt the reads."""
    if reason := report["equilibration"]["reason"]:
        message = (
            f"the reads may not be independent Boltzmann samples at beta={report['beta']:.6g}: {reason}. "
            "Allow more work with num_sweeps or time_limit, or lower beta"
        )
        warnings.warn(message, EquilibrationWarning, stacklevel=callers_level())


def _finite_estimate(beta: float) -> float:
    if 0 < beta < math.inf:
        return beta
    if math.isnan(beta):
        cause = "there is no sample in which flipping a variable changes the energy"
    elif beta:
        cause = "every sample is a local minimum, which looks like zero temperature"
    else:
        cause = "the samples are no better than random ones, which looks like infinite temperature"
    raise ValueError(f"beta='auto' found no finite temperature: {cause}. Give beta as a number")


def _temperature(beta: float) -> float | None:
    return 1 / beta if beta > 0 and 0 < 1 / beta < math.inf else None


def boltzmann_sample(
    model: Model,
    reads: Reads,
    beta: float | str,
    num_sweeps: int | None,
    rng: np.random.Generator,
    runtime: Runtime,
) -> tuple[Array, dict[str, Any]]:
    """As many packed Boltzmann reads of a quadratic model as `reads` has, and a report of plain values."""
    total = int(reads.counts.sum())
    limits.check_output("num_reads", total, model.num_variables)
    asked = runtime.elapsed()
    importlib.import_module("dwave.system.temperatures")  # like compiling, this is not charged to the limit
    begun = runtime.elapsed()
    before = effective_beta(model, reads.states, reads.counts)
    # The estimate afterwards takes as long again.
    budget = Budget(runtime).child(reserve=(runtime.elapsed() - begun) - (begun - asked))

    request = SamplingRequest(_finite_estimate(before) if isinstance(beta, str) else beta, num_sweeps)
    states, report = temper(model, shuffled_starts(reads, total, rng), request, rng, budget)
    after = effective_beta(model, states, np.ones(total))
    report["effective_temperature"] = {"before": _temperature(before), "after": _temperature(after)}
    warn_unless_equilibrated(report)
    return states, report


def run_boltzmann(job: Job, beta: float | str) -> Outcome:
    """Replace the reads with a Boltzmann sample."""
    reads = job.reads
    if not reads.counts.any():  # only an earlier result's new rows
        reads = replace(reads, counts=reads.counts + 1)
    states, thermal = boltzmann_sample(job.model, reads, beta, job.options.num_sweeps, job.rng, job.runtime)
    _, first, counts = np.unique(bits.row_keys(states), return_index=True, return_counts=True)
    keeper = keeper_of(job, states[first], job.model.energies(states[first]), "tempering")
    return Outcome(
        "tempering", "sampled", keeper, replacement=Histogram(states[first], counts), thermal=thermal
    )
