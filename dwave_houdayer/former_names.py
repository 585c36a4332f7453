"""Modules that have moved, under the names that released pickles and programs know them by."""

import importlib
import sys
from types import ModuleType
from typing import Any

_RENAMED = {"StatedSpace": "ConstrainedSpace"}
_MOVED = {
    "stated_space": "constrained_space",
    "narrative": "results.summary",
    "thermal": "tempering",
    "thermal.sampler": "tempering",
}


class _Forwarder(ModuleType):
    """Imports the present module on first use, so that an unused name costs nothing."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        present = _MOVED[self.__name__.partition(".")[2]]
        return getattr(importlib.import_module(f".{present}", __package__), _RENAMED.get(name, name))


def register() -> None:
    """Make the former names importable."""
    for former in _MOVED:
        sys.modules[f"{__package__}.{former}"] = _Forwarder(f"{__package__}.{former}")
