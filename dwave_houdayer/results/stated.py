"""Rows over bits, in the terms of the constrained model that they are states of."""

from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from ..core import bits
from ..inputs.model import Model
from ..inputs.reads import Reads
from ..stats.distances import max_min_hamming
from ..stats.provenance import stamp
from .sampleset import make_record


def in_own_terms(model: Model, feasible: dimod.SampleSet, infeasible: Reads | None = None) -> dimod.SampleSet:
    """Feasible rows and any infeasible reads, with dimod's `is_satisfied` and `is_feasible`."""
    statement = model.cqm
    assert statement
    states, columns = bits.pack(feasible.record.sample), feasible.data_vectors
    if infeasible and len(infeasible.states):
        own = {
            "energy": infeasible.energies + model.offset,
            "num_occurrences": np.maximum(infeasible.counts, 1),
            "child_occurrences": infeasible.counts,
        }
        more: Mapping[str, Any] = infeasible.vectors | own
        order = np.argsort(np.concatenate([columns["energy"], own["energy"]]), kind="stable")
        states = np.concatenate([states, infeasible.states])[order]
        columns = {name: np.concatenate([column, more[name]])[order] for name, column in columns.items()}
    satisfied = statement.misses(values := statement.values(states)) == 0
    columns |= {"is_satisfied": satisfied, "is_feasible": satisfied[:, statement.own.hard[1:]].all(axis=1)}
    record = make_record(columns, values)
    record["sample"] = values
    info = {**feasible.info, "constraint_labels": list(statement.labels)}
    return dimod.SampleSet(record, statement.variables, info, "INTEGER")


def stated_result(model: Model, reads: Reads, result: dimod.SampleSet, tolerance: float) -> dimod.SampleSet:
    """A result and its report, with the infeasible reads that took no part in it."""
    assert reads.infeasible
    result = in_own_terms(model, result, reads.infeasible)
    report, feasible = result.info["houdayer"], int(reads.counts.sum())
    report["feasibility"] = {
        "reads": feasible + int(reads.infeasible.counts.sum()),
        "feasible_reads": feasible,
    }
    report["rows"] = stamp(result, tolerance)
    if report["max_min_hamming"] and len(result.variables) < model.num_variables:  # it counted bits
        report["max_min_hamming"] = max_min_hamming(result)
    return result
