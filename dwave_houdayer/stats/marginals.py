"""Bias variable by variable, for levels with so many states that reads never repeat."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from ..options import check_integer, check_real
from .fair_law import SMALLEST_P
from .tally import check_child, occurrences, packed_rows, require_sampleset, stored_tolerance

_CHUNK_VALUES = 2**18
_CERTAIN = 1e-12  # marginals are sums of floats


class VariableBias(NamedTuple):
    """How often one variable was 1.

    Attributes:
        variable: Its label.
        observed: The share of reads in which it was 1.
        expected: The share of the level's states in which it is 1.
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
        variables: The variables that were tested: all but those that are rightly constant.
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


def _binomial_p_values(ones: Array, reads: int, expected: Array) -> Array:
    from scipy.special import betainc

    # Variables that flip together share a case, and large models have few cases.
    cases, case_of_variable = np.unique(ones + 1j * expected, return_inverse=True)
    too_many = cases.real > reads * cases.imag
    hits = np.where(too_many, cases.real, reads - cases.real)
    chance = np.where(too_many, cases.imag, 1 - cases.imag)
    return np.minimum(1, 2 * betainc(hits, reads - hits + 1, chance))[case_of_variable]


def compare_marginals(
    states: Array, counts: Array, marginals: Array, variables: Sequence[Hashable], num_worst: int
) -> MarginalBias:
    """`marginal_bias` of packed states with counts that are not all zero."""
    reads, ones = int(counts.sum()), count_ones(states, counts, len(variables))
    observed, expected = ones / reads, marginals.clip(0, 1)
    gaps = np.abs(observed - expected)
    tested = np.flatnonzero((np.minimum(expected, 1 - expected) > _CERTAIN) | (gaps > _CERTAIN))
    if not len(tested):
        return MarginalBias(reads, 0, 1.0, 0.0, [])
    p_values = _binomial_p_values(ones[tested], reads, expected[tested])
    order = np.lexsort((-gaps[tested], p_values))
    # Simes's rule: unlike Bonferroni's, it charges nothing for copies of the same test.
    overall = float((p_values[order] * len(order) / np.arange(1, len(order) + 1)).min())
    worst = [
        VariableBias(variables[i], float(observed[i]), float(expected[i]), max(SMALLEST_P, float(p_value)))
        for i, p_value in zip(tested[order[:num_worst]], p_values[order[:num_worst]])
    ]
    return MarginalBias(reads, len(tested), max(SMALLEST_P, overall), float(gaps.max()), worst)


def marginal_bias(
    sampleset: dimod.SampleSet, space: Any, *, child: bool = False, num_worst: int = 5
) -> MarginalBias:
    """Test each variable's frequency against what a fair sampler would give.

    Every variable gets an exact binomial test, and Simes's rule joins them, so variables that move
    together are not mistaken for independent evidence. Reads are taken to be independent.

    Args:
        sampleset: The reads to test.
        space: A `SolutionSpace`, in which case only the reads at its energy are tested; or a mapping
            from every variable to its probability of being 1, in which case all are.
        child: For a result of `resample`, test the child's reads instead of the returned counts.
        num_worst: How many variables to name.

    Raises:
        ValueError: If there are no reads to test.

    Examples:
        >>> sampleset = dimod.SampleSet.from_samples(
        ...     ([[1, 1], [1, 0], [0, 1]], "ab"), "BINARY", energy=0, num_occurrences=[45, 45, 10]
        ... )
        >>> bias = marginal_bias(sampleset, {"a": 0.5, "b": 0.5})
        >>> bias.p_value < 0.001, bias.worst[0].variable, bias.worst[0].observed
        (True, 'a', 0.9)
    """
    require_sampleset(sampleset)
    counts = occurrences(sampleset, check_child(sampleset, child))
    if isinstance(space, Mapping):
        marginals, where = space, ""
    elif callable(getattr(space, "marginals", None)):
        marginals, where = space.marginals(), f" at the space's energy, {space.energy}"
        tolerance = stored_tolerance(sampleset) + getattr(space, "_tolerance", 0.0)
        counts = counts * (np.abs(sampleset.record.energy - space.energy) <= tolerance)
    else:
        raise TypeError(f"space must be a SolutionSpace or a dict of marginals, not {type(space).__name__}")
    if not counts.any():
        raise ValueError(f"there are no reads to test{where}")
    expected = np.array([check_real(f"the marginal of {v!r}", p, 0, 1) for v, p in marginals.items()])
    variables, read = list(marginals), counts > 0
    states = packed_rows(sampleset, variables)[read]
    return compare_marginals(states, counts[read], expected, variables, check_integer("num_worst", num_worst))
