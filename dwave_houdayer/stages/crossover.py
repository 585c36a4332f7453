"""The paper's move between states of a program: the best state takes what is better of each other one."""

from typing import NamedTuple

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..core.program import Program
from ..level.choices import level_of_choices
from ..level.product import Level
from ..search.stage import Find, Known, Stage, Subproblem
from ..views.view import View

PAIR_WORK, PAIR_WORK_PER_ENTRY = 5e5, 30  # work, for comparing two states
READS_WORK = 3e7  # work for the reads, where searches follow
LATEST_MINIMA = 8
MOST_PASSES = 4  # over the states; another follows one that gained
MOST_COMBINED = 6  # clusters of one state that are mixed in every way, where other states' link them
MOST_FLIPS = 2**22  # alternatives times bits, of one choice


class Ties(NamedTuple):
    """The clusters of one state that the best could take at no cost."""

    variables: Array
    values: Array
    cluster: Array  # of each of the variables

    def taken_by(self, best: Array) -> Array:
        best = best.copy()
        best[self.variables] = self.values
        return best


class Crossover(Stage[Program]):
    """Infeasible states lend their clusters too, and may together make a feasible one."""

    form, source = Program, "recombination"

    def __init__(self, subproblem: Subproblem, view: View[Program], rng: np.random.Generator) -> None:
        super().__init__(subproblem, view, rng)
        self._seen: set[bytes] = set()
        self._pair_work = PAIR_WORK + PAIR_WORK_PER_ENTRY * view.form.size

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Program]) -> bool:
        """A guessed view has the model's graph beside it, on which large states are recombined sooner."""
        return view.exact or PAIR_WORK_PER_ENTRY * view.form.size <= READS_WORK

    def _unseen(self, known: Known) -> Array:
        """All of the reads at first, and then what the searches found."""
        subproblem = self.subproblem
        if self._seen:
            minima = known.local_minima[:LATEST_MINIMA]
            return minima[np.array([state.tobytes() not in self._seen for state in minima], bool)]
        reads = np.concatenate([subproblem.samples, subproblem.infeasible])
        return (
            reads
            if subproblem.options.method == "recombine"
            else reads[: 2 + int(READS_WORK / self._pair_work)]
        )

    def request(self, known: Known, offer: float) -> float:
        return (
            0.0
            if known.exhausted or (known.is_lowest and not self.view.exact)
            else 2 * self._pair_work * len(self._unseen(known))
        )

    def run(self, known: Known, budget: Budget) -> Find:
        from ..engines.weighting.clusters import compare

        states, view, model = self._unseen(known), self.view, self.subproblem.model
        self._seen |= {state.tobytes() for state in states}
        start = np.concatenate([known.states[:1], states])[:1]
        bounds = view.form.lower, view.form.upper
        best, rounding = view.project(start)[0].clip(*bounds), model.rounding_near(start)
        for _ in range(MOST_PASSES):
            ties: list[Ties] = []
            before = best
            for state in states:
                if not budget.in_time():
                    break
                budget.spend(self._pair_work)
                other = view.project(state[None])[0].clip(*bounds)
                label, energy, broken = compare(view.form, best, other)
                better = (broken < 0) | ((broken == 0) & (energy < -rounding))
                if better.any():
                    best, ties = np.where(np.append(better, False)[label], other, best), []
                tied = np.flatnonzero(np.append((broken == 0) & (np.abs(energy) <= rounding), False)[label])
                ties += [Ties(tied, other[tied], label[tied])] * bool(len(tied))
            if best is before:
                break
            rounding = model.rounding_near(view.lift(best[None]))
        return self._find(best, ties, budget)

    def _find(self, best: Array, ties: list[Ties], budget: Budget) -> Find:
        view, cqm, state = self.view, self.subproblem.model.cqm, self.view.lift(best[None])
        if not ties or view.form.evaluate(best[None])[1][0]:
            return Find(state)
        mixed = [view.lift(each.taken_by(best)[None]) for each in ties if budget.in_time()]
        level = None
        # Elsewhere a cluster is not a set of bits, or its energy is not all in the program.
        if cqm and view.exact and not cqm.has_reals and budget.in_time():
            # The program of a DQM has a variable for each bit.
            owner = cqm.owner if len(best) == len(cqm.variables) else np.arange(len(best))
            # Where the states' clusters overlap much, those of one state alone may give more.
            richest = max(ties, key=lambda each: len(np.unique(each.cluster)))
            levels = [self._level(best, some, owner, budget) for some in ([richest], ties)]
            level = max(levels, key=lambda each: each.log2_count)
        return Find(np.concatenate([state, *mixed]), level)

    def _level(self, best: Array, ties: list[Ties], owner: Array, budget: Budget) -> Level:
        """Tied clusters that are linked are alternatives in one choice. `owner` is each bit's variable."""
        from ..engines.weighting.clusters import linked

        program, state, down, up = self.view.form, self.view.lift(best[None]), best.copy(), best.copy()
        for each in ties:
            np.minimum.at(down, each.variables, each.values)
            np.maximum.at(up, each.variables, each.values)
        choice = linked(program, program.totals(best[None])[0], down - best, up - best)[0][owner]
        order = np.argsort(choice, kind="stable")
        places = np.split(order, np.searchsorted(choice[order], np.arange(choice.max() + 1)))[1:]
        alternatives = [{bytes(len(some)): np.zeros(len(some), bool)} for some in places]
        marks, seen, cluster = self.rng.random(len(owner)), {0.0}, np.zeros(len(best), np.int64)
        for each in ties:
            if not budget.in_time():
                break
            flips = bits.unpack(self.view.lift(each.taken_by(best)[None]) ^ state, len(owner))[0] > 0
            cluster[each.variables] = each.cluster
            for k, mark in enumerate(np.bincount(choice[flips], marks[flips]).tolist()):
                if mark not in seen and len(alternatives[k]) * len(places[k]) < MOST_FLIPS:
                    seen.add(mark)
                    flipped = flips[places[k]]
                    number = np.unique(cluster[owner[places[k][flipped]]], return_inverse=True)[1]
                    count = min(number.max() + 1, MOST_COMBINED)
                    rows = np.zeros((2**count, len(flipped)), bool)
                    rows[:, flipped] = np.arange(2**count)[:, None] >> (number % count) & 1
                    alternatives[k] |= {row.tobytes(): row for row in rows}
        choices = [(some, np.array(list(rows.values()))) for some, rows in zip(places, alternatives)]
        return level_of_choices(state, len(owner), choices)
