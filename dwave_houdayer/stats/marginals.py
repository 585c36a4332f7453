"""Bias variable by variable, for levels with so many states that reads never repeat."""

import warnings
from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from ..core import bits
from ..errors import ResamplingWarning, callers_level
from ..options import check_integer, check_real
from .flips import compare_flips
from .frequencies import MarginalBias, VariableBias, compare_marginals
from .provenance import feasible_rows
from .tally import (
    check_child,
    occurrences,
    packed_rows,
    require_sampleset,
    stored_tolerance,
    warn_if_flat,
)

__all__ = ["MarginalBias", "VariableBias", "marginal_bias"]  # stored results name the classes here


def marginal_bias(
    sampleset: dimod.SampleSet, space: Any, *, child: bool = False, num_worst: int = 5
) -> MarginalBias:
    """Test each variable's frequency against what a fair sampler would give.

    Every variable gets an exact binomial test, and Simes's rule joins them, so variables that move
    together are not mistaken for independent evidence. Reads are taken to be independent.

    A space that is not `complete` may be a lopsided part of its level, and straying from its marginals
    proves nothing. The reads then count as biased only if they also favour one side of states that
    tie under a flip of one or two variables. To test against such a space alone, pass its `marginals()`.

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
    sampleset = feasible_rows(sampleset)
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
    columns = variables if isinstance(space, Mapping) else list(getattr(space, "variables", variables))
    states = packed_rows(sampleset, columns)[read]
    if columns != variables:  # a space tells only of its decision variables
        states = bits.select(states, len(columns), np.flatnonzero([v in marginals for v in columns]))
    num_worst = check_integer("num_worst", num_worst)
    if not child:
        warn_if_flat(sampleset)
    bias = compare_marginals(states, counts[read], expected, variables, num_worst)
    if getattr(space, "complete", True):
        return bias
    flips = MarginalBias(bias.reads, 0, 1.0, 0.0, [])
    if variables == space._model.variables and not space._model.cqm:
        flips = compare_flips(space._model, states, counts[read], num_worst, np.random.default_rng(0))
    if not flips.variables:
        message = (
            "the space is not complete, and too few of the reads tie under small flips, so their fairness "
            "cannot be tested. To test them against the space's own states, pass space.marginals()"
        )
        warnings.warn(message, ResamplingWarning, stacklevel=callers_level())
    return flips if flips.p_value >= bias.p_value else bias
