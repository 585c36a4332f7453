"""A MIP solver on the whole program. It alone proves bounds, and that the best states are all there are."""

import math
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from ..core.budget import Budget
from ..core.highs import SET_UP, WIDE_INTEGER, Solve
from ..core.jit import Array
from ..core.program import Program
from ..engines.mip.linearising import WIDEST, Linearised, can_linearise, linear_size, wide_integers
from ..engines.mip.neighbourhoods import boxed
from ..search.stage import Find, Known, Stage, Subproblem
from ..views.view import View

LARGEST = 10**6  # entries of a linearised program that goes in whole
MOST_EXCLUDED = 24  # optimal states; more are left to the counts
ENTRY_WORK, LEAST_WORK, MOST_WORK = 1e5, 5e7, 5e8  # at the defaults
CLOSE, AT_HOME = 0.1, 3.0  # a relative gap that shows the relaxation to be good, and the priority then
ROUNDING_WORK = 2e8  # the most, to make integers of a loose solution
BUILDING = 2e6, 150  # work: a fixed part, and a part for each entry
# What pays in a long solve does not in a short one.
HASTY: dict[str, Any] = {
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}


def is_mostly_linear(program: Program) -> bool:
    """Whether its linear relaxation is likely to say much."""
    return linear_size(program) <= 4 * (program.size - len(program.pair_bias)) + 2000


def fits_whole(program: Program) -> bool:
    """Whether the solver can take all of it at once."""
    return can_linearise(program) and linear_size(program) <= LARGEST


def is_solved(known: Known) -> bool:
    """Whether the energy is proved, as far as the solver can tell."""
    return bool(known.level) and known.lower_bound >= known.energy - 1e-6 * abs(known.energy)


