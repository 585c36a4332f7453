"""The distinct states among some samples."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import limits
from ..core import bits
from ..core.jit import Array
from ..errors import ResamplingWarning, callers_level
from .checks import check_values, child_counts, energy_disagreement, holds_reads, read_counts
from .frames import frame_table, is_frame
from .labels import bare_labels, column_order, helper_variables
from .model import Model
from .penalties import stated_rows, without_remade_vectors
from .table import Table, as_table
from .vectors import merge_vectors


@dataclass(frozen=True, eq=False)
class Reads:
    """Distinct states, lowest energy first; ties are in an order that the input's order does not affect."""

    states: Array
    energies: Array  # without the offset
    counts: Array  # 0 for a state that is known but was not read, as an earlier result's new rows are
    vectors: dict[str, Array]
    info: dict[str, Any]
    infeasible: "Reads | None" = None  # of a CQM: those that break a constraint, which are not among these

    def only(self, rows: Array) -> "Reads":
        vectors = {name: vector[rows] for name, vector in self.vectors.items()}
        return Reads(self.states[rows], self.energies[rows], self.counts[rows], vectors, self.info)


def read_samples(model: Model, samples_like: Any, own_counts: bool = False) -> Reads:
    """Check samples against the model and merge their repeats.

    The counts of an earlier result are its child's, unless `own_counts`.
    """
    table = frame_table(samples_like, model.labels) if is_frame(samples_like) else as_table(samples_like)
    limits.check("the number of samples", len(table.values), limits.MAX_ROWS, "aggregate or truncate them")
    rows, from_child = _packed_rows(model, table), holds_reads(table.vectors, table.info) and not own_counts
    table = without_remade_vectors(table) if model.cqm else table
    row_counts = child_counts(table) if from_child else read_counts(table)

    keys = rows[:, 0] if rows.shape[1] == 1 else bits.row_keys(rows)  # plain words sort faster
    _, first_row, state_of_row = np.unique(keys, return_index=True, return_inverse=True)
    counts = np.zeros(len(first_row), np.int64)
    np.add.at(counts, state_of_row, row_counts)
    energies = model.energies(rows[first_row])
    stored = None if model.cqm and model.cqm.has_reals else table.vectors.get("energy")
    if stored is not None and (message := energy_disagreement(model, stored, energies[state_of_row])):
        warnings.warn(message, ResamplingWarning, stacklevel=callers_level())

    order = np.argsort(energies, kind="stable")
    merged = merge_vectors(table.vectors, state_of_row, first_row, row_counts)
    vectors = {name: vector[order] for name, vector in merged.items()}
    reads = Reads(rows[first_row[order]], energies[order], counts[order], vectors, dict(table.info))
    if not model.cqm:
        return reads
    broken = model.violations(reads.states)
    nearest_first = np.argsort(broken, kind="stable")[np.count_nonzero(broken == 0) :]
    return replace(reads.only(broken == 0), infeasible=reads.only(nearest_first))


def _packed_rows(model: Model, table: Table) -> Array:
    if not len(table.values):  # samplers that return no rows often return no columns either
        return np.zeros((0, bits.num_words(model.num_variables)), np.uint64)
    if model.cqm:
        return stated_rows(model.cqm, table)
    labels = bare_labels(model.variables, table.values.shape[1]) if table.labels is None else table.labels
    order = column_order(model.variables, labels, helper_variables(table.info))
    check_values(table, labels, model.vartype)
    in_order = np.array_equal(order, np.arange(len(labels)))
    return bits.pack(table.values, None if in_order else order)
