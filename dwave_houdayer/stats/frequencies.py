"""Tests of how often each variable was 1, joined into one."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..core import bits
from ..core.jit import Array
from .fair_law import SMALLEST_P

_CHUNK_VALUES = 2**18
_CERTAIN = 1e-12  # marginals are sums of floats


class VariableBias(NamedTuple):
    """How often one variable was 1.

    Attributes:
        variable: Its label.
        observed: The share of reads in which it was 1.
        expected: The share of the level's states in which it is 1. Where the level is not known whole,
            the share that the reads would show had they split one of the variable's ties evenly.
        p_value: The two-sided binomial p-value of this variable alone.
    """

    variable: Hashable
    observed: float
    expected: float
    p_value: float


class MarginalBias(NamedTuple):
    """The test of a sampler's per-variable frequencies against a level's marginals.

    Attributes:
        reads: The reads that were tested.
        variables: The variables that were tested: never those that are rightly constant. If 0,
            nothing could be tested.
        p_value: The p-value of all variables together; never given below 1e-12.
        max_deviation: The largest gap between a frequency and its marginal.
        worst: The variables with the smallest p-values.
    """

    reads: int
    variables: int
    p_value: float
    max_deviation: float
    worst: list[VariableBias]


def count_ones(states: Array, counts: Array, num_variables: int) -> Array:
    """For each variable, the reads in which it is 1."""
    ones, step = np.zeros(num_variables), max(1, _CHUNK_VALUES // max(1, num_variables))
    for first in range(0, len(states), step):
        values = bits.unpack(states[first : first + step], num_variables, low=0)
        ones += np.einsum("r,rv->v", counts[first : first + step].astype(float), values)
    return ones


def binomial_p_values(ones: Array, reads: Array | int, expected: Array | float) -> Array:
    """Two-sided, exact p-values."""
    from scipy.special import betainc

    too_many = ones > reads * expected
    hits, chance = np.where(too_many, ones, reads - ones), np.where(too_many, expected, 1 - expected)
    return np.minimum(1, 2 * betainc(hits, reads - hits + 1, chance))


def join_tests(
    reads: int,
    labels: Sequence[Hashable],
    variable: Array,
    observed: Array,
    expected: Array,
    p_values: Array,
    num_worst: int,
) -> MarginalBias:
    """One verdict from tests that are each of one `variable`, which may have several."""
    if not len(variable):
        return MarginalBias(reads, 0, 1.0, 0.0, [])
    gaps = np.abs(observed - expected)
    order = np.lexsort((-gaps, p_values))
    # Simes's rule: unlike Bonferroni's, it charges nothing for copies of the same test.
    overall = float((p_values[order] * len(order) / np.arange(1, len(order) + 1)).min())
    telling = order[np.sort(np.unique(variable[order], return_index=True)[1])]
    worst = [
        VariableBias(
            labels[variable[t]], float(observed[t]), float(expected[t]), max(SMALLEST_P, float(p_values[t]))
        )
        for t in telling[:num_worst]
    ]
    return MarginalBias(reads, len(telling), max(SMALLEST_P, overall), float(gaps.max()), worst)


def compare_marginals(
    states: Array,
    counts: Array,
    marginals: Array,
    variables: Sequence[Hashable],
    num_worst: int,
    bounds: tuple[Array, Array] | None = None,
) -> MarginalBias:
    """Test packed states, with counts that are not all zero, against marginals.

    Estimated marginals come with `bounds`, and the test is against the nearest value within those.
    """
    reads, ones = int(counts.sum()), count_ones(states, counts, len(variables))
    observed, expected = ones / reads, marginals.clip(0, 1)
    varies = np.minimum(expected, 1 - expected) > _CERTAIN
    tested = np.flatnonzero(varies | (np.abs(observed - expected) > _CERTAIN))
    nearest = expected if bounds is None else observed.clip(*bounds)
    # Variables that flip together share a case, and large models have few cases.
    cases, case_of_test = np.unique(ones[tested] + 1j * nearest[tested], return_inverse=True)
    p_values = binomial_p_values(cases.real, reads, cases.imag)[case_of_test]
    return join_tests(reads, variables, tested, observed[tested], expected[tested], p_values, num_worst)
