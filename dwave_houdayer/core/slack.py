"""Slack: variables that only serve to turn an inequality into an equality.

Each form of a model says which variables are free enough for that. The rest is the same for all.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array


class Slack(NamedTuple):
    """Integers of one equality, which can add any multiple of their smallest step within their `reach`."""

    variables: Array  # by rising size of coefficient
    coefficients: Array
    lower: Array
    upper: Array

    @classmethod
    def among(
        cls,
        variables: Array,
        coefficients: Array,
        unit: float,
        lower: Array | int = 0,
        upper: Array | int = 1,
    ) -> "Slack":
        """As many of these as count in steps of `unit` without a gap. By default they are bits.

        >>> Slack.among(np.arange(4), np.array([9.0, 2, 1, -4]), unit=1).variables.tolist()
        [2, 1, 3]
        """
        candidates = cls(*np.broadcast_arrays(variables, coefficients, lower, upper))
        order = np.argsort(np.abs(coefficients), kind="stable")
        steps = np.abs(coefficients[order])
        spans = steps * (candidates.upper - candidates.lower)[order]
        is_gapless = np.logical_and.accumulate(steps < spans.cumsum() - spans + 1.5 * unit)
        return cls(*(column[order[is_gapless]] for column in candidates))

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the most that it can add."""
        ends = self.coefficients * self.lower, self.coefficients * self.upper
        return float(np.minimum(*ends).sum()), float(np.maximum(*ends).sum())

    def fill(self, values: Array, missing: Array) -> None:
        """Set it in each row of `values`, so that it adds what is `missing` there, as nearly as it can."""
        left = missing - self.reach[0] + abs(self.coefficients[0]) / 2
        for variable, coefficient, lower, upper in list(zip(*self))[::-1]:
            steps = np.floor(left / abs(coefficient)).clip(0, upper - lower)
            values[:, variable] = lower + steps if coefficient > 0 else upper - steps
            left -= steps * abs(coefficient)
