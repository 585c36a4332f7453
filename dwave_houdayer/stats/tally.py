"""A sample set, read without its model: distinct states, their counts and their energy levels."""

import math
import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.ties import level_starts
from ..errors import ResamplingWarning, callers_level
from ..inputs.checks import check_values, child_counts, holds_reads, read_counts
from ..inputs.labels import column_order
from ..inputs.table import Table, as_table
from ..options import check_flag, check_integer, check_real
from .decisions import decided_values, decision_mask, leaders
from .provenance import change_of, current_report, feasible_rows, report_of


class DistinctStates(NamedTuple):
    """Distinct states, lowest energy first."""

    states: Array
    energies: Array
    counts: Array
    child_counts: Array  # the same as `counts` for a sampler's raw output
    tolerance: float
    lowest_size: float | None  # states known at the lowest level, where a result says; maybe more than rows
    least_size: float  # states that the level is estimated to have at least, where a result says; else 0

    def level(self, number: int) -> slice:
        """The rows of one level, counted from 0."""
        bounds = level_starts(self.energies, self.tolerance, number + 1)
        if len(bounds) < number + 2:
            raise ValueError(f"level is {number}, but the sample set has {len(bounds) - 1} energy levels")
        return slice(bounds[-2], bounds[-1])


def require_sampleset(value: Any, name: str = "sampleset") -> None:
    """Refuse anything but a sample set."""
    if not isinstance(value, dimod.SampleSet):
        advice = "pass what a sampler or resample returns, or use dimod.SampleSet.from_samples_bqm"
        raise TypeError(f"{name} must be a dimod.SampleSet, not {type(value).__name__}: {advice}")


def holds_child(sampleset: dimod.SampleSet) -> bool:
    """Whether the rows tell all that the child read. Raw output does not, nor does a Boltzmann sample."""
    return holds_reads(sampleset.data_vectors, sampleset.info)


def is_flat(sampleset: dimod.SampleSet) -> bool:
    """Whether the lowest states were given equal counts, which no sampler drew."""
    return holds_child(sampleset) and report_of(sampleset).get("method") != "moves"


def warn_if_flat(sampleset: dimod.SampleSet) -> None:
    """Warn that a test of such counts tells nothing."""
    if is_flat(sampleset):
        message = (
            "a result's lowest states have equal counts by construction, so testing them says nothing "
            "of any sampler: pass child=True to test the child's reads"
        )
        warnings.warn(message, ResamplingWarning, stacklevel=callers_level())


def check_child(sampleset: dimod.SampleSet, child: bool) -> bool:
    """The `child` flag, refused where the child's reads were replaced."""
    if check_flag("child", child) and report_of(sampleset).get("method") == "tempering":
        raise ValueError(
            "a Boltzmann sample does not hold the child's reads: pass the child's own sample set"
        )
    return bool(child)


def has_integers(sampleset: dimod.SampleSet) -> bool:
    """Whether these are samples of a CQM or a DQM that a bit for each variable cannot hold."""
    values, names = sampleset.record.sample, sampleset.record.dtype.names
    marked = "is_feasible" in names or (sampleset.vartype is dimod.INTEGER and "child_occurrences" in names)
    return marked and bool(((values != 0) & (values != 1)).any())


def packed_rows(sampleset: dimod.SampleSet, variables: Sequence[Hashable] | None = None) -> Array:
    """Where the checked rows have a 1, as packed states, over `variables` or else the sample set's own."""
    table, labels = as_table(sampleset), list(sampleset.variables)
    if not has_integers(sampleset):
        check_values(table, labels, dimod.BINARY)
    order = None if variables is None or not len(sampleset) else column_order(variables, labels)
    return bits.pack(table.values == 1, order)


def occurrences(sampleset: dimod.SampleSet, child: bool) -> Array:
    """Each row's checked count: the child's if asked for and recorded."""
    if child and holds_child(sampleset):
        return child_counts(as_table(sampleset))
    return _checked_counts(sampleset.record.num_occurrences)


def _checked_counts(values: Array) -> Array:
    if not values.any():  # ordinary here: a slice of a result may hold new states alone
        return np.zeros(len(values), np.int64)
    return read_counts(Table(values, None, vectors={"num_occurrences": values}))


def states_from_log2(log2_count: float) -> float:
    """A number of states as a float, which is infinite past its range."""
    return 2.0**log2_count if log2_count < 1024 else math.inf


def least_size(degeneracy: Mapping[str, Any]) -> float:
    """The low end of a report's estimate of the lowest level's size, in whole states; 0 without one."""
    total = degeneracy.get("total")
    return float(np.floor(states_from_log2(total["log2_low"]) * (1 - 1e-9))) if total else 0.0


