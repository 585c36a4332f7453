"""Proofs at the defaults and under a time limit, and how much of a level is found where there is no proof."""

import networkx as nx
import numpy as np

from dwave_houdayer import problems, resample, solution_space

from .harness import Settings, anneal, dense, header, peak_bytes, regular, row, shuffled, statistics, timed


def proofs(settings: Settings) -> None:
    models = {
        "Chimera 4 × 4": lambda seed: problems.chimera(4, couplings="pm1", seed=seed),
        "Chimera 4 × 12": lambda seed: problems.chimera(4, 12, couplings="pm1", seed=seed),
        "8 × 40 torus": lambda seed: problems.grid(8, 40, periodic=True, couplings="pm1", seed=seed),
        "Chimera 5 × 5": lambda seed: problems.chimera(5, couplings="pm1", seed=seed),
        "dense 24": lambda seed: dense(24, seed=seed),
        "dense 30": lambda seed: dense(30, seed=seed),
        "4³ torus": lambda seed: problems.cubic(4, couplings="pm1", seed=seed),
        "3-regular 130": lambda seed: regular(130, seed=seed),
    }
    toy = {"dense 22": lambda seed: problems.spin_glass(nx.complete_graph(22), seed=seed)}
    seeds, limit = range(settings.pick(4, 1, 2)), 10
    header(
        f"Of {len(seeds)} ±1 instances in shuffled order, those proved complete; the longest time.",
        *("model", "default", "time", f"time_limit={limit}", "time", "peak allocation"),
    )
    for name, make in settings.pick(models, toy).items():
        cases = [(bqm := shuffled(make(seed), seed), anneal(bqm, 10, 100)) for seed in seeds]
        peak = peak_bytes(resample, *cases[0], seed=1, time_limit=limit)  # which also compiles
        cells = []
        for options in {}, {"time_limit": limit}:
            runs = [timed(resample, *case, seed=1, **options) for case in cases]
            cells.append(sum(statistics(result)["degeneracy"]["complete"] for result, _ in runs))
            cells.append(f"{max(seconds for _, seconds in runs):.2f} s")
        row(name, *cells, f"{peak / 2**20:.0f} MiB")


def chimera_levels(settings: Settings) -> None:
    cells, instances, sweeps = settings.pick((8, 40, 1000), (2, 1, 10), (8, 10, 1000))
    header(
        f"New instances of Chimera {cells} with couplings ±1, ±2, ±4, after 100 reads × {sweeps:,} sweeps: "
        "default calls that equal the best of them and a run with effort=16 and another seed.",
        *("instances", "energy", "energy and count"),
    )
    hits = np.zeros(2, int)
    for seed in range(instances):
        bqm = problems.chimera(cells, couplings=(1, 2, 4), seed=1000 + seed)
        reads = anneal(bqm, 100, sweeps)
        spaces = solution_space(bqm, reads, seed=1), solution_space(bqm, reads, seed=2, effort=16)
        default, longer = ((space.energy, -space.count) for space in spaces)
        hits += [default[0] <= longer[0], default <= longer]
    row(instances, *hits)


def main(settings: Settings) -> None:
    proofs(settings)
    chimera_levels(settings)
