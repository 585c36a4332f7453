"""Run the benchmarks and print their tables as Markdown. Use an otherwise idle machine."""

import argparse
import importlib
import platform
from importlib.metadata import version
from pathlib import Path

from dwave_houdayer.core.runtime import available_cores

from .harness import Settings

NAMES = (
    *(
        "applications",
        "programs",
        "fresh",
        "fair",
        "counting",
        "queries",
        "proofs",
        "gset",
        "race",
        "published",
    ),
    *("recombination", "moves", "cost", "threads", "scaling", "startup", "tempering"),
)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m examples.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"any of {', '.join(NAMES)}; default all")
    parser.add_argument("--data", type=Path, help="folder of public instances (see docs/benchmarks.md)")
    parser.add_argument("--quick", action="store_true", help="toy sizes, to check that everything runs")
    parser.add_argument("--brief", action="store_true", help="fewer cases and seeds, at the full sizes")
    parsed = parser.parse_args(arguments)
    if unknown := set(parsed.names) - set(NAMES):
        parser.error(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(NAMES)}")
    if parsed.data and not (parsed.data / "index.json").exists():
        parser.error(f"{parsed.data} has no index.json")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "dimod", "dwave-samplers"))
    print(f"{platform.machine()}, {available_cores()} cores, Python {platform.python_version()}, {packages}")
    for name in parsed.names or NAMES:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f".{name}", __package__).main(
            Settings(parsed.quick, parsed.data, parsed.brief)
        )


if __name__ == "__main__":
    main()
