"""When a test calls a sampler biased, and how its p-value is written."""

from collections.abc import Mapping
from typing import Any

from .fair_law import SMALLEST_P

SIGNIFICANT = 0.01  # the p-value below which a sampler is called biased


def frequency_test(report: Mapping[str, Any]) -> tuple[str | None, Mapping[str, Any]]:
    """What a report's test of frequencies was against, or None if it has no valid one; and the test."""
    bias = report.get("bias", {})
    # The first release named no reference, and its test was sound only on a complete level.
    sound = bias.get("marginals") and report["degeneracy"]["complete"]
    return bias.get("reference", "level" if sound else None), bias.get("marginals") or {}


def p_text(p_value: float) -> str:
    """A p-value, with the sign that its floor calls for."""
    return f"p < {SMALLEST_P:g}" if p_value <= SMALLEST_P else f"p = {p_value:.2g}"
