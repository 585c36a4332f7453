"""The ways to find the k lowest states of one subproblem. Each returns whether it has proved its list."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import bits
from ..core.budget import SECOND, Budget
from ..core.jit import Array
from ..core.program import Program
from ..core.terms import HELD, Terms
from ..engines.counting.counter import is_countable
from ..engines.enumeration import Enumerator
from ..engines.exact.planning import LARGEST_ANNEALED_ORDER
from ..engines.exact.slicing import plan_slices
from ..engines.ranking.exact import MOST_GAPS, rank_exactly, rank_slices
from ..engines.ranking.neighbours import neighbours
from ..engines.ranking.search import RankingSearch
from ..engines.ranking.shortlist import lowest_distinct
from ..engines.ranking.sites import rank_by_counts
from ..engines.sites.sites import SiteForm
from ..search.job import Job
from ..search.record import Record
from ..stages.elimination import plan_whole
from ..stages.enumeration import OPENING_WORK, SURE_WORK, feasible_states, most_work, state_work
from ..stages.graph import graph_problem
from ..stages.sites import annealer_of, counter_of
from ..views.own import own_graph, own_program
from ..views.view import View, same

# Tuned on the benchmark `queries`.
TIMED_EFFORT = 30.0  # effort for each second of a time limit: more than fits in it
SLICED_WORK = 1e9  # for ranking by slices a model that was solved
SLICED_WORK_PER_EFFORT = 5e7  # more: about twice what each unit of effort allows the proof of the level
SLICED_TIME_SHARE = 0.8  # of the time left; a search needs the rest if the slices do not finish
SLICED_WIDTH = 18  # variables in a table
COUNTING_WORK, STEPPING_WORK = 6e8, 1e8  # at an effort of 1
TIME_SHARE = 0.6  # of the time left, for a way that may end without a list
LEVEL_CANDIDATES = 256  # members of the level that a search starts from, at least
WALKS = 16  # rounds of walks from the lowest states
PATIENCE = 8  # rounds of steps in a row that bring nothing
MOST_AT_ONCE = 2**22  # states times variables, in one round of either


class Request:
    """What is asked of one subproblem, and the lowest distinct feasible `states` so far, in order."""

    def __init__(self, job: Job, record: Record, k: int, decided: Array, may_prove: bool) -> None:
        self.record, self.decided, self.rng, self.may_prove = record, decided, job.rng, may_prove
        self.subproblem, self.model, self.options = record.subproblem, record.subproblem.model, job.options
        self.k = min(k, 2 ** min(62, int(decided.sum())))
        self.mask = None if decided.all() else bits.pack(decided[None])
        self.states, self.energies = self.subproblem.samples[:0], np.empty(0)
        assert record.level
        members = record.level.choose(max(self.k, LEVEL_CANDIDATES), record.level.best, self.rng)
        self.starts = bits.distinct(np.concatenate([record.known().states, self.subproblem.samples, members]))
        self.offer(self.starts)

    @property
    def is_full(self) -> bool:
        return len(self.states) == self.k

    @property
    def ceiling(self) -> float:
        """A new state has to be below this."""
        return self.energies[-1] - self.record.rounding if self.is_full else math.inf

    def is_at_level(self) -> bool:
        """Whether all `k` are proved ground states."""
        is_optimal = self.may_prove and self.record.bound == self.record.energy
        return is_optimal and self.ceiling <= self.record.energy or not self.model.num_variables

    def offer(self, states: Array, energies: Array | None = None) -> bool:
        """Take note of packed states, feasible ones if `energies` are given. Returns whether any entered."""
        if energies is None:
            states = states[self.model.violations(states) == 0]
            energies = self.model.energies(states)
        before, low = len(self.states), energies < self.ceiling
        if not low.any():
            return False
        states, energies = np.concatenate([self.states, states[low]]), np.append(self.energies, energies[low])
        rows = lowest_distinct(states, energies, self.k, self.mask)
        self.states, self.energies = states[rows], energies[rows]
        return bool((rows >= before).any())

    def view(self, form: type) -> View[Any] | None:
        """The view of this form. A graph must be the model itself, bit for bit."""
        if form is Program:
            return own_program(self.model) if self.model.cqm else None
        if form is Terms and not self.model.cqm:
            return own_graph(self.model)
        views = (view for view in self.subproblem.views if isinstance(view.form, form) and view.lift is same)
        return next((view for view in views if view.exact or form is SiteForm), None)

    def budget(self, parent: Budget, work: float) -> Budget:
        """This much work for each unit of effort, or else a share of the time."""
        child = parent.child(work * max(1.0, self.options.effort), TIME_SHARE)
        child.work = child.work if math.isinf(parent.deadline) else SECOND * child.seconds_left()
        return child

    def take(self, view: View[Any], ranking: Callable[[int], tuple[Array, bool]]) -> bool:
        """Offer a view's ranking. If it rounds more coarsely than the model, a proof needs a clear gap."""
        is_blurred = view.rounding > max(self.record.rounding, self.model.rounding if self.model.cqm else 0.0)
        states, proved = ranking(self.k + is_blurred)
        self.offer(states)
        if len(states) > self.k:
            proved &= bool(self.model.energies(states[-1:])[0] >= self.ceiling + 2 * view.rounding)
        return proved


