"""What the default call adds to the child's time, and what a second thread saves."""

from functools import partial

import numpy as np

from dwave_houdayer import problems, resample

from .harness import Settings, anneal, dense, header, row, timed


def main(settings: Settings) -> None:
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
    reads = {}
    for name, bqm in models.items():
        reads[name], child = timed(anneal, bqm, 100, sweeps)
        ours = [timed(resample, bqm, reads[name], seed=1, num_threads=n, repeats=3)[1] for n in (1, None)]
        row(name, f"{child:.2f} s", *(f"{seconds:.3f} s, {seconds / child:.1%}" for seconds in ours))

    caption = "The same work on one thread and on two, in turn; the median of the rounds, and their range."
    header(caption, "model", "effort", "1 thread", "2 threads", "ratio")
    for (name, bqm), effort in zip(models.items(), settings.pick((96, 16, 64), (1, 1, 1))):
        call = partial(resample, bqm, reads[name], seed=1, effort=effort)
        times = np.array(
            [[timed(call, num_threads=n)[1] for n in (1, 2)] for _ in range(settings.pick(5, 1, 1))]
        )
        ratios = times[:, 0] / times[:, 1]
        spread = f"{np.median(ratios):.2f} ({ratios.min():.2f}–{ratios.max():.2f})"
        row(name, effort, *(f"{seconds:.1f} s" for seconds in np.median(times, axis=0)), spread)
