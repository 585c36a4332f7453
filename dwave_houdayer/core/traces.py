"""Which kernels a call will need, judged by those that sample calls needed.

A *trace* is one sample call's tags, such as ``"cqm"``, and then its kernels in order of first use.
``python -m tests.tracing`` records them. Stale traces cost time, and never change a result.
"""

import json
import pkgutil
from collections import defaultdict
from collections.abc import Set
from functools import cache
from typing import Any

import numpy as np
from numba import from_dtype, types

_MISMATCH = 0.2  # the factor on a trace's weight for each way in which the call differs from it


@cache
def recorded() -> dict[str, Any]:
    """The ``traces``, the kernels' ``signatures``, largest kernel first, and which may be ``interpreted``."""
    try:
        return dict(json.loads(pkgutil.get_data(__package__, "traces.json") or ""))
    except (OSError, ValueError):  # a bundler left the file out
        return {"interpreted": [], "signatures": {}, "traces": {}}


def numba_type(written: Any) -> Any:
    """A type from JSON: a dtype, ``{"item": ...}`` for an array, or a tuple's class and then its members."""
    if isinstance(written, list):
        members = [numba_type(each) for each in written[1:]]
        return types.BaseTuple.from_types(members, pkgutil.resolve_name(written[0]))
    if isinstance(written, dict) and "item" in written:
        return types.Array(numba_type(written["item"]), *written["axes"], readonly="readonly" in written)
    return types.none if written == "none" else from_dtype(np.dtype(written))


def look_up(name: str) -> tuple[Any, tuple[Any, ...]]:
    """A kernel and its recorded signature."""
    return pkgutil.resolve_name(name), tuple(map(numba_type, recorded()["signatures"][name]))


def likely_kernels(seen: Set[str], loaded: Set[str], least: float) -> list[str]:
    """The kernels still to come: the surest first, and of those the largest, so that none is left over.

    Args:
        seen: The call's tags, and the kernels that it was the first to use.
        loaded: All the kernels that this process has used.
        least: The chance from which a kernel is listed.
    """
    chance: dict[str, float] = defaultdict(float)
    total = 0.0
    for trace in recorded()["traces"].values():
        reached = max((at for at, name in enumerate(trace) if name in seen), default=0)
        weight = _MISMATCH ** (len(seen - set(trace)) + len(set(trace[:reached]) - seen - loaded))
        total += weight
        for name in trace:
            chance[name] += weight
    names = [name for name in recorded()["signatures"] if name not in loaded and chance[name] > least * total]
    return sorted(names, key=lambda name: -round(3 * chance[name] / total))
