"""What a child sampler offers: its own methods, and the keywords that they take."""

import inspect
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

import dimod

from ..errors import ResamplingWarning, callers_level
from ..options import Options

SAMPLING_METHODS = (
    "sample",
    "sample_ising",
    "sample_qubo",
    "sample_poly",
    "sample_hising",
    "sample_hubo",
    "sample_cqm",
    "sample_dqm",
)


def defines(child: Any, name: str) -> bool:
    """Whether the child's method is more than dimod's detour through `sample` or `sample_poly`."""
    detour = getattr(dimod.Sampler, name, None) or getattr(dimod.PolySampler, name)
    return hasattr(child, name) and getattr(type(child), name, None) is not detour


def keywords_of(sampler: Any) -> set[str]:
    """The keywords that a sampler or its children name anywhere: `parameters` alone is often incomplete."""
    names = set(getattr(sampler, "parameters", None) or ())
    for name in SAMPLING_METHODS:
        with suppress(AttributeError, TypeError, ValueError):
            names.update(inspect.signature(getattr(sampler, name)).parameters)
    return names.union(*map(keywords_of, getattr(sampler, "children", None) or ()))


def warn_of_stray_options(child: Any, parameters: Mapping[str, Any]) -> None:
    """Warn where one of our options is about to go to a child that would ignore it."""
    ours = [field.name for field in fields(Options) if field.name in parameters]
    if stray := ours and [name for name in ours if name not in keywords_of(child)]:
        example = ", ".join(f"{name!r}: ..." for name in stray)
        message = (
            f"the child, {type(child).__name__}, gets {', '.join(stray)} but has no such parameter. "
            f"To set an option of the resampling, pass resampling_parameters={{{example}}}"
        )
        warnings.warn(message, ResamplingWarning, stacklevel=callers_level())
