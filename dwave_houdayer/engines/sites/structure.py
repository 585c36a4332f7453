"""A model as an objective and constraints: the one form for detected constraints and a CQM's."""

from typing import NamedTuple

import numpy as np

from ...core import bits
from ...core.jit import Array
from ...core.runs import run_starts
from ...core.slack import Slack
from ...core.terms import Terms, owners


class Sum(NamedTuple):
    """``low <= coefficients · x[members] <= high``, at a price for the miss and for its square."""

    members: Array
    coefficients: Array
    low: float
    high: float
    weight: float  # of the square; infinite for a hard constraint
    linear_weight: float = 0.0

    @property
    def is_hard(self) -> bool:
        return self.weight == np.inf

    @property
    def is_plain(self) -> bool:
        """Whether it counts its members."""
        return not np.count_nonzero(self.coefficients != 1)

    @property
    def is_one_hot(self) -> bool:
        return self.low == self.high == 1 and not self.linear_weight and self.is_plain

    @property
    def is_at_most_one(self) -> bool:
        """Only a hard one is a sum."""
        return self.low == 0 and self.high == 1 and self.is_hard and self.is_plain


class Structure(NamedTuple):
    """The energy is the objective plus the price of each sum, less a constant.

    That holds for every state, however wrongly the sums were guessed: the objective is what they leave.
    """

    objective: Terms  # quadratic, over zeros and ones
    sums: list[Sum]
    exclusive: list[Array]  # sets with at most one 1, whose penalties or sums are given besides
    inverted: bool = False  # whether a 1 here is a clear bit of the model's states
    guessed: bool = True  # whether the sums were read off penalties, rather than given by a CQM
    conflicts: Array = np.empty((2, 0), np.int64)  # distinct pairs that must not both be 1

    @property
    def num_variables(self) -> int:
        return len(self.objective.field)

    def values(self, states: Array) -> Array:
        """Packed states as zeros and ones."""
        return bits.unpack(states, self.num_variables, low=0) ^ np.int8(self.inverted)

    def states(self, values: Array) -> Array:
        """The inverse of `values`."""
        return bits.pack(values ^ np.int8(self.inverted))

    def floor(self) -> float:
        """A lower bound on the objective: every negative bias at once."""
        terms = self.objective
        return float(terms.field.clip(max=0).sum() + terms.coupling.clip(max=0).sum() / 2)

    def slacks(self) -> dict[int, Slack]:
        """By the index of their sum: of bits that cost nothing, and are in nothing else. Not for a CQM."""
        if not self.guessed or not self.sums:
            return {}
        members = np.concatenate([entry.members for entry in self.sums])
        idle = (self.objective.field == 0) & (np.diff(self.objective.link_start) == 0)
        idle &= np.bincount(members, minlength=len(idle)) == 1
        owner, found = owners(run_starts([len(entry.members) for entry in self.sums])), {}
        for index in np.unique(owner[idle[members]]).tolist():
            entry = self.sums[index]
            spare = idle[entry.members] & (entry.coefficients % 1 == 0).all()
            slack = Slack.among(entry.members[spare], entry.coefficients[spare], unit=1)
            if not entry.is_hard and 0 < len(slack.variables) < len(entry.members):
                found[index] = slack
        return found

    def pairs(self) -> tuple[Array, Array, Array]:
        """The objective's couplings as ``(rows, columns, biases)``, each from both ends.

        The conflicts follow them, with infinite biases.
        """
        terms, conflicts = self.objective, self.conflicts
        return (
            np.append(owners(terms.link_start), conflicts),
            np.append(terms.neighbour.astype(np.int64), conflicts[::-1]),
            np.append(terms.coupling, np.full(conflicts.size, np.inf)),
        )
