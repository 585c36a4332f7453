"""What a structure holds, and what the lowest states certainly break of it, as plain values.

A guess that the lowest states miss is a broken constraint only if the energies vouch for it. Otherwise it
was a wrong guess, and is left out.
"""

from typing import Any

import numpy as np

from ...core.jit import Array
from ..sites.hard_rows import count_permutations
from ..sites.structure import Structure, Sum
from .program import read_rows
from .qubo import ALIKE

COUNTS = (
    *(
        "one_hot",
        "at_most_one",
        "permutations",
        "cardinality",
        "weighted_sums",
        "conflicts",
        "quadratic",
        "soft",
    ),
    *("slack_variables", "product_variables", "symmetries", "broken"),
)
_CONFLICT_KINDS = 2


def describe_guesses(
    structure: Structure, states: Array, constant: float, has_offset: bool
) -> dict[str, Any]:
    """Its part of the entry ``structure`` of a result.

    Args:
        structure: What was detected.
        states: Some of the lowest, packed.
        constant: What the user's energies have beyond the structure's.
        has_offset: Whether its author kept constants at all.
    """
    ones, rows, conflicts = structure.values(states), read_rows(structure), _conflicts(structure)
    # Builders keep the constant of each square, which makes a model that meets them all cost nothing.
    has_constants = abs(constant) <= ALIKE * min((entry.weight for entry in structure.sums), default=0)
    doubtful = constant + structure.floor() < 0 if has_offset else _is_independent_set(structure)
    groups, sums, slack_variables = (
        sum(ones[:, some].sum(axis=1).min(initial=2) < 2 for some in structure.exclusive),
        [],
        0,
    )
    broken = sum((ones[:, first] & ones[:, second]).sum(axis=1) for first, second in conflicts) + np.zeros(
        len(ones), int
    )
    costs = (structure.objective.field != 0) | (np.diff(structure.objective.link_start) > 0)
    for (entry, slack), row in zip(rows.slacks, rows.sums):
        totals = ones[:, row.members] @ row.coefficients
        over, under = totals > row.high + 0.5, totals < row.low - 0.5
        if entry.is_plain and not len(slack):
            # A group with costs is also a clique with rewards, which may stay empty.
            exact = not (doubtful or structure.objective.field[entry.members].any())
            vouched = has_constants or exact
            broken += under * vouched | over * (vouched or entry.is_one_hot and _is_even(structure, entry))
            if not vouched and (over | under).any():
                groups += entry.is_one_hot and not over.any()
                continue
        elif len(slack) or costs[entry.members].any():  # a square with neither is itself the objective
            broken += over | under
        if entry.is_one_hot and len(slack) and row.low == 0:
            groups += 1
        else:
            sums.append(entry)
        slack_variables += len(slack)
    one_hot, plain = (
        [entry.members for entry in sums if entry.is_one_hot],
        sum(entry.is_plain for entry in sums),
    )
    return {
        "one_hot": len(one_hot),
        "at_most_one": int(groups),
        "permutations": count_permutations(one_hot),
        "cardinality": plain - len(one_hot),
        "weighted_sums": len(sums) - plain,
        "conflicts": sum(len(first) for first, _ in conflicts),
        "slack_variables": slack_variables,
        "broken": int(broken.min()) if len(ones) else 0,
    }


def _conflicts(structure: Structure) -> list[tuple[Array, Array]]:
    """The coupled pairs, in batches, if they look like penalties: a few strong biases, and no costs."""
    weakest = min((entry.weight for entry in structure.sums if entry.is_plain), default=np.inf)
    couplings = structure.objective.coupling
    if structure.objective.field.any() or not len(couplings) or couplings.min() < weakest / 16:
        return []
    if len(np.unique(couplings.astype(np.float32))) > _CONFLICT_KINDS:
        return []
    rows, columns, _ = structure.pairs()
    rows, columns = rows[rows < columns], columns[rows < columns]
    return [(rows[at : at + 2**16], columns[at : at + 2**16]) for at in range(0, len(rows), 2**16)]


def _is_even(structure: Structure, entry: Sum) -> bool:
    """Whether its penalty explains most couplings of its first member within it."""
    terms, member = structure.objective, entry.members[0]
    around = terms.neighbour[terms.link_start[member] : terms.link_start[member + 1]]
    return bool(2 * np.isin(entry.members, around).sum() < len(entry.members))


def _is_independent_set(structure: Structure) -> bool:
    """Whether the groups are no stronger than the conflicts between them, and no variable is paid for two."""
    couplings, rewards = structure.objective.coupling, -structure.objective.field
    for entry in structure.sums:
        rewards[entry.members] += entry.weight
    strongest = 2 * max((entry.weight for entry in structure.sums), default=0)
    return bool(np.isclose(couplings.max(initial=0), strongest) and rewards.max() < (1 - ALIKE) * strongest)
