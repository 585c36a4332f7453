"""A result in plain words."""

import dataclasses
import html
import math
import textwrap
from collections.abc import Callable, Iterator

import dimod

from ..core.formatting import count_text, counted, energy_text
from ..stats.provenance import Change, change_of, feasible_rows, report_of
from ..stats.tally import require_sampleset, stored_tolerance
from .claims import answer, feasibility, found_text, proof, structure_found, voided_proof, whole_level
from .verdict import Report, theta_tells, verdict

__all__ = ["Summary", "summary"]

_WIDTH = 88

STOP_REASONS = {
    "no_samples": "There were no samples to work on.",
    "one_distinct_sample": "The samples held one distinct state, and recombining needs two. "
    'Take more reads, or use method="auto".',
    "clusters_span_graph": "Any two samples differ in one cluster, so recombining gives nothing new. "
    'Use method="auto", which searches beyond them.',
    "solved": "The model was solved exactly.",
    "infeasible": "It is proved that no state meets all the constraints.",
    "none_feasible": "The search ended without a feasible state. A longer time_limit may find one.",
    "too_large": "The model is too large for a search within its constraints, so the reads are as they were.",
    "recombined": 'The samples were recombined exactly. method="auto" would also search beyond them.',
    "work_done": "The default work is done. Set time_limit to search for longer.",
    "time_limit": "The time limit was reached.",
    "stopped": "The workflow asked it to stop.",
    "target_energy": "The target energy was reached.",
    "num_moves": "All the moves asked for were made.",
    "patience": "The moves found no new state for as long as patience allows.",
    "target_count": "The target number of lowest states was reached.",
    "flat_histogram": "The histogram became as flat as a fair sampler's.",
    "window_filled": "The energy window gave as many new states as max_states allows.",
    "window_partly_filled": "The moves found fewer new states in the energy window than max_states allows.",
    "window_unreachable": "The moves found no new state in the energy window.",
    "estimated": "The level's size was estimated. More effort or a time_limit narrows the interval.",
    "not_equilibrated": "The work ran out before the count could be estimated. Raise effort or time_limit.",
    "sampled": "The Boltzmann sample was drawn.",
}


