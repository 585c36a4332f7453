"""The k lowest states, on top of what a method found: those of each subproblem, and then of their sums."""

from typing import Any, NamedTuple

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..engines.ranking.shortlist import lowest_distinct
from ..level.product import Level, join
from ..search.job import Job
from .outcome import Outcome
from .rankers import RANKERS, Request


class Ranked(NamedTuple):
    """Distinct states, lowest first."""

    states: Array
    proved: bool  # that no state is missing below the last


def rank(job: Job, outcome: Outcome, decided: Array, budget: Budget) -> Ranked:
    """Find the `k_best` lowest states, and bring the outcome's level up to date with them.

    Args:
        job: The call.
        outcome: What its method found; it has a level.
        decided: For each variable whether it tells states apart.
        budget: Gives the deadline.
    """
    model, level, records = job.model, outcome.level, outcome.keeper.records
    assert level and job.options.k_best
    k = min(job.options.k_best, 2 ** min(62, int(decided.sum())))
    if (
        outcome.complete
        and decided.all()
        and level.ways >= k
        and all(r.tolerance <= r.rounding for r in records)
    ):
        return Ranked(level.unrank(np.arange(k)), True)
    budget, pieces, proved = budget.child(reserve=2 * job.output_seconds(k)), [], True
    for place, record in enumerate(records):
        request = Request(job, record, k, decided[record.subproblem.variables], outcome.keeper.may_prove)
        proved &= _rank_one(request, budget.child(share=1 / (len(records) - place)))
        pieces.append((request.states, request.energies))
    rows = _lowest_sums([energies for _, energies in pieces], k)
    variables = [record.subproblem.variables for record in records]
    states = join(variables, [states[some] for (states, _), some in zip(pieces, rows)])
    _update_level(job, outcome, level, states)
    at_level = model.energies(states[-1:])[0] <= model.energies(level.best)[0] + _rounding(outcome)
    return Ranked(states, proved or bool(outcome.complete and at_level and len(states) == k))


def _rounding(outcome: Outcome) -> float:
    """Of the model's own energies near the level, which may be finer than that of the searches."""
    return max(record.rounding for record in outcome.keeper.records)


def _rank_one(request: Request, budget: Budget) -> bool:
    """Try each way until one has a proof. A list that is still short is filled even past the deadline."""
    if request.is_at_level() or any(ranker(request, budget) for ranker in RANKERS):
        return True
    if budget.in_time() or request.is_full or budget.cancelled:
        return request.is_at_level()
    overtime = Budget(budget.runtime, deadline=np.inf)
    return any(not request.is_full and ranker(request, overtime) for ranker in RANKERS)


def _lowest_sums(energies: list[Array], k: int) -> list[Array]:
    """The places in some ascending lists that give the `k` lowest sums."""
    sums, rows = energies[0], [np.arange(len(energies[0]))]
    for more in energies[1:]:
        # The pair (i, j) has (i + 1)(j + 1) pairs that are no higher, itself among them.
        counts = np.minimum(k // np.arange(1, len(sums) + 1), len(more))
        first = np.repeat(np.arange(len(sums)), counts)
        second = np.arange(len(first)) - (counts.cumsum() - counts)[first]
        kept = np.argsort(sums[first] + more[second], kind="stable")[:k]
        first, second = first[kept], second[kept]
        sums, rows = sums[first] + more[second], [*(some[first] for some in rows), second]
    return rows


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
    handicap = _rounding(outcome) * (np.arange(len(states)) >= first_ranked)  # no row is added for a mere tie
    rows = lowest_distinct(states, energies + handicap, k, mask)
    added = states[rows[rows >= first_ranked]]
    # In a level wider than rounding, a ranked state can be a lower completion of a usual row.
    outcome.new_states = np.concatenate([usual[bits.find(usual & mask, added & mask) < 0], added])
    highest = float(energies[rows].max() + model.offset)
    return {"k": k, "returned": len(rows), "highest_energy": highest, "proved": ranked.proved}
