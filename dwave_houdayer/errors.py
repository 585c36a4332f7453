"""The exceptions that carry the child's samples, and the package's warnings."""

import inspect
from typing import Any

import dimod

_LIBRARIES = ("dwave_houdayer", "dimod", "dwave")


class ResamplingError(ValueError):
    """The composite could not process its child's samples.

    Attributes:
        sampleset: The child's result, untouched.
    """

    def __init__(self, message: str, sampleset: dimod.SampleSet) -> None:
        super().__init__(message)
        self.sampleset = sampleset

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.sampleset)


class ResamplingWarning(UserWarning):
    """The result is valid, but probably not what was wanted."""


class EquilibrationWarning(ResamplingWarning):
    """Tempering failed its equilibration check, so the samples may not follow the Boltzmann distribution."""


def callers_level() -> int:
    """The `stacklevel` of the user's own line, however many lazy sample sets lie in between."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    return level
