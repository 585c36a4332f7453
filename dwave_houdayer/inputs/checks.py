"""Checks on what a table holds: values, counts and stored energies."""

import math
import reprlib
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
import numpy as np

from .. import limits
from ..core.jit import Array
from ..core.terms import size
from .model import Model
from .table import Table
from .vectors import is_filler

_CHUNK_VALUES = 2**18  # keeps temporaries in the cache


def _shown(value: Any) -> str:
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def _first_outside(values: Array, vartype: dimod.Vartype) -> tuple[int, int] | None:
    """The row and column of the first value that the vartype does not allow."""
    low = min(vartype.value)
    step = max(1, _CHUNK_VALUES // max(1, values.shape[1]))
    for first in range(0, len(values), step):
        chunk = np.ascontiguousarray(values[first : first + step])
        allowed = (chunk == 1) | (chunk == low)
        if not allowed.all():
            row, column = np.unravel_index(allowed.argmin(), allowed.shape)
            return first + int(row), int(column)
    return None


def check_values(table: Table, labels: Sequence[Hashable], model_vartype: dimod.Vartype) -> None:
    """Refuse values outside the stated vartype, or outside the model's where none is stated.

    Unstated values of the other vartype pass only with stored energies, which then confirm the
    reading: on its own a 0 may stand for either spin.
    """
    vartype = table.vartype or model_vartype
    place = _first_outside(table.values, vartype)
    if place is None:
        return
    other = dimod.BINARY if vartype is dimod.SPIN else dimod.SPIN
    place_in_other = _first_outside(table.values, other)
    if table.vartype is None and "energy" in table.vectors:
        if place_in_other is None:
            return
        if place_in_other > place:  # the reading that holds for longer finds the real fault
            vartype, place = other, place_in_other
    value = table.values[place]
    if place_in_other is None:
        advice = f"if the samples are {other.name}, pass them as a dimod.SampleSet of that vartype"
    elif table.values.dtype == np.uint8 and value == 255:
        advice = "an unsigned type cannot hold -1, so convert the samples to int8 before changing vartype"
    else:
        advice = "correct or remove that sample"
    raise ValueError(
        f"variable {labels[place[1]]!r} has the value {_shown(value)} in sample {place[0]}, but "
        f"{vartype.name} values are {min(vartype.value)} and 1: {advice}"
    )


def read_counts(table: Table) -> Array:
    """How often each row was read, as int64."""
    given = table.vectors.get("num_occurrences")
    if given is None:
        return np.ones(len(table.values), np.int64)
    counts = _whole_numbers("num_occurrences", given)
    if len(counts) and not counts.any():
        raise ValueError("num_occurrences is 0 for every sample: give the number of times that each was read")
    return counts


def holds_reads(vectors: Mapping[str, Array], info: Mapping[str, Any]) -> bool:
    """Whether ``child_occurrences`` tells all that a child read. In a Boltzmann sample it does not."""
    report = info.get("houdayer")
    replaced = isinstance(report, Mapping) and report.get("method") == "tempering"
    return "child_occurrences" in vectors and not replaced


def child_counts(table: Table) -> Array:
    """A result's ``child_occurrences``. Raw reads that were joined to it have their own counts."""
    given = table.vectors["child_occurrences"]
    joined = is_filler(given)
    if joined.any() and given.ndim == 1 and "houdayer" not in table.info:  # joining drops the info
        given = np.where(joined, read_counts(table), given)
    return _whole_numbers("child_occurrences", given)


def _whole_numbers(name: str, given: Array) -> Array:
    if given.ndim != 1:
        raise ValueError(f"{name} has shape {given.shape}: give one count per sample")
    try:
        counts = given.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold whole numbers ({error})") from None
    valid = np.isfinite(counts) & (counts >= 0) & (counts == np.rint(counts))
    if not valid.all():
        row = int(valid.argmin())
        raise ValueError(
            f"{name} is {_shown(given[row])} in sample {row}: make it a whole number, at least 0"
        )
    limits.check(f"the sum of {name}", counts.sum(), limits.MAX_READS, "scale the counts down")
    return (given if given.dtype.kind in "iu" else counts).astype(np.int64)


def energy_disagreement(model: Model, stored: Array, energies: Array) -> str | None:
    """A message if stored energies differ from the model's (without offset) by more than rounding."""
    if stored.dtype.kind not in "iufO" or stored.ndim != 1:
        return None
    try:
        shifts = stored.astype(np.float64) - (energies + model.offset)
    except (TypeError, ValueError) as error:
        return (
            f"the stored energies are not numbers ({error}), so they could not be checked against the "
            "model. For decimal commas, give pandas.read_csv decimal=','"
        )
    terms = model.native
    scale = np.abs(terms.field).sum() + np.abs(terms.coupling).sum() / 2 + np.abs(terms.term_bias).sum()
    single = model.single_precision or stored.dtype == np.float32
    summing = float(np.finfo(np.float32 if single else np.float64).eps) * (4 + math.sqrt(size(terms)))
    # Samplers may hold the biases in float32, and files may keep only six digits.
    tolerance = 2e-7 * scale + 1e-5 * np.abs(energies) + summing * (scale + abs(model.offset))
    wrong = np.abs(shifts) > tolerance  # False for NaN, which stands for no stored energy
    if not wrong.any():
        return None
    row = int(wrong.argmax())
    if len(shifts) > 1 and np.isfinite(shifts[row]) and (np.abs(shifts - shifts[row]) <= 2 * tolerance).all():
        cause = f"All are off by {shifts[row]:.6g}, so perhaps only the offset differs"
    else:
        cause = "Check that the samples belong to this model"
    return (
        f"the stored energies of {wrong.sum():,} of {len(wrong):,} samples disagree with the model: sample "
        f"{row} has {float(stored[row]):.12g} where the model gives {energies[row] + model.offset:.12g}. "
        f"{cause}. The model's energies are used"
    )
