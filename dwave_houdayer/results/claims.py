"""What a summary may claim of the lowest level: its proof, its estimate and its constraints."""

from collections.abc import Iterator

from ..core.formatting import count_text, counted, energy_text, interval_texts
from .verdict import Report

_CONSTRAINTS = {
    "one_hot": "one-hot group",
    "at_most_one": "at-most-one group",
    "permutations": "permutation",
    "cardinality": "cardinality constraint",
    "weighted_sums": "weighted sum",
    "conflicts": "conflict",
    "slack_variables": "slack variable",
    "symmetries": "symmetry generator",
}
_DRAWN_FROM = {
    "found": "The new rows come from the states found, which may be a lopsided part of the level.",
    "spread": "The new rows are spread over the level, but are not exactly fair draws.",
    "searches": "The new rows are drawn only from what those searches found.",
    "populations": "The new rows are drawn from the whole level.",
}


def found_text(report: Report) -> str:
    """The count of lowest states, with its noun."""
    return counted(report["degeneracy"]["found"], "state", report["degeneracy"]["log2_found"])


def voided_proof(report: Report) -> Iterator[str]:
    """In place of `proof`, for rows of a model that was changed outside."""
    yield "Nothing about the model of these rows."
    if report.get("degeneracy", {}).get("complete"):
        yield "The lowest energy and its count are exact only for the model that the resampling saw."


def feasibility(report: Report) -> Iterator[str]:
    """For a constrained model, and first of all whether any state meets its constraints."""
    reads, feasible = report["feasibility"]["reads"], report["feasibility"]["feasible_reads"]
    if report["lowest_energy"] is None:
        yield "No feasible state was found."
    yield f"{feasible:,} of the child's {counted(reads, 'read')} met the constraints."
    if feasible < reads:
        yield "Those that break one are kept, with is_feasible False, and left out of every figure here."


def structure_found(report: Report) -> Iterator[str]:
    """The constraints that were used, and first any that are broken."""
    structure = report["structure"]
    if broken := structure.get("broken"):
        yield f"The lowest states found break {broken:,} of the constraints that the model seems to have: the"
        yield "penalties are too weak, the constraints cannot all be met, or the search was too short."
    used = ", ".join(
        counted(structure[key], noun) for key, noun in _CONSTRAINTS.items() if structure.get(key)
    )
    if structure["stated"]:
        yield f"The model states {used or 'no constraint that the search could use'}."
    else:
        yield f"Detected, as a guess that only steers the search: {used or 'nothing'}."


def whole_level(report: Report) -> Iterator[str]:
    """What is known of the states that were not found, and where the new rows came from."""
    degeneracy, drawing = report["degeneracy"], report["drawing"]
    if total := degeneracy["total"]:
        middle, low, high = interval_texts(total["log2"], total["log2_low"], total["log2_high"])
        found = count_text(degeneracy["found"], degeneracy["log2_found"])
        yield f"The estimate, with its 95 % interval, is about {middle} lowest states ({low} to {high}),"
        yield f"of which {found} {'is' if degeneracy['found'] == 1 else 'are'} in hand."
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
        yield f"Energy {lowest} has at least {found_text(report)}."
        yield "It is not proved that there are no more, or that no energy is lower."
        estimate = degeneracy["estimate"]
        more = estimate and degeneracy["found"] is not None and estimate["total"] >= degeneracy["found"] + 1
        if more and not degeneracy.get("total"):
            low, high = count_text(max(estimate["low"], degeneracy["found"])), count_text(estimate["high"])
            yield f"The child's repeats suggest about {count_text(estimate['total'])} ({low} to {high})."
    if report["method"] in ("auto", "recombine", "fair") and degeneracy["found"] != 1:
        caveat = "" if degeneracy["complete"] else ", which says nothing of states that were not found"
        yield f"The result's lowest states have equal counts by construction{caveat}."
