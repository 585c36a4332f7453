"""Metropolis moves over sites, most of which keep the constraints.

Values that add to the same sums are of one *kind*: the same city, nurse or bin. A move changes one site, or
passes kinds between sites: two sites exchange theirs, or a stretch of a chain is reversed or rotated, which
on a tour is a 2-opt or an insertion. Each is proposed as often as its inverse, so the law is Boltzmann's.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel
from ...core.rng import next_below, next_unit
from ...core.runs import owner_starts
from ...core.terms import owners
from .sites import SiteModel

GUIDE, TRUTH = 0, 1  # the first axis of prices: what the moves feel, and what the best state is chosen by
JUMP, LINEAR, SQUARE = 0, 1, 2  # the last: a sum's price for any miss, for each unit, for its square

# The shares of changes and exchanges, summed; the rest are moves of a stretch.
_WITHOUT_SUMS, _WITH_SUMS, _ON_A_CHAIN = (0.9, 1.0), (0.3, 1.0), (0.1, 0.3)


class Proposals(NamedTuple):
    """What can be proposed."""

    shares: Array
    kind: Array  # [values]
    value_of_kind: Array  # [sites, kinds], -1 where a site has none
    sum_start: Array  # [sums + 1], the sites of each sum
    sum_site: Array
    chain: Array  # the sites along their links, where none has more than two


def proposals_for(model: SiteModel) -> Proposals:
    """The moves that suit a model."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    sites, values, sums = len(model.sizes), len(model.cost), len(model.low)
    site_of = owners(model.value_start)
    ends = owners(model.entry_start), values + model.entry_sum
    graph = coo_array((np.ones(len(model.entry_sum)), ends), (values + sums,) * 2)
    kind = np.where(model.variable < 0, -1, connected_components(graph, directed=False)[1][:values])
    kind = np.unique(kind, return_inverse=True)[1]
    if kind.max() > 2 * model.sizes.max() or len(np.unique(site_of * values + kind)) < values:
        kind = np.arange(values) - model.value_start[site_of]
    value_of_kind = np.full((sites, kind.max() + 1), -1)
    value_of_kind[site_of, kind] = np.arange(values) - model.value_start[site_of]
    sum_of, sum_site = np.divmod(np.unique(model.entry_sum * sites + model.entry_site), sites)
    chain = _chain(model) if has_chains(model) else []
    shares = _ON_A_CHAIN if chain else _WITH_SUMS if sums else _WITHOUT_SUMS
    sum_start = owner_starts(sum_of, sums)
    return Proposals(np.array(shares), kind, value_of_kind, sum_start, sum_site, np.array(chain, np.int64))


def has_chains(model: SiteModel) -> bool:
    """Whether the sites are like the stops of a tour: tied by sums, and each linked to at most two others."""
    degrees = np.diff(model.link_start)
    return bool(
        len(model.low) and model.sizes.max() > 3 and degrees.max() <= 2 and np.count_nonzero(degrees) > 3
    )


def _chain(model: SiteModel) -> list[int]:
    degrees, chain = np.diff(model.link_start), {}
    for site in [*np.flatnonzero(degrees == 1).tolist(), *np.flatnonzero(degrees == 2).tolist()]:
        while site not in chain:
            chain[site] = True
            around = model.link_site[model.link_start[site] : model.link_start[site + 1]].tolist()
            site = next((other for other in around if other not in chain), site)
    return list(chain)


@inner
def _price(model: SiteModel, prices: Array, which: int, entry: int, total: float) -> float:
    miss = max(model.low[entry] - total, total - model.high[entry])
    if miss <= 0:
        return 0.0
    return prices[which, entry, JUMP] + miss * (
        prices[which, entry, LINEAR] + miss * prices[which, entry, SQUARE]
    )


@inner
def _assign(model: SiteModel, values: Array, site: int, new: int) -> float:
    """Give a site a value; returns the change of the objective."""
    old, first = values[site], model.value_start[site]
    change = model.cost[np.uint64(first + new)] - model.cost[np.uint64(first + old)]
    for link in range(np.uint64(model.link_start[site]), np.uint64(model.link_start[site + 1])):
        other = np.uint64(model.link_site[link])
        size = model.value_start[other + np.uint64(1)] - model.value_start[other]
        column = model.link_table[link] + values[other]
        change += model.table[np.uint64(column + new * size)] - model.table[np.uint64(column + old * size)]
    values[site] = new
    return change


@inner
def _shift(model: SiteModel, prices: Array, totals: Array, value: int, sign: float) -> tuple[float, float]:
    """Add a value to its sums, or take it out; returns the change of both prices."""
    guide = truth = 0.0
    for place in range(np.uint64(model.entry_start[value]), np.uint64(model.entry_start[value + 1])):
        entry = np.uint64(model.entry_sum[place])
        before = totals[entry]
        after = totals[entry] = before + sign * model.entry_coefficient[place]
        guide += _price(model, prices, GUIDE, entry, after) - _price(model, prices, GUIDE, entry, before)
        truth += _price(model, prices, TRUTH, entry, after) - _price(model, prices, TRUTH, entry, before)
    return guide, truth


