"""Run the experiments of Ochoa, Jacob, Mandrà and Katzgraber with method="moves" and method="auto".

Simulated quantum annealing stands in for the paper's QPU. Its reads are kept in the output folder, so an
interrupted or repeated run does not make them again.
"""

import argparse
import multiprocessing
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from .experiments import EXPERIMENTS, run
from .settings import FULL, METHODS, QUICK
from .study import Study


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, not {text!r}")
    return int(text)


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m examples.paper", description=__doc__)
    add = parser.add_argument
    add("experiments", nargs="*", metavar="experiment", help=f"of {', '.join(EXPERIMENTS)}; all by default")
    add("--quick", action="store_true", help="toy sizes, in seconds")
    add("--out", type=Path, default=Path("build/paper"), metavar="DIR", help="default: %(default)s")
    add("--instances", type=_positive, metavar="N", help=f"of each size; default: {FULL.instances}")
    add("--subsets", type=_positive, metavar="N", help=f"cuts of each pool; default: {FULL.subsets}")
    add(
        "--reuse",
        action="append",
        default=[],
        choices=METHODS,
        help="keep this method's saved measurements; give it for both to redraw only",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=_positive, default=1, metavar="N", help="local processes")
    where.add_argument("--dask", metavar="ADDRESS", help="a scheduler whose workers can import this folder")
    options = parser.parse_args(arguments)
    for name in options.experiments:
        if name not in EXPERIMENTS:
            parser.error(f"unknown experiment {name!r}: choose from {', '.join(EXPERIMENTS)}")
    return options


def _executor(options: argparse.Namespace, stack: ExitStack) -> Executor | None:
    if options.dask:
        from dask.distributed import Client

        return stack.enter_context(Client(options.dask)).get_executor(pure=False)
    if options.workers > 1:
        return stack.enter_context(ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn")))
    return None


def main(arguments: Sequence[str] | None = None) -> Study:
    options = _parse(arguments)
    settings = QUICK if options.quick else FULL
    if options.instances:
        thermal = -(-settings.thermal_instances * options.instances // settings.instances)
        settings = replace(settings, instances=options.instances, thermal_instances=thermal)
    if options.subsets:
        settings = replace(settings, subsets=options.subsets)
    with ExitStack() as stack:
        study = Study(settings, options.out, _executor(options, stack), options.reuse)
        print(run(study, dict.fromkeys(options.experiments or EXPERIMENTS)))
    print(f"The figures and results.md are in {options.out}")
    return study


if __name__ == "__main__":
    main()
