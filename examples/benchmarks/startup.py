"""The first call ever, and the first call of a later process."""

import os
import subprocess
import sys
import tempfile

import numpy as np

from .harness import Settings, header, row, timed

IMPORTS = "import dimod, neal, numba"
JOB = """
import dimod, neal, numpy as np
from dwave_houdayer import HoudayerResamplingComposite, problems
model, sampler = {model}, HoudayerResamplingComposite(neal.Neal(), seed=1)
sample = sampler.sample_cqm if isinstance(model, dimod.CQM) else sampler.sample
sample(model, num_reads=10, num_sweeps=100, seed=1).resolve()
"""
ASSIGNMENT = "dimod.generators.quadratic_assignment(*np.random.default_rng(1).integers(9, size=(2, 8, 8)))"
MODELS = {
    "a triangle": "dimod.BQM.from_ising({}, {'ab': 1, 'bc': 1, 'ac': 1})",
    "16 spins, all coupled": "dimod.generators.ran_r(1, 16, seed=1)",
    "a CQM of 16 variables": "dimod.generators.random_knapsack(16, seed=1)",
    "a spin glass of 512 spins": "problems.cubic(8, couplings='pm1', seed=1)",
    "an assignment of 8, as a QUBO": f"dimod.cqm_to_bqm({ASSIGNMENT})[0]",
    "bin packing, as a CQM": "dimod.generators.random_bin_packing(12, seed=1)",
}
PRECOMPILE = "import dwave_houdayer; dwave_houdayer.precompile(False)"


def process_seconds(code: str, cache: str | None = None) -> float:
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    return timed(subprocess.run, [sys.executable, "-c", code], check=True, env=environment)[1]


def main(settings: Settings) -> None:
    repeats = settings.pick(5, 1, 3)
    imports = np.median([process_seconds(IMPORTS) for _ in range(repeats)])
    header(
        f"A whole process that anneals and resamples, against the {imports:.2f} s of `{IMPORTS}`.",
        *("model", "empty cache", "ratio", "a later process (median)", "ratio"),
    )
    jobs = {name: JOB.format(model=model) for name, model in MODELS.items()} | {"`precompile()`": PRECOMPILE}
    names = list(jobs)
    for name in settings.pick(names, names[:1], [names[1], *names[3:5]]):
        with tempfile.TemporaryDirectory() as cache:
            cold = process_seconds(jobs[name], cache)
            warm = np.median([process_seconds(jobs[name], cache) for _ in range(repeats)])
        row(name, f"{cold:.1f} s", f"{cold / imports:.1f}", f"{warm:.2f} s", f"{warm / imports:.1f}")
