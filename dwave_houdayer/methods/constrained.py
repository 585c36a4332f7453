"""Search and count within a model's constraints. They are a guess, so the search on the graph checks it."""

from collections.abc import Callable

import numpy as np

from ..core.terms import HELD
from ..engines.detection.qubo import Qubo
from ..engines.detection.safety import sites_are_safe
from ..engines.sites.sites import Sites, choose_sites, site_model
from ..engines.sites.solver import Solver
from ..engines.sites.structure import Structure
from ..level.product import Level
from .components import search_components
from .job import Constraints, Job, Outcome, source_entry, whole_problem
from .narrow import plan_whole
from .rounds import Rounds
from .subjobs import starting_from

# Counting through constraints: the same cases, and the families of `applications`.
SOLVED_AT_ONCE = 16  # variables, up to which an elimination is quicker than any of this
PASSED_ON = 32  # states, to the search on the graph
MOST_JOINED = 4096  # states of one level that are listed beside another's
CHECK_SECONDS_PER_SECOND = 1.0  # of the first round, kept back for the search on the graph


def search_constrained(job: Job, structure: Structure) -> Outcome:
    """The lowest level of a model whose structure was detected."""
    options, sites = job.options, choose_sites(structure)
    small = options.solve_whole and job.model.num_variables <= min(options.max_width, SOLVED_AT_ONCE)
    tables = None if small or not options.effort else site_model(structure, sites)
    solver = None
    if tables is None:
        outcome = search_components(job)
    else:
        own, other = job.rng.spawn(2)
        with job.runtime.stage("constraints"):
            solver = Solver(structure, sites, tables, job.model.rounding, job.runtime, own)
        outcome = _search_and_check(
            job._replace(rng=other), solver, lambda: _is_proved(job, structure, sites, solver)
        )
    outcome.constraints = Constraints(structure, sites, np.arange(job.model.num_variables), tables, solver)
    return outcome


def _is_proved(job: Job, structure: Structure, sites: Sites, solver: Solver) -> bool:
    model, level = job.model, solver.level()
    if not (solver.holds_level and level and job.options.solve_whole and job.tolerance == model.rounding):
        return False
    qubo = Qubo(model.native, model.low == 0, structure.inverted)
    return sites_are_safe(structure, sites, qubo, level, solver.energy, 2 * model.rounding)


def _search_and_check(job: Job, solver: Solver, is_proved: Callable[[], bool]) -> Outcome:
    """The check starts from what the default work found, whatever follows: so more work never knows less."""
    rounds = Rounds(job, solver)
    rounds.first(job.pool)
    seeds = np.concatenate([solver.met[:PASSED_ON], job.pool])
    if job.runtime.time_limit is None or solver.whole or not _check_will_solve(job):
        rounds.more(kept_back=CHECK_SECONDS_PER_SECOND * job.runtime.elapsed())
    level = rounds.level()
    assert level
    sources = {"constraints": source_entry(job.model, level)}
    if is_proved():
        return Outcome("auto", "solved", level, complete=True, exhaustive=True, sources=sources)
    outcome = search_components(starting_from(job, seeds))
    assert outcome.level
    solver.offer(outcome.level.best)
    outcome.exhaustive = solver.holds_level
    if not outcome.complete:
        outcome.level = _union(job, level, outcome.level)
        outcome.sources = dict.fromkeys(outcome.sources, source_entry(job.model, outcome.level))
    outcome.sources |= sources
    if rounds.reached_target() and not outcome.complete:
        outcome.stop_reason = "target_energy"
    return outcome


def _check_will_solve(job: Job) -> bool:
    """Whether the model is narrow enough for a proof, which more rounds would only delay or crowd out."""
    reference = np.ones(job.model.num_variables, np.int8)
    plan = job.options.solve_whole and plan_whole(job, whole_problem(job), reference)
    return bool(plan and (plan.blocks != HELD).all())


def _union(job: Job, one: Level, other: Level) -> Level:
    """The lower level, or else the larger, with the pool's states at it and some of the other's."""
    model, candidates = job.model, [job.pool]
    drop = model.energies(one.best)[0] - model.energies(other.best)[0]
    if drop > model.rounding or (drop >= -model.rounding and other.log2_count > one.log2_count):
        one, other = other, one
    if abs(drop) <= job.tolerance:
        candidates.append(other.unrank(np.arange(min(other.ways, MOST_JOINED))))
    if len(one.parts) > 1:  # from the search on the graph, which began with these states
        return one
    states = np.concatenate(candidates)
    one.parts[0].include(states[model.energies(states) <= model.energies(one.best)[0] + job.tolerance])
    return Level(one.parts, one.best)
