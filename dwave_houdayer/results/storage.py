"""The stored form of a `SolutionSpace`: plain values and arrays, so that pickles outlive the classes here."""

from typing import Any, NamedTuple

import dimod
import numpy as np

from ..core.terms import Terms
from ..inputs.model import Model
from ..inputs.statement import Statement
from ..level.diagram import Diagram
from ..level.part import Part
from ..level.product import EmptyLevel, Level
from ..level.projected import ProjectedLevel

FORMAT = 2


class Contents(NamedTuple):
    """All that a space holds."""

    model: Model
    level: Level
    tolerance: float
    complete: bool
    extras: dict[str, Any]  # plain values and arrays that only some spaces have; it may gain keys


def to_plain(contents: Contents) -> dict[str, Any]:
    """The contents of a space in the current format."""
    model, level = contents.model, contents.level
    terms = {"native": model.native._asdict(), "spin": model.spin._asdict()}
    projected = isinstance(level, ProjectedLevel)
    return {
        "format": FORMAT,
        "model": {name: value for name, value in vars(model).items() if name not in ("cqm", "program")}
        | terms
        | {"vartype": model.vartype.name, "statement": model.cqm and model.cqm._asdict()},
        **_plain_level(level.whole if isinstance(level, ProjectedLevel) else level),
        "decisions": level.decisions if projected or not level.ways else None,
        "assignments": _plain_level(level.on_decisions()[0]) if projected else None,
        "tolerance": contents.tolerance,
        "complete": contents.complete,
        "extras": contents.extras,
    }


def from_plain(stored: dict[str, Any]) -> Contents:
    """The inverse of `to_plain`, for this format and every earlier one."""
    if stored["format"] > FORMAT:
        raise ValueError("this SolutionSpace was stored by a later dwave-houdayer: upgrade to open it")
    stored = {"assignments": None, "extras": {}} | stored  # format 1 had neither
    fields = dict(stored["model"])
    terms = {name: Terms(**_writable(fields[name])) for name in ("native", "spin")}
    statement = Statement(**plain) if (plain := fields.pop("statement", None)) else None
    fields |= terms | {"vartype": dimod.as_vartype(fields["vartype"]), "cqm": statement}
    model = Model(**fields)
    level = _level(stored) if len(stored["best"]) else EmptyLevel(model.num_variables, stored["decisions"])
    if stored["assignments"]:
        level = ProjectedLevel(level, stored["decisions"], _level(stored["assignments"]))
    return Contents(model, level, stored["tolerance"], stored["complete"], stored["extras"])


def _plain_level(level: Level) -> dict[str, Any]:
    parts = [
        {name: getattr(part, name) for name in ("variables", "reference", "blocks", "listed")}
        | {"diagram": part.diagram._asdict()}
        for part in level.parts
    ]
    return {"parts": parts, "best": level.best}


def _level(stored: dict[str, Any]) -> Level:
    parts = []
    for entry in stored["parts"]:
        diagram = Diagram(**_writable(entry["diagram"]))
        parts.append(Part(entry["variables"], entry["reference"], entry["blocks"], diagram))
        parts[-1].listed = entry["listed"]
    return Level(parts, stored["best"])


def _writable(arrays: dict[str, Any]) -> dict[str, Any]:
    """Out-of-band pickles give read-only arrays, for which the kernels would compile again."""
    return {name: np.require(array, requirements=("C", "W", "A")) for name, array in arrays.items()}
