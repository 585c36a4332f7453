"""Numbers as people read them."""

import math
from decimal import ROUND_CEILING, Context


def format_count(log2_count: float) -> str:
    """A number of states, in full while that is short."""
    if log2_count < 30:
        return f"{round(2**log2_count):,}"
    exponent, fraction = divmod(log2_count * math.log10(2), 1)
    return f"{math.floor(10 ** (fraction + 1)) / 10:.1f}e{exponent:.0f}"


def count_text(count: float | None, log2_count: float = 0.0) -> str:
    """A count in full while that is short, else rounded down; None means ``2**log2_count``."""
    if count is not None and count < 2**30:
        return f"{round(count):,}"
    return format_count(log2_count if count is None else math.log2(count))


def estimate_text(log2_count: float, digits: int = 2) -> str:
    """An estimated count, rounded to that many digits; small ones to a whole number."""
    if log2_count < 19:
        return f"{round(float(f'{2**log2_count:.{digits}g}') if log2_count > 10 else 2**log2_count):,}"
    exponent, fraction = divmod(log2_count * math.log10(2), 1)
    leading, carry = f"{10**fraction:.{digits - 1}e}".split("e")
    return f"{leading}e{int(exponent) + int(carry)}"


def interval_texts(*log2_counts: float) -> list[str]:
    """An estimate and the ends of its interval, with a third digit where two would not tell them apart.

    >>> interval_texts(*map(math.log2, (14.37e6, 13.67e6, 15.17e6)))
    ['1.44e7', '1.37e7', '1.52e7']
    """
    digits = 2 if len(set(map(estimate_text, log2_counts))) == len(log2_counts) else 3
    return [estimate_text(log2_count, digits) for log2_count in log2_counts]


def counted(count: float | None, noun: str, log2_count: float = 0.0) -> str:
    """A count and its noun, in the right number."""
    return f"{count_text(count, log2_count)} {noun}{'' if count == 1 else 's'}"


def energy_text(energy: float) -> str:
    """An energy without its rounding noise."""
    return f"{energy + 0.0:.12g}"


def round_up(value: float) -> float:
    """A positive number to two digits, never lower, so that a bound stays one.

    >>> round_up(0.301), round_up(12.0)
    (0.31, 12.0)
    """
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(repr(float(value))))
