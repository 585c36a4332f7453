"""The stored form of a `SolutionSpace`: plain values and arrays, so that pickles outlive the classes here."""

from typing import Any

import dimod
import numpy as np

from ..core.terms import Terms
from ..inputs.model import Model
from ..level.diagram import Diagram
from ..level.part import Part
from ..level.product import Level

FORMAT = 1

Contents = tuple[Model, Level, float, bool]  # the model, its level, the tolerance, and whether it is complete


def to_plain(model: Model, level: Level, tolerance: float, complete: bool) -> dict[str, Any]:
    """The contents of a space in the current format."""
    terms = {"native": model.native._asdict(), "spin": model.spin._asdict()}
    parts = [
        {name: getattr(part, name) for name in ("variables", "reference", "blocks", "groups", "listed")}
        | {"diagram": part.diagram._asdict()}
        for part in level.parts
    ]
    return {
        "format": FORMAT,
        "model": vars(model) | terms | {"vartype": model.vartype.name},
        "parts": parts,
        "best": level.best,
        "tolerance": tolerance,
        "complete": complete,
    }


def from_plain(stored: dict[str, Any]) -> Contents:
    """The inverse of `to_plain`, for this format and every earlier one."""
    if stored["format"] > FORMAT:
        raise ValueError("this SolutionSpace was stored by a later dwave-houdayer: upgrade to open it")
    fields = stored["model"]
    terms = {name: Terms(**_writable(fields[name])) for name in ("native", "spin")}
    model = Model(**fields | terms | {"vartype": dimod.as_vartype(fields["vartype"])})
    parts = []
    for entry in stored["parts"]:
        diagram = Diagram(**_writable(entry["diagram"]))
        parts.append(Part(entry["variables"], entry["reference"], entry["blocks"], diagram, entry["groups"]))
        parts[-1].listed = entry["listed"]
    return model, Level(parts, stored["best"]), stored["tolerance"], stored["complete"]


def _writable(arrays: dict[str, Any]) -> dict[str, Any]:
    """Out-of-band pickles give read-only arrays, for which the kernels would compile again."""
    return {name: np.require(array, requirements=("C", "W", "A")) for name, array in arrays.items()}
