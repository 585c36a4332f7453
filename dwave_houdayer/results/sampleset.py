"""dimod's sample sets out."""

from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from ..inputs.model import Model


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
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    record = np.recarray(len(states), [("sample", np.int8, (model.num_variables,)), *fields])
    bits.unpack(states, model.num_variables, model.low, out=record["sample"])
    for name, column in columns.items():
        record[name] = column
    return dimod.SampleSet(record, model.variables, info or {}, model.vartype)
