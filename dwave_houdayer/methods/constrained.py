"""Search and count within a model's constraints. They are a guess, so the search on the graph checks it."""

import math
from collections.abc import Callable

import numpy as np

from ..core.jit import Array
from ..core.terms import size
from ..engines.constraints import tuning
from ..engines.constraints.description import describe_structure
from ..engines.constraints.proof import sites_are_safe
from ..engines.constraints.qubo import Qubo
from ..engines.constraints.sites import Sites, choose_sites, site_model
from ..engines.constraints.solver import Solver
from ..engines.constraints.structure import Structure
from ..level.product import Level
from .components import search_components
from .job import Job, Outcome, source_entry
from .subjobs import starting_from


class Rounds:
    """Gives a solver its work: the default amount first, then more while the effort or the time allows."""

    def __init__(self, job: Job, solver: Solver) -> None:
        self._job, self._solver = job, solver
        self._default = tuning.CONSTRAINT_WORK + tuning.CONSTRAINT_WORK_PER_VARIABLE * job.model.num_variables
        self._default += tuning.CONSTRAINT_WORK_PER_ENTRY * size(job.model.spin)
        self._reserve = job.output_seconds(job.options.max_states)

    def _go_on(self) -> bool:
        runtime = self._job.runtime
        return not runtime.cancelled and runtime.remaining() > self._reserve

    def _advance(self, work: float, starts: Array) -> None:
        job, solver = self._job, self._solver
        with job.runtime.stage("constraints"):
            solver.advance(work, starts, self._go_on)
        if job.runtime.has_bar and (level := self.level()):
            job.runtime.show(job.runtime.spent(), *source_entry(job.model, level).values())

    def level(self) -> Level | None:
        part = self._solver.level()
        return Level([part], self._solver.met[:1]) if part else None

    def first(self) -> None:
        options = self._job.options
        self._solver.offer(self._job.pool[: tuning.KEPT_STATES])
        self._advance(self._default * (1 if options.time_limit else min(1, options.effort)), self._job.pool)

    def reached_target(self) -> bool:
        job, target = self._job, self._job.options.target_energy
        if target is None or math.isinf(self._solver.energy):
            return False
        return bool(job.model.energies(self._solver.met[:1])[0] + job.model.offset <= target + job.tolerance)

    def more(self, kept_back: float) -> None:
        """Leaves `kept_back` seconds. A round repeats the last count with more room, so they grow fast."""
        self._reserve += kept_back
        runtime, work = self._job.runtime, self._default
        left = (self._job.options.effort - 1) * self._default
        while not self._solver.whole and not self.reached_target():
            if runtime.time_limit is not None:
                left = 1e9 * tuning.ROUND_SHARE * (runtime.remaining() - self._reserve)
            if left < self._default / 2:
                return
            work = min(left, tuning.ROUND_GROWTH * work)
            self._advance(work, self._job.pool[:0])
            left -= work


def search_constrained(job: Job, structure: Structure) -> Outcome:
    """The lowest level of a model whose structure was detected."""
    options, sites = job.options, choose_sites(structure)
    small = options.solve_whole and job.model.num_variables <= min(options.max_width, tuning.SOLVED_AT_ONCE)
    model = None if small or not options.effort else site_model(structure, sites)
    solver = None
    if model is None:
        outcome = search_components(job)
    else:
        own, other = job.rng.spawn(2)
        with job.runtime.stage("constraints"):
            solver = Solver(structure, sites, model, job.model.rounding, job.runtime, own)
        outcome = _search_and_check(
            job._replace(rng=other), solver, lambda: _is_proved(job, structure, sites, solver)
        )
    assert outcome.level
    outcome.structure = describe_structure(
        structure, sites, outcome.level.best, solver.symmetries if solver else []
    )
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
    rounds.first()
    seeds = np.concatenate([solver.met[: tuning.PASSED_ON], job.pool])
    rounds.more(kept_back=tuning.CHECK_SECONDS_PER_SECOND * job.runtime.elapsed())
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


def _union(job: Job, one: Level, other: Level) -> Level:
    """The lower level, or else the larger, with the pool's states at it and some of the other's."""
    model, candidates = job.model, [job.pool]
    drop = model.energies(one.best)[0] - model.energies(other.best)[0]
    if drop > model.rounding or (drop >= -model.rounding and other.log2_count > one.log2_count):
        one, other = other, one
    if abs(drop) <= job.tolerance:
        candidates.append(other.unrank(np.arange(min(other.ways, tuning.MOST_JOINED))))
    if len(one.parts) > 1:  # from the search on the graph, which began with these states
        return one
    states = np.concatenate(candidates)
    one.parts[0].include(states[model.energies(states) <= model.energies(one.best)[0] + job.tolerance])
    return Level(one.parts, one.best)
