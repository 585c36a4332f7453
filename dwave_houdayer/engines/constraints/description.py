"""What a structure holds, and what a state breaks of it, as plain values."""

from typing import Any

import numpy as np

from ...core.jit import Array
from .sites import Sites
from .slack import find_slack, slack_variables
from .structure import Structure

_MOSTLY = 0.9


def describe_structure(
    structure: Structure, sites: Sites, state: Array, symmetries: list[Array] | None
) -> dict[str, Any]:
    """The entry ``structure`` of a result, whose lowest state is this packed row."""
    sums, slacks = structure.sums, find_slack(structure, sites)
    one_hot, plain = sum(entry.is_one_hot for entry in sums), sum(entry.is_plain for entry in sums)
    at_most_one = sum(entry.is_plain and entry.low <= 0 and entry.high == 1 for entry in sums)
    return {
        "stated": structure.is_stated,
        "one_hot": one_hot,
        "at_most_one": len(structure.exclusive) + at_most_one,
        "permutations": _count_permutations(structure),
        "cardinality": plain - one_hot - at_most_one,
        "weighted_sums": len(sums) - plain,
        "slack_variables": len(slack_variables(slacks)),
        "symmetries": len(symmetries or ()),
        "broken": _count_broken(structure, state, {id(entry) for entry, places in slacks if len(places)}),
    }


def _count_permutations(structure: Structure) -> int:
    """Connected sets of 2k one-hot groups of k variables, each of which is in two."""
    from scipy.cluster.hierarchy import DisjointSet

    groups = [entry.members for entry in structure.sums if entry.is_one_hot]
    flat = np.concatenate([np.empty(0, np.int64), *groups])
    memberships, joined = np.bincount(flat), DisjointSet(range(len(groups)))
    group_of = np.repeat(np.arange(len(groups)), list(map(len, groups)))[np.argsort(flat, kind="stable")]
    for pair in group_of[np.repeat(memberships == 2, memberships)].reshape(-1, 2).tolist():
        joined.merge(*pair)
    return sum(
        all(2 * len(groups[g]) == len(some) and (memberships[groups[g]] == 2).all() for g in some)
        for some in joined.subsets()
    )


def _count_broken(structure: Structure, state: Array, with_slack: set[int]) -> int:
    """Some penalties are better read as objectives, and missing those breaks nothing.

    A lone square with nothing beside it is one, as in number partitioning. And a reward for each chosen node
    makes a clique of an independent set problem look one-hot; there, such cliques leave many nodes out.
    """
    values, grouped = structure.values(state), np.zeros(structure.num_variables, bool)
    for entry in structure.sums:
        grouped[entry.members] = True
    are_rewards = grouped.sum() < _MOSTLY * (grouped.sum() + sum(map(len, structure.exclusive)))
    has_objective = structure.objective.field.any() or len(structure.objective.coupling)
    broken = sum(int(values[0, members].sum() > 1) for members in structure.exclusive)
    for entry in structure.sums:
        miss = entry.misses(values)[0]
        if structure.is_stated:
            broken += miss > 0
        elif entry.is_one_hot:
            broken += miss > 0 and (values[0, entry.members].any() or not are_rewards)
        elif entry.is_plain or has_objective or id(entry) in with_slack:
            broken += miss > 0.5
    return int(broken)
