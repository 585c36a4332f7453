"""How exactly a model's own energies can be had."""

import math

import numpy as np

from ..core.jit import Array
from ..core.program import Program
from ..core.terms import Terms
from ..core.ties import SEARCH_PLACES, rounding_tolerance

_SOLVED = 1e-9  # of the terms that real variables are in: about what a linear program is solved to
_NEGLIGIBLE = 1e-7  # of the smallest bias
_EXACT_BITS = 52
_LOW_BITS = 24  # of each bias; their sum over any number of terms that is allowed is exact


def program_rounding(costs: Program, sizes: Array, places: int = _EXACT_BITS) -> float:
    """The error in a difference of energies of an objective and soft rows, at values up to these sizes."""
    sizes, rows = np.maximum(np.abs(sizes, dtype=float), 1), np.arange(costs.num_rows)
    limit = np.where(np.isfinite(costs.low), costs.low, np.where(np.isfinite(costs.high), costs.high, 0))
    first, second, column = costs.pair_first, costs.pair_second, costs.linear.indices
    row = np.concatenate([costs.entry_row, costs.pair_row, rows, rows])
    biases = np.concatenate([costs.linear.data, costs.pair_bias, costs.constant, limit])
    factors = np.concatenate([sizes[column], sizes[first] * sizes[second], np.ones(2 * len(rows))])
    weight, real = np.append(1.0, costs.weight[1:]), ~costs.integral
    solved = np.flatnonzero(np.append(real[column], real[first] | real[second]))
    error = _SOLVED * float(np.abs(weight[row[solved]] * biases[solved]) @ factors[solved])
    if costs.num_rows > 1:
        reach = np.where(costs.squared, np.bincount(row, np.abs(biases) * factors), 1.0)
        squares = (weight[row] * biases**2)[costs.squared[row]]
        biases = np.concatenate([weight[row] * biases, biases, weight, squares])  # all must be exact
        factors = np.append(factors * reach[row], np.zeros(len(biases) - len(row)))
    return error + rounding_tolerance(biases, False, factors, places)


def smallest_bias(costs: Program) -> float:
    """The least difference of energies that one term makes."""
    biases = np.abs(np.concatenate([costs.linear.data, costs.pair_bias, costs.weight[1:]]))
    return float(biases.min(initial=math.inf))


def negligible(costs: Program) -> float:
    """A difference that is far below that."""
    return _NEGLIGIBLE * smallest_bias(costs)


def exact_halves(terms: Terms) -> tuple[Terms, Terms] | None:
    """Large whole numbers, or quarters, as two sets of terms that each add up without rounding."""
    names, unit = ("field", "coupling", "term_bias"), 2.0**_LOW_BITS
    biases = [getattr(terms, name) for name in names]
    if sum(np.abs(some).sum() for some in biases) < 2.0 ** (SEARCH_PLACES - 2):
        return None
    if any((some * 4 % 1).any() for some in biases):
        return None
    sizes = np.abs(np.concatenate(biases))
    if sizes.max() > 2.0**53 or sizes.sum() > unit * 2.0**_EXACT_BITS:
        return None
    if (sizes[sizes > 2.0**40] % 1).any():  # so large a fraction is what rounding left of another
        return None
    high = [unit * np.rint(some / unit) for some in biases]
    low = [some - part for some, part in zip(biases, high)]
    return terms._replace(**dict(zip(names, high))), terms._replace(**dict(zip(names, low)))
