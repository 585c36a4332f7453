"""The methods "recombine" and "auto": solve the narrow components outright, and work on the wide ones."""

import math

import numpy as np

from . import bits
from .contraction import components, restrict, split_by_states
from .exact.incumbent import Incumbent, Problem
from .exact.planning import Plan, entry_budget, plan_narrow_components
from .exact.recombination import recombine
from .exact.solving import Solution, include_ties, solve, solve_around
from .excitation.search import excite
from .goal import Goal
from .jit import Array
from .level import Level, join
from .outcome import Job, Outcome, lowest_listed, source_entry
from .terms import HELD, size

_ENTRIES_PER_SECOND = 4e7  # a small share of the real rate, so that one elimination never eats a time limit
_RECOMBINATION_WORK = 1e9  # in rough nanoseconds; beyond it the share below applies
_WORK_PER_STATE_AND_TERM = 2.0


def search(job: Job) -> Outcome:
    """Find the lowest level that the samples, and with "auto" excitations or an exact solve, lead to."""
    model, options = job.model, job.options
    outcome = Outcome(options.method, "recombined" if len(job.pool) > 1 else "one_distinct_sample")
    whole = options.method == "auto" and options.solve_whole
    if not model.num_variables:
        level = lowest_listed(job, job.reads.states, job.reads.energies)
        return Outcome(options.method, "solved" if whole else outcome.stop_reason, level, complete=whole)

    problem = Problem(model.spin, min(model.rounding, job.tolerance), job.tolerance, options.max_width)
    solved: list[Solution] = []
    if whole or options.method == "recombine":
        with job.runtime.stage("exact_solve" if whole else "recombination"):
            solved = _solve_narrow_components(job, problem, whole)
    wide = np.arange(model.num_variables)
    if solved:
        wide = np.delete(wide, solved[0].part.variables)
        start = [(solved[0].part.variables, solved[0].best), (wide, _over(job, job.pool[:1], wide))]
        energy = float(model.energies(join(*zip(*start)))[0] + model.offset)
        stage = "exact_solve" if whole else "recombination"
        outcome.sources[stage] = {"energy": energy, "log2_count": solved[0].part.log2_count}
        problem = problem._replace(tolerance=max(problem.rounding, problem.tolerance - solved[0].spread))
    if len(wide):
        _work_on_wide_components(
            job, problem._replace(terms=restrict(model.spin, wide)), wide, solved, outcome
        )
    else:
        outcome.level = _level(solved)
        outcome.complete = whole and solved[0].exhaustive
        outcome.stop_reason = "solved" if whole else outcome.stop_reason
    return outcome


def _over(job: Job, states: Array, variables: Array) -> Array:
    return bits.select(states, job.model.num_variables, variables)


def _level(solutions: list[Solution]) -> Level:
    parts = [solution.part for solution in solutions]
    return Level(parts, join([part.variables for part in parts], [solution.best for solution in solutions]))


def _budget(job: Job) -> int:
    budget = entry_budget(job.options.max_width, job.model.num_variables)
    timely = max(_ENTRIES_PER_SECOND * (job.options.time_limit or math.inf), 16 * job.model.num_variables)
    return int(min(budget, timely))


def _plan_all_at_once(job: Job, problem: Problem, reference: Array, states: Array) -> Plan | None:
    blocks = split_by_states(problem.terms, components(problem.terms), reference, states)
    return plan_narrow_components(problem.terms, reference, blocks, problem.max_width, _budget(job))


def _solve_narrow_components(job: Job, problem: Problem, whole: bool) -> list[Solution]:
    """One solution for the components that are narrow as they stand or over all samples' blocks, if any are."""
    reference = bits.unpack(job.pool[:1], job.model.num_variables)[0]
    if whole:
        singles = np.arange(len(reference), dtype=np.int32)
        plan = plan_narrow_components(problem.terms, reference, singles, problem.max_width, _budget(job))
    else:
        plan = _plan_all_at_once(job, problem, reference, job.pool)
    if plan is None:
        return []
    narrow = np.flatnonzero(plan.blocks != HELD)
    solution = solve(problem, narrow, reference[narrow], plan._replace(blocks=plan.blocks[narrow]))
    if solution and not solution.exhaustive:
        include_ties(
            problem._replace(terms=restrict(problem.terms, narrow)), solution, _over(job, job.pool, narrow)
        )
    return [solution] if solution else []


def _work_on_wide_components(
    job: Job, problem: Problem, wide: Array, solved: list[Solution], outcome: Outcome
) -> None:
    model, options, runtime = job.model, job.options, job.runtime
    states = _over(job, job.pool, wide)
    incumbent = Incumbent(problem, bits.unpack(states[:1], len(wide))[0])
    start = next(iter(outcome.sources.values()), {"energy": job.reads.energies[0] + model.offset})
    goal = Goal(options, runtime, start["energy"] - incumbent.energy, sum(s.part.log2_count for s in solved))

    def settle(stage: str, candidates: Array) -> Solution:
        solution = solve_around(incumbent, wide, _budget(job) // 8, candidates)
        outcome.level = _level([*solved, solution])
        outcome.sources[stage] = source_entry(model, outcome.level)
        return solution

    with runtime.stage("recombination"):
        reserve = len(job.reads.states) * job.output_seconds
        _recombine_samples(job, incumbent, states, goal, reserve)
        begun = runtime.elapsed()
        solution = settle("recombination", states)
        reserve += runtime.elapsed() - begun
    if goal.reached(incumbent):
        outcome.stop_reason = "target_energy"
    elif runtime.remaining() <= reserve:
        outcome.stop_reason = "time_limit"
    elif options.method == "auto" and options.effort:
        with runtime.stage("excitations"):
            assert outcome.level
            rows = options.max_states if outcome.level.ways > 16 else 0
            found = excite(incumbent, goal, reserve + rows * job.output_seconds, job.rng)
            outcome.stop_reason, outcome.sweeps = found.stop_reason, found.sweeps
            settle("excitations", np.concatenate([solution.best, solution.part.listed, found.states]))


def _recombine_samples(job: Job, incumbent: Incumbent, states: Array, goal: Goal, reserve: float) -> None:
    problem = incumbent.problem
    if job.options.method == "auto" and (plan := _plan_all_at_once(job, problem, incumbent.spins, states)):
        incumbent.descend(plan, True, job.rng)
        if (plan.blocks != HELD).all():
            return
    allowed = _RECOMBINATION_WORK + _WORK_PER_STATE_AND_TERM * len(states) * size(problem.terms)
    spent = 0.0

    def go_on(work: float) -> bool:
        nonlocal spent
        spent += work
        goal.show(incumbent, 0.0)
        return spent < allowed and job.runtime.remaining() > reserve and not goal.reached(incumbent)

    recombine(incumbent, states, job.rng, go_on)
