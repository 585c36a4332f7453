"""Resampling many instances, on threads, on processes or on a Dask cluster."""

import multiprocessing
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sized
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import replace
from typing import Any, NamedTuple

import dimod

from .core.runtime import available_cores, progress_bar
from .errors import ResamplingError, ResamplingWarning
from .inputs.model import Model, read_problem
from .inputs.table import snapshot
from .options import Options, derive_seed, fresh_seed, parse_options
from .pipeline import run

__all__ = ["resample_many"]

_QUEUED_PER_WORKER = 3  # keeps workers busy without drawing a lazy iterable into memory
_ASSUMED_WORKERS = 256  # for an executor that does not tell
_OURS = "constraint_labels", "houdayer"  # the keys that a result writes
_INFO_NEEDED = "reduction", "houdayer"  # the keys that reading samples looks at


def resample_many(
    pairs: Iterable[tuple[Any, Any]], executor: Any = None, **options: Any
) -> list[dimod.SampleSet | ResamplingError]:
    """Resample many instances at once, with results that do not depend on where they run.

    Args:
        pairs: ``(model, samples)`` for each instance, as `resample` takes them. A lazy iterable is
            read only a little ahead of the work.
        executor: A `concurrent.futures.Executor` or a ``dask.distributed.Client``, which is left
            open. The default is a local thread for each core.
        **options: The options of `resample`, for each instance. The first instance uses `seed` itself
            and the others seeds derived from it. `num_threads` is the total without an executor;
            with one it is each instance's, and 1 by default.

    Returns:
        A list in the order of `pairs`. An instance that fails, or that kills its worker, has a
        `ResamplingError` in its place, whose ``.sampleset`` is its samples; one warning tells of
        them all. If Ctrl-C or an error in `pairs` itself ends the call, that exception's
        ``.results`` is the list so far, with None for unfinished instances.

    Examples:
        >>> import dimod
        >>> from dwave_houdayer import resample_many
        >>> models = [dimod.BQM.from_ising({}, {(i, i + n): -1 for i in range(n)}) for n in (2, 3, 4)]
        >>> pairs = [(bqm, [[1] * len(bqm), [-1] * len(bqm)]) for bqm in models]
        >>> [len(result) for result in resample_many(pairs, seed=1)]
        [4, 8, 16]
    """
    parsed = parse_options(options)
    if not isinstance(pairs, Iterable) or isinstance(pairs, Mapping | dimod.SampleSet | str):
        raise TypeError(f"pairs must be an iterable of (model, samples), not {type(pairs).__name__}")
    if (
        isinstance(pairs, tuple | list)
        and pairs
        and isinstance(pairs[0], dimod.BQM | dimod.BinaryPolynomial | dimod.CQM | dimod.DQM)
    ):
        raise TypeError("pairs must hold (model, samples) pairs, not models: write zip(models, samplesets)")
    total = len(pairs) if isinstance(pairs, Sized) else None
    workers = _Workers(executor, parsed.num_threads, total)
    bar = progress_bar(parsed.progress, total=total, desc="resampling", unit=" instances")
    study = _Study(workers, replace(parsed, progress=False, num_threads=workers.threads_each), bar)
    try:
        study.run(pairs)
        _warn_of_failures(study.results)
    except BaseException as error:
        vars(error)["results"] = study.results
        raise
    finally:
        study.close()
    return study.results


def _warn_of_failures(results: list[Any]) -> None:
    failures = [result for result in results if isinstance(result, ResamplingError)]
    if failures:
        warnings.warn(
            f"{len(failures):,} of {len(results):,} instances failed, and have a ResamplingError in place "
            f"of a result. The first: {failures[0]}",
            ResamplingWarning,
            stacklevel=3,
        )


class _Job(NamedTuple):
    position: int
    model: Model
    samples: Any
    options: Options


class _Task:
    """A job for a worker. The child's `info`, which may hold anything, does not go to another process."""

    def __init__(self, job: _Job) -> None:
        self._job = job

    def __call__(self) -> dimod.SampleSet:
        return run(self._job.model, self._job.samples, self._job.options)

    def __reduce__(self) -> tuple[Any, ...]:
        samples = self._job.samples
        if isinstance(samples, dimod.SampleSet):
            info = {key: samples.info[key] for key in _INFO_NEEDED if key in samples.info}
            samples = dimod.SampleSet(samples.record, samples.variables, info, samples.vartype)
        return _Task, (self._job._replace(samples=samples),)


def _with_info(result: Any, samples: Any) -> Any:
    """The result, with whatever part of the child's `info` stayed behind."""
    if isinstance(result, dimod.SampleSet) and isinstance(samples, dimod.SampleSet):
        result.info.update(
            {**samples.info, **{key: result.info.pop(key) for key in _OURS if key in result.info}}
        )
    return result


