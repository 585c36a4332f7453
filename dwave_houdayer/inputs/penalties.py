"""A constrained model for a child that takes only BQMs, and such a child's samples back in its terms."""

import itertools
import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import dimod
import numpy as np

from ..core.jit import Array
from ..core.terms import owners
from .encoding import Encoding
from .labels import bare_labels, column_order, find_columns
from .model import Model
from .table import Table

_STEPS = 1024  # over the range of a constraint whose coefficients have no common unit


def penalty_model(model: Model, multiplier: float | None) -> dimod.BinaryQuadraticModel:
    """The objective, plus `multiplier` times each constraint's squared miss; the default is dimod's."""
    assert model.cqm
    terms, labels = model.native, model.variables
    rows = owners(terms.link_start)
    once = rows < terms.neighbour
    quadratic = rows[once], terms.neighbour[once].astype(np.int64), terms.coupling[once]
    bqm = dimod.BQM.from_numpy_vectors(
        terms.field,
        quadratic,
        model.offset + model.cqm.bit_program[0].constant[0],
        "BINARY",
        variable_order=labels,
    )
    multiplier = (
        multiplier or 10 * float(np.abs(np.append(terms.field, terms.coupling)).max(initial=0)) or 1.0
    )
    for number, (members, coefficients, low, high) in enumerate(model.cqm.binding_rows()):
        variables, weight = [labels[bit] for bit in members], multiplier
        if len(members) and (low, high) == (0, 1) and (coefficients == 1).all():
            bqm.add_quadratic_from((u, v, weight) for u, v in itertools.combinations(variables, 2))
            continue
        if (coefficients != np.rint(coefficients)).any():
            scale = _STEPS / np.abs(coefficients).sum()
            coefficients, low, high = scale * coefficients, scale * low, scale * high
            weight /= np.abs(coefficients).mean() ** 2
        span = math.floor(high - low)
        sizes = [1 << place for place in range(span.bit_length() - 1)]
        slack = [
            (f"slack_constraint{number}_{k}", size)
            for k, size in enumerate([*sizes, span - sum(sizes)])
            if size
        ]
        bqm.add_linear_equality_constraint([*zip(variables, coefficients.tolist()), *slack], weight, -high)
    return bqm


def stated_rows(statement: Encoding, table: Table) -> Array:
    """The packed states of samples of a CQM or of a BQM made from it."""
    variables = statement.variables
    labels = bare_labels(variables, table.values.shape[1]) if table.labels is None else table.labels
    try:
        given = table.values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"the samples must hold numbers ({error})") from None
    digits = _digits(statement, labels)
    direct = np.array([v not in digits for v in range(len(variables))], bool)
    helpers: set[Hashable] = {
        label for label in labels if isinstance(label, str) and label.startswith("slack_")
    }
    helpers |= {labels[column] for some in digits.values() for column, _ in some}
    values = np.empty((len(given), len(variables)))
    values[:, direct] = given[:, column_order(list(itertools.compress(variables, direct)), labels, helpers)]
    for v, some in digits.items():
        number = sum(weight * (given[:, column] > 0) for column, weight in some)
        values[:, v] = np.minimum(statement.lowest[v] + number, statement.highest[v])
    if table.vartype:  # a BQM's samples give all two-valued variables in one vartype
        two_valued = np.array([vartype in ("BINARY", "SPIN") for vartype in statement.vartypes], bool)
        values = np.where(two_valued & (values == min(table.vartype.value)), statement.lowest, values)
    if not (allowed := statement.allows(values)).all():
        row, v = np.argwhere(~allowed)[0]
        raise ValueError(
            f"variable {variables[v]!r} has the value {values[row, v]:g} in sample {row}, but it is "
            f"{statement.vartypes[v]}, from {statement.lowest[v]} to {statement.highest[v]}: "
            "correct or remove that sample"
        )
    return statement.states(values)


def without_remade_vectors(table: Table) -> Table:
    """Feasibility is worked out anew. Samples that do not mark it may have penalties in their energies."""
    remade = {"is_feasible", "is_satisfied"} | (set() if "is_feasible" in table.vectors else {"energy"})
    return replace(table, vectors={name: v for name, v in table.vectors.items() if name not in remade})


def _digits(statement: Encoding, labels: Sequence[Hashable]) -> dict[int, list[tuple[int, int]]]:
    """For each integer that has no column, the columns and weights of its bits, as we or dimod label them."""
    columns = find_columns(statement.variables, labels)
    missing = {
        statement.variables[v]: v for v in np.flatnonzero(columns < 0) if statement.vartypes[v] == "INTEGER"
    }
    digits: dict[int, list[tuple[int, int]]] = {}
    for column in np.delete(np.arange(len(labels)), columns[columns >= 0]).tolist():
        label = labels[column]
        if isinstance(label, tuple) and len(label) in (2, 3) and isinstance(label[1], int):
            variable = label[-1] if label[0] == "bit" else label[0]
            if variable in missing:
                digits.setdefault(int(missing[variable]), []).append((column, label[1]))
    return digits
