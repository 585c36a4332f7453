"""The stored form of a `SolutionSpace`: plain values and arrays, so that pickles outlive the classes here."""

from typing import Any, NamedTuple

import dimod
import numpy as np

from ..core.program import Program
from ..core.terms import Terms, owners
from ..inputs.dqm import CaseEncoding
from ..inputs.encoding import Encoding
from ..inputs.model import Model
from ..level.diagram import Diagram
from ..level.part import Part
from ..level.product import EmptyLevel, Level
from ..level.projected import ProjectedLevel

FORMAT = 3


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
        "model": {name: getattr(model, name) for name in Model.__annotations__}
        | terms
        | {"vartype": model.vartype.name, "cqm": model.cqm and _plain_encoding(model.cqm)},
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
    if plain := fields.pop("statement", None):
        fields["cqm"] = _encoding_of_format_2(plain, terms["native"])
    elif fields.get("cqm"):
        fields["cqm"] = _encoding(fields["cqm"])
    fields |= terms | {"vartype": dimod.as_vartype(fields["vartype"])}
    model = Model(**fields)
    level = _level(stored) if len(stored["best"]) else EmptyLevel(model.num_variables, stored["decisions"])
    if stored["assignments"]:
        level = ProjectedLevel(level, stored["decisions"], _level(stored["assignments"]))
    return Contents(model, level, stored["tolerance"], stored["complete"], stored["extras"])


def _plain_encoding(cqm: Encoding) -> dict[str, Any]:
    own, linear = {name: getattr(cqm.own, name) for name in Program.__annotations__}, cqm.own.linear
    plain = {name: getattr(cqm, name) for name in ("variables", "vartypes", "labels", "lowest", "highest")}
    return plain | {"own": own | {"linear": (linear.data, linear.indices, linear.indptr)}}


def _encoding(plain: dict[str, Any]) -> Encoding:
    from scipy.sparse import csr_array

    own = plain["own"]
    linear = csr_array(own["linear"], (len(own["low"]), len(own["lower"])), copy=True)
    kind = CaseEncoding if "DISCRETE" in plain["vartypes"] else Encoding
    program = Program(**own | {"linear": linear})
    return kind(
        plain["variables"], plain["vartypes"], plain["labels"], program, plain["lowest"], plain["highest"]
    )


def _encoding_of_format_2(plain: dict[str, Any], objective: Terms) -> Encoding:
    """It had the objective over bits, and hard constraints, which every member meets and so can be empty."""
    from scipy.sparse import csr_array

    lowest, highest, start = plain["lowest"], plain["highest"], plain["bit_start"]
    count, rows, owner, step = (
        len(lowest),
        1 + len(plain["labels"]),
        owners(start),
        plain["bit_weight"][start[:-1]],
    )
    i, j = owners(objective.link_start), objective.neighbour.astype(np.int64)
    square = owner[i] == owner[j]
    kept = (i < j) & (i == start[owner[i]]) & (j == start[owner[j]] + square)  # the lowest bits tell all
    first, second, square = owner[i[kept]], owner[j[kept]], square[kept]
    bias = objective.coupling[kept] / np.where(square, 4, step[first] * step[second])
    field = objective.field[start[:-1]] / step - np.bincount(first[square], bias[square], count)
    linear = csr_array((field, (np.zeros(count, int), np.arange(count))), (rows, count))
    zeros, endless = np.zeros(rows), np.full(rows, np.inf)
    rises = Program(
        *(
            0.0 * lowest,
            1.0 * (highest - lowest),
            np.ones(count, bool),
            zeros,
            linear,
            0 * first,
            first,
            second,
        ),
        *(bias, -endless, endless, zeros, np.append(0.0, endless[1:]), zeros > 0),
    )
    own = rises.substituted(-1.0 * lowest, np.arange(count + 1), np.ones(count), 1.0 * lowest, 1.0 * highest)
    return Encoding(plain["variables"], plain["vartypes"], plain["labels"], own, lowest, highest)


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
