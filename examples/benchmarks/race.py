"""The best use of the next second: given the child's time again, which gets lowest?"""

from functools import partial

import numpy as np
from dwave.samplers import SteepestDescentComposite, TabuSampler
from neal import SimulatedAnnealingSampler

from dwave_houdayer import problems, resample

from .harness import Settings, anneal, dense, header, regular, row, timed

READS, SWEEPS = 100, 300


def anneal_for(bqm, seconds: float, num_reads: int, sweeps: int) -> float:
    """The energy of reads that take `seconds`. A first run sets the length; the lower of the two counts."""
    first, taken = timed(anneal, bqm, num_reads, sweeps // num_reads, seed=2)
    if taken > 0.95 * seconds:
        return first.first.energy
    return min(
        first.first.energy, anneal(bqm, num_reads, int(sweeps * seconds / taken / num_reads), 3).first.energy
    )


def contest(bqm, sweeps: int) -> tuple[float, list[float]]:
    reads, seconds = timed(anneal, bqm, READS, sweeps)
    resample(bqm, reads, effort=0.1)
    descent = SteepestDescentComposite(SimulatedAnnealingSampler())
    return seconds, [
        reads.first.energy,
        anneal_for(bqm, seconds, 1, READS * sweeps),
        anneal_for(bqm, seconds, 5, READS * sweeps),
        TabuSampler()
        .sample(bqm, initial_states=reads.truncate(1), timeout=int(1e3 * seconds), seed=1)
        .first.energy,
        descent.sample(bqm, num_reads=READS, num_sweeps=sweeps, seed=1).first.energy,
        resample(bqm, reads, time_limit=seconds, num_threads=1, seed=1).first.energy,
        resample(bqm, reads, time_limit=seconds, seed=1).first.energy,
    ]


def main(settings: Settings) -> None:
    graphs = {
        "Chimera 16": partial(problems.chimera, 16),
        "Pegasus 16": partial(problems.pegasus, 16),
        "Zephyr 6": partial(problems.zephyr, 6),
        "10³ torus": partial(problems.cubic, 10),
        "3-regular, 2,000": partial(regular, 2000),
        "dense, 300": partial(dense, 300),
    }
    seeds = range(1, settings.pick(3, 1, 1) + 1)
    header(
        f"Mean energy above the lowest that any contestant reached, over {len(seeds)} instances. "
        "The last column counts one-thread wins, ties and losses against the better of the two neal runs.",
        *("graph", "couplings", "child's time", "child", "neal, 1 read", "neal, 5 reads", "Tabu"),
        *("steepest descent", "ours, 1 thread", "ours, all threads", "won–tied–lost"),
    )
    for name, make in settings.pick(graphs, {"3³ torus": partial(problems.cubic, 3)}).items():
        for couplings in ("pm1", "gaussian"):
            runs = [
                contest(make(couplings=couplings, seed=seed), settings.pick(SWEEPS, 10)) for seed in seeds
            ]
            seconds, energies = map(np.array, zip(*runs))
            excess = (energies - energies.min(axis=1, keepdims=True)).mean(axis=0)
            lead = np.sign((energies[:, 1:3].min(axis=1) - energies[:, 5]).round(6))
            score = "–".join(str((lead == sign).sum()) for sign in (1, 0, -1))
            kind = "±1" if couplings == "pm1" else "Gaussian"
            row(name, kind, f"{seconds.mean():.1f} s", *(f"{value:.1f}" for value in excess), score)
