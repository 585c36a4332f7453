"""A MIP solver on a few variables at a time, with the others held as a good state has them."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from ..core.highs import Solve
from ..core.jit import Array
from ..core.program import Program
from ..core.reals import best_reals
from ..engines.mip.linearising import Linearised, can_linearise, linear_size, wide_integers
from ..engines.mip.neighbourhoods import Links, boxed, elastic, hold
from ..search.stage import Known, Subproblem
from ..views.view import View
from .mip import BUILDING, HASTY, MipStage, fits_whole, is_solved

SHORTEST_SOLVE, LONGEST_SOLVE = 8e7, 2e9  # work; in between, an eighth of that since the last gain
FEWEST_INTEGERS = 16  # a smaller program is its own neighbourhood
POOL = 8  # recent local minima to cross with
LEAST_ENTRY_WORK = 1e4  # that a solve must be allowed, to be worth starting
BOXED_SHARE, SUGGESTED_SHARE, SHIFTING_SHARE = 0.3, 0.6, 0.7  # of the solves
RADIUS = 15  # by which a wide integer may change, where it is not left loose
ZEROS_PER_ONE = 30  # bits that may take the place of each one that is taken out


@dataclass
class _Kind:
    """A way to choose the free variables. Its size grows when the solver finishes, and shrinks when not."""

    name: str
    size: float
    solves: int = 0
    work: float = 0.0
    gains: float = 0.0

    def adapt(self, has_ended: bool, most: int) -> None:
        self.solves += 1
        factor = 1.1 + 1 / self.solves**0.5
        self.size = min(most, self.size * factor) if has_ended else max(2.0, self.size / factor)


class MipNeighbourhoods(MipStage):
    """Large neighbourhood search. While no state is feasible, it lowers the misses of a near one instead.

    The kinds of neighbourhood:

    - ``near``: variables that constraints link to one of them, or to a broken constraint;
    - ``rows``: all the variables of some constraints;
    - ``ones``: some bits that are 1, and those that could take their place;
    - ``crossover``: where good states differ (Rothberg);
    - ``rins``: where the state differs from the linear relaxation (Danna, Rothberg and Le Pape);
    - ``core``: those of least reduced cost, with the others as the relaxation has them.
    """

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        return int(view.form.integral.sum()) > FEWEST_INTEGERS

    def request(self, known: Known, offer: float) -> float:
        self.parallel = known.spent > 2 * LONGEST_SOLVE  # type: ignore[misc]  # each copy learns anew
        return 0.0 if is_solved(known) else super().request(known, offer)

    def _search(self) -> Iterator[None]:
        program = self.program
        self._links = self.view.shared(Links, lambda: Links(program))
        self._budget.spend(BUILDING[1] * self._links.size)
        # Reals are always free, and so are a few integers among many bits: the bits decide them.
        has_most_bits = 2 * program.binary.sum() >= program.integral.sum()
        self._chosen = program.binary if has_most_bits else program.integral
        sizes = {"near": 60, "rows": 60, "crossover": 60} | ({"ones": 10} if program.binary.any() else {})
        if self._is_linear and fits_whole(program):
            sizes = {"core": 100, "rins": 100} | sizes
        kinds = [_Kind(name, size) for name, size in sizes.items()]
        self._values, self._energy = np.clip(0.0, program.lower, program.upper), math.inf
        self._prices = 1 / program.largest
        self._relaxation: tuple[Array, Array] | None = None
        seen, stalled, self._is_done = None, 0.0, False
        while not self._is_done:
            if self._budget.left() <= 0:
                yield
            if seen is not self._known:
                self._take_up(seen := self._known)
            kind, before = min(kinds, key=lambda each: each.work / (0.3 + each.gains)), self._energy
            limit = min(LONGEST_SOLVE, max(SHORTEST_SOLVE, stalled / 8))
            work = yield from self._improve(kind, limit)
            kind.work, stalled = kind.work + work, stalled + work
            if self._energy < before - self.view.rounding:
                kind.gains, stalled = kind.gains + 1, 0.0
                for each in kinds:
                    each.gains, each.work = 0.9 * each.gains, 0.9 * each.work

    def _take_up(self, known: Known) -> None:
        """Go on from the best state that any stage has found."""
        states = np.r_[known.states[:1], known.local_minima[:POOL]]
        states = states if len(states) else known.near_misses[:POOL]
        pool = self.view.project(states) if len(states) else self._values[None]
        self._pool = np.clip(pool, self.program.lower, self.program.upper)
        self._budget.spend(5 * len(pool) * self.program.size)
        self._move(self._pool, ties=False)

    def _move(self, candidates: Array, ties: bool) -> None:
        """To the lowest feasible candidate if it is no worse; without any, to the one that misses least."""
        program, candidates = self.program, np.r_[self._values[None], candidates][:: -1 if ties else 1]
        energies, broken = program.evaluate(candidates)
        if broken.all():
            misses = program.misses(program.totals(candidates))
            self._values = candidates[np.argmin(misses @ (self._prices * program.hard))]
        else:
            best = np.argmin(np.where(broken, np.inf, energies))
            self._values, self._energy = candidates[best], energies[best]

    def _improve(self, kind: _Kind, limit: float) -> Generator[None, None, float]:
        """Solve one neighbourhood. Returns its work."""
        if kind.name in ("core", "rins") and not self._relaxation:
            return (yield from self._relax(max(4 * SHORTEST_SOLVE, kind.work)))
        program = self.program
        broken = (program.misses(program.totals(self._values[None]))[0] > 0) & program.hard
        values, free = self._choose(kind, broken)
        if broken.any() and kind.name != "core":
            program = self._elastic(broken)
        part, work, has_ended = hold(program, values, free), BUILDING[0] + 60 * self._links.size, False
        self._budget.spend(work)
        wide = wide_integers(part)
        if wide.any() and (self.rng.random() < BOXED_SHARE or not can_linearise(part)):
            part = boxed(part, values[free], np.where(wide, RADIUS, np.inf))
        if free.any() and can_linearise(part) and linear_size(part) * LEAST_ENTRY_WORK < limit:
            form = Linearised(part, loose=True)
            solve = yield from self._finish(
                self._pose(form, None if kind.name == "core" else values[free], limit)
            )
            work, has_ended = work + solve.work, solve.status in ("Optimal", "Infeasible")
            for found in (yield from self._latest(form, solve)):
                values = values.copy()
                values[free] = found
                self._found += list(best_reals(self.program, values[None]))
                self._move(self._found[-1][None], ties=True)
        kind.adapt(has_ended, len(free))
        self._is_done = has_ended and bool(free.all()) and program is self.program and not wide.any()
        return work

    def _elastic(self, broken: Array) -> Program:
        """The misses to lower. A row that stays broken grows dearer, as in Morris's breakout."""
        self._prices[broken] *= 1.1
        self._prices /= self._prices.max()
        # Weighted rows may take over a miss. Rows that count bits give the state its shape, so stay.
        giving = broken | (self._links.is_weighted & (self.rng.random() < SHIFTING_SHARE))
        return elastic(self.program, np.where(giving, np.maximum(1e-6, self._prices), np.inf))

    def _pose(self, form: Linearised, start: Array | None, limit: float) -> Solve:
        """The solver is given the state, or else only its energy, and may then find another as low."""
        if start is not None and self.rng.random() < SUGGESTED_SHARE:
            solve = self._start(form, limit, **HASTY)
            solve.suggestion = form.extend(start)
            return solve
        top = self._energy - form.program.constant[0] if start is None else form.cost @ form.extend(start)
        return self._start(form, limit, **HASTY, objective_bound=form.scaled.cutoff(top))

    def _relax(self, limit: float) -> Generator[None, None, float]:
        solve = yield from self._finish(self._start(Linearised(self.program), limit, relaxed=True))
        if solve.status == "Optimal":
            count = self.program.num_variables
            self._relaxation = solve.take_solutions()[-1][:count], np.abs(solve.reduced_costs[:count])
        return solve.work

    def _choose(self, kind: _Kind, broken: Array) -> tuple[Array, Array]:
        """The values to hold, and which variables are free."""
        program, links, rng, values = self.program, self._links, self.rng, self._values
        count, size = len(values), round(kind.size)
        sources = links.members(rng.choice(np.flatnonzero(broken))) if broken.any() else np.empty(0, int)
        if kind.name == "rows" or (kind.name == "ones" and rng.random() < 0.5):
            scores = links.by_rows(rng)
            scores[sources] = -1
        else:
            scores = links.by_distance(sources if len(sources) else rng.integers(count, size=1), rng)
        keys = [rng.random(count), scores]  # the last decides first
        if kind.name == "crossover":
            others = self._pool[rng.integers(len(self._pool), size=rng.integers(1, 4))]
            keys.append((others == values).all(axis=0))
        elif kind.name in ("core", "rins") and self._relaxation:
            relaxed, costs = self._relaxation
            if kind.name == "core":
                values = np.where(program.integral, np.rint(relaxed), relaxed)
            agree = np.abs(relaxed - values) < 1e-6
            keys += [agree * costs * rng.lognormal(0, 0.5, count), agree]
        order = np.lexsort(keys)
        if kind.name != "ones":
            free = ~self._chosen
            free[order[self._chosen[order]][:size]] = True
            return values, free
        is_one, free = program.binary & (values == 1), ~program.binary
        free[order[is_one[order]][:size]] = True
        may_rise = program.binary & ~is_one & ~links.blocked(values, free | ~is_one)
        free[order[may_rise[order]][: ZEROS_PER_ONE * size]] = True
        return values, free