class MipStage(Stage[Program]):
    """A search that is written as a generator, which yields to end a turn."""

    form, source = Program, "mip"

    def __init__(self, subproblem: Subproblem, view: View[Program], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self.program, self._steps = view.form, self._search()
        self._is_linear = is_mostly_linear(self.program)
        self._found: list[Array] = []
        self._proof = Find()
        # What cannot be paused, or seldom gains, waits until all the stages have done about this much work.
        self._not_before = 0.0 if self._is_linear else MOST_WORK

    @property
    def default_work(self) -> float:
        return self._is_linear * min(MOST_WORK, LEAST_WORK + ENTRY_WORK * self.program.size)

    @property
    def setup_work(self) -> float:
        return 4.0 * BUILDING[1] * self.program.size

    def request(self, known: Known, offer: float) -> float:
        is_needless = known.exhausted or (known.is_lowest and not self.view.exact)
        return 0.0 if is_needless or known.spent + MOST_WORK / 2 < self._not_before else offer

    def priority(self, known: Known) -> float:
        """Branch and bound gains late and all at once, so where it is at home, it is given more."""
        if not self._is_linear:
            return 0.3
        is_close = known.energy - known.lower_bound <= CLOSE * abs(known.energy)  # also with nothing feasible
        return AT_HOME if is_close else 1.5 if self.view.exact else 1.0

    def run(self, known: Known, budget: Budget) -> Find:
        self._known, self._budget, self._found = known, budget, []
        if next(self._steps, True):
            self._not_before = math.inf
        return self._proof._replace(states=self.view.lift(np.array(self._found)) if self._found else None)

    def _search(self) -> Iterator[None]:
        raise NotImplementedError

    def _start(
        self, form: Linearised, limit: float = math.inf, relaxed: bool = False, **options: Any
    ) -> Solve:
        problem = form.scaled.problem
        self._budget.spend(problem.work(BUILDING))
        problem = problem._replace(integral=problem.integral & (not relaxed))
        options.setdefault("mip_abs_gap", 0.9 if form.scaled.stepped else 1e-6)
        options.update(mip_rel_gap=0.0, random_seed=int(self.rng.integers(2**30)))
        return Solve(problem, self._budget.runtime, limit, **options)

    def _finish(self, solve: Solve) -> Generator[None, None, Solve]:
        while not solve.advance(self._budget):
            yield
        return solve

    def _latest(self, form: Linearised, solve: Solve) -> Generator[None, None, Array]:
        """The values of a solve's best new solution, if any. Fractional integers go to the best nearby."""
        program, found = form.program, form.values(solve.take_solutions()[-1:])
        if (found[:, program.integral] % 1).any():
            radius = np.where(program.integral, 2 * wide_integers(program), np.inf)
            form = Linearised(boxed(program, found[0], radius))
            rounding = yield from self._finish(self._start(form, ROUNDING_WORK, **HASTY))
            found = np.r_[found, form.values(rounding.take_solutions())][-1:]
        return np.where(program.integral, np.rint(found), found)


class Mip(MipStage):
    """Solves the linear relaxation, then the program, then the program without its known optima."""

    counts = True

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        program = view.form
        is_promising = is_mostly_linear(program) or (view.exact and linear_size(program) <= LARGEST / 50)
        return program.num_variables > 0 and is_promising and fits_whole(program)

    def priority(self, known: Known) -> float:
        return 0.5 if is_solved(known) else super().priority(known)

    def _search(self) -> Iterator[None]:
        form = Linearised(self.program, lenient=self.view.exact, loose=True)
        relaxation = yield from self._finish(self._start(form, relaxed=True))
        self._prove(form, relaxation)
        self._not_before = 2 * relaxation.work + form.scaled.problem.work(SET_UP)
        yield
        solve = yield from self._optimise(form)
        num_wide = int(wide_integers(self.program).sum())
        self._not_before = 20 * WIDE_INTEGER * num_wide
        yield
        if num_wide and self._proof.lower_bound < self._known.energy - self._known.tolerance:
            solve = yield from self._optimise(Linearised(self.program, lenient=self.view.exact))
        ranges = (self.program.upper - self.program.lower)[self.program.integral]
        if solve.status == "Optimal" and self.view.exact and len(ranges) and ranges.max() <= WIDEST:
            yield from self._list_optima()

    def _optimise(self, form: Linearised) -> Generator[None, None, Solve]:
        solve, suggested, has_ended = self._start(form), math.inf, False
        while not has_ended:
            if self._known.energy < suggested:
                suggested = self._known.energy
                solve.suggestion = form.extend(self.view.project(self._known.states[:1])[0])
            has_ended = solve.advance(self._budget)
            self._prove(form, solve)
            found = yield from self._latest(form, solve)
            self._found += list(found)
            yield
        return solve

    def _prove(self, form: Linearised, solve: Solve) -> None:
        if self.view.exact:
            bound = form.scaled.proved(solve.bound) + self.program.constant[0] + self.view.shift
            self._proof = Find(lower_bound=max(float(bound), self._proof.lower_bound))

    def _list_optima(self) -> Iterator[None]:
        """Ask for a state as low as the level that is not yet known, until there is none."""
        seen = np.empty((0, self.program.num_variables))
        while (level := self._known.level) and max(level.ways, len(seen)) <= MOST_EXCLUDED:
            members = self.view.project(level.unrank(np.arange(level.ways)))
            form = Linearised(self.program, lenient=True, loose=True, excluded=np.r_[members, seen])
            top = self._known.energy + self._known.tolerance + self.view.rounding
            cutoff = form.scaled.cutoff(top - self.view.shift - self.program.constant[0])
            if not form.scaled.trusted or not math.isfinite(cutoff):
                return
            solve = self._start(form, objective_bound=cutoff, objective_target=cutoff, mip_abs_gap=0.0)
            yield from self._finish(solve)
            lower = [each for each in solve.take_solutions() if form.scaled.problem.cost @ each <= cutoff]
            if not lower:
                complete = solve.status in ("Optimal", "Infeasible")
                self._proof = self._proof._replace(level=level, complete=complete)
                return
            self._found += list(form.values(lower))
            seen = np.r_[seen, form.values(lower)]
            yield
