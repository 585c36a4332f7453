"""What a second thread saves on the same work, for spin glasses and for constrained models."""

from functools import partial

import dimod
import numpy as np

from dwave_houdayer import problems, resample

from . import models
from .harness import Settings, anneal, dense, header, row, timed
from .programs import random_reads

CASES = {
    "Chimera 11, Sidon": lambda: problems.chimera(11, seed=1),
    "Pegasus 16, ±1": lambda: problems.pegasus(16, couplings="pm1", seed=1),
    "10³ torus, ±1": lambda: problems.cubic(10, couplings="pm1", seed=1),
    "dense 300, ±1": lambda: dense(300),
    "hubs, a CQM": lambda: models.hubs(20, 4)[0],
    "assignment of 25, a QUBO": lambda: models.dense_assignment(25)[0],
    "colouring, a QUBO": lambda: models.hidden_colouring()[0],
}


def effort_for(call: partial, seconds: float) -> int:
    """The effort that takes about so long on one thread."""
    call()  # loads the kernels
    effort = 2
    while (taken := timed(call, effort=effort, num_threads=1)[1]) < seconds / 8 and effort < 2**10:
        effort *= 4
    return max(1, min(2**12, round(effort * seconds / taken)))


def main(settings: Settings) -> None:
    seconds, rounds = settings.pick((4, 3), (0.02, 1), (3, 1))
    header(
        f"The same effort on one thread and on two, in turn; the median of {rounds} rounds, and their range.",
        *("model", "effort", "1 thread", "2 threads", "ratio"),
    )
    for name, make in settings.pick(CASES, {"dense 40, ±1": lambda: dense(40)}).items():
        model = make()
        reads = anneal(model, 20, 300) if isinstance(model, dimod.BQM) else random_reads(model)
        call = partial(resample, model, reads, seed=1, solve_whole=False)  # a proof would end the run
        effort = effort_for(call, seconds)
        times = np.array(
            [[timed(call, effort=effort, num_threads=n)[1] for n in (1, 2)] for _ in range(rounds)]
        )
        ratios = times[:, 0] / times[:, 1]
        spread = f"{np.median(ratios):.2f} ({ratios.min():.2f}–{ratios.max():.2f})"
        row(name, effort, *(f"{taken:.1f} s" for taken in np.median(times, axis=0)), spread)
