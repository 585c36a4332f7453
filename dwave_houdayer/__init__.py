"""More ground states, lower energies and honest statistics from any dimod sampler."""

import importlib
from typing import TYPE_CHECKING, Any

from . import former_names, stats
from .composite import HoudayerResamplingComposite
from .core.compiling import precompile
from .errors import EquilibrationWarning, ResamplingError, ResamplingWarning
from .many import resample_many
from .pipeline import resample, solution_space
from .results.summary import summary
from .space import SolutionSpace

if TYPE_CHECKING:
    from . import plots, problems
    from .tempering import HoudayerTemperingSampler

__version__ = "0.3.0"

__all__ = [
    "EquilibrationWarning",
    "HoudayerResamplingComposite",
    "HoudayerTemperingSampler",
    "ResamplingError",
    "ResamplingWarning",
    "SolutionSpace",
    "plots",
    "precompile",
    "problems",
    "resample",
    "resample_many",
    "solution_space",
    "stats",
    "summary",
]

former_names.register()


def __getattr__(name: str) -> Any:
    """Import on first use what most calls do not need."""
    if name in ("hybrid", "plots", "problems"):
        return importlib.import_module(f".{name}", __name__)
    if name == "HoudayerTemperingSampler":
        return importlib.import_module(".tempering", __name__).HoudayerTemperingSampler
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
