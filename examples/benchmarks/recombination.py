"""Exact recombination: how often it finds every ground state, and what it costs."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import dimod
import numpy as np

from dwave_houdayer import problems, resample, solution_space
from tests.oracles import chimera_strip, grid_strip, strip_ground_level

from .harness import Settings, anneal, header, row, statistics, timed


def accuracy(settings: Settings) -> None:
    instances, length = settings.pick((20, 16), (1, 2), (5, 16))
    published = [
        (bqm, (entry["reference_energy"], entry["reference_degeneracy"]), seed)
        for entry, bqm, _ in settings.instances("opt_chimera8")
        for seed in range(settings.pick(5, 1, 1))
    ]
    strips = [chimera_strip(100 + seed, length) for seed in range(instances)]
    grids = [grid_strip(100 + seed, 2 * length, length) for seed in range(instances)]
    families = {"published Chimera 8": published}
    for name, family in ((f"Chimera {length} × 4", strips), (f"grid {2 * length} × {length}", grids)):
        families[name] = [(bqm, strip_ground_level(bqm, order), 1) for bqm, order in family]
    header(
        "Runs that give the ground energy (E), and with it the exact count, from 100 reads × 1,000 sweeps.",
        *("couplings ±1, ±2, ±4", "runs", "annealing: E", '"recombine": E', '"recombine": count'),
        *('"auto": count', '"recombine" time over annealing time, median (most)'),
    )
    for name, runs in families.items():
        hits, shares = np.zeros(4, int), []
        for bqm, (energy, count), seed in runs:
            reads, annealing = timed(anneal, bqm, seed=seed)
            result, seconds = timed(resample, bqm, reads, method="recombine", seed=1, repeats=2)
            searched = solution_space(bqm, reads, solve_whole=False, seed=1)
            reached, found = result.first.energy == energy, statistics(result)["degeneracy"]["found"]
            exact = (searched.energy, searched.count) == (energy, count)
            hits += [reads.first.energy == energy, reached, reached and found == count, exact]
            shares.append(seconds / annealing)
        if runs:
            row(name, len(runs), *hits, f"{np.median(shares):.1%} ({max(shares):.1%})")


def worth_of_reads(settings: Settings) -> None:
    seeds = range(settings.pick(5, 1, 1))
    header(
        f"Was the QPU of any use? Energy above the best known, from real Advantage reads and from as many "
        f"random ones: the median (and range) of {len(seeds)} seeds.",
        *("problem", "the best read", "options", "from the QPU's reads", "from random reads"),
    )
    for entry, bqm, reads in settings.instances("qpu_pegasus16"):
        best, values = entry["reference_energy"], sorted(bqm.vartype.value)
        for options in settings.pick(({}, {"time_limit": 2}), ({},), ({},)):
            gaps = np.zeros((2, len(seeds)))
            for seed in seeds:
                noise = np.random.default_rng(seed).choice(values, reads.record.sample.shape), reads.variables
                for side, start in enumerate((reads, noise)):
                    gaps[side, seed] = resample(bqm, start, seed=seed, **options).first.energy - best
            cells = [f"{np.median(each):g} ({each.min():g} to {each.max():g})" for each in gaps]
            named = ", ".join(f"`{name}={value}`" for name, value in options.items()) or "the default"
            row(entry["name"], f"{reads.first.energy - best:g}", named, *cells)


def huge_levels(settings: Settings) -> None:
    rows, columns = settings.pick((48, 16), (8, 4))
    caption = f"Share of the ground states of {columns} × {rows} ±1 grids, from 100 reads × 1,000 sweeps."
    header(caption, "seed", "ground states", '"recombine"', '"auto", solve_whole=False', '"auto"')
    for seed in range(settings.pick(8, 1, 2)):
        bqm, order = grid_strip(100 + seed, rows, columns, "pm1")
        (energy, count), reads = strip_ground_level(bqm, order), anneal(bqm)
        choices = {"method": "recombine"}, {"solve_whole": False}, {}
        spaces = [solution_space(bqm, reads, seed=1, **options) for options in choices]
        cells = [f"{s.count / count * (s.energy == energy):.1%}" + ", proved" * s.complete for s in spaces]
        row(100 + seed, f"{count:.1e}", *cells)


def drawing(settings: Settings) -> None:
    draws = settings.pick(10_000, 100)
    header(f"Drawing {draws:,} states.", "space", "states", "draw", "SampleSet.from_samples", "ratio")
    for name, bqm in [
        ("±1 torus, 1,000 spins", problems.cubic(settings.pick(10, 3), couplings="pm1", seed=1)),
        (
            "±1 grid, 1,000 spins, solved whole",
            problems.grid(10, settings.pick(100, 3), couplings="pm1", seed=1),
        ),
    ]:
        space = solution_space(bqm, anneal(bqm, 20, 300), seed=1)
        drawn, ours = timed(space.sample, draws, repeats=5)
        array, energies = np.array(drawn.record.sample), drawn.record.energy
        theirs = timed(dimod.SampleSet.from_samples, array, "SPIN", energies, repeats=5)[1]
        row(
            name,
            f"{space.count:.1e}",
            f"{1e3 * ours:.0f} ms",
            f"{1e3 * theirs:.0f} ms",
            f"{ours / theirs:.1f}",
        )


def peak_resident_mib(size: int, reads: int) -> float:
    bqm = problems.pegasus(size, couplings="pm1", seed=1)
    resample(bqm, anneal(bqm, reads, 30), seed=1)
    if sys.platform == "linux":  # ru_maxrss there includes the parent's
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main(settings: Settings) -> None:
    resample(problems.chimera(6, seed=1), anneal(problems.chimera(6, seed=1), 100, 10))  # loads the kernels
    accuracy(settings)
    worth_of_reads(settings)
    huge_levels(settings)
    drawing(settings)
    size, reads = settings.pick((16, 1000), (2, 10))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        peak = process.submit(peak_resident_mib, size, reads).result()
    print(
        f"\nA process that anneals and resamples {reads:,} reads on Pegasus {size} peaks at {peak:.0f} MiB."
    )
