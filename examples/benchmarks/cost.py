"""What the default call adds to the child's time, and how often it has a whole level for that."""

import dimod
import numpy as np

from dwave_houdayer import problems, resample

from .harness import Settings, anneal, dense, header, row, statistics, timed


def default_cost(settings: Settings) -> None:
    cells, chip, size, sweeps = settings.pick((11, 16, 300, 1000), (6, 3, 30, 10))
    models = {
        f"Chimera {cells}, Sidon": problems.chimera(cells, seed=1),
        f"Pegasus {chip}, ±1": problems.pegasus(chip, couplings="pm1", seed=1),
        f"dense {size}, ±1": dense(size),
    }
    header(
        f"The default call, after neal's 100 reads × {sweeps:,} sweeps.",
        "model",
        "neal",
        "1 thread",
        "all threads",
    )
    for name, bqm in models.items():
        reads, child = timed(anneal, bqm, 100, sweeps)
        ours = [timed(resample, bqm, reads, seed=1, num_threads=n, repeats=3)[1] for n in (1, None)]
        row(name, f"{child:.2f} s", *(f"{seconds:.3f} s, {seconds / child:.1%}" for seconds in ours))


def knowledge(result: dimod.SampleSet) -> tuple[float, int]:
    """Lower is better."""
    return statistics(result)["lowest_energy"], -statistics(result)["degeneracy"]["found"]


def chimera_levels(settings: Settings) -> None:
    cells, instances, sweeps = settings.pick((8, 100, 1000), (2, 1, 10), (8, 10, 1000))
    header(
        f"New instances of Chimera {cells} with couplings ±1, ±2, ±4, after 100 reads × {sweeps:,} sweeps: "
        "default calls that equal the best of them and two runs with effort=4 and other seeds, "
        "and their time over neal's.",
        *("instances", "energy", "energy and count", "mean cost", "highest cost"),
    )
    hits, costs = np.zeros(2, int), []
    for seed in range(instances):
        bqm = problems.chimera(cells, couplings=(1, 2, 4), seed=2000 + seed)
        reads, child = timed(anneal, bqm, 100, sweeps)
        longer = min(knowledge(resample(bqm, reads, seed=other, effort=4)) for other in (2, 3))
        result, seconds = timed(resample, bqm, reads, seed=1)
        hits += [knowledge(result)[0] <= longer[0], knowledge(result) <= longer]
        costs.append(seconds / child)
    row(instances, *hits, f"{np.mean(costs):.1%}", f"{max(costs):.1%}")


def main(settings: Settings) -> None:
    default_cost(settings)
    chimera_levels(settings)
