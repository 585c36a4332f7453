"""The distinct states among some samples."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..core import bits
from ..core.jit import Array
from ..errors import ResamplingWarning, callers_level
from .checks import check_values, energy_disagreement, read_counts
from .frames import frame_table, is_frame
from .labels import bare_labels, column_order, helper_variables
from .model import Model
from .table import Table, as_table

_REBUILT_VECTORS = ("energy", "num_occurrences", "child_occurrences")


@dataclass(frozen=True, eq=False)
class Reads:
    """Distinct states, lowest energy first; ties are in an order that the input's order does not affect."""

    states: Array
    energies: Array  # without the offset
    counts: Array
    vectors: dict[str, Array]  # from each state's first row
    info: dict[str, Any]


def read_samples(model: Model, samples_like: Any) -> Reads:
    """Check samples against the model and merge their repeats."""
    table = frame_table(samples_like, model.variables) if is_frame(samples_like) else as_table(samples_like)
    limits.check("the number of samples", len(table.values), limits.MAX_ROWS, "aggregate or truncate them")
    rows, row_counts = _packed_rows(model, table), read_counts(table)

    keys = rows[:, 0] if rows.shape[1] == 1 else bits.row_keys(rows)  # plain words sort faster
    _, first_row, state_of_row = np.unique(keys, return_index=True, return_inverse=True)
    counts = np.zeros(len(first_row), np.int64)
    np.add.at(counts, state_of_row, row_counts)
    energies = model.energies(rows[first_row])
    stored = table.vectors.get("energy")
    if stored is not None and (message := energy_disagreement(model, stored, energies[state_of_row])):
        warnings.warn(message, ResamplingWarning, stacklevel=callers_level())

    order = np.argsort(energies, kind="stable")
    kept = first_row[order]
    vectors = {name: vector[kept] for name, vector in table.vectors.items() if name not in _REBUILT_VECTORS}
    return Reads(rows[kept], energies[order], counts[order], vectors, dict(table.info))


def _packed_rows(model: Model, table: Table) -> Array:
    if not len(table.values):  # samplers that return no rows often return no columns either
        return np.zeros((0, bits.num_words(model.num_variables)), np.uint64)
    labels = bare_labels(model.variables, table.values.shape[1]) if table.labels is None else table.labels
    order = column_order(model.variables, labels, helper_variables(table.info))
    check_values(table, labels, model.vartype)
    in_order = np.array_equal(order, np.arange(len(labels)))
    return bits.pack(table.values, None if in_order else order)
