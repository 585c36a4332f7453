"""What a summary may claim of the lowest level: the answer, its proof, its size and its constraints."""

from collections.abc import Iterator
from typing import Any

from ..core.formatting import count_text, counted, energy_text, interval_texts, round_up
from .verdict import Report

_CONSTRAINTS = {
    "one_hot": "one-hot group",
    "at_most_one": "at-most-one group",
    "permutations": "permutation",
    "cardinality": "cardinality constraint",
    "weighted_sums": "weighted sum",
    "conflicts": "conflict",
    "slack_variables": "slack variable",
    "product_variables": "product variable",
    "quadratic": "quadratic constraint",
    "soft": "soft constraint",
}
_DRAWN_FROM = {
    "found": "The new rows come only from the states found, so they are not fair draws.",
    "spread": "The new rows are spread over the level, but are not exactly fair draws.",
    "searches": "The new rows are drawn only from what those searches found.",
    "populations": "The new rows are drawn from the whole level.",
}


_MOST_NAMED = 4  # constraints


def found_text(report: Report) -> str:
    """The count of lowest states, with its noun. Unless it is proved, it is a lower bound and says so."""
    degeneracy = report["degeneracy"]
    count = counted(degeneracy["found"], "state", degeneracy["log2_found"])
    return count if degeneracy["complete"] else f"at least {count}"


def answer(report: Report) -> str:
    """What a summary opens with."""
    if report["lowest_energy"] is None:
        proved = report["stop_reason"] == "infeasible"
        return "The model is infeasible (proved)." if proved else "No feasible state was found."
    opening = f"Lowest energy {energy_text(report['lowest_energy'])}"
    if report.get("feasibility"):
        opening = f"Lowest feasible energy {energy_text(report['lowest_energy'])}"
    broken = (report.get("structure") or {}).get("broken")
    warning = "\nThose states break constraints: see Structure." if broken else ""
    return f"{opening} ({_optimality(report)}), with {found_text(report)}.{warning}"


def _is_optimal(report: Report) -> bool:
    return bool(report["degeneracy"]["complete"] or report.get("lower_bound") == report["lowest_energy"])


def _optimality(report: Report) -> str:
    lowest, bound = report["lowest_energy"], report.get("lower_bound")
    if _is_optimal(report):
        return "proved optimal"
    if bound is None or lowest * bound <= 0 or (gap := (lowest - bound) / min(abs(lowest), abs(bound))) > 0.5:
        return "not proved optimal"
    return f"within {round_up(100 * gap):g} % of the optimum"


def voided_proof(report: Report) -> Iterator[str]:
    """In place of `proof`, for rows of a model that was changed outside."""
    yield "Nothing about the model of these rows."
    if report.get("degeneracy", {}).get("complete"):
        yield "The lowest energy and its count are exact only for the model that the resampling saw."


def feasibility(report: Report) -> Iterator[str]:
    """For a constrained model: which constraints are missed, and how the child fared."""
    facts = report["feasibility"]
    if report["lowest_energy"] is None:
        yield "No feasible state was found."
    if breaks := facts.get("closest_breaks"):
        yield f"The closest breaks {counted(len(breaks), 'constraint')}: {_named(breaks)}."
    if missed := facts.get("missed_soft"):
        cost = sum(entry["cost"] for entry in missed)
        yield f"The best state misses {counted(len(missed), 'soft constraint')}, at a cost of {cost:.6g}:"
        yield f"{_named(missed)}."
    yield f"{facts['feasible_reads']:,} of the child's {counted(facts['reads'], 'read')} met the constraints."
    if facts.get("mended"):
        yield "The others gave a variable no case or several, and were mended."
    elif facts["feasible_reads"] < facts["reads"]:
        yield "The others are kept, with is_feasible False."


def _named(entries: list[dict[str, Any]]) -> str:
    names = [f"{entry['label']!r} by {entry['violation']:.6g}" for entry in entries[:_MOST_NAMED]]
    more = len(entries) - len(names)
    return ", ".join(names) + f", and {more:,} more" * bool(more)


def structure_found(report: Report) -> Iterator[str]:
    """The constraints that were used, and first any that are broken."""
    structure = report["structure"]
    if broken := structure.get("broken"):
        yield f"The lowest states found break {broken:,} of the constraints that the model seems to have."
        if _is_optimal(report):
            yield "Raise the penalties; if that does not help, the constraints cannot all be met."
        else:
            yield "Raise the penalties, or search for longer with a time_limit."
    used = ", ".join(
        counted(structure[key], noun) for key, noun in _CONSTRAINTS.items() if structure.get(key)
    )
    if structure["stated"]:
        yield f"The model has {used or 'no constraint that a state could break'}."
    else:
        yield f"Read off the biases, as a guess that only steers the search: {used or 'nothing'}."


def whole_level(report: Report) -> Iterator[str]:
    """What is known of the states that were not found, and where the new rows came from."""
    degeneracy, drawing = report["degeneracy"], report["drawing"]
    if total := degeneracy["total"]:
        middle, low, high = interval_texts(total["log2"], total["log2_low"], total["log2_high"])
        found = count_text(degeneracy["found"], degeneracy["log2_found"])
        yield f"The estimate, with its 95 % interval, is about {middle} lowest states ({low} to {high}),"
        yield f"of which {found} {'was' if degeneracy['found'] == 1 else 'were'} found."
    if drawing["doubt"]:
        yield f"The annealing did not equilibrate: {drawing['doubt']}."
        rougher = "this is a rougher estimate, from the overlap of independent searches"
        yield f"So {rougher}." if total else "So the level's size is not estimated."
    if degeneracy["thin"]:
        yield "The count is likely to be far below the truth."
    yield _DRAWN_FROM[drawing["source"]]
    if report["method"] != "fair":
        yield 'method="fair" estimates the true count, and draws from the whole level.'


def proof(report: Report) -> Iterator[str]:
    """What is proved, and what is not."""
    degeneracy, lowest = report["degeneracy"], energy_text(report["lowest_energy"])
    if degeneracy["complete"]:
        yield f"{lowest} is the ground energy, and no ground state is missing from the count."
    else:
        if _is_optimal(report):
            yield f"{lowest} is the ground energy. It is not proved that the count has all of its states."
        else:
            if (bound := report.get("lower_bound")) is not None:
                yield f"No energy is below {energy_text(bound)}."
            yield f"It is not proved that {lowest} is the lowest, or that the count has all of its states."
        if withheld := report.get("proof_withheld"):
            yield f"A proof was withheld, as {withheld}."
        estimate = degeneracy["estimate"]
        more = estimate and degeneracy["found"] is not None and estimate["total"] >= degeneracy["found"] + 1
        if more and not degeneracy.get("total"):
            low, high = count_text(max(estimate["low"], degeneracy["found"])), count_text(estimate["high"])
            yield f"The child's repeats suggest about {count_text(estimate['total'])} ({low} to {high})."
