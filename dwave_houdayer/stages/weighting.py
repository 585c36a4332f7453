"""Local search with a weight on each constraint: which runs are made, from where, and for how long."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.budget import Budget
from ..core.jit import Array
from ..core.program import Program
from ..search.stage import Find, Known, Stage, Subproblem
from ..views.view import View

if TYPE_CHECKING:
    from ..core.substitution import Reduction
    from ..engines.weighting.layout import Layout
    from ..engines.weighting.run import Run, Traits

# Work, tuned on the benchmark `programs`.
WORK_PER_VARIABLE, MOST_VARIABLES, WORK_PER_ENTRY = 1e6, 1000, 500  # by default; more variables add entries
LEAST_WORK = 1.5e8
LAP_WORK, LAP_WORK_PER_VARIABLE, LAP_WORK_PER_ENTRY = 1e6, 1e4, 100
START_WORK, START_WORK_PER_ENTRY = 3e5, 30
SETUP_WORK_PER_ENTRY = 200
CHECK_WORK, CHECK_WORK_PER_ENTRY = 2e4, 40  # that must be searched for each state that is handed in

GUESS_SHARE = 0.15  # of the default work, where the program was read off a penalty model
IDLE_SHARE = 0.2  # of it, while the energy has not fallen
PATIENCE = 4  # times the work that it took to reach the lowest energy
LAPS_SO_FAR = 6  # a later lap is one in so many of the work that its copy has done
KEPT_TRAITS = 4  # of the best runs
MOST_STATES, MOST_STATES_WITH_REALS = 512, 4  # in a turn; setting the reals of a state is dear


Ranking = list[tuple[tuple[float, float], "Traits"]]  # of runs, by the rows that they miss and their energy


@dataclass
class _Board:
    """What the copies on one view share. Only the loop's thread uses it, so threads change nothing."""

    share: float = 1.0  # of the full default work
    ranking: Ranking = field(default_factory=list)


