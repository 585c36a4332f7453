"""Matching the samples' labels to the model's variables."""

import math
import re
import reprlib
import unicodedata
from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.jit import Array

_MOST_LISTED = 5
_WHOLE_WITH_POINT = re.compile(r"-?\d+\.0+")


def listed(variables: Sequence[Hashable]) -> str:
    """Variables for a message: the first few by name, the rest by number."""
    names = ", ".join(map(repr, variables[:_MOST_LISTED]))
    more = f" and {len(variables) - _MOST_LISTED:,} more" if len(variables) > _MOST_LISTED else ""
    return f"variable{'s' if len(variables) > 1 else ''} {names}{more}"


def _as_text(label: Hashable) -> str:
    """What is left of a label in a CSV header or as a JSON key."""
    if isinstance(label, tuple):  # a header of several rows brings each part back as text
        return f"({', '.join(map(_as_text, label))})"
    text = unicodedata.normalize("NFC", str(label).strip())
    return text.partition(".")[0] if _WHOLE_WITH_POINT.fullmatch(text) else text


def find_columns(variables: Sequence[Hashable], labels: Sequence[Hashable]) -> Array:
    """For each variable the position of its label, or -1. Labels that became text still match."""
    position = {label: i for i, label in enumerate(labels)}
    columns = np.array([position.get(v, -1) for v in variables], np.intp)
    if len(position) < len(labels):
        repeated = [label for label, count in Counter(labels).items() if count > 1]
        raise ValueError(f"the samples have several columns for {listed(repeated)}: keep one of each")
    taken = set(columns.tolist())
    spare = {_as_text(label): i for i, label in enumerate(labels) if i not in taken}
    if -1 in taken and spare:
        _refuse_twins(variables, columns)
        for i in np.flatnonzero(columns < 0).tolist():
            columns[i] = spare.get(_as_text(variables[i]), spare.get(str(variables[i]), -1))
    return columns


def _refuse_twins(variables: Sequence[Hashable], columns: Array) -> None:
    first_with_text: dict[str, int] = {}
    for i, variable in enumerate(variables):
        twin = first_with_text.setdefault(_as_text(variable), i)
        if twin != i and min(columns[i], columns[twin]) < 0:
            raise ValueError(
                f"the model's {listed([variables[twin], variable])} read the same as text, and the samples "
                "lack one of them, so their columns are ambiguous: relabel one before saving"
            )


def helper_variables(info: Mapping[str, Any]) -> set[Hashable]:
    """The variables that dimod's `HigherOrderComposite` added to make a polynomial quadratic."""
    reduction = info.get("reduction")
    if not isinstance(reduction, Mapping):
        return set()
    steps = [step for step in reduction.values() if isinstance(step, Mapping)]
    return {step[role] for step in steps for role in ("product", "auxiliary") if role in step}


def column_order(
    variables: Sequence[Hashable], labels: Sequence[Hashable], ignored: Collection[Hashable] = ()
) -> Array:
    """The column of each variable. Every variable needs one, and every column but `ignored` a variable."""
    columns = find_columns(variables, labels)
    missing = [variables[i] for i in np.flatnonzero(columns < 0).tolist()]
    spare = np.ones(len(labels), bool)
    spare[columns[columns >= 0]] = False
    unknown = [labels[i] for i in np.flatnonzero(spare).tolist() if labels[i] not in ignored]
    if missing:
        instead = f", and have {listed(unknown)} instead" if unknown else ""
        raise ValueError(
            f"the samples lack the model's {listed(missing)}{instead}: pass samples of this model, "
            "with a value for every variable"
        )
    if unknown:
        raise ValueError(
            f"the samples have {listed(unknown)}, which the model lacks: pass samples of this model, "
            "or remove the surplus, for example with dimod.drop_variables"
        )
    return columns


def bare_labels(variables: Sequence[Hashable], width: int) -> range:
    """The labels of an array that came without any, which only variables 0..n-1 make unambiguous."""
    if set(variables) != set(range(len(variables))):
        raise ValueError(
            f"the samples have no labels, and the model's variables {reprlib.repr(list(variables))} are not "
            f"0..{len(variables) - 1}, so the columns are ambiguous: pass (array, labels)"
        )
    if width != len(variables):
        odd = range(*sorted([width, len(variables)]))
        raise ValueError(
            f"the samples have {width} columns for {len(variables)} variables, so "
            f"{'they lack' if width < len(variables) else 'the model lacks'} {listed(odd)}: "
            "give a row per sample and a column per variable"
        )
    return range(width)


def plain_label(label: Hashable) -> Any:
    """A label as JSON can hold it: numbers and text as they are, anything else as text."""
    label = label.item() if isinstance(label, np.generic) else label
    if type(label) in (int, str) or (type(label) is float and math.isfinite(label)):
        return label
    return _label_text(label)


def _label_text(label: Hashable) -> str:
    """A repr that is the same in every run, without hash order or addresses."""
    if isinstance(label, frozenset):
        return f"frozenset({{{', '.join(sorted(map(_label_text, label)))}}})"
    if type(label) is tuple:
        return f"({', '.join(map(_label_text, label))}{',' * (len(label) == 1)})"
    if type(label).__repr__ is object.__repr__:
        return f"<{type(label).__name__}>"
    return repr(label.item() if isinstance(label, np.generic) else label)
