"""The methods "auto" and "recombine": components with constraints go one way, and the rest another."""

from dataclasses import replace

import numpy as np

from ..core.jit import Array
from ..engines.detection.detection import detect, explained_variables, may_have_constraints
from ..engines.sites.structure import Structure
from ..inputs.model import Model
from ..level.product import Level, join
from .components import search_components
from .constrained import search_constrained
from .job import Constraints, Job, Outcome, source_entry
from .stated import search_stated
from .subjobs import job_over


def run_auto(job: Job) -> Outcome:
    """Find the lowest level."""
    if job.model.cqm:
        return search_stated(job)
    if job.options.method != "auto" or not may_have_constraints(job.model.spin):
        return search_components(job)
    with job.runtime.stage("detection"):
        structure = _detected(job.model)
        constrained = explained_variables(job.model.spin, structure)
    if not len(constrained):
        return search_components(job)
    if len(constrained) == job.model.num_variables:
        return search_constrained(job, structure)
    return _search_apart(job, constrained)


def _detected(model: Model) -> Structure:
    return detect(model.native, model.low == 0, model.rounding == 0)


def _search_apart(job: Job, constrained: Array) -> Outcome:
    """Search the constrained components and the others in turn, and multiply their levels."""
    sides = [constrained, np.delete(np.arange(job.model.num_variables), constrained)]
    first = job_over(job, sides[0], job.reads.energies[0])
    with first.hurried(0.5) as hurried:
        outcome = search_constrained(hurried, _detected(first.model))
    assert outcome.level and outcome.constraints
    lowest = first.model.energies(outcome.level.best)[0] + first.model.offset - job.model.offset
    # The first side may use up a tolerance that is wider than rounding.
    rest = search_components(
        job_over(job._replace(tolerance=min(job.tolerance, job.model.rounding)), sides[1], lowest)
    )
    assert rest.level
    parts = []
    for variables, level in zip(sides, (outcome.level, rest.level)):
        for part in level.parts:
            part.variables = variables[part.variables]
            parts.append(part)
    level = Level(parts, join(sides, [outcome.level.best, rest.level.best]))
    sources = {
        name: {**entry, "log2_count": entry["log2_count"] + outcome.level.log2_count}
        for name, entry in rest.sources.items()
    }
    return replace(
        outcome,
        level=level,
        constraints=Constraints(*outcome.constraints[:2], constrained),
        stop_reason=outcome.stop_reason if rest.stop_reason == "solved" else rest.stop_reason,
        complete=outcome.complete and rest.complete and job.tolerance == job.model.rounding,
        exhaustive=(outcome.complete or outcome.exhaustive) and rest.complete,
        sources={"constraints": source_entry(first.model, outcome.level), **sources},
        sweeps=outcome.sweeps + rest.sweeps,
    )
