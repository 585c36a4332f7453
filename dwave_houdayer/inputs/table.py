"""Any samples-like as one labelled array, not yet checked against a model."""

import operator
import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import dimod
import numpy as np
from dimod.views.samples import SamplesArray

from ..core.jit import Array
from .labels import listed

_ACCEPTED = "a dimod.SampleSet, a pandas DataFrame, dicts of variable to value, an array, or (array, labels)"


@dataclass(frozen=True, eq=False)
class Table:
    """Samples as they were given. The arrays may be the caller's own, and are only read."""

    values: Array  # a row per sample
    labels: Sequence[Hashable] | None  # None for a bare array
    vartype: dimod.Vartype | None = None  # where the input states it
    vectors: Mapping[str, Array] = field(default_factory=dict)  # with energy and num_occurrences
    info: Mapping[str, Any] = field(default_factory=dict)


def as_table(samples: Any) -> Table:
    """Read a sample set or any of dimod's samples-likes."""
    if isinstance(samples, dimod.SampleSet):
        vartype = samples.vartype if samples.vartype in (dimod.SPIN, dimod.BINARY) else None
        return Table(
            samples.record.sample, list(samples.variables), vartype, samples.data_vectors, samples.info
        )
    if isinstance(samples, SamplesArray) and len(samples):
        labels = list(samples[0])
        return Table(samples[:, labels] if labels else np.empty((len(samples), 0)), labels)
    _refuse_lookalikes(samples)
    if isinstance(samples, Mapping):
        return _from_mappings([samples])
    if isinstance(samples, Iterator):
        return _from_iterator(samples)
    if isinstance(samples, tuple) and len(samples) == 2 and _is_labelled_array(*samples):
        return _from_labelled_array(*samples)
    if isinstance(samples, Sequence) and any(isinstance(row, Mapping) for row in samples):
        return _from_mappings(samples)
    return Table(_as_rows(samples), None)


def snapshot(samples: Any) -> Any:
    """A copy of samples in any form, with the very same labels. A pending sample set is not waited for."""
    if isinstance(samples, dimod.SampleSet):
        return samples.copy() if samples.done() else samples
    if isinstance(samples, SamplesArray):
        table = as_table(samples)
        return table.values.copy(), table.labels or []
    if isinstance(samples, Mapping):
        return dict(samples)
    if isinstance(samples, Iterator | list):
        return [item if type(item) is int else snapshot(item) for item in samples]
    if type(samples) is tuple:
        return tuple(map(snapshot, samples))
    return samples.copy() if hasattr(samples, "copy") and not isinstance(samples, Hashable) else samples


def _refuse_lookalikes(samples: Any) -> None:
    """Name the step that is missing where something near to samples was passed."""
    if isinstance(samples, str | bytes | os.PathLike):
        advice = "load the file first, with pandas.read_csv or dimod.SampleSet.from_serializable"
    elif isinstance(samples, dict) and "sample_data" in samples and "variable_labels" in samples:
        advice = "load it with dimod.SampleSet.from_serializable"
    elif isinstance(samples, dimod.BinaryQuadraticModel | dimod.BinaryPolynomial):
        advice = "the model comes first and the samples second"
    elif isinstance(samples, np.ndarray) and samples.dtype.names:
        advice = "a record has no labels, so pass its sample set"
    elif isinstance(samples, tuple) and "sample" in getattr(samples, "_fields", ()):
        advice = "pass its `.sample`, or the whole sample set"
    elif isinstance(samples, dimod.Sampler | dimod.PolySampler):
        advice = "sample with it first, or wrap it in HoudayerResamplingComposite"
    elif isinstance(samples, list | tuple) and samples and isinstance(samples[0], dimod.SampleSet):
        advice = "join the sample sets with dimod.concatenate"
    else:
        return
    raise TypeError(f"the samples must be {_ACCEPTED}, not this {type(samples).__name__}: {advice}")


def _as_rows(values: Any) -> Array:
    try:
        rows = np.asarray(values)
    except ValueError:
        raise ValueError(
            "the samples' rows differ in length or are nested: give one value per variable"
        ) from None
    if rows.ndim == 0:
        raise TypeError(f"the samples must be {_ACCEPTED}, not {type(values).__name__}")
    if rows.ndim > 2:
        raise ValueError(f"the samples have shape {rows.shape}: give a 2-D array with a row per sample")
    if rows.dtype.kind not in "biufO":
        rows = np.array(values, object)  # one text among numbers must not turn them all into text
    return rows if rows.ndim == 2 else rows.reshape(min(1, rows.size), rows.size)


def _is_labelled_array(values: Any, labels: Any) -> bool:
    """As in dimod a pair is ``(array, labels)``, unless it can only be two samples or two values."""
    return not isinstance(values, Mapping) and not (np.isscalar(values) and np.isscalar(labels))


def _from_labelled_array(values: Any, labels: Any) -> Table:
    rows = _as_rows(values)
    try:
        labels = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
        hash(tuple(labels))
    except TypeError:
        raise TypeError(
            "a pair of samples is read as (array, labels), but its second item is not a list of "
            "hashable labels: put two samples in a list instead"
        ) from None
    if len(rows) and rows.shape[1] != len(labels):
        raise ValueError(
            f"the samples have {rows.shape[1]} columns but {len(labels)} labels: give one label per column"
        )
    return Table(rows, labels)


def _from_iterator(samples: Iterator[Any]) -> Table:
    """Items are single samples or, as dimod allows, whole samples-likes."""
    rows: list[Any] = []
    for item in samples:
        if isinstance(item, Mapping):
            rows.append(dict(item))  # a generator may go on to change it
            continue
        part = as_table(item)
        labels = range(part.values.shape[1]) if part.labels is None else part.labels
        rows.extend(dict(zip(labels, row)) for row in part.values.tolist())
    return _from_mappings(rows) if rows else as_table([])


def _from_mappings(rows: Sequence[Any]) -> Table:
    """Align by key: dimod's own reader scrambles dicts whose keys come in different orders."""
    labels = list(next(row for row in rows if isinstance(row, Mapping)))
    pick = operator.itemgetter(*labels) if len(labels) > 1 else lambda row: [row[v] for v in labels]
    keys = set(labels)
    values = []
    for number, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise TypeError(
                f"sample {number} is a {type(row).__name__} among dicts: make every sample a dict"
            )
        if row.keys() != keys:
            odd = [v for v in labels if v not in row] + [v for v in row if v not in keys]
            raise ValueError(
                f"samples 0 and {number} differ in {listed(odd)}: give every sample the same variables"
            )
        values.append(pick(row))
    return Table(_as_rows(values), labels)
