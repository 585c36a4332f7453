"""The values of a constrained model's own variables, in samples of it or of a BQM that was made from it."""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..core.jit import Array
from .encoding import Encoding
from .labels import bare_labels, column_order, find_columns
from .table import Table


def own_values(cqm: Encoding, table: Table) -> tuple[Array, Array]:
    """The values as floats, and which rows had to be mended, as they set no case of a variable or several.

    Bits may spell an integer beyond its bounds, and so may a row that is marked infeasible. A real variable
    that has no column is as near to 0 as it may be.
    """
    variables, (lower, upper) = cqm.variables, cqm.bounds()
    if not len(table.values):  # samplers that return no rows often return no columns either
        return np.empty((0, len(variables))), np.empty(0, bool)
    labels = bare_labels(variables, table.values.shape[1]) if table.labels is None else table.labels
    try:
        given = table.values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"the samples must hold numbers ({error})") from None
    columns = find_columns(variables, labels)
    digits = _digits(cqm, labels, columns)
    direct = cqm.integral | (columns >= 0)
    direct[list(digits)] = False
    helpers: set[Hashable] = {
        label for label in labels if isinstance(label, str) and label.startswith("slack_")
    }
    helpers |= {labels[column] for some in digits.values() for column, *_ in some}
    values = np.tile(np.clip(0.0, lower, upper), (len(given), 1))
    values[:, direct] = given[:, column_order(list(itertools.compress(variables, direct)), labels, helpers)]
    mended = np.zeros(len(given), bool)
    for v, some in digits.items():
        places, weights, bases = map(np.array, zip(*some))
        ones = given[:, places] > 0
        if cqm.is_dqm:
            values[:, v], mended = weights[ones.argmax(axis=1)], mended | (ones.sum(axis=1) != 1)
        else:
            values[:, v] = bases[0] + ones @ weights
    if table.vartype:  # a BQM's samples give all two-valued variables in one vartype
        two_valued = np.isin(cqm.vartypes, ["BINARY", "SPIN"])
        values = np.where(two_valued & (values == min(table.vartype.value)), cqm.lowest, values)
    marked = np.reshape(table.vectors.get("is_feasible", 1) == 0, (-1, 1))
    with np.errstate(invalid="ignore"):
        excused = cqm.is_integer & (values % 1 == 0) & (marked | ~direct)
    if not (allowed := cqm.allows(values) | excused).all():
        row, v = np.argwhere(~allowed)[0]
        raise ValueError(
            f"variable {variables[v]!r} has the value {values[row, v]:g} in sample {row}, but it is "
            f"{cqm.domain(v)}: correct or remove that sample"
        )
    return values, mended


def without_remade_vectors(cqm: Encoding, table: Table) -> Table:
    """Feasibility is worked out anew. Samples of a BQM may have penalties in their energies."""
    own_energies = table.vartype is None and len(table.labels or ()) == len(cqm.variables)
    own_energies = own_energies if cqm.is_dqm else "is_feasible" in table.vectors
    remade = {"is_feasible", "is_satisfied"} | (set() if own_energies else {"energy"})
    return replace(table, vectors={name: v for name, v in table.vectors.items() if name not in remade})


def _digits(
    cqm: Encoding, labels: Sequence[Hashable], columns: Array
) -> dict[int, list[tuple[int, int, float]]]:
    """For each integer that has no column, its bits as we or dimod label them: column, weight and base."""
    missing = {
        cqm.variables[v]: v for v in np.flatnonzero((columns < 0) & (cqm.is_integer | cqm.is_dqm)).tolist()
    }
    digits: dict[int, list[tuple[int, int, float]]] = {}
    for column in np.delete(np.arange(len(labels)), columns[columns >= 0]).tolist():
        label = labels[column]
        if isinstance(label, tuple) and 2 <= len(label) <= 4 and isinstance(label[1], int | np.integer):
            ours = label[0] == "bit" and len(label) > 2 and label[2] in missing
            if (v := missing.get(label[2] if ours else label[0])) is not None:
                base = label[3] if ours and len(label) == 4 else cqm.bounds(v)[0]
                digits.setdefault(v, []).append((column, int(label[1]), base))
    return digits
