"""The components that are too wide for one elimination: batches, then excitations, then moves if needed."""

import numpy as np

from ..core import bits, tuning
from ..core.contraction import count_blocks
from ..core.jit import Array
from ..core.terms import HELD, energies, size
from ..engines.exact.incumbent import Incumbent, Problem
from ..engines.exact.recombination import recombine
from ..engines.exact.solving import Solution, include_ties, solve_around
from ..engines.excitation.descent import excite
from ..engines.excitation.goal import Goal
from ..engines.moves.kernels import Rules
from ..engines.moves.pool import Pool
from ..level.product import Level, join
from .job import Job, Outcome, source_entry
from .narrow import affordable_entries, plan_all_at_once

_MOST_LISTED = 2**17  # a level much larger than this gains nothing from states found one at a time
_MOVE_SEEDS = 256


def combine(solutions: list[Solution]) -> Level:
    """The level of solutions that cover all variables between them."""
    parts = [solution.part for solution in solutions]
    return Level(parts, join([part.variables for part in parts], [solution.best for solution in solutions]))


class WideSearch:
    """Searches over `variables`, given the other components' solutions and the energy with them."""

    def __init__(
        self, job: Job, problem: Problem, variables: Array, solved: list[Solution], energy: float
    ) -> None:
        self.job, self.problem, self.variables, self.solved = job, problem, variables, solved
        self.states = bits.select(job.pool, job.model.num_variables, variables)
        self.incumbent = Incumbent(problem, bits.unpack(self.states[:1], len(variables))[0])
        log2_solved = sum(solution.part.log2_count for solution in solved)
        self.goal = Goal(job.options, job.runtime, energy - self.incumbent.energy, log2_solved)
        self.reserve = job.output_seconds(0)  # of a time limit, for what follows the search

    def run(self, outcome: Outcome) -> None:
        """Search, and write the level, its sources and the reason for stopping to `outcome`."""
        job, options, runtime = self.job, self.job.options, self.job.runtime
        exciting = options.method == "auto" and options.effort > 0

        def record(stage: str, solution: Solution) -> Level:
            outcome.level = combine([*self.solved, solution])
            outcome.sources[stage] = source_entry(job.model, outcome.level)
            return outcome.level

        with runtime.stage("recombination"):
            cut_short = not self.absorb_samples(exciting)
            begun = runtime.elapsed()
            solution = self.settle(self.states, affordable_entries(job) // 8)
            level = record("recombination", solution)
        self.reserve = 2 * (runtime.elapsed() - begun) + job.output_seconds(
            min(level.ways, options.max_states)
        )
        if self.goal.reached(self.incumbent):
            outcome.stop_reason = "target_energy"
        elif runtime.remaining() <= self.reserve or (cut_short and not exciting):
            outcome.stop_reason = "time_limit"
        elif exciting:
            with runtime.stage("excitations"):
                # A level that was narrowed will take a wider elimination, and moves.
                reserve = self.reserve + (0.1 * (options.time_limit or 0) if solution.narrowed else 0)
                found = excite(self.incumbent, self.goal, min(reserve, self.reserve + 1), job.rng)
                outcome.stop_reason, outcome.sweeps = found.stop_reason, found.sweeps
                solution = self.settle_again(solution, found.states)
                record("excitations", solution)
        if solution.narrowed and solution.part.ways < 8 * _MOST_LISTED and runtime.remaining() > self.reserve:
            with runtime.stage("moves"):
                solution, outcome.moves = self.move(solution)
                record("moves", solution)

    def absorb_samples(self, exciting: bool) -> bool:
        """Recombine the samples; returns False if the time limit cut that short."""
        job, runtime, incumbent, states = self.job, self.job.runtime, self.incumbent, self.states
        if runtime.remaining() <= self.reserve:
            return False
        if job.options.method == "auto" and (
            plan := plan_all_at_once(job, self.problem, incumbent.spins, states)
        ):
            incumbent.descend(plan, True, job.rng)
            if (plan.blocks != HELD).all():
                return True
        left = tuning.RECOMBINATION_WORK + tuning.RECOMBINATION_WORK_PER_SAMPLE * len(states) * size(
            self.problem.terms
        )
        late, since = False, runtime.elapsed()

        def go_on(work: float) -> bool:
            nonlocal left, late, since
            left -= work
            self.goal.show(incumbent, 0.0)
            batch, since = runtime.elapsed() - since, runtime.elapsed()
            rows = min(job.options.max_states, 2 ** min(62, count_blocks(incumbent.flexible)))
            # Another batch has to fit, and so do the last elimination and the rows.
            late = runtime.remaining() < 2 * batch + job.output_seconds(rows)
            late |= exciting and runtime.spent() > tuning.RECOMBINATION_SHARE
            return left > 0 and not late and not self.goal.reached(incumbent)

        # Excitations bring more for their time than a second look at the samples.
        recombine(incumbent, states, job.rng, go_on, passes=1 if exciting else tuning.RECOMBINATION_PASSES)
        return not late

    def energy_of(self, solution: Solution) -> float:
        return float(energies(self.problem.terms, solution.best)[0])

    def settle(self, candidates: Array, entries: int) -> Solution:
        """The incumbent's level, with the candidates that are in it."""
        entries = max(entries, min(affordable_entries(self.job), 64 * len(self.variables)))
        ties = self.incumbent.jump_to_lowest(candidates)
        solution = solve_around(self.incumbent, self.variables, entries, ties)
        self.incumbent.jump_to_lowest(solution.best)
        return solution

    def settle_again(self, before: Solution, found: Array) -> Solution:
        """Like `settle`, but never worse than `before`: more flexible blocks can force worse holds."""
        options = self.job.options
        known = np.concatenate([before.best, before.part.listed, self.states, found])
        effort = 2 if options.time_limit else options.effort
        after = self.settle(known, int(affordable_entries(self.job) * min(1, effort / 8)))
        if self.energy_of(after) < self.energy_of(before) - self.problem.rounding or not after.narrowed:
            return after
        include_ties(self.problem, before, known)
        return after if after.part.log2_count >= before.part.log2_count else before

    def move(self, solution: Solution) -> tuple[Solution, int]:
        """Random moves reach states across the hubs that were held. Returns also how many were made."""
        job, problem = self.job, self.problem
        members = combine([solution]).choose(_MOVE_SEEDS, solution.best, job.rng)
        seeds = bits.distinct(np.concatenate([solution.best, members, self.states[:_MOVE_SEEDS]]))
        if len(seeds) < 2:
            return solution, 0
        pool = Pool(problem.terms, seeds, Rules(tolerance=problem.tolerance), job.options.max_pool, job.rng)
        total = min(_MOST_LISTED, 4 * pool.moves_per_call)
        for until in np.linspace(0, total, 17, dtype=int)[1:]:
            if job.runtime.remaining() > self.reserve:
                pool.move(int(until))
        found = self.incumbent.jump_to_lowest(pool.states(pool.best_rows()))
        if self.incumbent.energy < self.energy_of(solution) - problem.rounding:
            solution = self.settle(found, affordable_entries(job) // 8)
        else:
            include_ties(problem, solution, found)
        return solution, int(pool.tally["moves"])
