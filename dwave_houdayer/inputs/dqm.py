"""A discrete quadratic model in: a bit for each case, and a constraint for each variable that one is set."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import dimod
import numpy as np

from .. import limits
from ..core import bits
from ..core.jit import Array
from ..core.program import Program
from ..core.runs import ranges, run_starts
from .encoding import Encoding


class CaseEncoding(Encoding):
    """The values are case numbers, but the programs are over the bits."""

    is_dqm = True

    @cached_property
    def bit_start(self) -> Array:
        return run_starts(self.highest + 1)

    @cached_property
    def bit_weight(self) -> Array:
        return np.arange(len(self.owner)) - self.bit_start[self.owner]

    def bit_labels(self) -> list[Hashable]:
        """As ``dimod.CQM.from_dqm`` labels them."""
        return [(self.variables[v], case) for v, case in zip(self.owner.tolist(), self.bit_weight.tolist())]

    @cached_property
    def program(self) -> Program:
        return self.own

    @cached_property
    def box(self) -> tuple[Array, Array]:
        return self.own.lower, self.own.upper

    @cached_property
    def fits_bits(self) -> bool:
        return True

    def over_bits(self, program: Program) -> Program:
        return program

    def columns(self, states: Array) -> Array:
        return bits.unpack(states, len(self.owner), low=0)

    def project(self, states: Array) -> Array:
        return self.columns(states).astype(float)

    def lift(self, values: Array) -> Array:
        return bits.pack(np.rint(values))

    def states(self, values: Array) -> Array:
        states = np.empty((len(values), bits.num_words(len(self.owner))), np.uint64)
        for chunk in bits.row_chunks(len(values), 8 * len(self.owner)):
            states[chunk] = bits.pack(values[chunk][:, self.owner] == self.bit_weight)
        return states

    def bounds(self, variables: int | slice = slice(None)) -> tuple[Any, Any]:
        return self.lowest[variables], self.highest[variables]


def read_dqm(dqm: dimod.DiscreteQuadraticModel, variables: list[Hashable]) -> CaseEncoding:
    """The model over these variables, in this order, without its offset."""
    from scipy.sparse import csr_array

    vectors = dimod.DiscreteQuadraticModel.to_numpy_vectors(dqm, return_offset=True)
    fields, (first, second, biases) = vectors.linear_biases, vectors.quadratic
    if not all((np.abs(some) <= limits.MAX_BIAS).all() for some in (fields, biases, vectors.offset)):
        raise ValueError(f"the model has a bias that is not finite, or above {limits.MAX_BIAS:g}")
    count, size = len(variables), len(fields)
    given = np.array([dqm.variables.index(v) for v in variables], np.int64)
    case_start = np.append(vectors.case_starts, size).astype(np.int64)
    cases = np.diff(case_start)[given]
    start, bit = run_starts(cases), np.empty(size, np.int64)
    theirs = ranges(case_start[given], cases)[1]
    bit[theirs] = np.arange(size)
    entries = (
        np.append(fields[theirs], np.ones(size)),
        np.tile(np.arange(size), 2),
        np.append(0, size + start),
    )
    linear, kept, zeros = csr_array(entries, (count + 1, size)), biases != 0, np.zeros(count + 1)
    linear.eliminate_zeros()
    program = Program(
        *(np.zeros(size), np.ones(size), np.ones(size, bool), zeros, linear),
        *(np.zeros(kept.sum(), np.int64), bit[first[kept]], bit[second[kept]], biases[kept].astype(float)),
        *(np.append(-math.inf, np.ones(count)), np.append(math.inf, np.ones(count))),
        *(zeros, np.append(0.0, np.full(count, math.inf)), zeros > 0),
    )
    return CaseEncoding(variables, ["DISCRETE"] * count, variables, program, 0 * cases, cases - 1)