def stored_tolerance(sampleset: dimod.SampleSet, energy_tolerance: float | None = None) -> float:
    """How close stored energies must be to make one level. Without the model, only they can tell."""
    if energy_tolerance is not None:
        return check_real("energy_tolerance", energy_tolerance, 0)
    energies = sampleset.record.energy
    largest = float(np.abs(energies).max(initial=0))
    stated, change = report_of(sampleset).get("energy_tolerance"), change_of(sampleset)
    if stated is not None and (not change or change.same_model):
        return stated + 2 * math.ulp(largest)  # adding the offset rounded them once more
    return max(largest, 1.0) * (2.0**-21 if energies.dtype == np.float32 else 2.0**-44)


def tally(sampleset: dimod.SampleSet, energy_tolerance: float | None = None) -> DistinctStates:
    """Check a sample set and merge its repeated rows."""
    require_sampleset(sampleset)
    sampleset = feasible_rows(sampleset)
    energies = sampleset.record.energy.astype(np.float64)
    if not np.isfinite(energies).all():
        row = int(np.isfinite(energies).argmin())
        raise ValueError(
            f"the energy of sample {row} is {energies[row]}: compute the energies from the model"
        )
    rows = packed_rows(sampleset)
    tolerance, mask = (
        stored_tolerance(sampleset, energy_tolerance),
        decision_mask(sampleset) if len(rows) else None,
    )
    told = rows if mask is None else rows & mask
    if has_integers(sampleset):
        told = decided_values(sampleset.record.sample, mask)
    keys = bits.row_keys(told) if mask is None else leaders(told, energies, tolerance)
    _, first, state_of_row = np.unique(keys, return_index=True, return_inverse=True)
    counts = np.zeros((2, len(first)), np.int64)
    for child in (False, True):
        np.add.at(counts[int(child)], state_of_row, occurrences(sampleset, child))
    order = np.argsort(energies[first], kind="stable")
    energies = energies[first[order]]

    if (change := change_of(sampleset)) and not change.lowest_intact:
        message = (
            f"the rows are no longer those of info['houdayer'] ({change.text}), so these figures describe "
            "the rows alone, and leave out states that were only counted"
        )
        warnings.warn(message, ResamplingWarning, stacklevel=callers_level())
    report, lowest_size, least = current_report(sampleset), None, 0.0
    lowest = report.get("lowest_energy")
    if len(energies) and lowest is not None and abs(energies[0] - lowest) <= tolerance:
        degeneracy = report["degeneracy"]
        lowest_size = degeneracy["found"] or states_from_log2(degeneracy["log2_found"])
        least = least_size(degeneracy)
    return DistinctStates(
        rows[first[order]], energies, counts[0, order], counts[1, order], tolerance, lowest_size, least
    )


def level_counts(
    sampleset: dimod.SampleSet, level: int = 0, *, child: bool = False, energy_tolerance: float | None = None
) -> Array:
    """How often each distinct state of one energy level was read, largest count first.

    Args:
        sampleset: Any SPIN or BINARY sample set. Repeated rows are merged.
        level: Which of the sample set's levels, from 0 for its lowest.
        child: For a result of `resample`, give the child's counts, which are 0 for new states.
        energy_tolerance: Energies this close are one level. By default a result's own tolerance, or
            else the rounding error of the stored energies.

    Examples:
        >>> sampleset = dimod.SampleSet.from_samples([[0, 1], [1, 0], [0, 1], [1, 1]], "BINARY", [0, 0, 0, 2])
        >>> level_counts(sampleset).tolist()
        [2, 1]
    """
    table = tally(sampleset, energy_tolerance)
    counts = table.child_counts if check_child(sampleset, child) else table.counts
    return np.sort(counts[table.level(check_integer("level", level))])[::-1]


def counts_and_size(samples: Any, num_states: int | None, child: bool) -> tuple[Array, float]:
    """The counts of a sample set's lowest level, or counts as given, and how many states they range over."""
    size: float | None = None
    if isinstance(samples, dimod.SampleSet):
        table = tally(samples)
        counts = table.child_counts if check_child(samples, child) else table.counts
        counts = counts[table.level(0)] if len(counts) else counts
        size = max(table.lowest_size or 0, table.least_size)
    else:
        given = np.asarray(list(samples.values()) if isinstance(samples, Mapping) else samples)
        if given.ndim != 1 or given.dtype.kind not in "iuf":
            raise TypeError(
                "samples must be a dimod.SampleSet, or one count per state in a flat sequence, "
                f"not this {type(samples).__name__}"
            )
        counts = _checked_counts(given)
    if num_states is None:
        return counts, max(size or 0, len(counts))
    num_states, seen = check_integer("num_states", num_states, 1, math.inf), np.count_nonzero(counts)
    if num_states < seen:
        raise ValueError(f"num_states is {num_states}, but {seen} distinct states were read")
    return counts, num_states if num_states < 2**53 else states_from_log2(math.log2(num_states))
