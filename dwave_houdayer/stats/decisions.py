"""Rows of a result that count as one state, because they agree on its decision variables."""

import warnings

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from ..errors import ResamplingWarning, callers_level
from ..inputs.labels import plain_label
from .provenance import report_of


def decision_mask(sampleset: dimod.SampleSet, columns: dimod.SampleSet | None = None) -> Array | None:
    """One packed row of a result's decision variables, in its order or that of `columns`; None for all."""
    report, variables = report_of(sampleset), (columns or sampleset).variables
    labels, reals = (set(report.get(key) or ()) for key in ("decision_variables", "real_variables"))
    if not labels:
        return bits.pack(np.array([[plain_label(v) not in reals for v in variables]])) if reals else None
    decided = np.array([plain_label(v) in labels for v in variables], bool)
    if decided.sum() >= len(labels):
        return bits.pack(decided[None])
    message = "the rows no longer have the decision variables of info['houdayer'], so all variables count"
    warnings.warn(message, ResamplingWarning, stacklevel=callers_level())
    return None


def leaders(assignments: Array, energies: Array, tolerance: float) -> Array:
    """For each row the first of its *twins*: the rows of the same assignment and energy."""
    kind = np.unique(bits.row_keys(assignments), return_inverse=True)[1]
    order = np.lexsort((energies, kind))
    starts = np.append(True, (np.diff(kind[order]) > 0) | (np.diff(energies[order]) > tolerance))
    leader = np.empty(len(order), np.int64)
    leader[order] = np.minimum.reduceat(order, np.flatnonzero(starts))[np.cumsum(starts) - 1]
    return leader


def decided_values(values: Array, mask: Array | None) -> Array:
    """The columns of the decision variables, as int64."""
    return (values if mask is None else values[:, bits.unpack(mask, values.shape[1])[0] > 0]).astype(np.int64)
