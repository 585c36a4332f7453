"""Constrained QUBOs: the true energy and count, beside the child and what else a user could run."""

import runpy
from collections.abc import Callable
from functools import partial

import dimod
import numpy as np
from dwave.samplers import TabuSampler

from dwave_houdayer import resample
from dwave_houdayer.core.formatting import format_count

from . import families, penalties
from .harness import Settings, anneal, header, row, statistics, timed

FAMILIES = {
    "Latin squares of 5": partial(families.latin_squares, 5),
    "Sudoku, 30 givens": partial(families.sudoku, 30, 2),
    "Langford sequences of 8": partial(families.langford, 8),
    "dominoes on 8 × 8": partial(families.dominoes, 8),
    "matchings of 11": partial(families.largest_matchings, 11),
    "assignment of 20": partial(families.assignment, 20, 1),
    "portfolio, 5 of 30": partial(families.portfolio, 5, 30, 1),
    "bin packing, 9 in 4": partial(families.bin_packing, 9, 4, 1),
    "3 knapsacks of 20": partial(families.knapsacks, 20, 3, 1),
    "12 nodes in 3 equal parts": partial(families.equal_parts, 12, 3, 1),
}


def case(build: Callable[[], dimod.BQM], energy: float, count: int | None) -> families.Case:
    return build(), energy, count


def reference_cases(settings: Settings) -> dict[str, Callable[[], families.Case]]:
    """The `CASES` of an `applications.py` beside the data folder: names with (build, energy, count)."""
    script = settings.data and settings.data.parent / "applications.py"
    cases = runpy.run_path(str(script))["CASES"] if script and script.exists() else {}
    return {name: partial(case, *entry) for name, entry in cases.items()}


def score(result: dimod.SampleSet, energy: float, count: int | None) -> tuple[str, bool, bool]:
    """A table's cell, and whether the energy and the count are right."""
    excess, degeneracy = round(result.first.energy - energy, 5) + 0, statistics(result)["degeneracy"]
    right = not excess and degeneracy["found"] == count
    states = "all" if right else format_count(degeneracy["log2_found"])
    return f"{excess:g} ({states}{', proved' * degeneracy['complete']})", not excess, right


def raw(reads: dimod.SampleSet, energy: float) -> str:
    lowest = reads.aggregate().lowest(rtol=0, atol=1e-6)
    return f"{round(lowest.first.energy - energy, 5) + 0:g} ({len(lowest)})"


def table(caption: str, cases: dict, sweeps: int, limit: float) -> None:
    header(
        caption,
        "case",
        "ground states",
        "child",
        "Tabu",
        "default",
        "over the child's time",
        f"time_limit={limit}",
    )
    hits, ratios = np.zeros(4, int), []
    for name, build in cases.items():
        bqm, energy, count = build()
        reads, seconds = timed(anneal, bqm, 100, sweeps)
        tabu = TabuSampler().sample(bqm, num_reads=20, timeout=max(1, int(50 * seconds)), seed=1)
        result, ours = timed(resample, bqm, reads, seed=1, repeats=2)
        default, longer = (
            score(r, energy, count) for r in (result, resample(bqm, reads, seed=1, time_limit=limit))
        )
        hits, ratios = hits + [*default[1:], *longer[1:]], [*ratios, ours / seconds]
        truth = format_count(np.log2(count)) if count else "unknown"
        row(name, truth, raw(reads, energy), raw(tabu, energy), default[0], f"{ratios[-1]:.2f}", longer[0])
    row(
        "true energies, counts",
        "",
        "",
        "",
        f"{hits[0]}, {hits[1]}",
        f"median {np.median(ratios):.2f}",
        f"{hits[2]}, {hits[3]}",
    )


def rewritten(cases: dict, sweeps: int, limit: float) -> None:
    header(
        "The same cases in other spellings: true energies, true counts.",
        "spelling",
        "default",
        f"time_limit={limit}",
    )
    for name, vartype, scale in (
        ("shuffled labels, SPIN", "SPIN", 1),
        ("shuffled labels, biases × 0.137", "BINARY", 0.137),
    ):
        hits = np.zeros((2, 2), int)
        for build in cases.values():
            bqm, energy, count = build()
            (bqm := families.disguised(bqm, vartype)).scale(scale)
            reads = anneal(bqm, 20, sweeps)
            results = (resample(bqm, reads, seed=1, time_limit=seconds) for seconds in (None, limit))
            hits += [score(result, scale * energy, count)[1:] for result in results]
        row(name, *(f"{energies}, {counts}" for energies, counts in hits))


def broken_reads(settings: Settings) -> None:
    cities, tours = settings.pick((11, 10), (6, 1))
    caption = f"{tours} tours of {cities} cities, from 100 annealed reads with 5 % of their bits flipped."
    header(
        caption, "penalty over the longest distance", "feasible reads", "every optimum found", "median time"
    )
    for penalty in 2, 1000:
        feasible, solved, times = 0, 0, []
        for seed in range(tours):
            bqm, energy, count = families.tour(cities, seed, penalty)
            reads = anneal(bqm, 100, 100)
            noisy = reads.record.sample ^ (
                np.random.default_rng(seed).random(reads.record.sample.shape) < 0.05
            )
            grids = noisy[:, np.lexsort(np.array(list(reads.variables)).T)].reshape(-1, cities, cities)
            valid = (grids.sum(axis=1) == 1).all(axis=1) & (grids.sum(axis=2) == 1).all(axis=1)
            result, seconds = timed(resample, bqm, (noisy[~valid], reads.variables), seed=1)
            feasible, solved, times = (
                feasible + valid.sum(),
                solved + score(result, energy, count)[2],
                [*times, seconds],
            )
        row(penalty, f"{feasible}, left out", f"{solved} of {tours}", f"{np.median(times):.2f} s")


def main(settings: Settings) -> None:
    sweeps, limit = settings.pick((1000, 2), (10, 0.1))
    caption = (
        "Energy above the truth, and in brackets the states found there. Tabu has the child's time again."
    )
    if cases := settings.pick(reference_cases(settings), {}):
        table(caption, cases, sweeps, limit)
        rewritten(cases, sweeps, limit)
    table(caption, settings.pick(FAMILIES, {"queens of 6": partial(families.queens, 6)}), sweeps, limit)
    broken_reads(settings)
    penalties.main(settings)
