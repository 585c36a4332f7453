"""A method's outcome as a sample set with its report."""

from typing import Any

import dimod
import numpy as np

from ..core import bits
from ..methods.outcome import Outcome, lowest_listed
from ..search.job import Job
from ..search.keeper import source_entry
from ..stats.provenance import stamp
from . import report
from .rows import Rows, assemble
from .sampleset import make_sampleset

_SOURCES = (
    "child",
    "constraints",
    "mip",
    "exact_solve",
    "recombination",
    "excitations",
    "moves",
    "populations",
)


def build_result(job: Job, outcome: Outcome, seed: int) -> dimod.SampleSet:
    """The rows, and ``info["houdayer"]``."""
    model, runtime = job.model, job.runtime
    with runtime.stage("rows"):
        rows, vectors = assemble(job, outcome)
        vectors = {**vectors, "child_occurrences": rows.child_occurrences}
        result = make_sampleset(model, rows.states, rows.energies, rows.occurrences, vectors, job.reads.info)
    with runtime.stage("statistics"):
        info = _describe(job, outcome, rows) | {"rows": stamp(result, job.tolerance)}
    result.info["houdayer"] = {**info, "seed": seed, "timing": {**runtime.timing, "total": runtime.elapsed()}}
    return result


def _describe(job: Job, outcome: Outcome, rows: Rows) -> dict[str, Any]:
    model, reads = job.model, job.reads
    info, read = report.describe(job, outcome, rows), reads.counts > 0
    sources = dict(outcome.keeper.sources)
    if outcome.level and read.any():
        sources["child"] = source_entry(model, lowest_listed(job, reads.states[read], reads.energies[read]))
    stop_reason = outcome.stop_reason
    spanning = info["clusters"] and info["clusters"]["spanning_share"] == 1
    if stop_reason == "recombined" and spanning and not _gained(job, rows):
        stop_reason = "clusters_span_graph"
    return info | {
        "method": outcome.method,
        "stop_reason": stop_reason,
        "energy_tolerance": job.tolerance,
        "sources": {name: sources.get(name) for name in _SOURCES},
        "work": {name: outcome.keeper.tallies[name] for name in ("moves", "sweeps")},
        "drawing": _drawing(outcome),
        "structure": outcome.structure,
        "feasibility": None,
        "window": outcome.window,
        "thermal": outcome.thermal,
        "inner": reads.info.get("houdayer"),
    }


def _drawing(outcome: Outcome) -> dict[str, Any]:
    """Where the new rows came from."""
    estimate = outcome.estimate
    return {
        "source": estimate.source if estimate else "spread" if outcome.spread else "found",
        "effective_draws": estimate.marginals.typical_draws if estimate and estimate.marginals else None,
        "doubt": outcome.doubt,
    }


def _gained(job: Job, rows: Rows) -> bool:
    """Whether any new row is more than the global flip of one of the child's."""
    everything = bits.pack(np.ones((1, job.model.num_variables)))
    return bool(
        (bits.find(rows.states[rows.child_occurrences == 0] ^ everything, job.reads.states) < 0).any()
    )
