"""A program over bits, with constraints that can be added up without rounding."""

import math
from dataclasses import replace

import numpy as np

from ..core.jit import Array
from ..core.program import Program

_SCALES = (1, 10, 100, 1e3, 1e4, 1e5, 1e6, 2520, 2520e3, 720720)  # decimals, and fractions such as thirds
_EXACT_BITS = 51  # of a row's sum of sizes: differences of totals and limits are then exact too
_EPS = float(np.finfo(float).eps)
_HARMLESS = 0.01  # of a row's tolerance: an error that only a total on its very edge could show


def with_exact_rows(program: Program) -> tuple[Program, bool]:
    """Hard rows without constant or tolerance, and with limits that are within reach.

    Their coefficients are the smallest whole numbers in the same ratios, or else lie on a very fine grid.

    Returns:
        The program, and whether it has the same feasible states. If not, it has all of those and some more.
    """
    hard, count, linear = program.hard, program.num_rows, program.linear.copy()
    in_linear, in_pairs = hard[program.entry_row], hard[program.pair_row]
    row = np.concatenate([program.entry_row[in_linear], program.pair_row[in_pairs]])
    given = np.concatenate([linear.data[in_linear], program.pair_bias[in_pairs]])
    step, unit = row_steps(row, given, program.tolerance)
    step[np.bincount(row, given > 0, count) == 0] *= -1
    steps = np.rint(given / step[row])
    error = np.bincount(row, np.abs(steps * step[row] - given), count)
    blurred = (unit != 1) & (error > _HARMLESS * program.tolerance)
    leeway = program.tolerance + blurred * error
    ends = (np.array([program.low, program.high]) - program.constant + [-leeway, leeway]) / step
    least, most = (np.bincount(row, part, count) for part in (steps.clip(max=0), steps.clip(min=0)))
    low, high = np.maximum(np.ceil(ends.min(axis=0)), least), np.minimum(np.floor(ends.max(axis=0)), most)
    never = low > high  # such a row is kept as 0 = 1
    steps *= np.where(never, 0, unit)[row]

    pair_bias = program.pair_bias.copy() if in_pairs.any() else program.pair_bias
    linear.data[in_linear], pair_bias[in_pairs] = np.split(steps, [np.count_nonzero(in_linear)])
    linear.eliminate_zeros()
    kept = slice(None) if pair_bias.all() else pair_bias != 0
    return replace(
        program,
        constant=np.where(hard, 0.0, program.constant),
        linear=linear,
        pair_row=program.pair_row[kept],
        pair_first=program.pair_first[kept],
        pair_second=program.pair_second[kept],
        pair_bias=pair_bias[kept],
        low=np.where(hard, np.where(never, 1.0, low * unit), program.low),
        high=np.where(hard, np.where(never, 1.0, high * unit), program.high),
        tolerance=np.where(hard, 0.0, program.tolerance),
    ), not blurred.any()


def row_steps(row: Array, coefficients: Array, tolerance: Array) -> tuple[Array, Array]:
    """For each row a number of which its coefficients are multiples, and what that is to become."""
    count = len(tolerance)
    sums, smallest = np.bincount(row, np.abs(coefficients), count), np.full(count, math.inf)
    np.minimum.at(smallest, row, np.abs(coefficients))
    step = np.where(sums > 0, np.ldexp(1.0, np.frexp(sums)[1] - _EXACT_BITS), 1.0)
    unit, left = np.where(step < 1, step, np.where(sums > 0, 2 * step, 1.0)), sums > 0
    for scale in (*(np.full(count, float(each)) for each in _SCALES), 1 / smallest):
        row, coefficients = row[left[row]], coefficients[left[row]]
        integers = np.rint(coefficients * scale[row])
        error = np.bincount(row, np.abs(integers / scale[row] - coefficients), count)
        fits = left & (error <= np.minimum(_HARMLESS * tolerance, 4 * _EPS * sums))
        fits &= sums * scale < 2.0**_EXACT_BITS
        divisor = np.zeros(count, np.int64)
        np.gcd.at(divisor, row[fits[row]], integers[fits[row]].astype(np.int64))
        step[fits], unit[fits] = divisor[fits] / scale[fits], 1.0
        left &= ~fits
    return step, unit


def binding(program: Program) -> Array:
    """Which rows of a program over bits some state may miss."""
    least, most = (
        program.constant
        + np.bincount(program.entry_row, part(program.linear.data, 0), program.num_rows)
        + np.bincount(program.pair_row, part(program.pair_bias, 0), program.num_rows)
        for part in (np.minimum, np.maximum)
    )
    return (least < program.low - program.tolerance) | (most > program.high + program.tolerance)
