"""Equalities with slack, as ranges. Slack bits follow from the others, so they are set, not searched."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.jit import Array
from ...core.program import Program
from ...core.slack import Slack


def hold_slack(program: Program, in_time: Callable[[], bool]) -> tuple[Program, Callable[[Array], Array]]:
    """The program with its slack held at 0 and those equations as ranges, and what sets the slack again.

    Slack bits are in no product and no other row, add up to any multiple of the smallest as far as their
    sum, and cost in proportion to their size. Energies stay as they are.
    """
    from scipy.sparse import csr_array, diags

    matrix, size, found = program.linear, program.num_variables, dict[int, Slack]()
    alone = np.bincount(matrix.indices[matrix.indptr[1] :], minlength=size) == 1
    alone &= program.lower < program.upper
    alone[program.pair_first] = alone[program.pair_second] = False
    cost, wanted = matrix[[0]].toarray()[0], program.low - program.constant
    low, high, upper = program.low.copy(), program.high.copy(), program.upper.copy()
    rate = np.zeros(len(wanted))
    for row in np.flatnonzero(program.hard & (low == high) & ((matrix != 0) @ (1 * alone) > 1)).tolist():
        if not in_time():
            break
        members, sizes = program.row_terms(row)
        bits = np.flatnonzero(alone[members])
        smallest = bits[abs(sizes[bits]).argmin()]
        unit, price, costs = sizes[smallest], cost[members[smallest]], cost[members[bits]]
        steps = np.append(sizes, wanted[row]) / unit
        bits = bits[(steps[bits] > 0) & (abs(costs - price * steps[bits]) <= 1e-12 * abs(costs))]
        slack = Slack.among(members[bits], sizes[bits], abs(unit))
        if slack.coefficients[-1] / unit > 1 and abs(steps - steps.round()).max() < 1e-9:
            found[row], upper[slack.variables], rate[row] = slack, 0, price / unit
            low[row], high[row] = low[row] - slack.reach[1], high[row] - slack.reach[0]
    if not found:
        return program, lambda values: values
    # The slack's cost goes to the rest of its row.
    moved = csr_array((rate, (np.zeros(len(rate), int), np.arange(len(rate)))), (len(rate),) * 2)
    linear = csr_array((matrix - moved @ matrix) @ diags(upper))
    constant = program.constant + moved @ np.where(rate, wanted, 0)

    def fill(values: Array) -> Array:
        totals = linear @ values.T
        for row, slack in found.items():
            slack.fill(values, wanted[row] - totals[row])
        return values

    return replace(program, upper=upper, constant=constant, linear=linear, low=low, high=high), fill
