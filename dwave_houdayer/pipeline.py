"""`resample` and `solution_space`: dimod in, one method, dimod out."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from . import limits
from .constrained_space import ConstrainedSpace
from .core import bits
from .core.budget import Budget
from .core.compiling import announcing
from .core.jit import Array
from .core.runtime import Runtime
from .core.ties import level_starts
from .engines.moves.pool import BYTES_PER_STATE
from .inputs.labels import plain_label
from .inputs.model import Model, encoded_model, read_problem
from .inputs.reads import read_samples, read_table
from .inputs.table import Table
from .methods.decisions import decided_variables, project_outcome
from .methods.dispatch import find
from .methods.k_best import add_rows, rank
from .methods.outcome import Outcome
from .options import Options, fresh_seed, parse_options
from .results.constrained import constrained_result
from .results.merging import build_merged_result
from .results.sampleset import with_type_of
from .results.summary import STOP_REASONS
from .search.job import Job
from .space import SolutionSpace

READING_SHARE = 0.25  # of a time limit, for setting the real variables of the reads
WIDE_INTEGER = 2**12  # values
FIRST_SHARE = 0.25  # of the work and the time, for the search that may bound wide integers
FIRST_STATES = 64
MOST_TRIED = 2**22  # values, in the states that bound the k best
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
        job, outcome, _ = _search(
            checked_model, read_table(checked_model, samples), checked, checked.seed, runtime
        )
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
            'use method="auto", "fair" or "recombine", or convert the model with dimod.cqm_to_bqm'
        )
    size = (options.max_pool or 0) * (8 * bits.num_words(model.num_variables) + BYTES_PER_STATE)
    limits.check("the size in bytes of max_pool states", size, limits.MAX_POOL_BYTES, "lower max_pool")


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
    table = read_table(model, samples)
    job, outcome, ceiling = _search(model, table, options, seed, runtime)
    decided = decided_variables(job.model, options.decision_variables)
    k_best = _finish(_with_ties_of(outcome, job, job.model.rounding), outcome, decided)
    if k_best and math.isfinite(ceiling):  # higher states were left out of the search
        within = k_best["returned"] == k_best["k"] and k_best["highest_energy"] <= ceiling + model.offset
        k_best["proved"] = bool(k_best["proved"] and within)
    job = _with_ties_of(outcome, job)
    result = build_merged_result(job, outcome, seed, decided)
    chosen = set(options.decision_variables or ())
    labels = [plain_label(v) for v in model.labels if v in chosen] if chosen else None
    result.info["houdayer"] |= {"decision_variables": labels, "k_best": k_best}
    result = constrained_result(job, outcome, result) if model.cqm else result
    return with_type_of(samples, result)


def _search(
    model: Model, table: Table, options: Options, seed: int | None, runtime: Runtime
) -> tuple[Job, Outcome, float]:
    """Run the method. Returns also the energy above which states were left out.

    Integers with very many values defeat every count. So a short search goes first, as the energy that it
    reaches may bound them.
    """
    job, ceiling = _read(model, table, options, seed, runtime), math.inf
    budget, cqm = Budget(runtime).child(share=LEVEL_TIME_SHARE if options.k_best else 1.0), model.cqm
    if not cqm or options.method == "recombine" or (cqm.highest - cqm.lowest).max(initial=0) < WIDE_INTEGER:
        return job, find(job, budget), ceiling
    brief = replace(options, method="auto", effort=FIRST_SHARE * options.effort, max_states=0, k_best=None)
    first = find(job._replace(options=brief), budget.child(share=FIRST_SHARE))
    if first.level:
        record = first.keeper.records[0]
        ceiling = record.energy + record.tolerance + record.rounding
        if options.k_best:
            ceiling = max(
                ceiling, _kth_energy(job.model, record.known().states[:1], options.k_best) + record.rounding
            )
        found, narrow = cqm.values(record.known().states[:FIRST_STATES]), cqm.narrowed(ceiling)
        cqm.refuse_endless(found[0])
        unchecked = replace(table, vectors={name: v for name, v in table.vectors.items() if name != "energy"})
        job = _read(
            encoded_model(narrow, model.offset), unchecked, options, seed, runtime, narrow.states(found)
        )
    return job, find(job, budget), ceiling


def _kth_energy(model: Model, best: Array, k: int) -> float:
    """An energy that k feasible states reach, from changing one integer of the best; else infinite."""
    cqm = model.cqm
    assert cqm
    steps, wide = (
        np.arange(-k, k + 1),
        np.flatnonzero(cqm.highest - cqm.lowest >= WIDE_INTEGER)[:FIRST_STATES],
    )
    states = [best]
    for v in wide if len(wide) * len(steps) * len(cqm.variables) <= MOST_TRIED else ():
        values = np.repeat(cqm.values(best).astype(float), len(steps), axis=0)
        values[:, v] += steps
        states.append(cqm.states(values))
    tried = bits.distinct(np.concatenate(states))
    energies = np.sort(model.energies(tried[model.violations(tried) == 0]))
    return float(energies[k - 1]) if len(energies) >= k else math.inf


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
        ranked = rank(job, outcome, decided)
    project_outcome(job, outcome, decided, ranked.states)
    with job.runtime.stage("k_best"):
        return add_rows(job, outcome, ranked, decided)


def _read(
    model: Model,
    table: Table,
    options: Options,
    seed: int | None,
    runtime: Runtime,
    found: Array | None = None,
) -> Job:
    reads = read_samples(model, table, in_time=Budget(runtime).child(share=READING_SHARE).in_time)
    rng = np.random.default_rng(seed)
    tolerance = model.rounding if options.energy_tolerance is None else options.energy_tolerance
    num_pooled = len(reads.states)
    if options.levels:
        num_pooled = int(level_starts(reads.energies, tolerance, options.levels)[-1])
    pool, more = reads.states[:num_pooled], [] if found is None else [found]
    if options.flip_fraction and num_pooled and model.num_variables:
        more.append(_flipped_copies(pool, model, options.flip_fraction, rng))
    if reads.infeasible and not len(pool):  # a read that is out of range may be feasible once it is within
        more.append(reads.infeasible.states[:FIRST_STATES])
    if more:
        pool = bits.distinct(np.concatenate([pool, *(some[model.violations(some) == 0] for some in more)]))
    runtime.timing.setdefault("input", runtime.elapsed())
    return Job(model, reads, pool, num_pooled, tolerance, options, rng, runtime)


def _flipped_copies(states: Array, model: Model, fraction: float, rng: np.random.Generator) -> Array:
    """Copies with that share of the variables, and at least one, flipped. Few states get several each."""
    size = model.num_variables
    copies = np.tile(states, (-(-16 // len(states)), 1))
    pattern = np.arange(size) < max(1, round(fraction * size))
    for chunk in bits.row_chunks(len(copies), size):
        copies[chunk] ^= bits.pack(rng.permuted(np.tile(pattern, (len(copies[chunk]), 1)), axis=1))
    return copies
