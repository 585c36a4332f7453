"""The first call ever, and the first call of a later process."""

import os
import subprocess
import sys
import tempfile

from .harness import Settings, header, row, timed

IMPORTS = "import dimod, neal, numba"
JOB = """
import dimod, neal
from dwave_houdayer import HoudayerResamplingComposite
bqm = dimod.generators.gnm_random_bqm(200, 800, "SPIN", random_state=1)
HoudayerResamplingComposite(neal.Neal(), {options}).sample(bqm, num_reads=10, num_sweeps=100).resolve()
"""


def process_seconds(code: str, cache: str | None, repeats: int) -> float:
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    return timed(subprocess.run, [sys.executable, "-c", code], check=True, env=environment, repeats=repeats)[
        1
    ]


def main(settings: Settings) -> None:
    repeats = settings.pick(5, 1)
    imports = process_seconds(IMPORTS, None, repeats)
    header(
        f"A whole process with a job of 200 variables. `{IMPORTS}` alone takes {imports:.2f} s.",
        *("method", "empty cache", "warm cache", "warm, over the imports"),
    )
    for method in settings.pick(("auto", "recombine", "moves"), ("moves",)):
        with tempfile.TemporaryDirectory() as folder:
            code, cache = JOB.format(options=f"method={method!r}"), settings.pick(folder, None)
            cold, warm = process_seconds(code, cache, 1), process_seconds(code, cache, repeats)
        row(f'"{method}"', f"{cold:.1f} s", f"{warm:.2f} s", f"{warm / imports:.1f}")
