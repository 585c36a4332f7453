"""The soft rows of a program over bits, as sums with prices or as more of the objective."""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array
from ...core.program import Program
from ...core.terms import Terms, build_terms
from ...inputs.bit_rows import binding, row_steps
from .structure import Sum

_NOISE = 16 * float(np.finfo(float).eps)


class Soft(NamedTuple):
    """The objective plus the soft rows' prices is `objective`, plus the sums' prices, plus `constant`."""

    sums: list[Sum]
    objective: Terms
    constant: float = 0.0
    error: float = 0.0  # from misses within the tolerance, which the model forgives and a sum does not


def soft_sums(program: Program, objective: Terms) -> Soft | None:
    """None if a row has products, and a price that is not linear in them.

    Totals are counted in steps of which all of a row's coefficients are multiples, so equal ones merge.
    """
    rows = binding(program) & ~program.hard
    if not rows.any():
        return Soft([], objective)
    row = np.append(program.entry_row, program.pair_row)
    given = np.append(program.linear.data, program.pair_bias)
    row, given = row[rows[row]], given[rows[row]]
    step, unit = row_steps(row, given, program.tolerance)
    steps, power = np.rint(given / step[row]), 1 + program.squared
    least, most = (np.bincount(row, part, len(rows)) for part in (steps.clip(max=0), steps.clip(min=0)))
    low, high, closest = _limits_in_steps(program, step)
    constant = program.prices(program.misses(program.constant))[rows & (least == most)].sum()
    rows &= least < most
    weight = np.where(rows, program.weight, 0.0)
    error = (weight * program.tolerance**power)[closest <= program.tolerance].sum()

    # A linear price for a total that is never inside its limits is just more of the objective.
    above, below = rows & ~program.squared & [least >= high, most <= low]
    if (linear := above | below).any():
        factor = np.select([above, below], [weight, -weight])
        constant += factor @ (program.constant - np.select([above, below], [program.high, program.low]))
        objective, rows = _combined(program, np.append(1.0, factor[1:])), rows & ~linear
    if rows[program.pair_row].any():
        return None
    limits = unit * [np.maximum(low, np.minimum(least, high)), np.minimum(high, np.maximum(most, low))]
    weights = np.where([program.squared, ~program.squared], weight * (step / unit) ** power, 0.0)
    sums = []
    for each in np.flatnonzero(rows).tolist():
        members, coefficients = program.row_terms(each)
        coefficients = unit[each] * np.rint(coefficients / step[each])
        sums.append(Sum(members, coefficients, *limits[:, each], *weights[:, each]))
    return Soft(sums, objective, float(constant), float(error))


def _limits_in_steps(program: Program, step: Array) -> tuple[Array, Array, Array]:
    """Both limits, less the constant; and the least by which a whole number of steps can miss them."""
    limits = np.array([program.low, program.high])
    ends, noise = (limits - program.constant) / step, _NOISE * (abs(limits) + abs(program.constant)) / step
    with np.errstate(invalid="ignore"):  # on an open side
        low, high = np.where(abs(ends - np.rint(ends)) <= noise, np.rint(ends), ends)
        return low, high, step * np.fmin(low - np.ceil(low) + 1, np.floor(high) - high + 1)


def _combined(program: Program, factor: Array) -> Terms:
    """The sum of the rows' terms, each row times its factor."""
    size, used = program.num_variables, factor[program.pair_row] != 0
    first, second = np.sort([program.pair_first[used], program.pair_second[used]], axis=0)
    keys, pair = np.unique(first * size + second, return_inverse=True)
    biases = np.bincount(pair, (factor[program.pair_row] * program.pair_bias)[used], len(keys))
    return build_terms(factor @ program.linear, (*np.divmod(keys, size), biases))
