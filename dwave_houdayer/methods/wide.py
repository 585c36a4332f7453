"""The components that are too wide for one elimination: batches, then excitations or moves."""

from collections.abc import Callable

import numpy as np

from ..core import bits
from ..core.contraction import count_blocks
from ..core.jit import Array
from ..core.terms import HELD, size
from ..engines.exact.incumbent import Problem, Ties
from ..engines.exact.recombination import RECOMBINATION_PASSES, recombine
from ..engines.exact.solving import Solution, solve_around
from ..engines.excitation.descent import Descent
from ..engines.excitation.goal import Goal
from ..engines.excitation.pacing import default_work, stage_ends
from ..engines.moves.kernels import Rules
from ..engines.moves.pool import Pool
from .job import Job, Outcome
from .narrow import affordable_entries, plan_all_at_once
from .proof import find_ground
from .standing import Standing, combine

# Exact recombination: Chimera, grids and the QPU reads of `recombination` and `published`.
RECOMBINATION_WORK = 1e9  # work, for absorbing the samples
RECOMBINATION_WORK_PER_SAMPLE = 2.0  # more work, for each sample and entry
RECOMBINATION_SHARE = 0.3  # of a time limit, where excitations follow

# Better orders and proofs by slices: the models of `proofs`, with shuffled labels.
PROOF_SHARE = 0.85  # of a longer run, that a proof may be expected to take

# The course of excitations: the models of `race`, `published` and `gset`.
# Heats are in units of `Heater.scale`.
TIMED_STAGES = (
    0.4,
    1.0,
)  # shares of the time left after the default call
FIRST_SETTLING = 1 / 8  # of the affordable table entries, for each unit of effort

_MOST_LISTED = 2**17  # a level much larger than this gains nothing from states found one at a time
_MOVE_SEEDS = 256


