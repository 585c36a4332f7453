"""Where two states of a program differ: clusters that can be exchanged alone, and what each brings."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...core.jit import Array
from ...core.program import Program


class Exchanges(NamedTuple):
    """The effects of exchanges add up."""

    label: Array  # for each variable its cluster, or -1 where the states agree
    energy: Array  # for each cluster, the change
    broken: Array  # and that in the number of hard rows that are missed


def linked(program: Program, totals: Array, down: Array, up: Array) -> tuple[Array, Array]:
    """Split the variables that may change, by anything from `down` to `up`, into independent sets.

    A product links its variables. So does a constraint, unless it holds whatever they do.

    Returns:
        The set of each variable and of each row, or -1.
    """
    size, linear, moves = program.num_variables, program.linear, down < up
    entries = np.flatnonzero(moves[linear.indices])
    row, variable = program.entry_row[entries], linear.indices[entries]
    ends = linear.data[entries] * np.array([down[variable], up[variable]])
    least, most = (totals + np.bincount(row, end, len(totals)) for end in (ends.min(0), ends.max(0)))
    binds = (program.misses(least) > 0) | (program.misses(most) > 0)
    first, second, pair_row = program.pair_first, program.pair_second, program.pair_row
    inside = program.pair_start[1]
    binds[pair_row[inside:]] = True
    row = np.r_[row, np.tile(pair_row[inside:], 2)]
    variable = np.r_[variable, first[inside:], second[inside:]]
    kept, both = binds[row] & moves[variable], np.flatnonzero(moves[first[:inside]] & moves[second[:inside]])
    links = np.r_[variable[kept], first[both]], np.r_[size + row[kept], second[both]]
    graph = coo_array((np.ones(len(links[0]), bool), links), (size + len(totals),) * 2)
    component = connected_components(graph, directed=False)[1]
    present, number = np.unique(component[:size][moves]), np.full(len(component), -1)
    number[present] = np.arange(len(present))
    return number[component[:size]], number[component[size:]]


def compare(program: Program, values: Array, other: Array) -> Exchanges:
    """What `values` would gain from each cluster of `other`."""
    totals, step = program.totals(np.array([values, other])), other - values
    label, row_label = linked(program, totals[0], step.clip(max=0), step.clip(min=0))
    count, misses = int(label.max(initial=-1)) + 1, program.misses(totals)
    (variable, costs), (first, second, biases) = program.row_terms(0), program.row_products(0)
    products = biases * (step[first] * other[second] + values[first] * step[second])
    owners = np.r_[label[variable], np.maximum(label[first], label[second]), row_label]
    changes = np.r_[costs * step[variable], products, np.diff(program.prices(misses), axis=0)[0]]
    broken = np.diff(1.0 * ((misses > 0) & program.hard), axis=0)[0]
    return Exchanges(
        label,
        np.bincount(owners + 1, changes, count + 1)[1:],
        np.bincount(row_label + 1, broken, count + 1)[1:],
    )
