"""Resampling as a step of a dwave-hybrid workflow. It needs the ``hybrid`` extra."""

import threading
from dataclasses import fields, replace
from typing import Any

from .core.runtime import stoppable
from .inputs.model import read_problem
from .options import Options, derive_seed, parse_options
from .pipeline import run

try:
    import hybrid
except ModuleNotFoundError as error:
    raise ImportError('this needs dwave-hybrid: pip install "dwave-houdayer[hybrid]"') from error

__all__ = ["HoudayerResampler"]


class HoudayerResampler(hybrid.traits.ProblemIntaking, hybrid.traits.SamplesProcessor, hybrid.Runnable):
    """Replace ``state.samples`` by their resampling under ``state.problem``, as `resample` gives it.

    ``stop()`` ends a run early, which still returns the given samples and the best that was found. Between
    runs it applies to the next, except for the one that a race sends to the branch that has just won.

    Args:
        **options: The options of `resample`; keywords of ``run`` replace them for that run. The first run
            uses `seed` itself and each later one a seed derived from it.

    Examples:
        >>> import dimod, hybrid
        >>> bqm = dimod.BQM.from_ising({}, {"ab": 1, "bc": 1, "ac": 1})
        >>> workflow = hybrid.SimulatedAnnealingProblemSampler() | HoudayerResampler(seed=1)
        >>> len(workflow.run(hybrid.State.from_problem(bqm)).result().samples.lowest())
        6
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**({"executor": options.pop("executor")} if "executor" in options else {}))
        self._options = parse_options(options)
        self._stop, self._lock = threading.Event(), threading.Lock()
        self._num_runs = self._num_running = 0
        self._just_finished = False

    def run(self, state: Any, **runopts: Any) -> Any:
        """Start a run, as any runnable does."""
        self._just_finished = False
        return super().run(state, **runopts)

    def next(self, state: Any, **runopts: Any) -> Any:
        """One blocking run."""
        given = {field.name: runopts[field.name] for field in fields(Options) if field.name in runopts}
        options = parse_options(given, self._options)
        with self._lock:
            if options.seed is not None and "seed" not in given:
                options = replace(options, seed=derive_seed(options.seed, self._num_runs))
            self._num_runs += 1
            self._num_running += 1
            self._just_finished = False
        try:
            with stoppable(self._stop):
                result = run(read_problem(state.problem), state.samples, options)
        finally:
            with self._lock:
                self._num_running -= 1
                if not self._num_running:
                    self._just_finished = not self._stop.is_set()
                    self._stop.clear()
        samples = hybrid.SampleSet(result.record, result.variables, result.info, result.vartype)
        return state.updated(samples=samples)

    def halt(self) -> None:
        """Called by ``stop()``."""
        with self._lock:
            if not self._just_finished:
                self._stop.set()
            self._just_finished = False
