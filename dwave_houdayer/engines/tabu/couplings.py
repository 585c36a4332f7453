"""The objective's products, listed by value."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...core.jit import Array, kernel
from ...core.program import Program

PRODUCTS_PER_CALL = 2**19
DENSE_ENTRIES = 2**24  # of a matrix of couplings, unless a quarter of it is filled
LOWEST, HIGHEST, NEGATIVE, ABSOLUTE = range(4)  # of a value's biases: two extremes and two sums


class Couplings(NamedTuple):
    """The products of values, in compressed rows."""

    start: Array
    value: Array
    bias: Array
    swing: Array  # [values]: the highest bias less the lowest, counting 0
    dense: Array  # float32[variables + 1, variables + 1] to price exchanges by; may be empty


@kernel
def _couple(ends: Array, biases: Array, variable: Array, into: Couplings, at: Array, sums: Array) -> None:
    for pair in range(len(biases)):
        for side in range(2):
            one, other, bias = ends[side, pair], ends[1 - side, pair], biases[pair]
            into.value[at[one]], into.bias[at[one]] = other, bias
            at[one] += 1
            sums[one, LOWEST] = min(sums[one, LOWEST], bias)
            sums[one, HIGHEST] = max(sums[one, HIGHEST], bias)
            sums[one, NEGATIVE] += min(bias, 0.0)
            sums[one, ABSOLUTE] += abs(bias)
            if len(into.dense):
                into.dense[variable[one], variable[other]] = bias


def read_couplings(
    program: Program, value: Array, site: Array, variable: Array, exchanges: bool, in_time: Callable[[], bool]
) -> tuple[Couplings, Array] | None:
    """The couplings between sites, and four figures for each value. None if the time ran out."""
    site_of = np.append(site, -1)[value]  # -1 for a variable that is always 0

    def chunks() -> Iterator[tuple[Array, Array]]:
        for at in range(0, len(program.pair_bias), PRODUCTS_PER_CALL):
            if in_time():
                chunk = slice(at, at + PRODUCTS_PER_CALL)
                ends = np.array([program.pair_first[chunk], program.pair_second[chunk]])
                one, other = site_of[ends]
                kept = (one != other) & (one >= 0) & (other >= 0)
                yield value[ends.compress(kept, axis=1)], program.pair_bias[chunk][kept].astype(float)

    start = np.zeros(len(site) + 1, np.int64)
    for ends, _ in chunks():
        start[1:] += np.bincount(ends.ravel(), minlength=len(site)).cumsum()
    count, side, filled, sums = start[-1], len(value) + 1, start.copy(), np.zeros((len(site), 4))
    side *= bool(exchanges and count and side**2 <= max(DENSE_ENTRIES, 4 * count))
    lists = start, np.empty(count, np.uint32), np.empty(count)
    couplings = Couplings(*lists, np.empty(len(site)), np.zeros((side, side), np.float32))
    for ends, biases in chunks():
        _couple(ends, biases, variable, couplings, filled, sums)
    couplings.swing[:] = sums[:, HIGHEST] - sums[:, LOWEST]
    return (couplings, sums) if in_time() else None
