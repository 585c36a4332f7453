"""A table's extra vectors: one value for each distinct state, under names that dimod can hold."""

import keyword
import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from ..core.jit import Array

PENALTY_FLAG = "penalty_satisfaction"  # from dimod's HigherOrderComposite

_REBUILT = ("energy", "num_occurrences", "child_occurrences")
_RESERVED = ("sample", "samples_like", "vartype", "info", "sort_labels", "aggregate_samples", "cls")
_INTEGER_FILL, _FLOAT_FILL = 999_999, 1e20  # what dimod.concatenate writes where a sample set lacks a vector


def is_filler(values: Array) -> Array:
    """Where dimod or pandas, joining tables, had no value to give."""
    if values.dtype.kind == "f":
        return np.isnan(values) | (np.abs(values.astype(np.float64) / _FLOAT_FILL - 1) < 1e-6)
    return values == _INTEGER_FILL if values.dtype.kind in "iu" else np.zeros(values.shape, bool)


def merge_vectors(
    vectors: Mapping[str, Array], state_of_row: Array, first_row: Array, counts: Array
) -> dict[str, Array]:
    """For each state the mean over its reads of a float vector, and the commonest value of any other."""
    merged: dict[str, Array] = {}
    for name, vector in vectors.items():
        if name in _REBUILT:
            continue
        if len(first_row) == len(vector):
            values = vector[first_row]
        elif name == PENALTY_FLAG:  # one read that met the penalties shows that the state can
            values = _commonest(vector, state_of_row, vector == 1)
        elif vector.dtype.kind == "f":
            values = _mean(vector, state_of_row, first_row, counts)
        else:
            values = _commonest(vector, state_of_row, counts)
        merged[_field_name(name, {*vectors, *merged} - {name})] = values
    return merged


def _mean(vector: Array, state_of_row: Array, first_row: Array, counts: Array) -> Array:
    """The mean is taken about one of the values, so that equal values stay exactly as they are."""
    weights = counts.reshape(-1, *[1] * (vector.ndim - 1)) * ~is_filler(vector)
    base = np.full(vector[first_row].shape, -np.inf)
    np.maximum.at(base, state_of_row, np.where(weights > 0, vector, -np.inf))
    total, excess = np.zeros(base.shape), np.zeros(base.shape)
    with np.errstate(invalid="ignore"):
        differs = (weights > 0) & (vector != base[state_of_row])
        np.add.at(excess, state_of_row, np.where(differs, weights * (vector - base[state_of_row]), 0))
        np.add.at(total, state_of_row, weights)
        mean = np.where(np.isinf(base), base, base + excess / total)
    return np.where(total > 0, mean, vector[first_row]).astype(vector.dtype)


def _commonest(vector: Array, state_of_row: Array, counts: Array) -> Array:
    """Of values with equally many reads, the one that sorts first."""
    sortable = np.array([repr(value) for value in vector]) if vector.dtype == object else vector
    value_of_row = np.unique(sortable, return_inverse=True, axis=0 if sortable.ndim > 1 else None)[1].ravel()
    _, row, pair = np.unique(
        state_of_row * len(vector) + value_of_row, return_index=True, return_inverse=True
    )
    missing = np.asarray(is_filler(vector).reshape(len(vector), -1).all(axis=1))
    row = row[np.lexsort((-np.bincount(pair, counts), missing[row], state_of_row[row]))]
    return vector[row[np.unique(state_of_row[row], return_index=True)[1]]]


def _field_name(name: str, taken: set[str]) -> str:
    """dimod makes a named tuple of each row, and passes vectors as keywords: "run id" becomes "run_id"."""
    letters = (c if f"_{c}".isidentifier() else " " for c in unicodedata.normalize("NFKC", name))
    name = re.sub(" +", "_", "".join(letters).strip()).lstrip("_")
    name = name if name.isidentifier() else f"column_{name}"
    while keyword.iskeyword(name) or name in taken or name in _RESERVED or name in _REBUILT:
        name += "_"
    return name
