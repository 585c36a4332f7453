"""The same energies, rearranged so that no term is negative and the constant is a good lower bound."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel
from ...core.terms import owners
from ..sites.sites import SiteModel

MULTIPLIER_STEPS = 60  # of the ascent to a good bound


class Tight(NamedTuple):
    """The energy is `constant`, plus costs and tables that are at least 0, plus the sums' closing prices.

    A sum that ends at ``t`` costs the price of its miss, less ``multiplier * t``.
    """

    model: SiteModel
    multiplier: Array
    constant: float
    floor: float  # no state that respects the sites is lower


def contributions(model: SiteModel) -> tuple[Array, Array, Array, Array]:
    """For each site and each of its sums, sorted by site: both, and the least and most that it can add."""
    keys, pair = np.unique(model.entry_site * len(model.low) + model.entry_sum, return_inverse=True)
    site, entry = np.divmod(keys, max(1, len(model.low)))
    possible = np.isfinite(model.cost)
    used, least, most = (
        possible[owners(model.entry_start)],
        np.full(len(keys), np.inf),
        np.full(len(keys), -np.inf),
    )
    np.minimum.at(least, pair[used], model.entry_coefficient[used])
    np.maximum.at(most, pair[used], model.entry_coefficient[used])
    stays_out = (
        np.bincount(pair, used, len(keys))
        < np.add.reduceat(possible, model.value_start[:-1], dtype=int)[site]
    )
    return (
        site,
        entry,
        np.where(stays_out, least.clip(max=0), least),
        np.where(stays_out, most.clip(min=0), most),
    )


def tighten(model: SiteModel, ceiling: float) -> Tight:
    """Move the tables' least entries into the costs, and price the sums by Lagrange multipliers."""
    cost, table = model.cost.copy(), model.table.copy()
    _empty_tables(model._replace(cost=cost, table=table))
    model = model._replace(cost=cost, table=table)
    multiplier, floor = _multipliers(model, ceiling)
    cost = _priced(model, multiplier)
    least = np.minimum.reduceat(cost, model.value_start[:-1])
    if np.isinf(least).any():
        return Tight(model, multiplier, math.inf, math.inf)
    return Tight(
        model._replace(cost=cost - np.repeat(least, model.sizes)), multiplier, float(least.sum()), floor
    )


@kernel
def _empty_tables(model: SiteModel) -> None:
    """Each end takes half of each of its rows' least entry, from its own copy of the table and the other's.

    An entry is at least both its row's least and its column's, so what is left is not negative. A cut
    written over zeros and ones, ``[[0, 0], [0, -2]]``, becomes ``[[0, 1], [1, 0]]``.
    """
    row_least, column_least = np.empty(len(model.cost)), np.empty(len(model.cost))
    for site in range(len(model.link_start) - 1):
        rows = model.value_start[site + 1] - model.value_start[site]
        for link in range(model.link_start[site], model.link_start[site + 1]):
            table = model.table[model.link_table[link] : model.link_table[link + 1]]
            columns = len(table) // rows
            for k in range(max(rows, columns)):
                row_least[k] = column_least[k] = 0.0  # the empty values' entries
            for row in range(rows):
                for column in range(columns):
                    row_least[row] = min(row_least[row], table[row * columns + column])
                    column_least[column] = min(column_least[column], table[row * columns + column])
            for row in range(rows):
                model.cost[model.value_start[site] + row] += row_least[row] / 2
                for column in range(columns):
                    table[row * columns + column] -= (row_least[row] + column_least[column]) / 2


def _priced(model: SiteModel, multiplier: Array) -> Array:
    shares = multiplier[model.entry_sum] * model.entry_coefficient
    return model.cost + np.bincount(owners(model.entry_start), shares, len(model.cost))


def _multipliers(model: SiteModel, ceiling: float) -> tuple[Array, float]:
    """Subgradient ascent with Polyak's steps; returns the best multipliers and their bound."""
    count, first = len(model.low), model.value_start[:-1]
    if np.isinf(np.minimum.reduceat(model.cost, first)).any():
        return np.zeros(count), math.inf
    _, entry, least, most = contributions(model)
    least, most = (np.bincount(entry, ends, count).astype(float) for ends in (least, most))
    value_of, sizes = owners(model.entry_start), model.sizes
    norms = np.bincount(model.entry_sum, model.entry_coefficient**2, count).clip(min=1e-300)

    def evaluate(multiplier: Array) -> tuple[float, Array]:
        cost = _priced(model, multiplier)
        lowest = np.minimum.reduceat(cost, first)
        chosen = cost == np.repeat(lowest, sizes)
        shares = chosen / np.repeat(np.add.reduceat(chosen, first, dtype=int), sizes)
        totals = np.bincount(model.entry_sum, shares[value_of] * model.entry_coefficient, count).astype(float)
        ends, prices = np.empty((2, count))
        _close_all(model, multiplier, least, most, totals, ends, prices)
        return float(lowest.sum() + prices.sum()), totals - ends

    # Handing the one-hot sums' rewards back to their members is exact where all have equally many.
    is_one_hot = (model.low == 1) & (model.high == 2) & (model.weight == model.linear_weight)
    rewards = np.where(is_one_hot, -2 * model.weight, 0.0)
    multiplier = best = start = max(np.zeros(count), rewards, key=lambda some: evaluate(some)[0])
    floor, slope = evaluate(multiplier)
    bound, plain, pace = floor, floor, 1.0
    for _ in range(MULTIPLIER_STEPS):
        if not slope.any() or floor >= ceiling:
            break
        multiplier = multiplier + pace * (ceiling - bound) * slope / norms / (slope @ (slope / norms))
        bound, slope = evaluate(multiplier)
        best, floor, pace = (multiplier, bound, pace) if bound > floor else (best, floor, 0.8 * pace)
    if floor <= plain or not floor - plain > 0.01 * (ceiling - plain):
        return start, plain
    # Short multipliers keep whole costs exact, and so their ties.
    grid = 2.0 ** (np.frexp(np.abs(best).max())[1] - 12)
    best = np.rint(best / grid) * grid
    return best, evaluate(best)[0]


@inner
def closing_price(model: SiteModel, multiplier: Array, entry: int, total: float) -> float:
    """What a sum costs if it ends at `total`."""
    miss = max(model.low[entry] - total, total - model.high[entry])
    price = (model.weight[entry] * miss + model.linear_weight[entry]) * miss if miss > 0 else 0.0
    return price - multiplier[entry] * total


@inner
def cheapest_end(
    model: SiteModel, multiplier: Array, entry: int, near: float, least: float, most: float
) -> float:
    """The total from `least` to `most` whose price, which is convex, is lowest; of several the one `near`."""
    low, high, slope = model.low[entry], model.high[entry], multiplier[entry]
    gain, weight = abs(slope) - model.linear_weight[entry], model.weight[entry]
    miss = 0.0 if gain <= 0 else gain / (2 * weight) if weight > 0 else np.inf
    best = high + miss if slope > 0 else low - miss if slope < 0 else min(max(near, low), high)
    return min(max(best, least), most)


@kernel
def _close_all(
    model: SiteModel, multiplier: Array, least: Array, most: Array, near: Array, ends: Array, prices: Array
) -> None:
    for entry in range(len(ends)):
        ends[entry] = cheapest_end(model, multiplier, entry, near[entry], least[entry], most[entry])
        prices[entry] = closing_price(model, multiplier, entry, ends[entry])
