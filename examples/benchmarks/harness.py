"""What the benchmarks share: timing, instances and tables."""

import json
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import dimod
import networkx as nx
import numpy as np
from neal import SimulatedAnnealingSampler

from dwave_houdayer import problems


class Settings(NamedTuple):
    quick: bool
    data: Path | None
    brief: bool = False  # full sizes, but only the main rows and fewer seeds

    def pick(self, full: Any, quick: Any, brief: Any = None) -> Any:
        if self.quick:
            return quick
        return brief if self.brief and brief is not None else full

    def instances(self, prefix: str) -> Iterator[tuple[dict, dimod.BQM, dimod.SampleSet | None]]:
        """The public instances whose names start so: index entry, model and any real samples."""
        for entry in json.loads((self.data / "index.json").read_text()) if self.data else []:
            if entry["name"].startswith(prefix):
                model, samples = (self.data / f"{entry['name']}.{kind}.json" for kind in ("bqm", "samples"))
                reads = (
                    dimod.SampleSet.from_serializable(json.loads(samples.read_text()))
                    if samples.exists()
                    else None
                )
                yield entry, dimod.BQM.from_serializable(json.loads(model.read_text())), reads


def timed(
    function: Callable[..., Any], *arguments: Any, repeats: int = 1, **options: Any
) -> tuple[Any, float]:
    """A call's result, and the least seconds that it took."""
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        result = function(*arguments, **options)
        times.append(time.perf_counter() - begun)
    return result, min(times)


def peak_bytes(function: Callable[..., Any], *arguments: Any, **options: Any) -> int:
    """The most memory that a call had allocated at once, touched or not."""
    tracemalloc.start()
    try:
        function(*arguments, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def anneal(bqm: dimod.BQM, num_reads: int = 100, num_sweeps: int = 1000, seed: int = 1) -> dimod.SampleSet:
    return SimulatedAnnealingSampler().sample(bqm, num_reads=num_reads, num_sweeps=num_sweeps, seed=seed)


def regular(size: int, couplings: str = "pm1", seed: int = 1) -> dimod.BQM:
    return problems.spin_glass(nx.random_regular_graph(3, size, seed), couplings=couplings, seed=seed)


def dense(size: int, couplings: str = "pm1", seed: int = 1) -> dimod.BQM:
    return problems.spin_glass(nx.complete_graph(size), couplings=couplings, seed=seed)


def shuffled(bqm: dimod.BQM, seed: int) -> dimod.BQM:
    """The same model, with its variables renamed and in another order."""
    fields, (rows, columns, couplings), offset = bqm.to_numpy_vectors()
    name = np.random.default_rng(seed).permutation(len(fields))
    return dimod.BQM.from_numpy_vectors(
        fields[np.argsort(name)], (name[rows], name[columns], couplings), offset, bqm.vartype
    )


def statistics(result: dimod.SampleSet) -> dict[str, Any]:
    return result.info["houdayer"]


def header(caption: str, *columns: str) -> None:
    print(f"\n{caption}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
