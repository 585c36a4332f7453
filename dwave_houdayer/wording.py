"""Numbers as people read them, for the summary and the plots."""

import math

from .runtime import format_count
from .stats.fair_law import SMALLEST_P

SIGNIFICANT = 0.01  # the p-value below which a sampler is called biased


def count_text(count: float | None, log2_count: float = 0.0) -> str:
    """A count in full while that is short, else rounded down; None means ``2**log2_count``."""
    if count is not None and count < 2**30:
        return f"{round(count):,}"
    return format_count(log2_count if count is None else math.log2(count))


def counted(count: float | None, noun: str, log2_count: float = 0.0) -> str:
    """A count and its noun, in the right number."""
    return f"{count_text(count, log2_count)} {noun}{'' if count == 1 else 's'}"


def energy_text(energy: float) -> str:
    """An energy without its rounding noise."""
    return f"{energy + 0.0:.12g}"


def p_text(p_value: float) -> str:
    """A p-value, with the sign that its floor calls for."""
    return f"p < {SMALLEST_P:g}" if p_value <= SMALLEST_P else f"p = {p_value:.2g}"
