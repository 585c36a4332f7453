"""Search and count within the constraints that a CQM states. As none is a guess, a whole count is a proof."""

import math

import numpy as np

from ..engines.sites.sites import choose_sites, site_model
from ..engines.sites.solver import Solver
from ..engines.sites.structure import Structure, Sum
from ..inputs.model import Model
from .components import search_components
from .growing import grown
from .job import Constraints, Job, Outcome, lowest_listed, source_entry
from .rounds import Rounds


def stated_structure(model: Model) -> Structure:
    """The objective, and the constraints that some states meet and others break."""
    assert model.cqm
    sums = [Sum(*row, math.inf) for row in model.cqm.binding_rows() if len(row[0])]
    return Structure(
        model.native, sums, [entry.members for entry in sums if entry.is_at_most_one], stated=True
    )


def search_stated(job: Job) -> Outcome:
    """The lowest level of the feasible states; none where no state is known to be feasible."""
    structure, reads = stated_structure(job.model), job.reads
    sites = choose_sites(structure)
    constraints = Constraints(structure, sites, np.arange(job.model.num_variables))
    if job.model.cqm and job.model.cqm.is_contradictory:
        outcome = Outcome("auto", "infeasible")
    elif not structure.sums:
        outcome = search_components(job)
    elif tables := site_model(structure, sites):
        with job.runtime.stage("constraints"):
            solver = Solver(structure, sites, tables, job.model.rounding, job.runtime, job.rng)
        outcome, constraints = _solve(job, solver), constraints._replace(tables=tables, solver=solver)
    else:
        level = lowest_listed(job, reads.states, reads.energies) if len(reads.states) else None
        outcome = Outcome("auto", "too_large", level)
    outcome.constraints = constraints
    return outcome


def _solve(job: Job, solver: Solver) -> Outcome:
    rounds, infeasible = Rounds(job, solver), job.reads.infeasible
    rounds.first(np.concatenate([job.pool, infeasible.states]) if infeasible else job.pool)
    rounds.more(kept_back=0.0)
    if (level := rounds.level()) is None:
        return Outcome("auto", "infeasible" if solver.whole else "none_feasible")
    level = grown(job, level, job.reads.states)
    complete = solver.holds_level and job.options.solve_whole and job.tolerance == job.model.rounding
    unfinished = "work_done" if job.runtime.time_limit is None or solver.whole else "time_limit"
    reason = "solved" if complete else "target_energy" if rounds.reached_target() else unfinished
    sources = {"constraints": source_entry(job.model, level)}
    return Outcome("auto", reason, level, complete, solver.holds_level, sources=sources)
