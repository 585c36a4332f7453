"""A result in plain words."""

import dataclasses
import html
import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import dimod

from ..core.formatting import count_text, counted, energy_text, format_count
from ..stats.significance import SIGNIFICANT, p_text
from ..stats.tally import report_of, require_sampleset, stored_tolerance

__all__ = ["Summary", "summary"]

Report = Mapping[str, Any]

_SUGGESTIVE = 0.05
_FEW_READS = 10  # the tests cannot reach that significance on much fewer
_WIDTH = 88
_STAGES = "recombination", "excitations", "moves"

STOP_REASONS = {
    "no_samples": "There were no samples to work on.",
    "one_distinct_sample": "The pool held one distinct state, and a move needs two. Take more reads, or "
    'use method="auto".',
    "clusters_span_graph": "The samples differ in single clusters, so every move merely swaps two of them. "
    'Use method="auto", which makes nearer states of its own.',
    "solved": "The model was narrow enough to be solved exactly.",
    "recombined": 'The samples were recombined exactly. method="auto" would also search beyond them.',
    "work_done": "The fixed amount of work was done. A time_limit searches for longer.",
    "time_limit": "The time limit was reached.",
    "target_energy": "The target energy was reached.",
    "num_moves": "All the moves asked for were made.",
    "patience": "The moves found no new state for as long as patience allows.",
    "target_count": "The target number of lowest states was reached.",
    "flat_histogram": "The histogram became as flat as a fair sampler's.",
    "window_filled": "The energy window gave as many new states as max_states allows.",
    "window_partly_filled": "The moves found fewer new states in the energy window than max_states allows.",
    "window_unreachable": "The moves found no new state in the energy window.",
    "sampled": "The Boltzmann sample was drawn.",
}


@dataclasses.dataclass(frozen=True, repr=False)
class Summary:
    """What `summary` returns. It prints as text, and shows as a table in a notebook.

    Attributes:
        title: One line on what ran.
        table: Rows of ``(measure, child, result)``, as text.
        sections: A paragraph for each heading.
    """

    title: str
    table: list[tuple[str, str, str]]
    sections: dict[str, str]

    def __repr__(self) -> str:
        rows = [("", "child", "result"), *self.table] if self.table else []
        left, right = (max((len(row[i]) for row in rows), default=0) for i in (0, 1))
        last = max((len(row[2]) for row in rows), default=0)
        table = "\n".join(f"  {a:<{left}}   {b:>{right}}   {c:>{last}}" for a, b, c in rows)
        paragraphs = "\n".join(
            textwrap.fill(
                f"{heading + ':':<9}{body}", _WIDTH, subsequent_indent=" " * 9, break_on_hyphens=False
            )
            for heading, body in self.sections.items()
        )
        return "\n\n".join(filter(None, [self.title, table, paragraphs]))

    def _repr_html_(self) -> str:
        escape = html.escape
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(a)}</th><td>{escape(b)}</td><td>{escape(c)}</td></tr>'
            for a, b, c in self.table
        )
        table = rows and f"<table><tr><th></th><th>child</th><th>result</th></tr>{rows}</table>"
        text = "".join(f"<p><b>{escape(key)}:</b> {escape(body)}</p>" for key, body in self.sections.items())
        # The classes stop notebooks from reading dollar signs in labels as mathematics.
        opening = '<div class="tex2jax_ignore mathjax_ignore" style="max-width:48em">'
        return f"{opening}<p><b>{escape(self.title)}</b></p>{table}{text}</div>"


