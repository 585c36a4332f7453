"""When a test calls a sampler biased, and how its p-value is written."""

from .fair_law import SMALLEST_P

SIGNIFICANT = 0.01  # the p-value below which a sampler is called biased


def p_text(p_value: float) -> str:
    """A p-value, with the sign that its floor calls for."""
    return f"p < {SMALLEST_P:g}" if p_value <= SMALLEST_P else f"p = {p_value:.2g}"
