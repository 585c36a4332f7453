"""The distinct states among some samples."""

from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from .. import bits
from ..jit import Array
from ..model import Model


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
    s = samples_like
    if not isinstance(s, dimod.SampleSet):
        s = dimod.SampleSet.from_samples(s, model.vartype, 0, sort_labels=False)
    order = np.array([s.variables.index(v) for v in model.variables], np.intp)
    packed = bits.pack(s.record.sample, order)
    _, first, inverse = np.unique(bits.row_keys(packed), return_index=True, return_inverse=True)
    counts = np.zeros(len(first), np.int64)
    np.add.at(counts, inverse, s.record.num_occurrences)
    energies = model.energies(packed[first])
    rank = np.argsort(energies, kind="stable")
    own = ("energy", "num_occurrences", "child_occurrences")
    vectors = {name: vector[first[rank]] for name, vector in s.data_vectors.items() if name not in own}
    return Reads(packed[first[rank]], energies[rank], counts[rank], vectors, dict(s.info))
