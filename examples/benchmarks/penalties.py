"""Larger penalty QUBOs: with and without detection, and beside searches that know the problem."""

import json
import lzma
from collections.abc import Iterator
from functools import partial
from unittest import mock

import dimod
import numpy as np

from dwave_houdayer import resample

from . import baselines, models
from .harness import Settings, anneal, header, row, timed

ASSIGNMENT_OF_50 = 5_245_000  # about the lowest that `baselines.assign` reaches
EVERY_SEED = "two_depots", "three_bags_as_bqm"


def cases(settings: Settings) -> Iterator[tuple[str, dimod.BQM, float | None]]:
    """The generated models, then the QUBOs of a folder ``public`` beside the data folder."""
    few = [models.two_depots, models.three_bags_as_bqm, models.hidden_colouring]
    for build in settings.pick(models.PENALTY_MODELS, [models.smallest_maximal_matching], few):
        bqm, truth = build()
        yield build.__name__, bqm, ASSIGNMENT_OF_50 if build is models.dense_assignment else truth["energy"]
    if settings.quick or settings.brief:
        return
    # Of the size of DIMACS le450_15c.
    yield "dense_colouring", models.hidden_colouring(450, 15, 74)[0], 0
    for path in sorted(settings.data.parent.glob("public/*.bqm.xz")) if settings.data else []:
        best = json.loads(path.with_name("best_known.json").read_text())[path.name]
        yield path.name.split(".")[0], dimod.BQM.from_file(lzma.decompress(path.read_bytes())), best


def number(energy: float) -> str:
    return f"{round(energy, 4) + 0:,.10g}"


def energies(settings: Settings, limit: float) -> None:
    caption = "Lowest energies, from 20 reads of 100 sweeps. A range is over seeds."
    columns = "case", "variables", "best known", "child", "default", "its time"
    header(caption, *columns, f"time_limit={limit}", "its time", "the same without detection")
    reached, worse, total = np.zeros(3, int), [], 0
    for name, bqm, best in cases(settings):
        reads, seeds = anneal(bqm, 20, 100), settings.pick(10, 1, 2) if name in EVERY_SEED else 1
        resample(bqm, reads, seed=0)  # compiles
        runs = [timed(resample, bqm, reads, seed=seed) for seed in range(1, seeds + 1)]
        defaults = sorted({round(result.first.energy, 4) for result, _ in runs})
        runs_at = partial(timed, resample, bqm, reads, time_limit=limit)
        first, seconds = runs_at(seed=1)
        others = range(2, 2 if first.first.energy <= best + 1e-4 else settings.pick(4, 2, 2))
        longer = np.median([first.first.energy, *(runs_at(seed=seed)[0].first.energy for seed in others)])
        with mock.patch("dwave_houdayer.methods.splitting.detect_constraints", return_value=None):
            plain = np.median([runs_at(seed=seed)[0].first.energy for seed in (1, *others)])
        row(
            *(name, f"{bqm.num_variables:,}", number(best), number(reads.first.energy)),
            " to ".join(map(number, dict.fromkeys([defaults[0], defaults[-1]]))),
            f"{np.median([each for _, each in runs]):.2f} s",
            *(number(longer), f"{seconds:.2f} s", number(plain)),
        )
        reached += np.array([defaults[-1], longer, plain]) <= best + 1e-4
        worse, total = worse + [name] * int(longer > plain + 1e-4), total + 1
    row(f"at the best known, of {total}", "", "", "", reached[0], "", reached[1], "", reached[2])
    print(f"\nHigher with detection than without: {', '.join(worse) or 'none'}.")


def races(settings: Settings, limit: float) -> None:
    seeds, places = range(settings.pick(5, 1, 1)), settings.pick(50, 6, 25)
    caption = (
        f"Median time to a target, over {len(seeds)} seeds. The baseline is given the graph or the two "
        "matrices, on one thread; `resample` the BQM and its reads."
    )
    header(caption, "case", "target", "baseline", "resample", "of which searching", "reached")
    colouring = models.hidden_colouring(*settings.pick((300, 10, 50), (30, 3, 4)))[0]
    assign = baselines.assignment_search(places, 0)
    lowest = ASSIGNMENT_OF_50 if places == 50 else assign(0, 10**4, 0)
    for name, bqm, search, target in (
        ("hidden_colouring", colouring, baselines.colouring_search(colouring), 0),
        ("dense_assignment, within 1 %", models.dense_assignment(places)[0], assign, int(1.01 * lowest)),
    ):
        reads, times, reached = anneal(bqm, 20, 100), [], 0
        search(target, 1, 0), resample(bqm, reads, seed=0, target_energy=target)  # they compile
        for seed in seeds:
            result, seconds = timed(resample, bqm, reads, seed=seed, time_limit=limit, target_energy=target)
            timing = result.info["houdayer"]["timing"]
            around = sum(timing.get(key, 0) for key in ("input", "detection", "rows", "statistics"))
            times.append([timed(search, target, 10**6, seed)[1], seconds, seconds - around])
            reached += result.first.energy <= target
        row(name, number(target), *(f"{each:.3f} s" for each in np.median(times, axis=0)), reached)


def main(settings: Settings) -> None:
    limit = settings.pick(5, 0.2, 2)
    energies(settings, limit)
    races(settings, limit)
