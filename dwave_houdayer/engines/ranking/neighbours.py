"""Neighbours of a program's states, for a ranking where nothing better applies."""

import numpy as np

from ...core.jit import Array
from ...core.program import Program


def neighbours(program: Program, values: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` rows near those of `values`, mostly near the first. They may be infeasible.

    A third step one variable. A third pass a unit on between two variables of a row, which keeps a one-hot
    group or a budget. The rest add the difference of two states, which keeps every linear equality.
    """
    picks = (len(values) * rng.random((3, count)) ** 2).astype(int)
    near, kind, every = values[picks[0]], np.arange(count) % 3, np.arange(count)
    near[kind == 2] += values[picks[1, kind == 2]] - values[picks[2, kind == 2]]
    first = rng.choice(np.flatnonzero(program.integral), count)
    # The giver must have something to give.
    lots = rng.random((np.count_nonzero(kind == 1), program.num_variables), np.float32)
    first[kind == 1] = (lots * (program.integral & (near[kind == 1] > program.lower))).argmax(axis=1)
    room = near[every, first] - program.lower[first], program.upper[first] - near[every, first]
    up = (room[0] == 0) | ((room[1] > 0) & (kind == 0) & (rng.random(count) < 0.5))
    near[every, first] += (kind < 2) * (2 * up - 1)

    linear, columns = program.linear, program.linear.tocsc()
    takers = np.flatnonzero((kind == 1) & (np.diff(columns.indptr)[first] > 0))
    rows = columns.indices[rng.integers(columns.indptr[first[takers]], columns.indptr[first[takers] + 1])]
    near[takers, linear.indices[rng.integers(linear.indptr[rows], linear.indptr[rows + 1])]] += 1
    return near
