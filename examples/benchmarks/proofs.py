"""Proofs at the defaults and under a time limit."""

import networkx as nx

from dwave_houdayer import problems, resample

from .harness import Settings, anneal, dense, header, peak_bytes, regular, row, shuffled, statistics, timed


def main(settings: Settings) -> None:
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
