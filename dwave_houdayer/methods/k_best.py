"""The k lowest states, on top of what a method found."""

from typing import Any, NamedTuple

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..core.terms import HELD
from ..engines.exact.incumbent import Problem
from ..engines.exact.planning import LARGEST_ANNEALED_ORDER
from ..engines.exact.slicing import plan_slices
from ..engines.ranking.exact import MOST_GAPS, rank_exactly, rank_slices
from ..engines.ranking.search import RankingSearch
from ..engines.ranking.shortlist import lowest_distinct
from ..engines.ranking.sites import rank_by_counts
from ..engines.sites.sites import SiteForm
from ..level.product import Level
from ..search.job import Job
from ..stages.elimination import plan_whole
from ..stages.sites import annealer_of, counter_of
from .outcome import Outcome
from .splitting import whole_problem

# The k best, and decision variables: the models of `queries`.
TIMED_EFFORT = 30.0  # effort for each second of a time limit: more than fits in it
SLICED_WORK = 1e9  # work, for ranking by slices a model that was solved
SLICED_WORK_PER_EFFORT = 5e7  # more work: about twice what each unit of effort allows the proof of the level
SLICED_TIME_SHARE = 0.8  # of the time left; a search needs the rest if the slices do not finish
SLICED_WIDTH = 18  # variables in a table
LEVEL_CANDIDATES = 256  # members of the level that a search starts from, at least


class Ranked(NamedTuple):
    """Distinct states, lowest first."""

    states: Array
    proved: bool  # that no state is missing below the last


def rank(job: Job, outcome: Outcome, decided: Array) -> Ranked:
    """Find the `k_best` lowest states, and bring the outcome's level up to date with them.

    Args:
        job: The call.
        outcome: What its method found; it has a level.
        decided: For each variable whether it tells states apart.
    """
    model, options, level = job.model, job.options, outcome.level
    assert level and options.k_best
    k = min(options.k_best, 2 ** min(62, int(decided.sum())))
    if outcome.complete and decided.all() and level.ways >= k and job.tolerance <= model.rounding:
        return Ranked(level.unrank(np.arange(k)), True)
    if not model.num_variables:
        return Ranked(level.best, True)

    problem = whole_problem(job)
    states, proved, records = level.best, False, outcome.keeper.records
    view = next((view for view in records[0].subproblem.views if isinstance(view.form, SiteForm)), None)
    is_bound = bool(model.cqm and (not model.cqm.is_linear or model.cqm.binding_rows()))
    if not is_bound and (outcome.complete or outcome.stop_reason == "solved"):
        states, proved = _solve(job, problem, k, decided, level.best)
    if not proved and view and len(records) == 1:
        budget = Budget(job.runtime).child(reserve=job.output_seconds(k))
        work = 2e8 * max(1.0, options.effort) if not options.time_limit else 1e9 * budget.seconds_left() / 4
        known, mask = records[0].known(), None if decided.all() else bits.pack(decided[None])
        states, whole = rank_by_counts(
            view.form, counter_of(view), known.energies - view.shift, k, mask, work, job.rng, budget.in_time
        )
        for turn in range(0 if whole else 16):
            states = np.concatenate([states, known.states])
            states = states[model.violations(states) == 0]
            states = states[lowest_distinct(states, model.energies(states), k, mask)]
            starts = states[(len(states) * job.rng.random(min(k, 4096) + 64) ** 2).astype(int)]
            walked = annealer_of(view).neighbours(turn, starts, job.rng)
            states = np.concatenate([states, walked[model.violations(walked) == 0]])
        proved = whole and (is_bound or all(len(members) == 1 for members in view.form.sites.members))
    if not proved:
        members = level.choose(max(k, LEVEL_CANDIDATES), level.best, job.rng)
        states = np.concatenate([states, job.reads.states, members])
        if is_bound:  # flips would leave the feasible set
            states = states[lowest_distinct(states, model.energies(states), k, bits.pack(decided[None]))]
        else:
            states = _search(job, problem, k, decided, states)
    _update_level(job, outcome, level, states)
    at_level = model.energies(states[-1:])[0] <= model.energies(level.best)[0] + model.rounding
    return Ranked(states, proved or bool(outcome.complete and at_level and len(states) == k))


def _solve(job: Job, problem: Problem, k: int, decided: Array, best: Array) -> Ranked:
    """Rank by elimination if that fits, and else return just `best`, a ground state."""
    runtime, reference = job.runtime, bits.unpack(best, len(decided))[0]
    plan = plan_whole(problem, reference, Budget(runtime))
    if plan and (plan.blocks != HELD).all() and plan.entries <= MOST_GAPS:
        return Ranked(*rank_exactly(plan, reference, k, decided, problem.max_width))
    if len(decided) <= LARGEST_ANNEALED_ORDER:
        in_time = runtime.within_share(SLICED_TIME_SHARE)
        timely = 1e9 * SLICED_TIME_SHARE * runtime.remaining()
        work = timely if runtime.time_limit else SLICED_WORK + SLICED_WORK_PER_EFFORT * job.options.effort
        slicing = (
            plan_slices(problem.terms, min(problem.max_width, SLICED_WIDTH), work, in_time)
            if work > 0
            else None
        )
        if slicing and slicing.entries <= MOST_GAPS:
            return Ranked(*rank_slices(problem.terms, slicing, best, k, decided, in_time))
    return Ranked(best, False)


def _search(job: Job, problem: Problem, k: int, decided: Array, candidates: Array) -> Array:
    options, runtime = job.options, job.runtime
    assert options.k_best
    reserve = 2 * job.output_seconds(k)
    search = RankingSearch(problem, k, decided, job.rng, lambda: runtime.remaining() > reserve)
    effort = max(1.0, TIMED_EFFORT * options.time_limit if options.time_limit else options.effort)
    return search.run(bits.distinct(candidates), effort, heat=options.method == "auto" and options.effort > 0)


def _update_level(job: Job, outcome: Outcome, level: Level, states: Array) -> None:
    """The search may have gone below the level, or found members that it lacks."""
    model = job.model
    lowest = model.energies(level.best)[0]
    if outcome.complete or not len(low := states[model.energies(states) <= lowest + job.tolerance]):
        return
    outcome.offer(low, next(reversed(outcome.keeper.sources), "recombination"))


def add_rows(job: Job, outcome: Outcome, ranked: Ranked, decided: Array) -> dict[str, Any]:
    """Make the new rows the level's usual ones, and as many of `ranked` as it takes; returns their report."""
    model, reads, level, k = job.model, job.reads, outcome.level, job.options.k_best
    assert level and k
    near = reads.energies <= model.energies(level.best)[0] + job.tolerance + model.rounding
    known = reads.states[near][level.contains(reads.states[near])]
    usual = level.choose(job.options.max_states, known, job.rng)
    states = np.concatenate([reads.states, usual, ranked.states])
    energies = np.concatenate([reads.energies, model.energies(states[len(reads.states) :])])
    first_ranked, mask = len(reads.states) + len(usual), bits.pack(decided[None])
    handicap = model.rounding * (np.arange(len(states)) >= first_ranked)  # no row is added for a mere tie
    rows = lowest_distinct(states, energies + handicap, k, mask)
    added = states[rows[rows >= first_ranked]]
    # In a level wider than rounding, a ranked state can be a lower completion of a usual row.
    outcome.new_states = np.concatenate([usual[bits.find(usual & mask, added & mask) < 0], added])
    highest = float(energies[rows].max() + model.offset)
    return {"k": k, "returned": len(rows), "highest_energy": highest, "proved": ranked.proved}
