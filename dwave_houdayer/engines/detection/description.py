"""What a structure holds, and what a state breaks of it, as plain values."""

from typing import Any

import numpy as np

from ...core.jit import Array
from ..sites.sites import Sites
from ..sites.slack import find_slack, slack_variables
from ..sites.structure import Structure

_CONFLICT_KINDS = 2


def describe_structure(
    structure: Structure, sites: Sites, state: Array | None, symmetries: list[Array]
) -> dict[str, Any]:
    """The entry ``structure`` of a result, whose lowest state is this packed row."""
    sums, slacks = structure.sums, find_slack(structure, sites)
    one_hot, plain = sum(entry.is_one_hot for entry in sums), sum(entry.is_plain for entry in sums)
    at_most_one = sum(entry.is_at_most_one for entry in sums)
    with_slack = {id(entry) for entry, places in slacks if len(places)}
    conflicts, broken = _conflicts(structure), 0
    if state is not None and not structure.stated:  # a lowest state meets those
        ones = structure.values(state)[0].astype(int)
        broken = (
            _count_broken(structure, state, with_slack) + int(ones[conflicts[0]] @ ones[conflicts[1]]) // 2
        )
    return {
        "stated": structure.stated,
        "one_hot": one_hot,
        "at_most_one": at_most_one if structure.stated else len(structure.exclusive),
        "permutations": _count_permutations(structure),
        "cardinality": plain - one_hot - at_most_one,
        "weighted_sums": len(sums) - plain,
        "conflicts": len(conflicts[0]) // 2,
        "slack_variables": len(slack_variables(slacks)),
        "symmetries": len(symmetries),
        "broken": broken,
    }


def _conflicts(structure: Structure) -> tuple[Array, Array]:
    """The coupled pairs, where those look like penalties: a few strong biases, with no costs beside them."""
    rows, columns, biases = structure.pairs()
    weakest = min((entry.weight for entry in structure.sums if entry.is_one_hot), default=np.inf)
    kinds = np.unique(biases.astype(np.float32))
    has_costs = structure.stated or structure.objective.field.any()
    if has_costs or not 0 < len(kinds) <= _CONFLICT_KINDS or kinds[0] < weakest / 16:
        return rows[:0], columns[:0]
    return rows, columns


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


def _is_independent_set(structure: Structure) -> bool:
    """Whether groups are no stronger than the conflicts between them, and no variable is paid for two."""
    weights = {entry.weight for entry in structure.sums}
    couplings, rewards = structure.objective.coupling, -structure.objective.field
    for entry in structure.sums:
        rewards[entry.members] += entry.weight
    if len(weights) != 1 or not len(couplings):
        return False
    [weight] = weights
    return bool(np.isclose(couplings.max(), 2 * weight) and rewards.max() < 2 * weight)


def _count_broken(structure: Structure, state: Array, with_slack: set[int]) -> int:
    """Some penalties are better read as objectives, and missing those breaks nothing.

    A lone square with nothing beside it is one, as in number partitioning. And a reward for each chosen node
    makes a clique of an independent set problem look one-hot.
    """
    values, are_rewards = structure.values(state), _is_independent_set(structure)
    has_objective = structure.objective.field.any() or len(structure.objective.coupling)
    broken = sum(int(values[0, members].sum() > 1) for members in structure.exclusive)
    for entry in structure.sums:
        miss = entry.misses(values)[0]
        if entry.is_one_hot:
            broken += miss > 0 and (values[0, entry.members].any() or not are_rewards)
        elif entry.is_plain or has_objective or id(entry) in with_slack:
            broken += miss > 0.5
    return int(broken)
