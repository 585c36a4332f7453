"""The hard rows of a program as groups, conflicts and sums."""

from collections.abc import Callable, Iterator

import numpy as np

from ...core.jit import Array
from ...core.program import Program
from ...inputs.bit_rows import binding
from .structure import Sum


def counting_rows(program: Program) -> tuple[Array, Array]:
    """For each hard row that counts binary variables, the fewest and most ones that it allows; else NaN."""
    linear, row, count = program.linear, program.entry_row, program.num_rows
    sizes, unit = np.diff(linear.indptr), np.ones(count)
    unit[row] = linear.data
    odd = np.bincount(row, (linear.data != unit[row]) | ~program.binary[linear.indices], count) > 0
    odd[program.pair_row] = True
    ends = np.array([program.low - program.tolerance, program.high + program.tolerance])
    fewest, most = np.sort((ends - program.constant) / unit, axis=0)
    limits = np.maximum(np.ceil(fewest), 0), np.minimum(np.floor(most), sizes)
    fewest, most = np.where(program.hard & ~odd & (sizes > 0), limits, np.nan)
    return fewest, most


def count_permutations(groups: list[Array]) -> int:
    """Connected sets of 2k one-hot groups of k variables, each of which is in two."""
    if len(groups) < 4:
        return 0
    from scipy.cluster.hierarchy import DisjointSet

    flat = np.concatenate([np.empty(0, np.int64), *groups])
    memberships, joined = np.bincount(flat), DisjointSet(range(len(groups)))
    group_of = np.repeat(np.arange(len(groups)), list(map(len, groups)))[np.argsort(flat, kind="stable")]
    for pair in group_of[np.repeat(memberships == 2, memberships)].reshape(-1, 2).tolist():
        joined.merge(*pair)
    return sum(
        all(2 * len(groups[g]) == len(some) and (memberships[groups[g]] == 2).all() for g in some)
        for some in joined.subsets()
    )


def hard_sums(program: Program, go_on: Callable[[], bool]) -> tuple[list[Sum], Array] | None:
    """The hard rows of a program over bits as sums, and as pairs that must not both be 1.

    Pairs are often many, so they are one array. None if a row can be neither, or if `go_on` says no.
    """
    linear, rows = program.linear, binding(program) & program.hard
    fewest, most = counting_rows(program)
    is_pair = rows & (fewest == 0) & (most == 1) & (np.diff(linear.indptr) == 2)
    sums, conflicts = [], [linear.indices[is_pair[program.entry_row]].reshape(-1, 2).T]
    has_products = np.diff(program.pair_start) > 0
    for row in np.flatnonzero(rows & ~is_pair).tolist():
        if not go_on():
            return None
        if not has_products[row]:
            sums.append(Sum(*program.row_terms(row), program.low[row], program.high[row], np.inf))
        elif pieces := _linearised(program, row):
            sums += pieces[0]
            conflicts.append(pieces[1])
        else:
            return None
    if any(not len(each.members) and not each.low <= 0 <= each.high for each in sums):
        return None
    first, second = np.sort(np.concatenate(conflicts, axis=1).astype(np.int64), axis=0)
    pairs = np.divmod(np.unique(first * program.num_variables + second), program.num_variables)
    return [each for each in sums if len(each.members)], np.array(pairs)


def _linearised(program: Program, row: int) -> tuple[list[Sum], Array] | None:
    """Sums and conflicts that allow the same bits as a hard row with products; None if none are known.

    A product that alone would break the row is a conflict. If the others share a variable, the row is one
    linear constraint where that is 0, and another where it is 1.
    """
    members, coefficients = program.row_terms(row)
    first, second, biases = program.row_products(row)
    pairs = np.array([first, second])
    low, high, terms = program.low[row], program.high[row], np.append(coefficients, biases)
    breaks = (biases > high - terms.clip(max=0).sum()) | (biases < low - terms.clip(min=0).sum())
    conflicts, pairs, biases = pairs[:, breaks], pairs[:, ~breaks], biases[~breaks]
    if not len(biases):
        return [Sum(members, coefficients, low, high, np.inf)], conflicts
    switch = next((v for v in pairs[:, 0] if (pairs == v).any(axis=0).all()), None)
    if switch is None:
        return None
    everyone, place = np.unique(
        np.concatenate([[switch], members, pairs.sum(0) - switch]), return_inverse=True
    )
    off = np.bincount(place[1 : 1 + len(members)], coefficients, len(everyone)).astype(float)
    on = off + np.bincount(place[1 + len(members) :], biases, len(everyone))
    own, off[place[0]], on[place[0]] = on[place[0]], 0.0, 0.0
    sums = [
        *_only_if(everyone, off, low, high, place[0], 0),
        *_only_if(everyone, on, low - own, high - own, place[0], 1),
    ]
    return sums, conflicts


def _only_if(
    members: Array, coefficients: Array, low: float, high: float, switch: int, value: int
) -> Iterator[Sum]:
    """Limits that hold only where the member at `switch` has `value`: its other value makes room enough."""
    for signed, limit in (coefficients, high), (-coefficients, -low):
        if (room := signed.clip(min=0).sum() - limit) > 0:
            signed = np.where(np.arange(len(members)) == switch, room if value else -room, signed)
            least, used = signed.clip(max=0).sum(), signed != 0
            yield Sum(
                members[used], signed[used], min(least, limit + room * value), limit + room * value, np.inf
            )
