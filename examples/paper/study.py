"""What the experiments share: the executor, the cached reads and the saved measurements."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import dimod
import numpy as np
from tqdm import tqdm

from dwave_houdayer import ResamplingError, resample_many

from .instances import Instance, cache_path, load, make_instance, save
from .settings import METHODS, Ensemble, Settings

Record = dict[str, Any]
Measurement = Callable[["Study", list[Instance], str], Iterable[Record]]

_BATCH = 256  # results hold every state as bytes, so only so many exist at once


class Study:
    """One run of the experiments.

    Args:
        settings: The size of the run.
        folder: Where reads, measurements, figures and tables go.
        executor: Where the work is done; on one core of this process by default.
        reuse: Methods whose saved measurements are kept, if they were made with the same settings.
    """

    def __init__(
        self, settings: Settings, folder: Path, executor: Executor | None = None, reuse: Collection[str] = ()
    ) -> None:
        self.settings, self.folder = settings, folder
        self.records: dict[str, list[Record]] = {}
        self.used: dict[Ensemble, list[Instance]] = {}
        self._executor, self._reuse = executor, reuse
        for name in ("reads", "measurements"):
            (folder / name).mkdir(parents=True, exist_ok=True)

    def map(self, function: Callable[..., Any], *columns: Iterable[Any]) -> Iterator[Any]:
        return (self._executor.map if self._executor else map)(function, *columns)

    def _instances(self, ensembles: Sequence[Ensemble]) -> list[Instance]:
        """The instances of these ensembles. Only those not yet in the folder are made."""
        for ensemble in ensembles:
            if ensemble in self.used:
                continue
            paths = [cache_path(self.folder / "reads", ensemble, n) for n in range(self.settings.instances)]
            missing = [number for number, path in enumerate(paths) if not path.exists()]
            made = self.map(make_instance, [ensemble] * len(missing), missing)
            title = f"annealing {ensemble.spins} spins"
            for number, instance in zip(missing, tqdm(made, title, len(missing), leave=False, disable=None)):
                save(instance, paths[number])
            self.used[ensemble] = [load(ensemble, path) for path in paths]
        return [instance for ensemble in ensembles for instance in self.used[ensemble]]

    def resample(
        self, pools: Sequence[tuple[dimod.BQM, np.ndarray]], method: str, **options: Any
    ) -> Iterator[dimod.SampleSet]:
        """The result for each model and array of reads, in order."""
        for first in range(0, len(pools), _BATCH):
            pairs = [(bqm, (reads, range(bqm.num_variables))) for bqm, reads in pools[first : first + _BATCH]]
            for result in resample_many(
                pairs, self._executor, method=method, seed=first, num_threads=1, **options
            ):
                if isinstance(result, ResamplingError):
                    raise result  # leaving it out would bias the averages
                yield result

    def measure(
        self,
        name: str,
        function: Measurement,
        ensembles: Sequence[Ensemble] = (),
        methods: Sequence[str] = METHODS,
    ) -> list[Record]:
        """The records of ``function(study, instances, method)`` for each method, which are also saved."""
        if name not in self.records:
            bound = partial(function, self, self._instances(ensembles))
            self.records[name] = [r for method in methods for r in self._measure(name, bound, method)]
        return self.records[name]

    def _measure(self, name: str, function: Callable[[str], Iterable[Record]], method: str) -> list[Record]:
        path = self.folder / "measurements" / f"{name}-{method}.json"
        if method in self._reuse and path.exists():
            saved = json.loads(path.read_text())
            if saved["settings"] == repr(self.settings):
                return saved["records"]
        records = [{"method": method, **record} for record in function(method)]
        path.write_text(json.dumps({"settings": repr(self.settings), "records": records}))
        return records


def where(records: Iterable[Record], **wanted: Any) -> list[Record]:
    return [record for record in records if all(record[key] == value for key, value in wanted.items())]


def column(records: Iterable[Record], key: str) -> np.ndarray:
    """One entry of each record, with NaN for None."""
    return np.array([record[key] for record in records], float)


def values(records: Iterable[Record], key: str) -> list[Any]:
    return sorted({record[key] for record in records})
