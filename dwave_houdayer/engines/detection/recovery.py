"""A penalty model as the program that it was built from, without its slack bits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.jit import Array
from ...core.program import Program
from ...core.runs import per_run, run_starts
from ...core.slack import Slack
from ...core.terms import Terms, build_terms, owners
from ..sites.sites import Sites
from ..sites.structure import Structure, Sum
from .cliques import cover
from .detection import conflicts
from .qubo import ALIKE, FAINT, Qubo


class Reading(NamedTuple):
    """A structure's sums as its author meant them."""

    sums: list[Sum]  # inequalities where there was slack; of infinite weight where hard
    slacks: dict[int, Slack]  # by the index of their sum
    are_constraints: list[bool]  # and not terms of the objective
    linear: Array  # the objective's biases, with the slack's costs moved to the other members
    constant: float  # what that took out of them


def read_rows(structure: Structure) -> Reading:
    """Take the slack out of the sums, and tell the hard from the soft.

    A sum that counts or has slack is a constraint. Any other may be the objective: a partition, which has no
    costs to outweigh, or a least-squares term, which is far weaker than the sums that cross it. A constraint
    is hard if it counts or outweighs its members' costs. Everything else keeps its price.
    """
    objective, size, linear = structure.objective, structure.num_variables, structure.objective.field.copy()
    costs = np.maximum(np.abs(linear), per_run(np.maximum, np.abs(objective.coupling), objective.link_start))
    memberships, strongest = np.zeros(size, int), np.zeros(size)
    for entry in structure.sums:
        memberships[entry.members] += 1
        strongest[entry.members] = np.maximum(strongest[entry.members], entry.weight)
    private = (memberships == 1) & (np.diff(objective.link_start) == 0)
    strong = [bool(e.low % 1 == 0 and e.weight >= costs[e.members].max()) for e in structure.sums]
    prices = [
        _move_slack_cost(entry, private[entry.members], linear) if is_strong and not entry.is_plain else 0.0
        for entry, is_strong in zip(structure.sums, strong)
    ]
    slacks = structure._replace(objective=objective._replace(field=linear)).slacks()
    sums, are_constraints = [], []
    for index, entry in enumerate(structure.sums):
        # Neither the small numbers of a partition are slack, nor a colour that nothing conflicts with.
        has_costs = costs[entry.members].any()
        if index in slacks:
            is_partition = entry.low % 1 or not has_costs and private[entry.members].all()
            if is_partition or entry.is_one_hot and not linear[entry.members].any():
                del slacks[index]
        counts = entry.is_plain
        stands_out = not counts and has_costs and entry.weight >= FAINT * strongest[entry.members].max()
        are_constraints.append(bool(counts or index in slacks or prices[index] or stands_out))
        row = _without(entry, slacks[index]) if index in slacks else entry
        sums.append(row._replace(weight=math.inf) if counts or are_constraints[-1] and strong[index] else row)
    constant = sum(price * entry.low for price, entry in zip(prices, structure.sums))
    return Reading(sums, slacks, are_constraints, linear, constant)


def _without(entry: Sum, slack: Slack) -> Sum:
    """The inequality that a sum with slack stands for."""
    kept, (least, most) = ~np.isin(entry.members, slack.variables), slack.reach
    limits = entry.low - most, entry.high - least
    return Sum(entry.members[kept], entry.coefficients[kept], *limits, entry.weight, entry.linear_weight)


def _move_slack_cost(entry: Sum, private: Array, linear: Array) -> float:
    """Where the sum is met, a price on its slack can go to its other members. Returns that of one unit."""
    sizes, prices = np.abs(entry.coefficients[private]), (linear[entry.members] / entry.coefficients)[private]
    if len(units := prices[sizes == 1]) and units.all():
        for price in units[np.abs(units).argsort()[:2]]:
            if np.isclose(prices[sizes == 2], price, ALIKE, 0).any():
                left = linear[entry.members] - price * entry.coefficients
                linear[entry.members] = left * (np.abs(left) > ALIKE * np.abs(linear[entry.members]))
                return float(price)
    return 0.0


class Recovered(NamedTuple):
    """A program over a structure's variables `kept`."""

    name: str
    program: Program
    kept: Array
    slacks: list[tuple[Sum, Slack]]
    constant: float  # what the structure's energy has beyond that of a feasible state

    def complete(self, values: Array, size: int) -> Array:
        """Rows of all the structure's variables, with the slack bits at their best."""
        ones = np.zeros((len(values), size), np.int8)
        ones[:, self.kept] = values > 0.5
        for entry, slack in self.slacks:
            slack.fill(ones, entry.low - ones[:, entry.members] @ entry.coefficients)
        return ones


