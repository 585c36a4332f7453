"""What a structure holds, and what the lowest states certainly break of it, as plain values.

A guess that the lowest states miss is a broken constraint only if the energies vouch for it. Otherwise it
was a wrong guess, and is left out.
"""

from collections import Counter

import numpy as np

from ...core.jit import Array
from ..sites.hard_rows import count_permutations
from ..sites.structure import Structure, Sum
from .qubo import ALIKE, kinds
from .recovery import Reading, read_rows

KEYS = (
    *("one_hot", "at_most_one", "permutations", "cardinality", "weighted_sums", "conflicts", "quadratic"),
    *("soft", "slack_variables", "product_variables", "symmetries", "broken"),
)
_CONFLICT_KINDS = 2
_PAIRS_AT_ONCE = 2**16


def describe_guesses(
    structure: Structure, rows: Reading, states: Array, constant: float | None
) -> Counter[str]:
    """Its counts for the entry ``structure`` of a result.

    Args:
        structure: What was detected.
        rows: Its sums, as they were meant.
        states: Some of the lowest, packed.
        constant: What the user's energies have beyond the structure's; None if constants were not kept.
    """
    if constant and (meant := _as_meant(structure, constant)):
        structure, rows, constant = meant, read_rows(meant), 0.0
    ones, counts, groups = structure.values(states), Counter[str](), []
    # Builders keep the constant of each square. With a wrong guess among them, these add up to too much.
    least = ALIKE * min((entry.weight for entry in structure.sums), default=0)
    complete = constant is not None and abs(constant) <= least
    doubtful = _is_independent_set(structure) if constant is None else constant + structure.floor() < -least
    first, second = _conflicts(structure)
    broken = np.zeros(len(ones), int)
    for at in range(0, 0 if doubtful else len(first), _PAIRS_AT_ONCE):
        some = slice(at, at + _PAIRS_AT_ONCE)
        broken += (ones[:, first[some]] & ones[:, second[some]]).sum(axis=1)
    by_variable = np.ascontiguousarray(ones.T)
    for index, (entry, row, is_constraint) in enumerate(zip(structure.sums, rows.sums, rows.are_constraints)):
        slack = rows.slacks[index].variables if index in rows.slacks else ()
        totals = row.coefficients @ by_variable[row.members]
        is_plain, is_one_hot = entry.is_plain, entry.is_one_hot
        over, under = totals > row.high + 0.5, totals < row.low - 0.5
        # A group with costs is also a clique with rewards, which may stay empty.
        if complete or len(slack) or not (doubtful or structure.objective.field[entry.members].any()):
            broken += (over | under) & is_constraint
        elif is_one_hot and over.all() and _is_even(structure, entry):
            broken += 1
        elif is_plain and (over | under).any():
            counts["at_most_one"] += is_one_hot and not over.any()
            continue
        if not is_one_hot:
            counts["cardinality" if is_plain else "weighted_sums"] += 1
        elif len(slack):
            counts["at_most_one"] += 1
        else:
            groups.append(entry.members)
        counts["slack_variables"] += len(slack)
    counts["at_most_one"] += sum(bool((ones[:, some].sum(axis=1) < 2).any()) for some in structure.exclusive)
    counts.update(one_hot=len(groups), permutations=count_permutations(groups), conflicts=len(first))
    counts["broken"] = int(broken.min()) if len(ones) else 0
    return counts


def _as_meant(structure: Structure, constant: float) -> Structure | None:
    """Costs blur the target of a weak penalty. If it is the only one, the model's constant may name it."""
    if len(structure.sums) != 1:
        return None
    [entry], objective = structure.sums, structure.objective
    target = np.copysign(max(0.0, entry.low**2 + constant / entry.weight) ** 0.5, entry.low)
    if not round(target) or abs(target - round(target)) > ALIKE or round(target) == entry.low:
        return None
    field, target = objective.field.copy(), round(target)
    field[entry.members] += 2 * entry.weight * entry.coefficients * (target - entry.low)
    meant = entry._replace(low=target, high=target)
    return structure._replace(objective=objective._replace(field=field), sums=[meant])


def _conflicts(structure: Structure) -> Array:
    """The coupled pairs, as two rows, if they look like penalties: a few strong biases, and no costs."""
    weakest = min((entry.weight for entry in structure.sums if entry.is_plain), default=np.inf)
    couplings = structure.objective.coupling
    if structure.objective.field.any() or not len(couplings) or couplings.min() < weakest / 16:
        return np.empty((2, 0), int)
    if len(kinds(couplings)[0]) > _CONFLICT_KINDS:
        return np.empty((2, 0), int)
    rows, columns, _ = structure.pairs()
    return np.stack([rows, columns])[:, rows < columns]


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
