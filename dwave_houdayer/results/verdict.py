"""The verdict on the child's fairness, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..core.formatting import counted, energy_text
from ..stats.significance import SIGNIFICANT, frequency_test, p_text

Report = Mapping[str, Any]

_SUGGESTIVE = 0.05
_FEW_READS = 10  # the tests cannot reach that significance on much fewer
_EXPECTED = {
    "level": "of the states",
    "draws": "of our draws from the whole level",
    "ties": "for a fair sampler",
}


def theta_tells(report: Report) -> bool:
    """Whether Θmax is informative: a fair sampler would repeat itself, or the child did."""
    level = report["levels"][0]
    if not level["child_reads"] or level["states"] == 1:
        return False
    reads = level["child_reads"]
    # A partial count may be little more than the reads themselves, and then promises no repeats.
    expected = report["degeneracy"]["complete"] and reads**2 > (level["states"] or float("inf"))
    return reads > level["child_states"] or expected


def verdict(report: Report) -> Iterator[str]:
    """Sentences on the lowest level, and on any higher one that was read unevenly."""
    lowest, *higher = report["levels"]
    if not lowest["child_reads"]:
        yield "The child has no reads at the lowest level, so its fairness there cannot be tested."
    elif lowest["states"] == 1:
        yield "With one lowest state found, there is no fairness to test."
    else:
        yield from _lowest_level(report)
    tested = [level for level in higher if level["p_value_child"] is not None]
    if biased := [level for level in tested if level["p_value_child"] < SIGNIFICANT / len(tested)]:
        energies = ", ".join(energy_text(level["energy"]) for level in biased)
        yield f"Above the lowest level, the child favoured some states of energy {energies}."


def _lowest_level(report: Report) -> Iterator[str]:
    bias, lowest = report["bias"], report["levels"][0]
    reads, (reference, marginals) = counted(lowest["child_reads"], "read"), frequency_test(report)
    p_value = marginals["p_value"] if reference else 1.0
    uneven, skewed = bias["p_value_child"] < SIGNIFICANT, p_value < SIGNIFICANT
    if uneven or skewed:
        yield f"The child is biased: its {reads} at the lowest level favoured some states."
    elif min(bias["p_value_child"], p_value) < _SUGGESTIVE:
        yield f"The child's {reads} at the lowest level hint at bias; more reads would settle it."
    elif lowest["child_reads"] < _FEW_READS or not (reference or theta_tells(report)):
        yield f"The child's {reads} at the lowest level cannot tell whether it is fair."
    else:
        yield f"No bias shows in the child's {reads} at the lowest level."

    if uneven and bias["baseline"] > 0.99:
        repeats = counted(lowest["child_reads"] - lowest["child_states"], "time")
        yield f"Among so many states a fair sampler would hardly repeat itself; the child did {repeats}"
        yield f"({p_text(bias['p_value_child'])})."
    elif theta_tells(report):
        yield f"Theta max is {bias['theta_max_child']:.3g}, where a fair sampler would score about"
        yield f"{bias['baseline']:.3g} ({p_text(bias['p_value_child'])})."
    elif not reference:
        yield "No read came twice, and not all the lowest states are known to compare them with."
    elif not skewed:
        yield f"They are too few to repeat, so the test is of each variable's frequency ({p_text(p_value)})."
        if reference == "ties":
            yield "Not all the lowest states are known, so it compares only those that are a few flips apart."
        elif all(abs(entry["expected"] - 0.5) < 1e-9 for entry in marginals["worst"]):
            yield "Without fields that test is weak: it misses a bias that treats mirror images alike."
    if reference and skewed:
        worst = marginals["worst"][0]
        yield f"Variable {worst['variable']} was 1 in {100 * worst['observed']:.3g} % of those reads,"
        yield f"against {100 * worst['expected']:.3g} % {_EXPECTED[reference]} ({p_text(p_value)})."
