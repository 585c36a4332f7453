"""Time and memory of the default call, for ten times the variables or the reads."""

import math

from dwave_houdayer import problems, resample

from .harness import Settings, anneal, header, peak_bytes, regular, row, timed


def series(name: str, cases: dict) -> None:
    before = None
    for size, (bqm, reads) in cases.items():
        cost = timed(resample, bqm, reads, seed=1, repeats=2)[1], peak_bytes(resample, bqm, reads, seed=1)
        ratios = [f"{now / then:.1f}" for now, then in zip(cost, before)] if before else ["", ""]
        row(name, f"{size:,}", f"{cost[0]:.2f} s", ratios[0], f"{cost[1] / 2**20:.0f} MiB", ratios[1])
        before = cost


def main(settings: Settings) -> None:
    sizes = settings.pick((1000, 10_000, 100_000), (50, 500), (1000, 10_000))
    header(
        "Memory is the peak allocation, with the result.",
        "what grows",
        "size",
        "time",
        "ratio",
        "memory",
        "ratio",
    )
    families = {
        "variables: 3-regular ±1, 20 reads": regular,
        "variables: Gaussian grid, 20 reads": lambda size: problems.grid(
            *[round(math.sqrt(size))] * 2, couplings="gaussian", seed=1
        ),
    }
    for name, make in families.items():
        models = {size: make(size) for size in sizes}
        series(name, {size: (bqm, anneal(bqm, 20, 100)) for size, bqm in models.items()})
    bqm = problems.chimera(6, couplings="pm1", seed=1)
    reads = anneal(bqm, sizes[-1], 20)
    series("reads: Chimera 6, ±1", {size: (bqm, reads.truncate(size, sorted_by=None)) for size in sizes})
