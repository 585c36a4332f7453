"""dimod's sample sets out."""

from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from ..inputs.model import Model

_MOST_WIDENED_BYTES = 2**28


def make_record(columns: Mapping[str, Array], like: Array) -> Any:
    """A sample set's record with these vectors, and unwritten room for samples like those given."""
    fields = [(name, column.dtype, column.shape[1:]) for name, column in {"sample": like, **columns}.items()]
    record = np.recarray(len(like), fields)
    for name, column in columns.items():
        record[name] = column
    return record


def make_sampleset(
    model: Model,
    states: Array,
    energies: Array,
    num_occurrences: Array,
    vectors: Mapping[str, Array] | None = None,
    info: Mapping[str, Any] | None = None,
) -> dimod.SampleSet:
    """A sample set of packed states, in their order. The record is built directly, to spare copies."""
    columns = {"energy": energies + model.offset, "num_occurrences": num_occurrences, **(vectors or {})}
    blank = np.broadcast_to(np.int8(0), (len(states), model.num_variables))
    record = make_record(columns, blank)
    bits.unpack(states, model.num_variables, model.low, out=record["sample"])
    return dimod.SampleSet(record, model.variables, info or {}, model.vartype)


def with_type_of(samples: Any, result: dimod.SampleSet) -> dimod.SampleSet:
    """The result with values of the given sample set's type, if that holds them: dimod joins only such."""
    if not isinstance(samples, dimod.SampleSet):
        return result
    kind, values = samples.record.sample.dtype, result.record.sample
    if kind == values.dtype or kind.kind not in "if" or values.size * kind.itemsize > _MOST_WIDENED_BYTES:
        return result
    if not np.can_cast(values.dtype, kind) and (values.astype(kind) != values).any():
        return result
    record = make_record(result.data_vectors, np.broadcast_to(kind.type(0), values.shape))
    record["sample"] = values
    return dimod.SampleSet(record, result.variables, result.info, result.vartype)
