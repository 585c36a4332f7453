"""Max-cut on Gset and dense graphs: a race at equal time, the records, and the ground states."""

import importlib.util
import json
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import dimod
import numpy as np

from dwave_houdayer import resample

from .bifurcation import bifurcate, prepare
from .harness import Settings, anneal, dense, header, regular, row, statistics, timed

BEST_CUTS = {"G14": 3064, "G22": 13359, "G35": 7687, "G55": 10299, "G57": 3494, "G70": 9595}
BEST_CUTS |= {"G72": 7008, "G81": 14060}
GROUND_STATES = {"G32": 5.033e64, "G57": 1.333e155}  # from an exact Pfaffian, global flips counted
DENSE_FACTOR = 3
STEP_SIZES = 0.5, 1.0  # of simulated bifurcation, which gets the whole time for each


def graph_file(settings: Settings, name: str) -> Path | None:
    path = settings.data.parent / "gset" / f"{name}.txt" if settings.data else None
    return path if path and path.exists() else None


def read_graph(path: Path) -> dimod.BQM:
    size, edges = int(path.read_text().split(maxsplit=1)[0]), np.loadtxt(path, int, skiprows=1)
    couplings = edges[:, 0] - 1, edges[:, 1] - 1, edges[:, 2]
    return dimod.BQM.from_numpy_vectors(np.zeros(size), couplings, 0, "SPIN")


def graphs(settings: Settings, *names: str) -> dict[str, dimod.BQM]:
    return {name: read_graph(path) for name in names if (path := graph_file(settings, name))}


def cut_of(bqm: dimod.BQM, energy: float) -> int:
    return round((bqm.to_numpy_vectors().quadratic.biases.sum() - energy) / 2)


def keep_any_record(settings: Settings, name: str, bqm: dimod.BQM, result: dimod.SampleSet) -> None:
    """Count a cut above the best known afresh from the graph's file, and save its sides."""
    if name in BEST_CUTS and cut_of(bqm, result.first.energy) > BEST_CUTS[name]:
        sides = [int(result.first.sample[v]) for v in range(len(bqm.variables))]
        edges = (map(int, line.split()) for line in graph_file(settings, name).read_text().splitlines()[1:])
        cut = sum(weight for one, other, weight in edges if sides[one - 1] != sides[other - 1])
        Path(f"{name}_cut_{cut}.json").write_text(json.dumps(sides))
        print(f"\n{name}: a cut of {cut} by the file's edges, saved as {name}_cut_{cut}.json\n")


def paced(solve: Callable[[int, int], float], seconds: float) -> Callable[[int], float]:
    """A solver of a length and a seed, as one of a seed whose length takes `seconds`, setting up aside."""
    length, setup = 16, timed(solve, 2, 0, repeats=2)[1]
    while (taken := timed(solve, length, 0)[1] - setup) < max(seconds / 8, setup / 2):
        length *= 4
    return partial(solve, max(2, int(length * seconds / taken)))


def rivals(bqm: dimod.BQM, seconds: float) -> dict[str, list[Callable[[int], float]]]:
    """For each rival, the variants of which the better counts."""
    solvers = {"neal": [lambda sweeps, seed: anneal(bqm, 1, sweeps, seed).first.energy], "OpenJij": []}
    if (
        importlib.util.find_spec("openjij") and bqm.num_interactions < 10**6
    ):  # past that, setting up is too slow
        import openjij

        sample = partial(
            openjij.SASampler().sample, bqm, sparse=bqm.num_interactions < 100 * len(bqm.variables)
        )
        solvers["OpenJij"] = [lambda sweeps, seed: sample(num_sweeps=sweeps, seed=seed).first.energy]
    solvers["bifurcation"] = [partial(bifurcate, prepare(bqm), step_size=size) for size in STEP_SIZES]
    return {name: [paced(solve, seconds) for solve in variants] for name, variants in solvers.items()}


def ours(bqm: dimod.BQM, seconds: float, seed: int, **options) -> tuple[dimod.SampleSet, float]:
    """From an anneal of one sweep, which is next to nothing."""
    start = anneal(bqm, 1, 1, seed)
    return timed(resample, bqm, start, time_limit=seconds, max_states=1, seed=seed, **options)


