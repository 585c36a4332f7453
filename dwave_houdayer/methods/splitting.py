"""Cutting a model into independent subproblems, and finding the views of each."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.contraction import restrict
from ..core.jit import Array
from ..engines.exact.incumbent import Problem
from ..inputs.model import Model
from ..level.product import Level
from ..search.job import Job
from ..search.stage import Find, Subproblem
from ..stages.elimination import solve_narrow
from ..stages.graph import as_find
from ..views.detected import Detection, detect_constraints
from ..views.graphs import graph_views
from ..views.own import own_graph, own_program
from ..views.sites import describe_constraints, site_views
from ..views.view import View

VIEWS_SHARE = 0.6  # of the time left, for detection and again for making the views


class Split(NamedTuple):
    """A model in pieces."""

    subproblems: list[Subproblem]
    solved: Find | None = None  # what is known of the first without a search
    describe: Callable[[Level | None], dict[str, Any]] | None = (
        None  # its constraints, given its lowest level
    )


def whole_problem(job: Job) -> Problem:
    """The job's model and ties, as the exact engine takes them."""
    model = job.model
    return Problem(model.spin, min(model.rounding, job.tolerance), job.tolerance, job.options.max_width)


def unsplit(job: Job, views: list[View[Any]]) -> Subproblem:
    """The whole model as one subproblem."""
    reads, variables = job.reads, np.arange(job.model.num_variables)
    samples = (
        reads.states if len(job.pool) == job.num_pooled == len(reads.states) else _sorted(job.model, job.pool)
    )
    infeasible = reads.infeasible.states if reads.infeasible else samples[:0]
    return Subproblem(variables, job.model, samples, infeasible, job.tolerance, job.options, views)


def split(job: Job, budget: Budget) -> Split:
    """A CQM stays whole. A BQM's components are narrow, or have constraints, or neither."""
    if job.model.cqm:
        return _split_cqm(job, budget)
    if not job.model.num_variables:
        return Split([unsplit(job, [])])
    searching, detection = job.options.method != "recombine", None
    if searching:
        with job.runtime.stage("detection"):
            detection = detect_constraints(job.model, budget.child(share=VIEWS_SHARE))
    subproblems, solved, left, tolerance = [], None, np.arange(job.model.num_variables), job.tolerance
    if not searching or job.options.solve_whole:
        with job.runtime.stage("exact_solve" if searching else "recombination"):
            narrow = solve_narrow(whole_problem(job), job.pool, searching, budget)
        if narrow:
            subproblems.append(_subproblem(job, narrow.part.variables, tolerance))
            solved = as_find(own_graph(subproblems[0].model), narrow, narrow.has_all_ties and searching)
            left = np.delete(left, narrow.part.variables)
            tolerance = max(min(job.model.rounding, tolerance), tolerance - narrow.spread)
    explained = np.isin(left, detection.explained if detection else [])
    for variables, found in (left[explained], detection), (left[~explained], None):
        if len(variables):
            subproblems.append(_with_views(job, _subproblem(job, variables, tolerance), found, budget))
            tolerance = min(job.model.rounding, tolerance)  # the first may use up a wider one
    return Split(subproblems, solved, detection.describe if detection else None)


def _split_cqm(job: Job, budget: Budget) -> Split:
    model = job.model
    with job.runtime.stage("views"):
        program = own_program(model)
        views: list[View[Any]] = [program]
        if job.options.method != "recombine":
            views += site_views(model, budget.child(share=VIEWS_SHARE))
            views += graph_views(model, program, budget.child(share=VIEWS_SHARE))
        structure = describe_constraints(model)
    refuted = Find(lower_bound=math.inf) if model.cqm and model.cqm.is_contradictory else None
    return Split([unsplit(job, views)], refuted, lambda _: structure)


def _with_views(job: Job, subproblem: Subproblem, detection: Detection | None, budget: Budget) -> Subproblem:
    subproblem.views.append(own_graph(subproblem.model))
    if detection:
        with job.runtime.stage("detection"):
            if subproblem.model is not job.model:  # again, as other components can mislead a guess
                detection = detect_constraints(subproblem.model, budget.child(share=VIEWS_SHARE))
            subproblem.views.extend(detection.views(budget.child(share=VIEWS_SHARE)) if detection else [])
    return subproblem


def _subproblem(job: Job, variables: Array, tolerance: float) -> Subproblem:
    model = job.model
    if len(variables) == model.num_variables:
        return unsplit(job, [])
    part = replace(
        model,
        variables=[model.variables[i] for i in variables.tolist()],
        native=restrict(model.native, variables),
        spin=restrict(model.spin, variables),
    )
    samples = _sorted(part, bits.distinct(bits.select(job.pool, model.num_variables, variables)))
    return Subproblem(variables, part, samples, samples[:0], tolerance, job.options, [])


def _sorted(model: Model, states: Array) -> Array:
    return states[np.argsort(model.energies(states), kind="stable")]
