"""The components that are too wide for one elimination: batches, then excitations, then moves if needed."""

import math
from collections.abc import Callable

import numpy as np

from ..core import bits, tuning
from ..core.contraction import count_blocks
from ..core.jit import Array
from ..core.terms import HELD, energies, size
from ..engines.exact.incumbent import Incumbent, Problem
from ..engines.exact.recombination import recombine
from ..engines.exact.solving import Solution, include_ties, solve_around
from ..engines.excitation.descent import Descent
from ..engines.excitation.goal import Goal
from ..engines.excitation.pacing import default_work, stage_ends
from ..engines.moves.kernels import Rules
from ..engines.moves.pool import Pool
from ..level.product import Level, join
from .job import Job, Outcome, source_entry
from .narrow import affordable_entries, plan_all_at_once
from .proof import span_ground_states

_MOST_LISTED = 2**17  # a level much larger than this gains nothing from states found one at a time
_MOVE_SEEDS = 256
_SMALL_DIAGRAM = 2**14  # nodes


def combine(solutions: list[Solution]) -> Level:
    """The level of solutions that cover all variables between them."""
    parts = [solution.part for solution in solutions]
    return Level(parts, join([part.variables for part in parts], [solution.best for solution in solutions]))


class WideSearch:
    """Searches over `variables`, given the other components' solutions and the energy with them."""

    def __init__(
        self,
        job: Job,
        problem: Problem,
        variables: Array,
        solved: list[Solution],
        energy: float,
        outcome: Outcome,
    ) -> None:
        self.job, self.problem, self.variables, self.solved = job, problem, variables, solved
        self.states = bits.select(job.pool, job.model.num_variables, variables)
        self.incumbent = Incumbent(problem, bits.unpack(self.states[:1], len(variables))[0])
        log2_solved = sum(solution.part.log2_count for solution in solved)
        self.goal = Goal(job.options, job.runtime, energy - self.incumbent.energy, log2_solved)
        self.outcome, self.proved = outcome, False
        self.best: Solution  # the lowest and largest level so far
        self.reserve = job.output_seconds(0)  # of a time limit, for what follows the search

    def run(self) -> None:
        """Search, and write the level, its sources and the reason for stopping to the outcome."""
        options, runtime = self.job.options, self.job.runtime
        exciting = options.method == "auto" and options.effort > 0
        with runtime.stage("recombination"):
            cut_short = not self.absorb_samples(exciting)
            self.settle("recombination", self.states[:0], 1 / 8)
        if self.goal.reached(self.incumbent):
            self.outcome.stop_reason = "target_energy"
        elif self.out_of_time() or (cut_short and not exciting):
            self.outcome.stop_reason = "time_limit"
        elif exciting:
            self.excite()
        if options.method == "recombine":
            self.move()

    def out_of_time(self) -> bool:
        return self.job.runtime.remaining() <= self.reserve

    def deadline(self) -> float:
        """When the search has to end, for the level to be worked out in time."""
        return (self.job.runtime.time_limit or math.inf) - self.reserve

    def excite(self) -> None:
        """The stages of the default call, then a proof if there is room for one, then further stages."""
        job, runtime, outcome = self.job, self.job.runtime, self.outcome
        with runtime.stage("excitations"):
            descent = Descent(self.incumbent, self.goal, job.rng)

        def stage(run: Callable[[], None], share: float, moving: bool) -> None:
            if not self.goal.reached(self.incumbent) and not self.out_of_time():
                with runtime.stage("excitations"):
                    run()
                    self.settle("excitations", descent.ties, share)
                outcome.sweeps = descent.sweeps
                if moving:
                    self.move()

        def counted(effort: float) -> None:
            moving = effort >= 1 and math.log2(effort) % 2 == 0
            stage(lambda: descent.run_counted(effort, self.deadline()), min(1, effort / 8), moving)

        def timed(share: float) -> None:
            left = self.deadline() - runtime.elapsed()
            settling = min(1.0, tuning.SETTLING_SHARE * left) * self.is_wide()
            deadline = runtime.elapsed() + share * (left - settling)
            stage(lambda: descent.run_timed(deadline), share / 2, share == 1)

        ends = stage_ends(1 if runtime.time_limit else job.options.effort)
        for effort in ends[:2]:
            counted(effort)
        longer = (
            1e9 * (self.deadline() - runtime.elapsed())
            if runtime.time_limit
            else (ends[-1] - 1) * descent.default_work
        )
        ground = (
            self.solve_by_slices(longer) if longer > 0 and not self.goal.reached(self.incumbent) else None
        )
        if ground and ground.exhaustive and not ground.narrowed:
            self.keep_better("exact_solve", ground)
            self.proved, outcome.stop_reason = self.best is ground, "solved"
            if self.proved:
                return
        for effort in ends[2:]:
            counted(effort)
        for share in tuning.TIMED_STAGES if runtime.time_limit else ():
            timed(share)
        if ground:  # only now, so that the stages ran as they would have without it
            self.keep_better("exact_solve", ground)
        reason = "time_limit" if runtime.time_limit else "work_done"
        outcome.stop_reason = "target_energy" if self.goal.reached(self.incumbent) else reason

    def is_wide(self) -> bool:
        return self.best.narrowed or len(self.best.part.diagram.entry) > _SMALL_DIAGRAM

    def solve_by_slices(self, work: float) -> Solution | None:
        """The ground level, narrowed if it has to be, where that fits in the work. It changes nothing."""
        job = self.job
        if not job.options.solve_whole:
            return None
        with job.runtime.stage("exact_solve"):
            ground = span_ground_states(
                self.incumbent, tuning.PROOF_SHARE * work, job.runtime, self.deadline()
            )
            return ground and solve_around(ground, self.variables, affordable_entries(job), self.states)

    def absorb_samples(self, exciting: bool) -> bool:
        """Recombine the samples; returns False if the time limit cut that short."""
        job, runtime, incumbent, states = self.job, self.job.runtime, self.incumbent, self.states
        if self.out_of_time():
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
        needed = 0.5e-9 * default_work(
            self.problem.terms
        )  # with less time, the default call cannot finish anyway

        def go_on(work: float) -> bool:
            nonlocal left, late, since
            left -= work
            self.goal.show(incumbent, 0.0)
            batch, since = runtime.elapsed() - since, runtime.elapsed()
            rows = min(job.options.max_states, 2 ** min(62, count_blocks(incumbent.flexible)))
            # Another batch has to fit, and so do the last elimination and the rows.
            late = runtime.remaining() < 2 * batch + job.output_seconds(rows)
            late |= exciting and runtime.spent() > tuning.RECOMBINATION_SHARE and runtime.remaining() < needed
            return left > 0 and not late and not self.goal.reached(incumbent)

        # Excitations bring more for their time than a second look at the samples.
        passes = 1 if job.options.method == "auto" else tuning.RECOMBINATION_PASSES
        recombine(incumbent, states, job.rng, go_on, passes=passes)
        return not late

    def energy_of(self, solution: Solution) -> float:
        return float(energies(self.problem.terms, solution.best)[0])

    def known(self, found: Array) -> Array:
        """Every state at hand that may be in the level."""
        earlier = [self.best.best, self.best.part.listed] if self.outcome.level else []
        return np.concatenate([*earlier, self.states, found])

    def settle(self, stage: str, found: Array, share: float) -> None:
        """Work out the incumbent's level, with a `share` of the table entries that are affordable."""
        job, incumbent, begun = self.job, self.incumbent, self.job.runtime.elapsed()
        affordable = affordable_entries(job)
        entries = max(int(share * affordable), min(affordable, 64 * len(self.variables)))
        ties = incumbent.jump_to_lowest(self.known(found))
        solution = solve_around(incumbent, self.variables, entries, ties)
        incumbent.jump_to_lowest(solution.best)
        self.keep_better(stage, solution, ties)
        rows = min(
            self.best.part.ways * math.prod(other.part.ways for other in self.solved), job.options.max_states
        )
        self.reserve = 2 * (job.runtime.elapsed() - begun) + job.output_seconds(rows)

    def keep_better(self, stage: str, solution: Solution, ties: Array | None = None) -> None:
        """Replace the level only by a lower or larger one: more flexible blocks can force worse holds."""
        if (
            self.outcome.level
            and self.energy_of(solution) >= self.energy_of(self.best) - self.problem.rounding
        ):
            if ties is not None and self.best.narrowed | solution.narrowed:
                include_ties(self.problem, self.best, ties)
            if _size(solution) < _size(self.best):
                solution = self.best
        self.best = solution
        self.outcome.level = combine([*self.solved, solution])
        self.outcome.sources[stage] = source_entry(self.job.model, self.outcome.level)

    def move(self) -> None:
        """Random moves reach states across the hubs that were held."""
        job, problem, solution = self.job, self.problem, self.best
        if not solution.narrowed or solution.part.ways >= 8 * _MOST_LISTED or self.out_of_time():
            return
        with job.runtime.stage("moves"):
            members = combine([solution]).choose(_MOVE_SEEDS, solution.best, job.rng)
            seeds = bits.distinct(np.concatenate([solution.best, members, self.states[:_MOVE_SEEDS]]))
            found = seeds
            if len(seeds) > 1:
                pool = Pool(
                    problem.terms, seeds, Rules(tolerance=problem.tolerance), job.options.max_pool, job.rng
                )
                total = min(_MOST_LISTED, 4 * pool.moves_per_call)
                for until in np.linspace(0, total, 17, dtype=int)[1:]:
                    if not self.out_of_time():
                        pool.move(int(until))
                found = self.incumbent.jump_to_lowest(pool.states(pool.best_rows()))
                self.outcome.moves += int(pool.tally["moves"])
            if self.incumbent.energy < self.energy_of(solution) - problem.rounding:
                self.settle("moves", found, 1 / 8)
            else:
                include_ties(problem, solution, found)
                self.keep_better("moves", solution)


def _size(solution: Solution) -> tuple[int, float]:
    return solution.part.ways, solution.part.log2_count
