"""Whether a result's rows are still those that its report describes.

Outer composites and slices pass ``info`` on unchanged, while they scale energies, add variables or drop rows.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import dimod

from ..core.formatting import counted, energy_text

_ROUNDING = 1e-12  # relative; a change of vartype or a trip through text may cost a few digits


class Change(NamedTuple):
    """How the rows differ from those of the report."""

    text: str
    same_model: bool  # as far as rows can tell: they have the same width and lowest energy
    lowest_intact: bool  # and no row of that energy is missing


def report_of(sampleset: dimod.SampleSet) -> Mapping[str, Any]:
    """``info["houdayer"]`` of a result; empty for other sample sets."""
    report = sampleset.info.get("houdayer")
    return report if isinstance(report, Mapping) else {}


def feasible_rows(sampleset: dimod.SampleSet) -> dimod.SampleSet:
    """The rows that statistics are about: all, but for those of a CQM that are marked infeasible."""
    record = sampleset.record
    if "is_feasible" not in record.dtype.names or (feasible := record.is_feasible.astype(bool)).all():
        return sampleset
    return dimod.SampleSet(record[feasible], sampleset.variables, sampleset.info, sampleset.vartype)


def stamp(sampleset: dimod.SampleSet, tolerance: float) -> dict[str, Any]:
    """Figures of the rows that neither their order, their labels nor their vartype affects."""
    energies = (
        feasible_rows(sampleset) if report_of(sampleset).get("feasibility") else sampleset
    ).record.energy
    lowest = float(energies.min()) if len(energies) else None
    reach = 0.0 if lowest is None else lowest + tolerance + _ROUNDING * abs(lowest)
    return {
        "count": len(energies),
        "variables": len(sampleset.variables),
        "at_lowest": int((energies <= reach).sum()),
        "lowest_energy": lowest,
        "mean_energy": float(energies.mean()) if len(energies) else None,
    }


def change_of(sampleset: dimod.SampleSet) -> Change | None:
    """What has happened to a result's rows; None if nothing has, or if it is no result."""
    report = report_of(sampleset)
    if "method" not in report:
        return None
    tolerance = report.get("energy_tolerance") or 0.0
    now = stamp(sampleset, tolerance)
    then = report.get("rows") or _stamp_of_first_release(report, now)
    slack = tolerance + _ROUNDING * float(abs(sampleset.record.energy).max(initial=0))

    def moved(key: str) -> bool:
        return None not in (now[key], then[key]) and abs(now[key] - then[key]) > slack

    if now["count"] and now["variables"] != then["variables"]:
        return Change(
            f"they have {counted(now['variables'], 'variable')}, not {then['variables']:,}", False, False
        )
    if moved("lowest_energy"):
        here, there = energy_text(now["lowest_energy"]), energy_text(then["lowest_energy"])
        return Change(f"their lowest energy is {here}, not {there}", False, False)
    if now["count"] != then["count"]:
        intact = now["at_lowest"] == then["at_lowest"]
        return Change(f"they number {now['count']:,}, not {then['count']:,}", True, intact)
    return Change("their energies differ", False, False) if moved("mean_energy") else None


def _stamp_of_first_release(report: Mapping[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """Its reports have no stamp, and tell only the lowest energy: the child's, where no row was added."""
    told = [e for e in map(report.get, ("lowest_energy", "child_lowest_energy")) if e is not None]
    here = math.inf if now["lowest_energy"] is None else now["lowest_energy"]
    return now | {"lowest_energy": min(told, key=lambda energy: abs(energy - here), default=None)}


def current_report(sampleset: dimod.SampleSet) -> Mapping[str, Any]:
    """The report, if what it says of the lowest level still holds for the rows; else empty."""
    change = change_of(sampleset)
    return {} if change and not change.lowest_intact else report_of(sampleset)
