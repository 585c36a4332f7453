"""Parallel tempering with cluster moves, as a dimod sampler."""

from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from . import limits, options
from .core import bits
from .core.budget import Budget
from .core.compiling import announcing, expect
from .core.jit import Array
from .core.runtime import Runtime
from .engines.thermal.drawing import temper
from .engines.thermal.pilot import SamplingRequest
from .inputs.model import Model, read_model
from .inputs.reads import read_samples
from .methods.boltzmann import shuffled_starts, warn_unless_equilibrated
from .results.sampleset import make_sampleset
from .stats.provenance import stamp

__all__ = ["HoudayerTemperingSampler"]

_DEFAULT_BETA, _DEFAULT_READS = 1.0, 100
_PARAMETERS = (
    "beta",
    "num_reads",
    "num_sweeps",
    "seed",
    "initial_states",
    "betas",
    "cluster_moves",
    "cluster_histogram",
    "time_limit",
    "num_threads",
    "progress",
)


class HoudayerTemperingSampler(dimod.Sampler):
    """Draws Boltzmann samples by parallel tempering with isoenergetic cluster moves.

    A state ``s`` is returned with probability proportional to ``exp(-beta * energy(s))``. The method
    is Zhu, Ochoa and Katzgraber's: heat-bath sweeps on a ladder of temperatures, swaps between its
    rungs, and Houdayer moves between two chains at one rung. A trial run chooses the ladder and the
    number of sweeps, and an `EquilibrationWarning` says where the reads cannot be trusted.

    Examples:
        >>> import dimod
        >>> from dwave_houdayer import HoudayerTemperingSampler
        >>> bqm = dimod.BQM({"a": 0.5}, {"ab": -1, "bc": 1}, 0, "SPIN")
        >>> sampleset = HoudayerTemperingSampler().sample(bqm, beta=2.0, num_reads=1000, seed=1)
        >>> len(sampleset), float(sampleset.first.energy)
        (1000, -2.5)
        >>> sampleset.info["houdayer"]["thermal"]["equilibration"]["passed"]
        True
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords of `sample`, each with the properties that bear on it."""
        return {name: ["default_beta"] if name == "beta" else [] for name in _PARAMETERS}

    @property
    def properties(self) -> dict[str, Any]:
        """``default_beta``: the inverse temperature where neither `beta` nor `betas` is given."""
        return {"default_beta": _DEFAULT_BETA}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        beta: float | None = None,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        seed: int | None = None,
        initial_states: Any = None,
        betas: Any = None,
        cluster_moves: bool | str = "auto",
        cluster_histogram: bool = False,
        time_limit: float | None = None,
        num_threads: int | None = None,
        progress: bool | str = "auto",
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Sample a binary quadratic model at one temperature.

        Args:
            bqm: The model.
            beta: The inverse temperature, from 0 up. By default the largest of `betas`, or 1.
            num_reads: The number of reads. By default that of `initial_states`, or 100.
            num_sweeps: Give each read a chain of its own, with this many sweeps at every rung. By
                default as many as the trial run finds necessary, within a fixed amount of work.
            seed: Repeats a result, for any `num_threads`, unless there is a `time_limit`.
            initial_states: Samples for the chains to start from, in place of random states. They are
                reused if too few, and chosen at random if too many.
            betas: Your own ladder of inverse temperatures, in any order. `beta` is added to it.
            cluster_moves: True for all rungs, False for none, or ``"auto"`` for those where they pay.
            cluster_histogram: Whether to report, for every rung, a histogram of the energy that a
                cluster move carries from one state to the other.
            time_limit: The most seconds to take, in place of the fixed amount of work.
            num_threads: The number of threads; by default one for each core.
            progress: Whether to show a bar; ``"auto"`` does for long work that somebody watches.
            **unknown: Ignored with a warning, as in all dimod samplers.

        Returns:
            One row for each read. ``info["houdayer"]`` holds the ``seed`` and, under ``thermal``,
            the ladder, its swap rates, the autocorrelation time and the equilibration check.

        Raises:
            TypeError: If the model or an argument has the wrong type.
            ValueError: If an argument is out of range, or `initial_states` do not fit the model.
        """
        self.remove_unknown_kwargs(**unknown)
        shared = {
            "num_sweeps": num_sweeps,
            "seed": seed,
            "time_limit": time_limit,
            "num_threads": num_threads,
        }
        checked = options.parse_options(shared | {"progress": progress})
        beta, ladder = _check_temperatures(beta, betas)
        request = SamplingRequest(
            beta,
            checked.num_sweeps,
            ladder,
            options.check_progress("cluster_moves", cluster_moves),  # the same three values
            options.check_flag("cluster_histogram", cluster_histogram),
            random_starts=initial_states is None,
        )
        if isinstance(bqm, dimod.BinaryPolynomial):
            raise TypeError(
                "tempering needs a quadratic model, not a BinaryPolynomial: see dimod.make_quadratic"
            )
        seed = int(np.random.default_rng().integers(2**53)) if checked.seed is None else checked.seed
        rng = np.random.default_rng(seed)
        with (
            announcing(checked.progress),
            Runtime(checked.time_limit, checked.num_threads, checked.progress) as runtime,
        ):
            model = read_model(bqm)
            expect(model.num_variables, "spin", replace(checked, beta=beta))
            starts = _starts(model, initial_states, num_reads, rng)
            states, report = temper(model, starts, request, rng, Budget(runtime))
        warn_unless_equilibrated(report)
        result = make_sampleset(model, states, model.energies(states), np.ones(len(states), np.int64))
        rows = stamp(result, 0.0)
        result.info["houdayer"] = {"method": "tempering", "seed": seed, "thermal": report, "rows": rows}
        return result


def _check_temperatures(beta: Any, betas: Any) -> tuple[float, Array | None]:
    if isinstance(beta, str) and beta == "auto":
        raise ValueError("beta='auto' needs samples to estimate it from: use resample, or give a number")
    target = [] if beta is None else [options.check_real("beta", beta, least=0)]
    if betas is None:
        return (target or [_DEFAULT_BETA])[0], None
    if isinstance(betas, str | bytes) or not np.iterable(betas):
        raise TypeError(f"betas must be a sequence of inverse temperatures, not {type(betas).__name__}")
    given = [options.check_real("each of betas", rung, least=0) for rung in betas]
    if not given:
        raise ValueError("betas is empty: give at least one inverse temperature, or None for the default")
    limits.check("the length of betas", len(given), limits.MAX_BETAS, "use fewer temperatures")
    return (target or [max(given)])[0], np.unique(given + target)


def _starts(model: Model, initial_states: Any, num_reads: Any, rng: np.random.Generator) -> Array:
    reads = None if initial_states is None else read_samples(model, initial_states, own_counts=True)
    if reads is not None and not reads.counts.any():
        raise ValueError("initial_states has no samples: give at least one, or None for random states")
    if num_reads is None:
        num_reads = _DEFAULT_READS if reads is None else reads.counts.sum()
    num_reads, n = options.check_integer("num_reads", num_reads, least=1), model.num_variables
    limits.check_output("num_reads", num_reads, n)
    if reads is not None:
        return shuffled_starts(reads, num_reads, rng)
    every_variable = bits.pack(np.ones((1, n), np.int8))
    return every_variable & rng.integers(2**64, size=(num_reads, bits.num_words(n)), dtype=np.uint64)
