"""What a second thread saves on the same work, for spin glasses and for constrained models."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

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
    "strip packing, a CQM": lambda: models.strip_packing()[0],
    "assignment of 25, a QUBO": lambda: models.dense_assignment(25)[0],
    "dense colouring, a QUBO": lambda: models.hidden_colouring(450, 15, 74)[0],
    "easy colouring, mostly counting": lambda: models.hidden_colouring()[0],
}

TOY = {"dense 40, ±1": lambda: dense(40)}


@cache
def call_on(name: str) -> partial:
    model = (CASES | TOY)[name]()
    reads = anneal(model, 20, 300) if isinstance(model, dimod.BQM) else random_reads(model)
    call = partial(resample, model, reads, seed=1, solve_whole=False)  # a proof would end the run
    call()  # loads the kernels
    return call


def seconds_of(name: str, effort: int, threads: int = 1) -> float:
    return timed(call_on(name), effort=effort, num_threads=threads)[1]


def effort_for(name: str, seconds: float) -> int:
    """The effort that takes about so long on one thread."""
    effort = 2
    while (taken := seconds_of(name, effort)) < seconds / 4 and effort < 2**10:
        effort *= 4
    return max(1, min(2**12, round(effort * seconds / taken)))


def main(settings: Settings) -> None:
    seconds, rounds = settings.pick((6, 3), (0.02, 1), (6, 1))
    header(
        f"The same effort on one thread and on two, in turn; the median of {rounds} rounds, and their range. "
        "The machine's limit is the ratio for two such calls at once, in processes that share nothing.",
        *("model", "effort", "1 thread", "2 threads", "ratio", "the machine's limit"),
    )
    with ProcessPoolExecutor(1, get_context("spawn")) as other:
        for name in settings.pick(CASES, TOY):
            other.submit(seconds_of, name, 0).result()
            effort, times = effort_for(name, seconds), []
            for _ in range(rounds):
                alone = seconds_of(name, effort), seconds_of(name, effort, threads=2)
                beside = other.submit(seconds_of, name, effort)
                times.append([*alone, seconds_of(name, effort), beside.result()])
            one, two, ours, theirs = np.transpose(times)
            spread = f"{np.median(one / two):.2f} ({min(one / two):.2f}–{max(one / two):.2f})"
            limit = f"{np.median(one / ours + one / theirs):.2f}"
            row(name, effort, f"{np.median(one):.1f} s", f"{np.median(two):.1f} s", spread, limit)
