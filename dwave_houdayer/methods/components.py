"""Recombination and search on the model's graph: solve the narrow components, and work on the wide ones."""

import numpy as np

from ..core import bits
from ..core.contraction import restrict
from ..core.terms import HELD
from ..engines.exact.incumbent import Problem
from ..engines.exact.solving import Solution, include_ties, solve
from ..level.product import join
from .job import Job, Outcome, lowest_listed, whole_problem
from .narrow import plan_all_at_once, plan_whole
from .standing import combine
from .wide import WideSearch


def search_components(job: Job) -> Outcome:
    """Find the lowest level that the samples, and with "auto" excitations or an exact solve, lead to."""
    model, options, size = job.model, job.options, job.model.num_variables
    whole = options.method == "auto" and options.solve_whole
    outcome = Outcome(options.method, "recombined" if len(job.pool) > 1 else "one_distinct_sample")
    if not size:
        level = lowest_listed(job, job.reads.states, job.reads.energies)
        return Outcome(options.method, "solved" if whole else outcome.stop_reason, level, complete=whole)

    problem = whole_problem(job)
    stage, narrow = "exact_solve" if whole else "recombination", None
    if whole or options.method == "recombine":
        with job.runtime.stage(stage):
            narrow = _solve_narrow_components(job, problem, whole)
    wide, energy = np.arange(size), job.reads.energies[0] + model.offset
    if narrow:
        wide = np.delete(wide, narrow.part.variables)
        state = join([narrow.part.variables, wide], [narrow.best, bits.select(job.pool[:1], size, wide)])
        energy = model.energies(state)[0] + model.offset
        outcome.sources[stage] = {"energy": float(energy), "log2_count": narrow.part.log2_count}
        problem = problem._replace(tolerance=max(problem.rounding, problem.tolerance - narrow.spread))
    if narrow and not len(wide):
        outcome.level = combine([narrow])
        proved = whole
        outcome.stop_reason = "solved" if whole else outcome.stop_reason
    else:
        problem = problem._replace(terms=restrict(model.spin, wide))
        search = WideSearch(job, problem, wide, [narrow] if narrow else [], energy, outcome)
        search.run()
        proved = search.proved and problem.tolerance == job.tolerance
    # Below the rounding error, chance decides which of two equal energies is the lower.
    outcome.complete = proved and (not narrow or narrow.exhaustive) and job.tolerance >= model.rounding
    return outcome


def _solve_narrow_components(job: Job, problem: Problem, whole: bool) -> Solution | None:
    """Solve the components that are narrow as they stand, or else over the blocks of all samples."""
    size = job.model.num_variables
    reference = bits.unpack(job.pool[:1], size)[0]
    if whole:
        plan = plan_whole(job, problem, reference)
    else:
        plan = plan_all_at_once(job, problem, reference, job.pool)
    if plan is None:
        return None
    narrow = np.flatnonzero(plan.blocks != HELD)
    solution = solve(problem, narrow, reference[narrow], plan._replace(blocks=plan.blocks[narrow]))
    if solution and not solution.exhaustive:
        problem = problem._replace(terms=restrict(problem.terms, narrow))
        include_ties(problem, solution, bits.select(job.pool, size, narrow))
        if len(solution.part.listed):  # they may lie anywhere in the level, which leaves the others no room
            solution = solution._replace(spread=problem.tolerance)
    return solution