def summary(result: dimod.SampleSet) -> Summary:
    """Say what was gained, how biased the child was, what is proved, and why the work stopped.

    Args:
        result: A sample set from `resample`, the composite or the tempering sampler, also after
            saving and loading.

    Returns:
        An object to print, or to leave as the last line of a notebook's cell.

    Raises:
        ValueError: If the sample set has no ``info["houdayer"]``.
    """
    require_sampleset(result, "result")
    report = report_of(result)
    if "method" not in report:
        raise ValueError(
            'the sample set has no info["houdayer"]: pass a result of resample or of the composite, '
            "or use stats.by_level, which takes any sample set"
        )
    shape = f"{counted(len(result), 'row')} of {counted(len(result.variables), 'variable')}"
    title = f'Houdayer resampling, method "{report["method"]}", seed {report["seed"]}: {shape}'
    has_levels = bool(report.get("levels"))  # the tempering sampler has no child, and reports none
    writers: dict[str, Callable[[Report], Iterator[str]]] = {}
    if report["thermal"]:
        writers = {"Gained": _thermal, **({"Bias": _bias} if has_levels else {}), "Proved": _equilibration}
    elif has_levels:
        lowest = result.record.energy <= report["lowest_energy"] + stored_tolerance(result)
        report = {**report, "rows_at_lowest": int(lowest.sum())}
        writers = {"Gained": _gains, "Bias": _bias, "Proved": _proof}
    sections = {heading: " ".join(write(report)) for heading, write in writers.items()}
    reason = report.get("stop_reason", "sampled")
    sections["Stopped"] = STOP_REASONS.get(reason, f"{reason}.")
    return Summary(title, _table(report) if has_levels else [], sections)


def _found(report: Report) -> str:
    return counted(report["degeneracy"]["found"], "state", report["degeneracy"]["log2_found"])


def _table(report: Report) -> list[tuple[str, str, str]]:
    degeneracy, bias = report["degeneracy"], report["bias"]
    lowest = energy_text(report["lowest_energy"])
    found = count_text(degeneracy["found"], degeneracy["log2_found"])
    table = [
        ("lowest energy", energy_text(report["child_lowest_energy"]), lowest),
        (f"states at {lowest}", count_text(degeneracy["child"]), found),
    ]
    if _theta_tells(report):
        after = "-" if bias["theta_max"] is None else f"{bias['theta_max']:.3f}"
        table.append(("unevenness (Theta max)", f"{bias['theta_max_child']:.3f}", after))
    return table


def _gains(report: Report) -> Iterator[str]:
    degeneracy, found = report["degeneracy"], _found(report)
    drop = report["child_lowest_energy"] - report["lowest_energy"]
    if not degeneracy["child"] and drop > 0:
        yield f"The lowest energy fell by {drop:.6g}, to a level with {found}."
    elif degeneracy["found"] == degeneracy["child"]:
        yield "No lower energy, and no new state at the lowest."
    else:
        yield f"No lower energy, but {found} at the lowest, where the child had {degeneracy['child']:,}."
    if steps := list(_steps(report)):
        yield f"By stage: {'; '.join(steps)}."
    if report["rows_at_lowest"] < (degeneracy["found"] or math.inf):
        yield f"The rows hold {report['rows_at_lowest']:,} of them; solution_space reaches them all."
    if window := report["window"]:
        low = "-inf" if window["low"] is None else energy_text(window["low"])
        high = "inf" if window["high"] is None else energy_text(window["high"])
        yield f"The window from {low} to {high} gained {counted(window['new_states'], 'new state')}."
        if not window["new_states"] and window["nearest_energy"] is not None:
            yield f"The nearest energy reached was {energy_text(window['nearest_energy'])}."
    if report["max_min_hamming"]:
        distance = counted(report["max_min_hamming"], "flip")
        yield f"The farthest new state returned is {distance} from the nearest of the child's."


def _steps(report: Report) -> Iterator[str]:
    """What was known after each stage, where more than one ran."""
    stages = {name: entry for name, entry in report["sources"].items() if entry and name in _STAGES}
    for name, entry in stages.items() if len(stages) > 1 else ():
        yield f"{name}, {format_count(entry['log2_count'])} at {energy_text(entry['energy'])}"


def _thermal(report: Report) -> Iterator[str]:
    thermal = report["thermal"]
    temperature = f"{1 / thermal['beta']:.4g}" if thermal["beta"] else "infinity"
    yield f"A Boltzmann sample at beta = {thermal['beta']:.4g}, which is temperature {temperature}."
    if temperatures := thermal.get("effective_temperature"):
        before, after = (
            f"{t:.3g}" if t else "not finite" for t in map(temperatures.get, ("before", "after"))
        )
        yield f"It replaces the child's reads, whose effective temperature was {before}; its own is {after}."