class Weighting(Stage[Program]):
    """Each run has traits of its own: new ones, or those of a good run, slightly varied.

    Half of the runs start from the reads, which shows what their traits are worth. The others start from the
    best states. A run that is among the best goes on for as long as it gains.
    """

    form, source, parallel = Program, "constraints", True

    def __init__(self, subproblem: Subproblem, view: View[Program], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._run: Run | None = None
        self._bar = (math.inf, math.inf)  # what the run must beat for its traits to be judged
        self._end = self._spent = 0.0
        self._ranking: Ranking = []
        self._is_done = False
        self._board = view.shared(_Board, _Board)

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        return view.form.num_variables > 0

    @property
    def _full_work(self) -> float:
        program = self.view.form
        work = WORK_PER_VARIABLE * min(program.num_variables, MOST_VARIABLES) + WORK_PER_ENTRY * program.size
        return (LEAST_WORK + work) * (1.0 if self.view.exact else GUESS_SHARE)

    @property
    def default_work(self) -> float:
        return self._board.share * self._full_work

    @property
    def setup_work(self) -> float:
        return SETUP_WORK_PER_ENTRY * self.view.form.size

    def request(self, known: Known, offer: float) -> float:
        if known.energy == math.inf:
            self._board.share = 2.0
        elif known.is_lowest:
            self._board.share = IDLE_SHARE / 4
        else:
            self._board.share = min(
                1.0, IDLE_SHARE + PATIENCE * (known.spent - known.stalled) / self._full_work
            )
        self._ranking = self._board.ranking = _merged(self._ranking, self._board.ranking)
        if known.exhausted or self._is_done or (known.is_lowest and not self.view.exact):
            return 0.0
        return max(offer, 4 * START_WORK_PER_ENTRY * self.view.form.size)

    def run(self, known: Known, budget: Budget) -> Find:
        from ..core.substitution import reduce
        from ..engines.weighting.layout import lay_out
        from ..engines.weighting.steps import Finds

        reduction = self.view.shared(reduce, lambda: reduce(self.view.form))
        program = reduction.program
        if not program.num_variables:
            self._is_done = True
            return Find(self.view.lift(reduction.complete(np.empty((1, 0)))))
        if not budget.in_time():
            return Find()
        layout = self.view.shared(lay_out, lambda: lay_out(program))
        most = MOST_STATES if self.view.form.integral.all() else MOST_STATES_WITH_REALS
        places = int(np.clip(budget.work / (CHECK_WORK + CHECK_WORK_PER_ENTRY * program.size), 2, most))
        found: list[tuple[float, Array]] = []
        near: list[tuple[float, Array]] = []
        while budget.left() > 0:
            if not self._run or (self._run.spent >= self._end and not self._goes_on(self._run)):
                self._run = self._start(reduction, layout, known)
                budget.spend(START_WORK + START_WORK_PER_ENTRY * program.size)
            run = self._run
            finds = Finds(np.empty((places + 1, program.num_variables)), np.full(places + 1, math.inf))
            while run.spent < self._end and budget.in_time():
                work = run.advance(
                    finds, min(self._end - run.spent, max(budget.left(), budget.work / 4)), self.rng
                )
                self._spent += work
                if not budget.spend(work):
                    break
            found = _lowest([*found, *zip(finds.scores[:-1], finds.values[:-1])], places)
            near = _lowest([*near, (finds.scores[-1], finds.values[-1])], 1)
        values = [state for _, state in found + (near if not found or not self.view.exact else [])]
        return Find(self.view.lift(reduction.complete(np.array(values)))) if values else Find()

    def _goes_on(self, run: "Run") -> bool:
        """Judge a run at the end of a lap, and give it another if it deserves one."""
        if run.best >= self._bar:
            return False
        self._ranking = _merged([(run.best, run.traits)], self._ranking)
        self._end += run.lap
        rank = next((k for k, (_, traits) in enumerate(self._ranking) if traits is run.traits), math.inf)
        return run.gained_at > run.spent * (0.4 if rank == 0 else 0.75) and rank < KEPT_TRAITS

    def _start(self, reduction: "Reduction", layout: "Layout", known: Known) -> "Run":
        from ..engines.weighting.run import FIRST_TRAITS, TRAITS, Run, vary

        rng, program, subproblem = self.rng, reduction.program, self.subproblem
        if not self._run:
            traits = FIRST_TRAITS | {"kind": str(rng.choice(TRAITS["kind"]))}
        elif self._ranking and rng.random() < 0.6:
            traits = vary(self._ranking[int(len(self._ranking) * rng.random() ** 2)][1], 0.2, rng)
        else:
            traits = vary(FIRST_TRAITS, 1.0, rng)
        from_best = rng.random() < 0.5 or not self._run
        if from_best:
            pools = [known.states[:1], known.states[:16], known.local_minima[:8]]
            states = pools[rng.integers(3)] if len(known.states) else known.near_misses[:8]
        else:
            states = np.concatenate([subproblem.samples[-64:], subproblem.infeasible[:64]])
        start = np.zeros(program.num_variables)
        if len(states) and (from_best or rng.random() < 0.5):
            start = self.view.project(states[[rng.integers(len(states))]])[0, reduction.kept]
        start = start.clip(program.lower, program.upper)
        energy, broken = (float(each[0]) for each in program.evaluate(start[None]))
        energy = min(energy, known.energy - self.view.shift) if from_best else energy
        self._bar = (broken, math.inf) if broken else (0.0, energy - known.tolerance)
        lap = LAP_WORK + LAP_WORK_PER_VARIABLE * program.num_variables + LAP_WORK_PER_ENTRY * program.size
        self._end = max(lap, self._spent / LAPS_SO_FAR)
        return Run(program, layout, start, traits, self._end)


def _merged(one: Ranking, other: Ranking) -> Ranking:
    """The best runs, each once. Of equals, those of `one` come first."""
    best: dict[int, Any] = {}
    for entry in sorted(one + other, key=lambda entry: entry[0]):
        best.setdefault(id(entry[1]), entry)
    return list(best.values())[:KEPT_TRAITS]


def _lowest(entries: list[tuple[float, Array]], most: int) -> list[tuple[float, Array]]:
    return sorted((entry for entry in entries if entry[0] < math.inf), key=lambda entry: entry[0])[:most]