def target(name: str, bqm: dimod.BQM) -> float | None:
    return bqm.to_numpy_vectors().quadratic.biases.sum() - 2 * BEST_CUTS[name] if name in BEST_CUTS else None


def race(settings: Settings) -> None:
    seconds, seeds = settings.pick((1.0, range(1, 3)), (0.05, range(1, 2)), (0.5, range(1, 2)))
    if settings.quick:
        models = {"3-regular 200": regular(200)}
    else:
        models = graphs(settings, "G14", "G22", "G35", "G55", "G70", "G72")
        models |= {"dense 1,000": dense(1000)}
    header(
        f"Mean cut below the best known, or for ±1 models the best seen, after {seconds} s on one thread "
        f"({DENSE_FACTOR} times that on dense graphs), reading the model aside; "
        f"in brackets the runs of {len(seeds)} that reach it.",
        *("graph", "best cut", "neal", "OpenJij", "simulated bifurcation", "ours"),
    )
    for name, bqm in models.items():
        setup = ours(bqm, 1e-9, 1)[1]
        allowed = seconds * (DENSE_FACTOR if name.startswith("dense") else 1)
        energies = [
            min(([solve(seed) for seed in seeds] for solve in variants), key=sum, default=[])
            for variants in rivals(bqm, allowed).values()
        ]
        results = [ours(bqm, allowed + setup, seed, num_threads=1)[0] for seed in seeds]
        for result in results:
            keep_any_record(settings, name, bqm, result)
        energies.append([result.first.energy for result in results])
        cuts = [np.array([cut_of(bqm, energy) for energy in runs]) for runs in energies]
        best = BEST_CUTS.get(name) or int(np.concatenate(cuts).max())
        cells = (f"{best - runs.mean():.1f} ({(runs >= best).sum()})" if len(runs) else "–" for runs in cuts)
        row(name, f"{best:,}", *cells)


def records(settings: Settings) -> None:
    seconds, seeds = settings.pick((20, range(1, 3)), (0.1, range(1, 2)), (20, range(1, 2)))
    if models := graphs(settings, *settings.pick(("G22", "G35", "G55", "G70", "G72"), ("G14",))):
        caption = f"Runs of at most {seconds} s on all threads, which stop at the best known cut."
        header(caption, "graph", "below it", "reached", "time to reach it: all time spent over successes")
    for name, bqm in models.items():
        runs = [ours(bqm, seconds, seed, target_energy=target(name, bqm)) for seed in seeds]
        for result, _ in runs:
            keep_any_record(settings, name, bqm, result)
        gaps = [BEST_CUTS[name] - cut_of(bqm, result.first.energy) for result, _ in runs]
        reached, spent = sum(gap <= 0 for gap in gaps), sum(taken for _, taken in runs)
        expected = f"{spent / reached:.1f} s" if reached else f"over {spent:.0f} s"
        row(name, ", ".join(map(str, gaps)), f"{reached} of {len(runs)}", expected)


def ground_states(settings: Settings) -> None:
    models = {entry["name"][-3:]: bqm for entry, bqm, _ in settings.instances("opt_maxcut_G32")}
    models |= graphs(settings, "G57")
    limit = settings.pick(8, 0.1)
    if models:
        caption = "Share of the ground states of tori, from 10 reads × 1,000 sweeps: a figure for each seed."
        header(caption, "graph", "ground states", "default", f"time_limit={limit}")
    for name, bqm in models.items():
        seeds = range(1, 1 + settings.pick(5 if name == "G57" else 1, 1, 1))
        lowest = target(name, bqm) or -2798  # that of G32
        cells = []
        for options in {}, {"time_limit": limit}:
            runs = [
                statistics(resample(bqm, anneal(bqm, 10, seed=seed), seed=seed, **options)) for seed in seeds
            ]
            found = [
                run["degeneracy"]["log2_found"] if run["lowest_energy"] == lowest else -math.inf
                for run in runs
            ]
            cells.append(", ".join(f"{2**log2_found / GROUND_STATES[name]:.1%}" for log2_found in found))
        row(name, f"{GROUND_STATES[name]:.3e}", *cells)


def main(settings: Settings) -> None:
    resample(regular(400), anneal(regular(400), 2, 1), time_limit=0.2)  # loads the kernels
    race(settings)
    records(settings)
    ground_states(settings)
