"""The options of a call, checked before any work is done."""

import dataclasses
import difflib
import math
import numbers
import reprlib
import secrets
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from . import limits

METHODS = ("auto", "recombine", "moves", "fair")

_SEED_BITS = 53

Check = Callable[[str, Any], Any]


@dataclasses.dataclass(frozen=True)
class Options:
    """Checked options, as plain Python values. `resample` documents them."""

    method: str = "auto"
    levels: int | None = None
    num_moves: int = 2**17
    flip_fraction: float = 0.0
    max_states: int = 4096
    energy_window: tuple[float, float] | None = None
    beta: float | str | None = None
    time_limit: float | None = None
    energy_tolerance: float | None = None
    seed: int | None = None
    num_threads: int | None = None
    progress: bool | str = "auto"
    max_pool: int | None = None
    max_width: int = 20
    solve_whole: bool = True
    effort: float = 1.0
    patience: int | None = None
    target_count: int | None = None
    stop_when_flat: bool = False
    target_energy: float | None = None
    num_sweeps: int | None = None
    decision_variables: tuple[Hashable, ...] | None = None
    k_best: int | None = None


def _described(value: Any) -> str:
    return f"{reprlib.repr(value)} ({type(value).__name__})"


def _scalar(value: Any) -> Any:
    """The Python value of a numpy scalar or 0-d array; anything else as it is."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value


def _nearest(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name.lower(), known, n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def check_integer(name: str, value: Any, least: int = 0, most: float = limits.MAX_COUNT) -> int:
    """`value` as an int from `least` to `most`. Bools and floats are refused."""
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        whole = isinstance(value, float) and value.is_integer()
        advice = f": write {int(value)}" if whole else ""
        raise TypeError(f"{name} must be an integer, not {_described(value)}{advice}")
    number = int(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    limits.check(name, number, most, f"lower {name}")
    return number


def _as_float(name: str, value: Any) -> float:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise TypeError(f"{name} must be a real number, not {_described(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = -math.inf if value < 0 else math.inf
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, not NaN")
    return number


def check_real(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """`value` as a finite float from `least` to `most`."""
    number = _as_float(name, value)
    if math.isinf(number):
        raise ValueError(f"{name} must be finite, not {number}")
    if number < least:
        raise ValueError(f"{name} must be at least {least:g}, not {number}")
    if number > most:
        raise ValueError(f"{name} must be at most {most:g}, not {number}")
    return number


def check_positive(name: str, value: Any, most: float = math.inf) -> float:
    """`value` as a finite float above zero, up to `most`."""
    number = check_real(name, value, most=most)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, not {number}")
    return number


def check_flag(name: str, value: Any) -> bool:
    """`value` as a bool. Other truthy things, such as the text "False", are refused."""
    value = _scalar(value)
    if not isinstance(value, bool):
        raise TypeError(f"{name} must be True or False, not {_described(value)}")
    return value


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """`value` as one of the strings `choices`."""
    listed = ", ".join(map(repr, choices))
    if not isinstance(value, str):
        raise TypeError(f"{name} must be one of {listed}, not {_described(value)}")
    if value not in choices:
        raise ValueError(f"{name} must be one of {listed}, not {value!r}{_nearest(value, choices)}")
    return next(choice for choice in choices if choice == value)


def check_seed(name: str, value: Any) -> int | None:
    """`value` as a non-negative int of any size, or None."""
    return None if value is None else check_integer(name, value, most=math.inf)


def check_threads(name: str, value: Any) -> int | None:
    """`value` as a number of threads, or None for all cores."""
    return None if value is None else check_integer(name, value, 1, limits.MAX_THREADS)


def check_progress(name: str, value: Any) -> bool | str:
    """`value` as True, False or "auto"."""
    if not isinstance(value, str):
        return check_flag(name, value)
    if value != "auto":
        raise ValueError(f"{name} must be True, False or 'auto', not {value!r}")
    return "auto"


def check_names(given: Collection[Any], known: Collection[str]) -> None:
    """Refuse an unknown option, suggesting the nearest known one."""
    for name in given:
        if name == "num_reads" and name not in known:
            raise TypeError("unknown option 'num_reads': it is the child's, so give it to sample()")
        if name not in known:
            raise TypeError(
                f"unknown option {name!r}{_nearest(str(name), known)}. The options are {', '.join(known)}"
            )


def _check_beta(name: str, value: Any) -> float | str:
    if not isinstance(value, str):
        return check_real(name, value, least=0)
    if value != "auto":
        raise ValueError(f"{name} must be a number or 'auto', not {value!r}")
    return "auto"


def _check_window(name: str, value: Any) -> tuple[float, float]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, tuple | list):
        raise TypeError(f"{name} must be a pair (low, high), not {_described(value)}")
    if len(value) != 2:
        raise ValueError(f"{name} must be a pair (low, high), not {len(value)} values")
    low, high = (_as_float(f"each end of {name} (infinite for an open end)", end) for end in value)
    if low > high:
        raise ValueError(f"{name}=({low}, {high}) is empty, as low is above high: write ({high}, {low})")
    if low == math.inf or high == -math.inf:
        raise ValueError(f"{name}=({low}, {high}) is empty, as it holds no finite energy")
    return low, high


def _check_labels(name: str, value: Any) -> tuple[Hashable, ...]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, str | bytes | dict) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of variables, not {_described(value)}")
    try:
        labels = tuple(dict.fromkeys(value))
    except TypeError as error:
        raise TypeError(f"{name} must hold the labels of variables ({error})") from None
    if not labels:
        raise ValueError(f"{name} is empty: name at least one variable, or use None for all")
    return labels


def _optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


_optional_count = _optional(partial(check_integer, least=1))

_CHECKS: dict[str, Check] = {
    "method": partial(check_choice, choices=METHODS),
    "levels": _optional_count,
    "num_moves": check_integer,
    "flip_fraction": partial(check_real, least=0, most=1),
    "max_states": partial(check_integer, most=limits.MAX_ROWS),
    "energy_window": _optional(_check_window),
    "beta": _optional(_check_beta),
    "time_limit": _optional(partial(check_positive, most=limits.MAX_SECONDS)),
    "energy_tolerance": _optional(partial(check_real, least=0)),
    "seed": check_seed,
    "num_threads": check_threads,
    "progress": check_progress,
    "max_pool": _optional(partial(check_integer, least=2, most=limits.MAX_ROWS)),
    "max_width": partial(check_integer, least=1, most=limits.MAX_WIDTH),
    "solve_whole": check_flag,
    "effort": partial(check_real, least=0, most=limits.MAX_EFFORT),
    "patience": _optional_count,
    "target_count": _optional_count,
    "stop_when_flat": check_flag,
    "target_energy": _optional(check_real),
    "num_sweeps": _optional_count,
    "decision_variables": _optional(_check_labels),
    "k_best": _optional(partial(check_integer, least=1, most=limits.MAX_K_BEST)),
}

_CONFLICTS = {
    (
        "beta",
        "energy_window",
    ): "beta returns a Boltzmann sample, energy_window returns states within a window",
    ("k_best", "beta"): "k_best returns the lowest states, beta returns a Boltzmann sample",
    ("k_best", "energy_window"): "k_best returns the lowest states, energy_window those within a window",
    ("decision_variables", "beta"): "a Boltzmann sample weighs every state, not one for each assignment",
    ("decision_variables", "energy_window"): "a window holds any states in it, not lowest completions",
    ("decision_variables", "target_count"): "the moves count whole states, not assignments",
}


def parse_options(given: Mapping[str, Any], base: Options | None = None) -> Options:
    """Check the `given` options and lay them over `base`, or over the defaults."""
    check_names(given, _CHECKS)
    checked = {name: _CHECKS[name](name, value) for name, value in given.items()}
    options = dataclasses.replace(base or Options(), **checked)
    for (one, other), reason in _CONFLICTS.items():
        if getattr(options, one) is not None and getattr(options, other) is not None:
            raise ValueError(f"{one} and {other} cannot be used together: {reason}. Set one of them to None")
    for name in "k_best", "decision_variables":
        if options.method == "fair" and getattr(options, name) is not None:
            raise ValueError(
                f'{name} and method="fair" cannot be used together: that method draws whole states '
                'from the whole lowest level. Use method="auto"'
            )
    return options


def fresh_seed() -> int:
    """A seed for a call that was given none, small enough for every JSON reader to hold exactly."""
    return secrets.randbits(_SEED_BITS)


def derive_seed(seed: int, position: int) -> int:
    """The seed of call number `position` in a series; the first keeps the series' own.

    The others are hashed, so that the series of neighbouring seeds do not overlap.
    """
    if not position:
        return seed
    [word] = np.random.SeedSequence(seed, spawn_key=(position,)).generate_state(1, np.uint64)
    return int(word) >> (64 - _SEED_BITS)
