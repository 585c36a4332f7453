"""Constrained and discrete models, beside HiGHS and CP-SAT alone in the same time and threads."""

import json
import lzma
import math
import multiprocessing
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from importlib.util import find_spec
from typing import Any

import dimod
import numpy as np

from dwave_houdayer import resample
from dwave_houdayer.core.formatting import format_count
from dwave_houdayer.core.program import Program
from dwave_houdayer.core.runtime import available_cores
from dwave_houdayer.inputs.cqm import read_cqm
from dwave_houdayer.inputs.dqm import read_dqm

from . import models, peers
from .harness import Settings, header, row, statistics

Case = tuple[str, Any, float]  # a name, a CQM or a DQM, and its best known energy


def own_cases(settings: Settings) -> Iterator[Case]:
    toys = {
        models.hubs: (4, 2),
        models.crop_ring: (5, 3),
        models.strip_packing: (3,),
        models.soft_loads: (2, 2),
    }
    for build in settings.pick(models.PROGRAMS, toys, models.PROGRAMS[:4]):
        model, truth = build(*toys[build] if settings.quick else ())
        yield build.__name__, model, truth["energy"]


def public_cases(settings: Settings) -> Iterator[Case]:
    """The CQMs in a folder ``public`` beside the data folder."""
    index = settings.data and settings.data.parent / "public" / "best_known.json"
    known = json.loads(index.read_text()) if index and index.exists() else {}
    names = sorted(name for name in known if name.endswith(".cqm.xz"))
    for name in settings.pick(names, [], names[::4]):
        with lzma.open(index.parent / name) as file:
            yield name.split(".")[0], dimod.CQM.from_file(file.read()), known[name]


def random_reads(model: Any, count: int = 8) -> tuple[np.ndarray, list]:
    """The peers start from nothing, so we do too."""
    labels, rng = list(model.variables), np.random.default_rng(1)
    if isinstance(model, dimod.DQM):
        return rng.integers([model.num_cases(v) for v in labels], size=(count, len(labels))), labels
    lower, upper = (np.array([bound(v) for v in labels]) for bound in (model.lower_bound, model.upper_bound))
    lower, upper = np.ceil(lower).astype(int), np.minimum(upper, lower + 100).astype(int)
    return rng.integers(lower, upper + 1, (count, len(labels))), labels


def as_program(model: Any) -> tuple[Program, float]:
    if isinstance(model, dimod.DQM):
        return read_dqm(model, list(model.variables)).program, model.offset
    return read_cqm(model, list(model.variables)).program, model.objective.offset


def lowest_by(seconds: float, solutions: peers.Solutions, program: Program) -> float:
    """Reals are rounded first, as a solver's tolerances are wider than dimod's."""
    values = [values.round(5) for when, values in solutions if when <= seconds]
    energies, broken = program.evaluate(np.reshape(values, (-1, program.num_variables)))
    return float(energies[broken == 0].min(initial=math.inf))


def shown(energy: float | None) -> str:
    return "none" if energy is None or energy == math.inf else f"{round(energy, 2) + 0:.10g}"


def cell(report: dict[str, Any]) -> str:
    energy, degeneracy = report["lowest_energy"], report["degeneracy"]
    if energy is None:
        return "none"
    proof = ", all" if degeneracy["complete"] else ", optimal" * bool(report["lower_bound"] == energy)
    return f"{shown(energy)} ({format_count(degeneracy['log2_found'])}{proof})"


def table(caption: str, cases: Iterable[Case], limit: float, pools: dict[str, tuple[Any, Executor]]) -> None:
    threads, bests, energies = available_cores(), [], []
    header(
        caption, "model", "best known", "seconds", "default", *pools, f"time_limit={limit}", *pools, "bound"
    )
    for name, model, best in cases:
        reads, (program, offset) = random_reads(model), as_program(model)
        default = statistics(resample(model, reads, seed=1))
        longer, seconds = (
            statistics(resample(model, reads, seed=1, time_limit=limit)),
            default["timing"]["total"],
        )
        runs = [
            pool.submit(run, program, max(limit, seconds), threads).result() for run, pool in pools.values()
        ]
        cells, found = [], []
        for report, allowed in (default, seconds), (longer, limit):
            theirs = [lowest_by(1.02 * allowed, solutions, program) + offset for solutions in runs]
            cells += [cell(report), *map(shown, theirs)]
            found += [math.inf if report["lowest_energy"] is None else report["lowest_energy"], *theirs]
        row(name, shown(best), f"{seconds:.2f}", *cells, shown(longer["lower_bound"]))
        bests.append([best])
        energies.append(found)
    excess, size = np.subtract(energies, bests), np.abs(bests)
    for label, most in (
        ("feasible", 1e300),
        ("within 1 %", 0.01 * size + 1e-6),
        ("best known", 1e-6 * (1 + size)),
    ):
        row(f"{label}, of {len(bests)}", "", "", *(excess <= most).sum(axis=0), "")


def main(settings: Settings) -> None:
    solvers = {"HiGHS": peers.run_highs} | ({"CP-SAT": peers.run_cp_sat} if find_spec("ortools") else {})
    context, limit = multiprocessing.get_context("spawn"), settings.pick(5, 0.2)
    pools = {name: (run, ProcessPoolExecutor(1, context)) for name, run in solvers.items()}
    legend = (
        "The lowest energy from random reads, and in brackets how many states have it and what is proved."
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table(f"Models of applications. {legend}", own_cases(settings), limit, pools)
            if public := list(public_cases(settings)):
                table("Public models, from QOBLIB and by Chu and Beasley.", public, limit, pools)
    finally:
        for _, pool in pools.values():
            pool.shutdown()
