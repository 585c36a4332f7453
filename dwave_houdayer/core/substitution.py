"""A smaller program, without the variables that follow from the others by an equality."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from .jit import Array
from .program import Program
from .slack import Slack
from .terms import owners

MOST_ROUNDS = 24  # each substitutes variables that do not define each other
MOST_GROWTH = 4  # times the entries of the constraints
LEAST_PIVOT = 1e-6  # of its row's largest coefficient, for a real variable


class Reduction(NamedTuple):
    """`program` is over the `kept` variables, and gives each of their states the energy of its completion."""

    program: Program
    kept: Array
    original: Program
    defined: Array  # variables, which are the totals of the rows of `definitions`
    definitions: Program
    slacks: dict[int, Slack]  # by row

    def complete(self, values: Array) -> Array:
        """Values of all the original variables, within their bounds."""
        original = self.original
        full = np.zeros((len(values), original.num_variables))
        full[:, self.kept] = values
        if len(self.defined):
            full[:, self.defined] = self.definitions.totals(values)
        full = np.where(original.integral, np.rint(full), full)
        totals = original.totals(full) if self.slacks else full
        for row, slack in self.slacks.items():
            slack.fill(full, original.low[row] - totals[:, row])
        return full.clip(original.lower, original.upper)


def _is_equality(program: Program) -> Array:
    return program.hard & (program.low == program.high)


def _divisors(matrix: Any, integral: Array, sides: Array) -> Array:
    """For each row, the greatest whole number of which its sum and its side are multiples; else 0."""
    row = owners(matrix.indptr)
    numbers, rows = np.r_[matrix.data, sides], np.r_[row, np.arange(len(sides))]
    is_integer = (numbers == np.rint(numbers)) & (np.abs(numbers) < 2**53)
    is_integer[: len(row)] &= integral[matrix.indices]
    divisors = np.zeros(len(sides), np.int64)
    np.gcd.at(divisors, rows[is_integer], numbers[is_integer].astype(np.int64))
    divisors[rows[~is_integer]] = 0
    return divisors


def _flattened(program: Program) -> tuple[Any, Array]:
    """The rows with a further column for each product, and which columns are integral."""
    count, integral = len(program.pair_bias), program.integral
    products = csr_array((program.pair_bias, (program.pair_row, np.arange(count))), (program.num_rows, count))
    matrix = hstack([program.linear, products], format="csr")
    return matrix, np.r_[integral, integral[program.pair_first] & integral[program.pair_second]]


def _slacks(program: Program) -> dict[int, Slack]:
    """Of integers that cost nothing, and are in no other row."""
    sides = np.where(_is_equality(program), program.low - program.constant, 0)
    divisors = _divisors(*_flattened(program.only(np.arange(program.num_rows) > 0)), sides)
    linear, size = program.linear, program.num_variables
    uses = np.bincount(np.r_[linear.indices, program.pair_first, program.pair_second], minlength=size)
    row, slacks = program.entry_row, {}
    entries = np.flatnonzero((uses == 1)[linear.indices] & (_is_equality(program) & (divisors > 0))[row])
    for some in np.split(entries, np.flatnonzero(np.diff(row[entries])) + 1) if len(entries) else []:
        r, lone = int(row[some[0]]), linear.indices[some]
        slack = Slack.among(lone, linear.data[some], divisors[r], program.lower[lone], program.upper[lone])
        # Bits that count 1 are as likely cases of a choice, which is better left whole.
        if ((slack.upper - slack.lower) * np.abs(slack.coefficients) > divisors[r]).any():
            slacks[r] = slack
    return slacks


def _pivots(matrix: Any, entries: Array, room: float) -> Array:
    """Of these entries, some whose variables can be substituted at once: none is in the row of another."""
    row, column = owners(matrix.indptr), matrix.indices
    uses = np.bincount(column, minlength=matrix.shape[1])
    fills = (uses[column[entries]] - 1) * np.diff(matrix.indptr)[row[entries]]
    chosen, used, pivotal = [], np.zeros(len(uses), bool), np.zeros(len(uses), bool)
    done = set()
    for k in np.argsort(fills, kind="stable").tolist():
        e, r = entries[k], row[entries[k]]
        if fills[k] > room:
            break
        if r in done or used[column[e]]:
            continue
        members = column[matrix.indptr[r] : matrix.indptr[r + 1]]
        done.add(r)
        if not pivotal[members].any():
            used[members] = pivotal[column[e]] = True
            chosen.append(e)
            room -= fills[k]
    return np.array(chosen, np.int64)


def reduce(program: Program) -> Reduction:
    """Drop slack, substitute the defined integers and reals, and leave out the rows that cannot be missed.

    The row that defined a variable then holds it within its bounds. Its square in the objective becomes a
    soft row.
    """
    size, count = program.num_variables, len(program.pair_bias)
    first, second, is_open = program.pair_first, program.pair_second, _is_equality(program)
    slacks = _slacks(program)
    is_square = (program.pair_row == 0) & (first == second) & (program.pair_bias > 0)
    allowed = np.r_[~program.binary, np.zeros(count, bool)]
    allowed[first[~is_square]] = allowed[second[~is_square]] = False
    if not slacks and not (allowed.any() and is_open.any()):
        reduced = program.only(np.append(True, _can_be_missed(program)[1:]))
        return Reduction(reduced, np.arange(size), program, np.arange(0), reduced, {})

    (matrix, integral), alive = _flattened(program), np.ones(size + count, bool)
    constant, low, high, tolerance = np.array(
        [program.constant, program.low, program.high, program.tolerance]
    )
    for r, slack in slacks.items():
        low[r], high[r] = low[r] - slack.reach[1], high[r] - slack.reach[0]
        is_open[r] = alive[slack.variables] = False

    most = matrix.nnz + MOST_GROWTH * (matrix.nnz - matrix.indptr[1]) + 1000
    defining = np.zeros(size, np.int64)
    for _ in range(MOST_ROUNDS):
        divisors = _divisors(matrix, integral, np.where(is_open, low - constant, 0))
        row, column, sizes = owners(matrix.indptr), matrix.indices, np.abs(matrix.data)
        fits = np.where(integral[column], sizes == divisors[row], sizes > LEAST_PIVOT * program.largest[row])
        pivots = _pivots(matrix, np.flatnonzero(fits & is_open[row] & allowed[column]), most - matrix.nnz)
        if not len(pivots):
            break
        rows, variables, slopes = row[pivots], column[pivots], matrix.data[pivots]
        # The variable's row is first replaced by the variable itself, so that it ends as its definition.
        zeros, offsets = diags_array(1 / slopes) @ matrix[rows], (constant - low)[rows] / slopes
        own = csr_array((np.ones(len(rows)), (rows, variables)), matrix.shape)
        is_open[rows] = alive[variables] = allowed[variables] = False
        defining[variables], constant[rows] = rows, 0.0
        low[rows], high[rows] = program.lower[variables], program.upper[variables]
        tolerance[rows] /= np.abs(slopes)
        matrix = diags_array(1.0 - np.isin(np.arange(len(low)), rows)) @ matrix + own
        constant -= matrix[:, variables] @ offsets
        matrix = (matrix - matrix[:, variables] @ zeros) @ diags_array(alive * 1.0)
        matrix.eliminate_zeros()

    squares = np.flatnonzero(is_square & (defining[first] > 0))
    alive[size + squares] = False
    kept, paired, extra = np.flatnonzero(alive[:size]), np.flatnonzero(alive[size:]), len(squares)
    number = np.cumsum(alive[:size]) - 1
    weight = np.r_[program.weight, program.pair_bias[squares]]
    squared = np.r_[program.squared, np.ones(extra, bool)]
    source = np.r_[np.arange(len(low)), defining[first[squares]]]
    low, high, tolerance = (np.r_[a, np.zeros(extra)] for a in (low, high, tolerance))

    def of_rows(rows: Array) -> Program:
        part = matrix[source[rows]]
        pairs = part[:, size + paired].tocoo()
        return Program(
            *(program.lower[kept], program.upper[kept], program.integral[kept]),
            *(constant[source[rows]], part[:, kept], pairs.row.astype(np.int64)),
            *(number[first[paired[pairs.col]]], number[second[paired[pairs.col]]], pairs.data),
            *(a[rows] for a in (low, high, tolerance, weight, squared)),
        )

    defined = np.flatnonzero(defining)
    binding = _can_be_missed(of_rows(np.arange(len(source))))
    reduced = of_rows(np.r_[0, np.flatnonzero(binding)])
    return Reduction(reduced, kept, program, defined, of_rows(defining[defined]), slacks)


def _can_be_missed(program: Program) -> Array:
    """Which rows have a total that, by the variables' bounds alone, may leave their limits."""
    program, count = program.only(np.arange(program.num_rows) > 0), program.num_rows
    bounds, linear = np.array([program.lower, program.upper]).clip(-1e100, 1e100), program.linear
    row, first, second, bias = program.pair_row, program.pair_first, program.pair_second, program.pair_bias
    corners = (bounds[:, None, first] * bounds[:, second]).reshape(4, -1) * bias
    ends = np.c_[np.tile(bounds[:, linear.indices] * linear.data, (2, 1)), corners]
    least, most = (
        program.constant + np.bincount(np.r_[program.entry_row, row], end, count)
        for end in (ends.min(axis=0), ends.max(axis=0))
    )
    if len(row):  # products of spins that were written over bits are bounded better from the middle
        middle, radius = bounds.mean(axis=0), (bounds[1] - bounds[0]) / 2
        cross = np.r_[bias * middle[second], bias * middle[first]], (np.tile(row, 2), np.r_[first, second])
        reach = abs(linear + csr_array(cross, linear.shape)) @ radius
        reach += np.bincount(row, np.abs(bias) * radius[first] * radius[second], count)
        centre, reach = program.totals(middle[None])[0], reach * (1 + 1e-12)
        least, most = np.maximum(least, centre - reach), np.minimum(most, centre + reach)
    return (least < program.low - program.tolerance) | (most > program.high + program.tolerance)
