"""pandas DataFrames as `SampleSet.to_pandas_dataframe` makes them, also after a trip through CSV."""

import ast
import re
import sys
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.jit import Array
from ..errors import ResamplingWarning, callers_level
from .labels import find_columns, listed
from .table import Table, as_table

_ALWAYS_STORED = ("energy", "num_occurrences")
# Vectors that hold only 0 and 1 at times, and so could be taken for variables.
_KNOWN_VECTORS = (
    *_ALWAYS_STORED,
    "chain_break_fraction",
    "child_occurrences",
    "penalty_satisfaction",
    "is_feasible",
    "is_satisfied",
)
# These two match names in lower case, with all but their letters taken out.
_COUNT_NAME = re.compile(
    r"(n|no|num|number)?(of)?(oc|occ|occurr?[ae]nces?|counts?)|multiplicity|(read|sample)counts?"
)
_PERHAPS_COUNT_NAME = re.compile(
    r"(n|no|num|number)?(of)?(reads|shots|hits|times|samples|repeats|repetitions)|n|num|cnt|freq(uency)?|"
    r"weights?|p|prob(ability)?|.*(occurr?[ae]nces?|counts?)"
)
_UNNAMED = re.compile(r"(Unnamed: \d+.*)?")
_INDEX_NAME = re.compile(r"index|level_\d+")


def is_frame(samples: Any) -> bool:
    """Whether this is a DataFrame or a Series, without importing pandas for those who do not use it."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(samples, pandas.DataFrame | pandas.Series)


def frame_table(frame: Any, variables: Sequence[Hashable]) -> Table:
    """Split a frame's columns into variables and vectors, dropping saved indices and blank rows."""
    if frame.ndim == 1:
        frame = frame.to_frame().T.infer_objects()
    if frame.shape[1] and frame.iloc[:, -1].isna().any():
        frame = frame.dropna(how="all")
    labels = _column_labels(frame, variables)
    found = find_columns(variables, labels)
    taken = set(found.tolist())
    _refuse_overwritten(variables, labels)
    names = {i: label.strip() for i, label in enumerate(labels) if i not in taken and isinstance(label, str)}
    energy_at = next((i for i, name in names.items() if name.lower() == "energy"), len(labels))
    packed_at = next((i for i, name in names.items() if name == "sample"), None)
    if packed_at is None and len(variables) and taken == {-1} and len(frame):
        raise ValueError(
            f"no column of the DataFrame is one of the model's {listed(variables)}; its first is "
            f"{labels[0] if labels else None!r}. Does it hold samples of this model? "
            f"{_reading_advice(variables)}"
        )

    names = {i: _known_spelling(name) for i, name in names.items()}
    if (counts_at := _find_counts(frame, names)) is not None:
        names[counts_at] = "num_occurrences"
    vectors: dict[str, Array] = {}
    for i, name in names.items():
        if i == packed_at or _UNNAMED.fullmatch(name) or _INDEX_NAME.fullmatch(name):
            continue
        column = _as_array(frame.iloc[:, i])
        if name not in _KNOWN_VECTORS and i < energy_at and _could_be_variable(column):
            taken.add(i)  # for `column_order` to refuse
        else:
            while name in vectors:
                name += "_"
            vectors[name] = column
    if packed_at is not None:
        return replace(as_table([_as_dict(cell) for cell in frame.iloc[:, packed_at]]), vectors=vectors)
    kept = [i for i in range(len(labels)) if i in taken or i not in names]
    return Table(_as_array(frame.iloc[:, kept]), [labels[i] for i in kept], vectors=vectors)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _known_spelling(name: str) -> str:
    return next((known for known in _KNOWN_VECTORS if _letters(known) == _letters(name)), name)


def _find_counts(frame: Any, names: dict[int, str]) -> int | None:
    """The column that stands in for ``num_occurrences``, with a warning where that is in doubt."""
    if "num_occurrences" in names.values():
        return None
    names = {i: name for i, name in names.items() if name not in _KNOWN_VECTORS}
    likely = [i for i, name in names.items() if _COUNT_NAME.fullmatch(_letters(name))]
    possible = likely or [i for i, name in names.items() if _PERHAPS_COUNT_NAME.fullmatch(_letters(name))]
    chosen = next((i for i in likely if _could_be_counts(_as_array(frame.iloc[:, i]))), None)
    if possible and (chosen is None or len(likely) > 1):
        reading = "Each row counts once" if chosen is None else f"{names[chosen]!r} is used"
        candidates = " or ".join(repr(names[i]) for i in possible)
        message = (
            f"the DataFrame has no column 'num_occurrences', and {candidates} "
            f"may say how often each row was read. {reading}: to settle it, put whole numbers in a column "
            "named 'num_occurrences'"
        )
        warnings.warn(message, ResamplingWarning, stacklevel=callers_level())
    return chosen


def _could_be_counts(column: Array) -> bool:
    return column.dtype.kind in "iuf" and bool(((column >= 0) & (column == np.rint(column))).all())


def _column_labels(frame: Any, variables: Sequence[Hashable]) -> list[Hashable]:
    """Tuple labels become a header of several rows, in which pandas pads the shorter labels."""
    if frame.columns.nlevels == 1:
        return list(frame.columns)
    known, labels = set(variables), []
    for label in frame.columns:
        while label not in known and len(label) > 1 and _is_padding(label[-1]):
            label = label[:-1]
        labels.append(label[0] if len(label) == 1 and label not in known else label)
    return labels


def _is_padding(part: Any) -> bool:
    return str(part) == "nan" or bool(_UNNAMED.fullmatch(str(part)))


def _reading_advice(variables: Sequence[Hashable]) -> str:
    if all(isinstance(variable, tuple) for variable in variables):
        rows = list(range(max(map(len, variables))))  # type: ignore[arg-type]
        return f"Tuple labels are saved as a header of several rows: give pandas.read_csv header={rows}"
    return "Check the `sep`, `header` and `skiprows` given to pandas.read_csv"


def _refuse_overwritten(variables: Sequence[Hashable], labels: list[Hashable]) -> None:
    clashes = [name for name in _ALWAYS_STORED if name in variables]
    if len(clashes) == 1 and all(name in labels for name in _ALWAYS_STORED):
        raise ValueError(
            f"the column {clashes[0]!r} is ambiguous, as to_pandas_dataframe writes a vector over the "
            "variable of that name: pass the sample set, or use sample_column=True"
        )


def _as_array(data: Any) -> Array:
    """Numbers where the cells are or spell numbers, else objects, with NaN in empty cells."""
    values = data.to_numpy()
    if values.dtype != object:
        return values
    values = np.where(data.isna().to_numpy(), np.nan, values)
    try:
        return values.astype(np.float64)
    except (TypeError, ValueError):
        return np.frompyfunc(_as_number, 1, 1)(values)


def _as_number(cell: Any) -> Any:
    try:
        return float(cell.replace("\N{MINUS SIGN}", "-") if isinstance(cell, str) else cell)
    except (TypeError, ValueError):
        return cell


def _could_be_variable(column: Array) -> bool:
    return column.dtype.kind in "iuf" and bool(np.isin(column, (-1, 0, 1)).all())


def _as_dict(cell: Any) -> Any:
    """A cell of the column that ``sample_column=True`` makes; CSV turns its dict into text."""
    if not isinstance(cell, str):
        return cell
    try:
        return ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", cell))
    except (ValueError, SyntaxError):
        raise ValueError(
            f"the column 'sample' holds {cell[:40]!r}, which is not a dict: save with a column per variable"
        ) from None