class _Workers:
    """The executor in use. A process pool that has lost a worker is dead for good, so it is replaced."""

    def __init__(self, executor: Any, num_threads: int | None, num_instances: int | None) -> None:
        distributed = sys.modules.get("distributed")
        self._owned = executor is None
        self.threads_each = num_threads or 1
        if executor is None:
            threads = num_threads or available_cores()
            self.count = min(threads, num_instances or threads)
            self.threads_each = threads // self.count
            executor = ThreadPoolExecutor(self.count, "houdayer")
        elif distributed and isinstance(executor, distributed.Client):
            self.count = max(_ASSUMED_WORKERS, sum(executor.nthreads().values()))  # a cluster may grow
            executor = executor.get_executor(pure=False)
        elif not isinstance(executor, type) and callable(getattr(executor, "submit", None)):
            self.count = getattr(executor, "_max_workers", _ASSUMED_WORKERS)
        else:
            raise TypeError(
                "executor must be a concurrent.futures.Executor or a dask.distributed.Client, not "
                f"{type(executor).__name__}; for a number of local threads, use num_threads"
            )
        self._executor: Executor = executor

    def submit(self, job: _Job) -> Future[dimod.SampleSet]:
        task = _Task(job)
        try:
            return self._executor.submit(task)
        except BrokenExecutor:
            if not isinstance(self._executor, ProcessPoolExecutor):
                raise
        context = getattr(self._executor, "_mp_context", None) or multiprocessing.get_context()
        self.close()
        self._executor, self._owned = ProcessPoolExecutor(self.count, context), True
        return self._executor.submit(task)

    def close(self) -> None:
        if self._owned:
            self._executor.shutdown(wait=False, cancel_futures=True)


def _is_lost_worker(error: Exception) -> bool:
    distributed = sys.modules.get("distributed")
    return isinstance(error, (BrokenExecutor, distributed.KilledWorker) if distributed else BrokenExecutor)


class _Study:
    """Feeds instances to the workers, a few at a time, and files what comes back."""

    def __init__(self, workers: _Workers, options: Options, bar: Any) -> None:
        self.results: list[Any] = []
        self._workers, self._options, self._bar = workers, options, bar
        self._seed = fresh_seed() if options.seed is None else options.seed
        self._running: dict[Future[dimod.SampleSet], _Job] = {}
        self._suspects: list[_Job] = []

    def run(self, pairs: Iterable[Any]) -> None:
        try:
            for pair in pairs:
                self._add(pair, lazy=not isinstance(pairs, list | tuple))
                self._collect(leave=_QUEUED_PER_WORKER * self._workers.count - 1)
        except Exception:  # the iterable itself failed; what it gave is still worth finishing
            self._finish()
            raise
        self._finish()

    def close(self) -> None:
        for future in self._running:
            future.cancel()
        self._workers.close()
        if self._bar is not None:
            self._bar.close()

    def _finish(self) -> None:
        self._collect(leave=0)
        # A dying worker takes innocent instances with it. Run alone, only the guilty fail again.
        for job in sorted(self._suspects, key=lambda job: job.position):
            self._submit(job)
            self._collect(leave=0, alone=True)

    def _add(self, pair: Any, lazy: bool) -> None:
        position, samples = len(self.results), pair
        self.results.append(None)
        try:
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise TypeError(
                    f"each item of pairs must be (model, samples), not this {type(pair).__name__}"
                )
            samples = pair[1]
            if lazy or isinstance(samples, Iterator):  # a generator may go on to change the same objects
                samples = snapshot(samples)
            model = read_problem(pair[0])
        except Exception as error:
            self._fail(position, samples, error)
        else:
            options = replace(self._options, seed=derive_seed(self._seed, position))
            self._submit(_Job(position, model, samples, options))

    def _submit(self, job: _Job) -> None:
        try:
            self._running[self._workers.submit(job)] = job
        except Exception as error:
            self._fail(job.position, job.samples, error)

    def _collect(self, leave: int, alone: bool = False) -> None:
        """File the finished jobs, waiting until no more than `leave` are still running."""
        while True:
            for future in [future for future in self._running if future.done()]:
                job = self._running.pop(future)
                try:
                    self._file(job.position, _with_info(future.result(), job.samples))
                except Exception as error:
                    if _is_lost_worker(error) and not alone:
                        self._suspects.append(job)
                    else:
                        self._fail(job.position, job.samples, error)
            if len(self._running) <= leave:
                return
            wait(self._running, 0.2, FIRST_COMPLETED)  # an untimed wait is deaf to Ctrl-C on Windows

    def _fail(self, position: int, samples: Any, cause: Exception) -> None:
        error = ResamplingError(f"instance {position} failed ({type(cause).__name__}: {cause})", samples)
        error.__cause__ = cause
        if cause.__traceback__:
            traceback.clear_frames(cause.__traceback__)  # or every failure would keep its arrays alive
        self._file(position, error)

    def _file(self, position: int, result: Any) -> None:
        self.results[position] = result
        if self._bar is not None:
            self._bar.update()
