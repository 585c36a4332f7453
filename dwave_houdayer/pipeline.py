"""`resample` and `solution_space`: dimod in, one method, dimod out."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import dimod

from . import limits
from .constrained_space import ConstrainedSpace
from .core import bits
from .core.budget import Budget
from .core.compiling import announcing, expect
from .core.jit import Array
from .core.runtime import Runtime
from .engines.moves.pool import BYTES_PER_STATE
from .inputs.labels import plain_label
from .inputs.model import Model, read_problem
from .inputs.reads import read_table
from .methods.decisions import decided_variables, project_outcome
from .methods.dispatch import find
from .methods.k_best import add_rows, rank
from .methods.narrowing import narrowed_job
from .methods.outcome import Outcome
from .methods.reading import read_job
from .options import Options, fresh_seed, parse_options
from .results.constrained import constrained_result
from .results.merging import build_merged_result
from .results.sampleset import with_type_of
from .results.summary import STOP_REASONS
from .search.job import Job
from .space import SolutionSpace

LEVEL_TIME_SHARE = 0.6  # of a time limit, for the method that runs before the k best are sought

__all__ = ["resample", "solution_space"]


def resample(model: Any, samples: Any, **options: Any) -> dimod.SampleSet:
    """Recombine samples of a model into more lowest states and lower energies.

    Args:
        model: A ``dimod.BinaryQuadraticModel``, ``BinaryPolynomial``, ``ConstrainedQuadraticModel`` or
            ``DiscreteQuadraticModel``.
        samples: A ``SampleSet``, any dimod samples-like, or a pandas DataFrame.
        **options: ``method`` (``"auto"``, ``"fair"``, ``"recombine"`` or ``"moves"``), ``time_limit``,
            ``max_states``, ``seed`` and the others in docs/options.md.

    Returns:
        One row per distinct state, lowest energy first: each of the given states, and new ones of the
        lowest level found. The vector ``child_occurrences`` holds the given counts, and
        ``info["houdayer"]`` the statistics.

    Examples:
        >>> import dimod
        >>> from dwave_houdayer import resample
        >>> bqm = dimod.BQM.from_ising({}, {"ab": -1, "cd": -1})
        >>> given = [dict(a=1, b=1, c=1, d=1), dict(a=-1, b=-1, c=-1, d=-1)]
        >>> result = resample(bqm, given, method="moves", seed=1)
        >>> result.record.child_occurrences.tolist()
        [1, 1, 0, 0]
        >>> result.info["houdayer"]["degeneracy"]["found"]
        4
    """
    checked = parse_options(options)
    with _runtime(checked) as runtime:
        return _resample(read_problem(model), samples, checked, runtime)


def solution_space(model: Any, samples: Any, **options: Any) -> SolutionSpace:
    """The lowest level that `resample` would find, as an object to count, draw from and query.

    It takes the same arguments, except that ``beta``, ``energy_window`` and ``k_best`` do not apply.
    """
    checked = parse_options(options)
    for name in ("beta", "energy_window", "k_best"):
        if getattr(checked, name) is not None:
            raise ValueError(
                f"solution_space returns the lowest level, so {name} does not apply: use resample"
            )
    with _runtime(checked) as runtime:
        checked_model = read_problem(model)
        _check_method(checked_model, checked)
        decided_variables(checked_model, checked.decision_variables)
        job, outcome, _ = _search(checked_model, samples, checked, checked.seed, runtime)
        job = _with_ties_of(outcome, job)
        project_outcome(job, outcome, decided_variables(job.model, checked.decision_variables))
    if outcome.level is None and outcome.stop_reason != "no_samples":
        raise ValueError(f"there is no feasible state to return. {STOP_REASONS[outcome.stop_reason]}")
    if outcome.level is None:
        raise ValueError("solution_space needs at least one sample, and the given samples have no rows")
    kind = ConstrainedSpace if job.model.cqm else SolutionSpace
    return kind(job.model, outcome.level, job.tolerance, outcome.complete)


def run(model: Model, samples: Any, options: Options) -> dimod.SampleSet:
    """`resample`, for a model and options that are already read."""
    with _runtime(options) as runtime:
        return _resample(model, samples, options, runtime)


def check_request(model: Model, options: Options) -> None:
    """Refuse what can be refused before there are any samples."""
    if options.beta is not None and model.is_polynomial:
        raise ValueError("beta needs a BinaryQuadraticModel; for a BinaryPolynomial use energy_window")
    limits.check_output("max_states", options.max_states, model.num_variables)
    if options.k_best:
        limits.check_output("k_best", options.k_best, model.num_variables)
    _check_method(model, options)
    decided_variables(model, options.decision_variables)


def _check_method(model: Model, options: Options) -> None:
    unfit = [f'method="{options.method}"'] * (options.method not in ("auto", "fair", "recombine"))
    unfit += [name for name in ("beta", "energy_window") if getattr(options, name) is not None]
    if model.cqm and unfit:
        raise ValueError(
            f"{unfit[0]} does not apply to a constrained model, as its moves break constraints: "
            "leave it out, or convert the model with dimod.cqm_to_bqm"
        )
    size = (options.max_pool or 0) * (8 * bits.num_words(model.num_variables) + BYTES_PER_STATE)
    limits.check("the size in bytes of max_pool states", size, limits.MAX_POOL_BYTES, "lower max_pool")
    expect(len(model.labels), "cqm" if model.cqm else model.vartype.name.lower(), options)


@contextmanager
def _runtime(options: Options) -> Iterator[Runtime]:
    with (
        announcing(options.progress),
        Runtime(options.time_limit, options.num_threads, options.progress) as runtime,
    ):
        yield runtime


def _resample(model: Model, samples: Any, options: Options, runtime: Runtime) -> dimod.SampleSet:
    check_request(model, options)
    seed = fresh_seed() if options.seed is None else options.seed
    job, outcome, ceiling = _search(model, samples, options, seed, runtime)
    decided = decided_variables(job.model, options.decision_variables)
    k_best = _finish(_with_ties_of(outcome, job, job.model.rounding), outcome, decided)
    if k_best and math.isfinite(ceiling):  # higher states were left out of the search
        within = (
            k_best["returned"] == k_best["k"]
            and k_best["highest_energy"] <= ceiling + job.tolerance + model.offset
        )
        k_best["proved"] = bool(k_best["proved"] and within)
    job = _with_ties_of(outcome, job)
    result = build_merged_result(job, outcome, seed, decided)
    chosen = set(options.decision_variables or ())
    labels = [plain_label(v) for v in model.labels if v in chosen] if chosen else None
    result.info["houdayer"] |= {"decision_variables": labels, "k_best": k_best}
    result = constrained_result(job, outcome, result) if model.cqm else result
    return with_type_of(samples, result)


def _search(
    model: Model, samples: Any, options: Options, seed: int | None, runtime: Runtime
) -> tuple[Job, Outcome, float]:
    """Run the method. Returns also the energy above which states may have been left out."""
    table, budget = (
        read_table(model, samples),
        Budget(runtime).child(share=LEVEL_TIME_SHARE if options.k_best else 1.0),
    )
    job, ceiling = narrowed_job(read_job(model, table, options, seed, runtime), table, seed, budget)
    return job, find(job, budget), ceiling


def _with_ties_of(outcome: Outcome, job: Job, least: float = 0.0) -> Job:
    """What counts as a tie depends on the lowest states, and so is known only after the search."""
    if not outcome.level:
        return job
    rounding = max(least, *(record.rounding for record in outcome.keeper.records))
    asked = job.options.energy_tolerance
    model = job.model if rounding == job.model.rounding else replace(job.model, rounding=rounding)
    return job._replace(model=model, tolerance=rounding if asked is None else asked)


def _finish(job: Job, outcome: Outcome, decided: Array) -> dict[str, Any] | None:
    """Apply `decision_variables` and `k_best` to what a method found; returns the report on the latter."""
    if not job.options.k_best:
        project_outcome(job, outcome, decided)
        return None
    if outcome.level is None:
        return {"k": job.options.k_best, "returned": 0, "highest_energy": None, "proved": False}
    with job.runtime.stage("k_best"):
        ranked = rank(job, outcome, decided, Budget(job.runtime))
    project_outcome(job, outcome, decided, ranked.states)
    with job.runtime.stage("k_best"):
        return add_rows(job, outcome, ranked, decided)