def recover_programs(
    structure: Structure, reading: Reading, sites: Sites, qubo: Callable[[], Qubo]
) -> list[Recovered]:
    """The ways to read the model, which `qubo` gives with its penalties, as a program.

    Groups and the conflicts between them may as well be an independent set problem. Where the conflicts are
    weaker than the groups, and those hold every variable, it is a colouring; where they are not, it may be
    either; and where the groups leave variables out, they are only cliques.
    """
    rewards, grouped = -structure.objective.field, np.zeros(structure.num_variables, bool)
    for entry in structure.sums:
        rewards[entry.members] += entry.weight
        grouped[entry.members] = True
    couplings, covered = structure.objective.coupling, grouped[rewards > 0].all()
    strongest = 2 * max((entry.weight for entry in structure.sums), default=0.0)
    is_colouring = covered and couplings.max(initial=0) < (1 - ALIKE) * strongest
    packing = None
    if all(entry.is_one_hot for entry in structure.sums) and not is_colouring:
        packing = _as_packing(structure, qubo())
    rows = [_with_rows(structure, reading, sites)] if covered or not packing else []
    return [*rows, packing] if packing else rows


def _with_rows(structure: Structure, reading: Reading, sites: Sites) -> Recovered:
    """The sums as rows, those of the sites first. What they leave is the objective, conflicts included."""
    (sums, slacks, _, linear, constant), crossing = reading, set(map(id, sites.sums))
    order = np.argsort([id(entry) in crossing for entry in structure.sums], kind="stable")
    sums = [sums[index] for index in order.tolist()]
    sums += [Sum(members, np.ones(len(members)), -math.inf, 1, math.inf) for members in structure.exclusive]
    kept = np.delete(
        np.arange(structure.num_variables), [v for slack in slacks.values() for v in slack.variables]
    )
    members, coefficients = (np.concatenate([np.empty(0, int), *(each[k] for each in sums)]) for k in (0, 1))
    rows = np.array([len(each.members) for each in sums], int), members, coefficients
    limits = np.array([each[2:5] for each in sums], float).reshape(-1, 3)
    program = _program(structure.objective._replace(field=linear), rows, limits, kept)
    filled = [(structure.sums[index], slack) for index, slack in slacks.items()]
    return Recovered("program", program, kept, filled, constant)


def _as_packing(structure: Structure, qubo: Qubo) -> Recovered | None:
    """An independent set problem, if each coupling is a conflict: a hard row for each clique or pair."""
    if not (conflicts(qubo, []) | (qubo.quadratic == 0)).all():
        return None
    links = np.flatnonzero(qubo.quadratic)
    start, members = cover(qubo.size, qubo.rows[links], qubo.columns[links], every_edge=True)
    groups = [entry.members for entry in structure.sums] + structure.exclusive
    sizes = np.append([len(group) for group in groups], np.diff(start)).astype(int)
    members, kept = np.concatenate([*groups, members]), np.arange(qubo.size)
    objective = build_terms(qubo.linear, (links[:0], links[:0], np.empty(0)))
    limits = np.tile([-math.inf, 1, math.inf], (len(sizes), 1))
    program = _program(objective, (sizes, members, np.ones(len(members))), limits, kept)
    return Recovered("packing", program, kept, [], sum(entry.weight for entry in structure.sums))


def _program(objective: Terms, rows: tuple[Array, Array, Array], limits: Array, kept: Array) -> Program:
    """Over the variables `kept`, from the rows' sizes, members and coefficients, and (low, high, weight)."""
    from scipy.sparse import csr_array

    (sizes, members, coefficients), count = rows, len(kept)
    place = np.zeros(len(objective.field), int)
    place[kept] = np.arange(count)
    start = run_starts(np.append(count, sizes))
    values = np.append(objective.field[kept], coefficients)
    tolerance = 1e-12 * np.bincount(owners(start), np.abs(values) * (values % 1 != 0), len(sizes) + 1)
    matrix = csr_array((values, place[np.append(kept, members)], start), (len(sizes) + 1, count))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    low, high, weight = np.vstack([[-math.inf, math.inf, 0], limits]).T.copy()
    first = np.repeat(place, np.diff(objective.link_start))
    once = first < (second := place[objective.neighbour])
    products = np.zeros(np.count_nonzero(once), int), first[once], second[once], objective.coupling[once]
    bounds, squared = (np.zeros(count), np.ones(count), np.ones(count, bool)), np.isfinite(weight)
    squared[0] = False
    return Program(*bounds, np.zeros(len(low)), matrix, *products, low, high, tolerance, weight, squared)