@dataclasses.dataclass(frozen=True, repr=False)
class Summary:
    """What `summary` returns. It prints as text, and shows as a table in a notebook.

    Attributes:
        title: The answer, in one line.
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
        indent = max([9, *(len(heading) + 2 for heading in self.sections)])
        paragraphs = "\n".join(
            textwrap.fill(
                f"{heading + ':':<{indent}}{body}",
                _WIDTH,
                subsequent_indent=" " * indent,
                break_on_hyphens=False,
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
    change, has_levels = change_of(result), bool(report.get("levels"))
    if has_levels and not change and not report.get("decision_variables"):
        rows = feasible_rows(result) if report.get("feasibility") else result
        listed = rows.record.energy <= report["lowest_energy"] + stored_tolerance(result)
        report = {**report, "rows_at_lowest": int(listed.sum())}
    writers, title = _writers(report), _title(report)
    if change and not change.same_model:
        title, writers["Proved"] = "These rows were changed after the resampling.", voided_proof
    sections = {"Changed": _changed(change)} if change else {}
    sections |= {heading: " ".join(write(report)) for heading, write in writers.items()}
    reason = report.get("stop_reason", "sampled")
    settings = f'(method "{report["method"]}", seed {report["seed"]})'
    sections["Stopped"] = f"{STOP_REASONS.get(reason, f'{reason}.')} {settings}"
    return Summary(title, _table(report) if has_levels else [], sections)


def _title(report: Report) -> str:
    if report["thermal"]:
        return f"A Boltzmann sample at beta = {report['thermal']['beta']:.4g}."
    return "There were no samples." if report["stop_reason"] == "no_samples" else answer(report)


def _writers(report: Report) -> dict[str, Callable[[Report], Iterator[str]]]:
    """The sections that apply, in order. What is wrong comes first."""
    writers: dict[str, Callable[[Report], Iterator[str]]] = {}
    structure = report.get("structure")
    if report.get("feasibility"):
        writers["Feasible"] = feasibility
    if structure and structure.get("broken"):
        writers["Structure"] = structure_found
    if report["thermal"]:  # the tempering sampler has no child, and reports no levels
        writers |= {"Gained": _thermal, **({"Bias": verdict} if report.get("levels") else {})}
        writers["Proved"] = _equilibration
    elif report.get("levels"):
        writers["Gained"] = _gains
        if report["degeneracy"].get("thin") or report["stop_reason"] in ("estimated", "not_equilibrated"):
            writers["Level"] = whole_level
        writers |= {"Bias": verdict, "Proved": proof}
    return writers | ({"Structure": structure_found} if structure else {})


def _changed(change: Change) -> str:
    opening = f"The rows are no longer those that were resampled: {change.text}."
    if change.same_model:
        return f"{opening} The figures here describe the whole result, before it was sliced."
    return (
        f"{opening} An outer composite or a later step changed them. The figures here describe the model "
        "that the resampling saw, which may not be yours. For figures of your own model, make "
        "HoudayerResamplingComposite the outermost composite, or pass these rows to resample."
    )


def _table(report: Report) -> list[tuple[str, str, str]]:
    degeneracy, bias = report["degeneracy"], report["bias"]
    lowest, before = energy_text(report["lowest_energy"]), report["child_lowest_energy"]
    found = count_text(degeneracy["found"], degeneracy["log2_found"])
    bound = "" if degeneracy["complete"] else "at least "
    table = [
        ("lowest energy", "-" if before is None else energy_text(before), lowest),
        (f"states at {lowest}", count_text(degeneracy["child"]), bound + found),
    ]
    if theta_tells(report):
        after = "-" if bias["theta_max"] is None else f"{bias['theta_max']:.3f}"
        table.append(("unevenness (Theta max)", f"{bias['theta_max_child']:.3f}", after))
    return table


def _gains(report: Report) -> Iterator[str]:
    degeneracy, found = report["degeneracy"], found_text(report)
    before = report["child_lowest_energy"]
    if before is None:
        reads = "feasible reads" if report.get("feasibility") else "reads"
        yield f"All of it: the samples held no {reads} to compare with."
    elif not degeneracy["child"] and before > report["lowest_energy"]:
        yield f"The lowest energy fell by {before - report['lowest_energy']:.6g}, to a level with {found}."
    elif degeneracy["found"] == degeneracy["child"]:
        yield "No lower energy, and no new state at the lowest."
    else:
        yield f"No lower energy, but {found} at the lowest, where the child had {degeneracy['child']:,}."
    if report.get("rows_at_lowest", math.inf) < (degeneracy["found"] or math.inf):
        yield f"The rows hold {report['rows_at_lowest']:,} of the lowest states;"
        yield "solution_space reaches all that were found."
    if variables := report.get("decision_variables"):
        yield f"States that agree on the {counted(len(variables), 'decision variable')} count as one."
    if (best := report.get("k_best")) and best["returned"]:
        which = "there are" if best["proved"] else "that were found"
        yield f"The rows include the {counted(best['returned'], 'lowest state')} {which},"
        yield f"up to energy {energy_text(best['highest_energy'])}."
    if window := report["window"]:
        low = "-inf" if window["low"] is None else energy_text(window["low"])
        high = "inf" if window["high"] is None else energy_text(window["high"])
        yield f"The window from {low} to {high} gained {counted(window['new_states'], 'new state')}."
        if not window["new_states"] and window["nearest_energy"] is not None:
            yield f"The nearest energy reached was {energy_text(window['nearest_energy'])}."


def _thermal(report: Report) -> Iterator[str]:
    thermal = report["thermal"]
    temperature = f"{1 / thermal['beta']:.4g}" if thermal["beta"] else "infinity"
    yield f"Reads at beta = {thermal['beta']:.4g}, which is temperature {temperature}."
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