def _equilibration(report: Report) -> Iterator[str]:
    check = report["thermal"]["equilibration"]
    if check["passed"] is None:
        yield "Nothing. No equilibration check was run."
    elif check["passed"]:
        yield "Nothing. The chains passed their equilibration check, which is evidence but no proof."
    else:
        yield f"Nothing, and the chains failed their equilibration check: {check['reason']}."
        yield "Allow more work with num_sweeps or time_limit."


def _theta_tells(report: Report) -> bool:
    """Whether Θmax is informative: a fair sampler would repeat itself, or the child did."""
    level = report["levels"][0]
    if not level["child_reads"] or level["states"] == 1:
        return False
    reads = level["child_reads"]
    return reads > level["child_states"] or reads**2 > (level["states"] or math.inf)


def _bias(report: Report) -> Iterator[str]:
    bias, (lowest, *higher) = report["bias"], report["levels"]
    reads, marginals = counted(lowest["child_reads"], "read"), bias["marginals"]
    skewed = marginals is not None and marginals["p_value"] < SIGNIFICANT
    if not lowest["child_reads"]:
        yield "The child has no reads at the lowest level, so its fairness there cannot be tested."
    elif lowest["states"] == 1:
        yield "With one lowest state found, there is no fairness to test."
    else:
        uneven = bias["p_value_child"] < SIGNIFICANT
        if uneven or skewed:
            yield f"The child is biased: its {reads} at the lowest level favoured some states."
        elif min(bias["p_value_child"], marginals["p_value"]) < _SUGGESTIVE:
            yield f"The child's {reads} at the lowest level hint at bias; more reads would settle it."
        elif lowest["child_reads"] < _FEW_READS:
            yield f"The child's {reads} at the lowest level cannot tell whether it is fair."
        else:
            yield f"No bias shows in the child's {reads} at the lowest level."
        if uneven and bias["baseline"] > 0.99:
            repeats = counted(lowest["child_reads"] - lowest["child_states"], "time")
            yield f"Among so many states a fair sampler would hardly repeat itself; the child did {repeats}"
            yield f"({p_text(bias['p_value_child'])})."
        elif _theta_tells(report):
            yield f"Theta max is {bias['theta_max_child']:.3g}, where a fair sampler would score about"
            yield f"{bias['baseline']:.3g} ({p_text(bias['p_value_child'])})."
        elif not skewed:
            yield "They are too few to repeat, so the test is of each variable's frequency"
            yield f"({p_text(marginals['p_value'])})."
            if all(abs(entry["expected"] - 0.5) < 1e-9 for entry in marginals["worst"]):
                yield "In a model without fields that misses any bias which treats both orientations alike."
        if skewed:
            worst = marginals["worst"][0]
            yield f"Variable {worst['variable']} was 1 in {100 * worst['observed']:.3g} % of those reads,"
            yield f"against {100 * worst['expected']:.3g} % of the states ({p_text(marginals['p_value'])})."
    tested = [level for level in higher if level["p_value_child"] is not None]
    if biased := [level for level in tested if level["p_value_child"] < SIGNIFICANT / len(tested)]:
        energies = ", ".join(energy_text(level["energy"]) for level in biased)
        yield f"The child's reads were uneven at higher energies: {energies}."


def _proof(report: Report) -> Iterator[str]:
    degeneracy, lowest = report["degeneracy"], energy_text(report["lowest_energy"])
    if degeneracy["complete"]:
        yield f"{lowest} is the ground energy, and no ground state is missing from the count."
    else:
        yield f"Energy {lowest} has at least {_found(report)}."
        yield "It is not proved that there are no more, or that no energy is lower."
        estimate = degeneracy["estimate"]
        if estimate and degeneracy["found"] is not None and estimate["total"] >= degeneracy["found"] + 1:
            low, high = count_text(max(estimate["low"], degeneracy["found"])), count_text(estimate["high"])
            yield f"The child's repeats suggest about {count_text(estimate['total'])} ({low} to {high})."
    if report["method"] in ("auto", "recombine") and degeneracy["found"] != 1:
        caveat = "" if degeneracy["complete"] else ", which says nothing of states that were not found"
        yield f"The result's lowest states have equal counts by construction{caveat}."