@inner
def _partner(model: SiteModel, moves: Proposals, site: int, state: Any) -> tuple[Any, int]:
    """A site that shares a sum with this one, or else a link; whatever the state."""
    first, end = model.entry_start[model.value_start[site]], model.entry_start[model.value_start[site + 1]]
    start, listed, owner = model.link_start, model.link_site, site
    if end > first:
        state, place = next_below(state, end - first)
        start, listed, owner = moves.sum_start, moves.sum_site, model.entry_sum[first + place]
    if start[owner] == start[owner + 1]:
        return state, site
    state, place = next_below(state, start[owner + 1] - start[owner])
    return state, listed[start[owner] + place]


@inner
def _propose(model: SiteModel, moves: Proposals, values: Array, plan: Array, state: Any) -> tuple[Any, int]:
    """Write sites and their new values to the rows of `plan`; returns how many, 0 for no move."""
    state, lot = next_unit(state)
    state, site = next_below(state, len(values))
    if lot < moves.shares[0]:
        state, value = next_below(state, model.value_start[site + 1] - model.value_start[site] - 1)
        plan[0, 0], plan[0, 1] = site, value + (value >= values[site])
        return state, 1
    if lot < moves.shares[1]:
        state, other = _partner(model, moves, site, state)
        plan[0, 0], plan[1, 0], length, turn = site, other, 2, 0
    else:
        state, first = next_below(state, len(moves.chain))
        state, length = next_below(state, len(moves.chain) // 2)
        state, turn = next_below(state, 4)
        length += 2
        for step in range(length):
            plan[step, 0] = moves.chain[first + step - (first + step >= len(moves.chain)) * len(moves.chain)]
    changed = False
    for step in range(length):
        source = length - 1 - step if turn < 2 else step + (1 if turn == 2 else length - 1)
        donor = plan[source - (source >= length) * length, 0]
        plan[step, 1] = moves.value_of_kind[
            plan[step, 0], moves.kind[model.value_start[donor] + values[donor]]
        ]
        if plan[step, 1] < 0:
            return state, 0
        changed |= plan[step, 1] != values[plan[step, 0]]
    return state, length * changed


@inner
def _energy(model: SiteModel, prices: Array, values: Array, totals: Array) -> float:
    """The true energy from scratch, and the sums' totals."""
    energy = 0.0
    for entry in range(len(totals)):
        totals[entry] = 0.0
    for site in range(len(values)):
        value = model.value_start[site] + values[site]
        energy += model.cost[value]
        for link in range(model.link_start[site], model.link_start[site + 1]):
            other = model.link_site[link]
            size = model.value_start[other + 1] - model.value_start[other]
            energy += model.table[model.link_table[link] + values[site] * size + values[other]] / 2
        for place in range(model.entry_start[value], model.entry_start[value + 1]):
            totals[model.entry_sum[place]] += model.entry_coefficient[place]
    for entry in range(len(totals)):
        energy += _price(model, prices, TRUTH, np.uint64(entry), totals[entry])
    return energy


class Walks(NamedTuple):
    """Some walks, a row each."""

    values: Array  # int64[walks, sites]
    energies: Array  # by the true prices
    best_values: Array
    best_energies: Array
    rises: Array  # the changes of the last proposals, by the guide's prices; a power of two of them


def start_walks(values: Array, num_rises: int = 1) -> Walks:
    return Walks(
        values, np.empty(len(values)), values.copy(), np.full(len(values), np.inf), np.zeros(num_rises)
    )


@kernel
def walk(
    model: SiteModel,
    moves: Proposals,
    prices: Array,
    walks: Walks,
    temperatures: Array,
    steps: int,
    state: Any,
) -> int:
    """Make `steps` proposals at each temperature in each walk; returns the sites that they touched."""
    totals, plan = np.empty(len(model.low)), np.empty((len(model.value_start) + 1, 2), np.int64)
    touched = 0
    for row in range(len(walks.values)):
        values, best = walks.values[row], walks.best_energies[row]
        energy = _energy(model, prices, values, totals)
        for temperature in temperatures:
            for step in range(steps):
                if energy < best:
                    best = energy
                    for site in range(len(values)):
                        walks.best_values[row, site] = values[site]
                state, length = _propose(model, moves, values, plan, state)
                guide = truth = 0.0
                for place in range(length):
                    site, new = plan[place, 0], plan[place, 1]
                    old = plan[place, 1] = values[site]
                    change = _assign(model, values, site, new)
                    if len(totals):
                        leaving = _shift(model, prices, totals, model.value_start[site] + old, -1.0)
                        coming = _shift(model, prices, totals, model.value_start[site] + new, 1.0)
                        guide, truth = guide + leaving[0] + coming[0], truth + leaving[1] + coming[1]
                    guide, truth = guide + change, truth + change
                touched += length
                walks.rises[step & (len(walks.rises) - 1)] = guide
                state, lot = next_unit(state)
                if guide <= 0 or (guide < 30 * temperature and lot < np.exp(-guide / temperature)):
                    energy += truth
                    continue
                for place in range(length):
                    site, old = plan[place, 0], plan[place, 1]
                    for value, sign in (values[site], -1.0), (old, 1.0):
                        value += model.value_start[site]
                        for entry in range(model.entry_start[value], model.entry_start[value + 1]):
                            totals[model.entry_sum[entry]] += sign * model.entry_coefficient[entry]
                    values[site] = old
        walks.energies[row], walks.best_energies[row] = _energy(model, prices, values, totals), best
    return touched