class WideSearch:
    """Searches over `variables`, given the other components' solutions and the energy with them.

    Attributes:
        proved: Whether the level that it wrote to `outcome` is all of the variables' ground level.
    """

    def __init__(
        self,
        job: Job,
        problem: Problem,
        variables: Array,
        solved: list[Solution],
        energy: float,
        outcome: Outcome,
    ) -> None:
        self.job, self.runtime, self.problem, self.outcome = job, job.runtime, problem, outcome
        self.standing = Standing(job, problem, variables, solved, outcome)
        self.incumbent, self.samples = self.standing.incumbent, self.standing.samples
        log2_solved = sum(solution.part.log2_count for solution in solved)
        self.goal = Goal(job.options, job.runtime, energy - self.incumbent.energy, log2_solved)
        self.proved = False

    def run(self) -> None:
        """Search, and write the level, its sources and the reason for stopping to the outcome."""
        options = self.job.options
        exciting = options.method == "auto" and options.effort > 0
        with self.runtime.stage("recombination"):
            cut_short = not self.absorb_samples(exciting)
            self.standing.settle("recombination", self.samples[:0], FIRST_SETTLING)
        if self.goal.reached(self.incumbent):
            self.outcome.stop_reason = "target_energy"
        elif self.standing.time_left() <= 0 or (cut_short and not exciting):
            self.outcome.stop_reason = "time_limit"
        elif exciting:
            self.outcome.stop_reason = self.excite()
        if options.method == "recombine":
            self.move()

    def absorb_samples(self, exciting: bool) -> bool:
        """Recombine the samples; returns False if the time limit cut that short."""
        job, runtime, incumbent, states = self.job, self.runtime, self.incumbent, self.samples
        if self.standing.time_left() <= 0:
            return False
        auto, terms = job.options.method == "auto", self.problem.terms
        if auto and (plan := plan_all_at_once(job, self.problem, incumbent.spins, states)):
            incumbent.descend(plan, Ties.COMBINED, job.rng)
            if (plan.blocks != HELD).all():
                return True
        left = RECOMBINATION_WORK + RECOMBINATION_WORK_PER_SAMPLE * len(states) * size(terms)
        late, since = False, runtime.elapsed()
        needed = 0.5e-9 * default_work(terms)  # seconds; with fewer, the default call is out of reach anyway

        def go_on(work: float) -> bool:
            nonlocal left, late, since
            left -= work
            self.goal.show(incumbent, 0.0)
            batch, since = runtime.elapsed() - since, runtime.elapsed()
            rows = min(job.options.max_states, 2 ** min(62, count_blocks(incumbent.flexible)))
            # Another batch has to fit, and so do the last elimination and the rows.
            late = runtime.remaining() < 2 * batch + job.output_seconds(rows)
            late |= exciting and runtime.spent() > RECOMBINATION_SHARE and runtime.remaining() < needed
            return left > 0 and not late and not self.goal.reached(incumbent)

        # Excitations bring more for their time than a second look at the samples.
        recombine(incumbent, states, job.rng, go_on, passes=1 if auto else RECOMBINATION_PASSES)
        return not late

    def excite(self) -> str:
        """The default call's stages, a proof if there is room, then more stages. Returns why it ended."""
        job, timed = self.job, self.runtime.time_limit is not None
        with self.runtime.stage("excitations"):
            descent = Descent(self.incumbent, self.samples, self.goal, job.rng)
        ends = stage_ends(1 if timed else job.options.effort)
        for effort in ends[:2]:
            self.counted_stage(descent, effort)

        spare = 1e9 * self.standing.time_left() if timed else (ends[-1] - 1) * descent.default_work
        ground = self.solve_by_slices(PROOF_SHARE * spare)
        if ground and ground.exhaustive and not ground.narrowed:
            self.standing.keep_better("exact_solve", ground)
            self.proved = self.standing.best is ground
            if self.proved:
                return "solved"

        for effort in ends[2:]:
            self.counted_stage(descent, effort)
        for share in TIMED_STAGES if timed else ():
            self.timed_stage(descent, share)
        if ground:  # only now, so that the stages ran as they would have without it
            self.standing.keep_better("exact_solve", ground)
        return (
            "target_energy" if self.goal.reached(self.incumbent) else "time_limit" if timed else "work_done"
        )

    def counted_stage(self, descent: Descent, effort: float) -> None:
        deadline = self.runtime.elapsed() + self.standing.time_left()
        entries = min(1, effort * FIRST_SETTLING)
        self.stage(descent, lambda: descent.run_counted(effort, deadline), entries)

    def timed_stage(self, descent: Descent, share: float) -> None:
        left = self.standing.time_left() - self.standing.time_for_growth()
        deadline = self.runtime.elapsed() + share * left
        self.stage(descent, lambda: descent.run_timed(deadline), share)

    def stage(self, descent: Descent, run: Callable[[], None], entries: float) -> None:
        """Run a stage, and work out its level with this share of the affordable table entries."""
        if not self.goal.reached(self.incumbent) and self.standing.time_left() > 0:
            with self.runtime.stage("excitations"):
                run()
                self.standing.settle("excitations", descent.ties, entries)
            self.outcome.sweeps = descent.sweeps

    def solve_by_slices(self, work: float) -> Solution | None:
        """The ground level, narrowed if it has to be, where that fits in the work. It changes nothing."""
        if work <= 0 or not self.job.options.solve_whole or self.goal.reached(self.incumbent):
            return None
        with self.runtime.stage("exact_solve"):
            deadline = self.runtime.elapsed() + self.standing.time_left()
            ground = find_ground(self.incumbent, work, self.runtime, deadline)
            if ground is None:
                return None
            known = self.samples if ground.states is None else ground.states
            variables, entries = self.standing.variables, affordable_entries(self.job)
            solution = solve_around(ground.incumbent, variables, entries, known)
        return solution if ground.states is None else solution._replace(narrowed=False)

    def move(self) -> None:
        """Random moves reach states across the hubs that were held."""
        job, problem, standing, solution = self.job, self.problem, self.standing, self.standing.best
        if not solution.narrowed or solution.part.ways >= 8 * _MOST_LISTED or standing.time_left() <= 0:
            return
        with self.runtime.stage("moves"):
            members = combine([solution]).choose(_MOVE_SEEDS, solution.best, job.rng)
            found = bits.distinct(np.concatenate([solution.best, members, self.samples[:_MOVE_SEEDS]]))
            if len(found) > 1:
                rules = Rules(tolerance=problem.tolerance)
                pool = Pool(problem.terms, found, rules, job.options.max_pool, job.rng)
                for until in np.linspace(0, min(_MOST_LISTED, 4 * pool.moves_per_call), 17, dtype=int)[1:]:
                    if standing.time_left() > 0:
                        pool.move(int(until))
                found, self.outcome.moves = pool.states(pool.best_rows()), int(pool.tally["moves"])
            standing.settle("moves", found, FIRST_SETTLING)