def by_brute_force(request: Request, budget: Budget) -> bool:
    """A tiny CQM needs no kernel."""
    return by_enumeration(request, budget, 4 * OPENING_WORK)


def by_elimination(request: Request, budget: Budget) -> bool:
    """A graph that was solved: at once if its tables fit, or else in slices."""
    view, record, decided = request.view(Terms), request.record, request.decided
    was_solved = record.closed or not request.subproblem.views  # only narrow components need none
    if not (view and request.may_prove and was_solved and budget.in_time()):
        return False
    problem, best = graph_problem(request.subproblem, view, record.known()), request.states[:1]
    reference = bits.unpack(best, len(decided))[0]
    plan = plan_whole(problem, reference, budget)
    if plan and (plan.blocks != HELD).all() and plan.entries <= MOST_GAPS:
        return request.take(view, lambda k: rank_exactly(plan, reference, k, decided, problem.max_width))
    timely = budget.child(share=SLICED_TIME_SHARE)
    work = SLICED_WORK + SLICED_WORK_PER_EFFORT * request.options.effort
    work = work if math.isinf(timely.deadline) else SECOND * timely.seconds_left()
    if len(decided) > LARGEST_ANNEALED_ORDER or work <= 0:
        return False
    slicing = plan_slices(view.form, min(problem.max_width, SLICED_WIDTH), work, timely.in_time)
    if not slicing or slicing.entries > MOST_GAPS:
        return False
    return request.take(view, lambda k: rank_slices(view.form, slicing, best, k, decided, timely.in_time))


def by_counts(request: Request, budget: Budget) -> bool:
    """Sites that were only guessed leave states out, and so prove nothing."""
    if not (view := request.view(SiteForm)) or not is_countable(view.form.sites) or not budget.in_time():
        return False
    if request.ceiling <= request.record.energy and not request.record.exhausted:
        return False  # it would only repeat the count of the level, which did not finish
    form, known, budget = view.form, request.energies - view.shift, request.budget(budget, COUNTING_WORK)
    counter, mask, rng = counter_of(view), request.mask, request.rng
    proved = request.take(view, lambda k: rank_by_counts(form, counter, known, k, mask, rng, budget))
    has_all_states = view.exact or (not request.model.cqm and form.tables.sizes.max() == 2)
    return proved and has_all_states and request.may_prove


def by_enumeration(request: Request, budget: Budget, at_most: float = math.inf) -> bool:
    """A CQM's states, pruned by the last of the list."""
    if not (view := request.view(Program)) or not request.may_prove or not (tree := Enumerator.of(view.form)):
        return False
    if (work := most_work(tree, view.form)) > at_most:
        return False
    budget = request.budget(budget, 4 * SURE_WORK if work <= SURE_WORK else STEPPING_WORK)
    tree.ceiling = request.ceiling
    for states, energies, work in feasible_states(request.subproblem, view, tree):
        request.offer(states, energies)
        tree.ceiling = request.ceiling
        if not budget.spend(work):
            return False
    return True


def by_walks(request: Request, budget: Budget) -> bool:
    """Short, cool walks that keep the constraints."""
    if view := request.view(SiteForm):
        count = min(min(request.k, 4096) + 64, 1 + MOST_AT_ONCE // len(view.form.tables.cost))
        for turn in range(WALKS):
            if budget.in_time():
                starts = request.states[(len(request.states) * request.rng.random(count) ** 2).astype(int)]
                request.offer(annealer_of(view).neighbours(turn, starts, request.rng))
    return False


def by_flips(request: Request, budget: Budget) -> bool:
    """Recombination and flips on a graph. It fills its list whatever the time."""
    if view := request.view(Terms):
        options, problem = request.options, graph_problem(request.subproblem, view, request.record.known())
        search = RankingSearch(problem, request.k, request.decided, request.rng, budget.in_time)
        effort = max(1.0, TIMED_EFFORT * options.time_limit if options.time_limit else options.effort)
        starts = bits.distinct(np.concatenate([request.states, request.starts]))
        request.offer(search.run(starts, effort, heat=options.method == "auto" and options.effort > 0))
    return False


def by_steps(request: Request, budget: Budget) -> bool:
    """Small changes in a CQM's own variables."""
    if not (view := request.view(Program)) or request.view(Terms):
        return False
    each, budget, idle = state_work(view.form), request.budget(budget, STEPPING_WORK), 0
    count = 3 + int(
        min(16 * request.k + 1024, STEPPING_WORK / each / 16, MOST_AT_ONCE / view.form.num_variables)
    )
    while idle < PATIENCE and budget.in_time() and (budget.left() > 0 or not request.is_full):
        starts = view.project(np.concatenate([request.states[:count], request.starts[:8]]))
        states = bits.distinct(view.lift(neighbours(view.form, starts, count, request.rng)))
        idle = 0 if request.offer(states) else idle + 1
        budget.spend(each * count)
    return False


RANKERS = [by_brute_force, by_elimination, by_counts, by_walks, by_steps, by_enumeration, by_flips]
