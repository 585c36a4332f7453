"""What the default call adds to the child's time, and what a second thread saves."""

from dwave_houdayer import problems, resample

from .harness import Settings, anneal, dense, header, row, timed


def main(settings: Settings) -> None:
    cells, chip, size, sweeps, effort = settings.pick((11, 16, 300, 1000, 30), (6, 3, 30, 10, 1))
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

    header(
        f"The same work (effort={effort}) on one thread and two.", "model", "1 thread", "2 threads", "ratio"
    )
    for name, bqm in models.items():
        one, two = (
            timed(resample, bqm, reads[name], seed=1, effort=effort, num_threads=n, repeats=2)[1]
            for n in (1, 2)
        )
        row(name, f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}")
