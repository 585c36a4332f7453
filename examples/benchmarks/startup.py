"""The first call ever, and the first call of a later process."""

import os
import subprocess
import sys
import tempfile

import numpy as np

from .harness import Settings, header, row, timed

IMPORTS = "import dimod, neal, numba"
JOB = """
import dimod, neal
from dwave_houdayer import HoudayerResamplingComposite
edges = [(i, (i * step + 1) % 200) for i in range(200) for step in (1, 7, 31)]
bqm = dimod.BQM.from_ising({{}}, {{edge: 1 for edge in edges if edge[0] != edge[1]}})
HoudayerResamplingComposite(neal.Neal(), {options}).sample(bqm, num_reads=10, num_sweeps=100).resolve()
"""


def process_seconds(code: str, cache: str | None = None) -> float:
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    return timed(subprocess.run, [sys.executable, "-c", code], check=True, env=environment)[1]


def main(settings: Settings) -> None:
    header(
        f"A whole process with a job of 200 variables, in turn with one that only runs `{IMPORTS}`; medians.",
        *("method", "empty cache", "warm cache", "the imports alone", "ratio"),
    )
    for method in settings.pick(("auto", "recombine", "moves"), ("moves",), ("auto",)):
        with tempfile.TemporaryDirectory() as folder:
            code, cache = JOB.format(options=f"method={method!r}"), settings.pick(folder, None)
            cold = process_seconds(code, cache)
            rounds = [
                (process_seconds(code, cache), process_seconds(IMPORTS))
                for _ in range(settings.pick(7, 1, 3))
            ]
        warm, imports = np.median(rounds, axis=0)
        row(f'"{method}"', f"{cold:.1f} s", f"{warm:.2f} s", f"{imports:.2f} s", f"{warm / imports:.1f}")
