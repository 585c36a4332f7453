"""The paper's uses of the moves, and its stopping rules."""

import math
import warnings

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..engines.moves.kernels import NEVER, Rules
from ..engines.moves.pool import Pool
from ..errors import ResamplingWarning, callers_level
from ..search.job import Job
from ..stats.fair_law import expected_theta
from ..stats.uniformity import theta_max
from .outcome import Histogram, Outcome, keeper_of

_FIRST_CHECK = 256
_QUIET_MOVES_PER_STATE = 16  # a flat histogram counts only once the level has stopped growing


def run_moves(job: Job, budget: Budget) -> Outcome:
    """Grow the pool, keeping track of its lowest level or, with a window, of the states in that."""
    reads = job.reads
    outcome, new, read_hits = _grow_pool(job, budget)
    if job.options.energy_window or job.tolerance or job.model.rounding:
        energies = job.model.energies(new.states)
    else:
        energies = np.repeat(job.model.energies(new.states[:1]), len(new.states))
    if job.options.energy_window:
        chosen = _settle_window(job, outcome, energies)
        new, energies = Histogram(new.states[chosen], new.counts[chosen]), energies[chosen]
        outcome.new_states = new.states
    outcome.hits = Histogram(
        np.concatenate([reads.states, new.states]), np.concatenate([read_hits, new.counts])
    )
    outcome.keeper.offer(new.states, "moves", energies)
    return outcome


def _grow_pool(job: Job, budget: Budget) -> tuple[Outcome, Histogram, Array]:
    """How the moves went, the best states that the child lacked, and the hits on each of the child's."""
    pool = Pool(job.model.spin, job.pool, _rules(job), job.options.max_pool, job.rng)
    reason = _move_until_told(job, pool, budget) if len(job.pool) > 1 else "one_distinct_sample"
    if reason == "num_moves" and 0 < pool.tally["moves"] == pool.tally["swaps"]:
        reason = "clusters_span_graph"

    rows = pool.best_rows()
    found = pool.states(rows)
    is_new = bits.find(found, job.reads.states) < 0
    read_hits = np.zeros(len(job.reads.states), np.int64)
    read_hits[: job.num_pooled] = pool.seed_hits()[: job.num_pooled]
    outcome = Outcome("moves", reason, keeper_of(job, job.reads.states, job.reads.energies, "moves"))
    outcome.keeper.tallies["moves"] = int(pool.tally["moves"])
    return outcome, Histogram(found[is_new], pool.hits(rows[is_new])), read_hits


def _outside(job: Job, energies: Array) -> Array:
    """How far energies without the offset are from the window; 0 or less inside it."""
    low, high = job.options.energy_window or (-math.inf, math.inf)
    energies = energies + job.model.offset
    return np.maximum(low - energies, energies - high) - job.model.rounding


def _rules(job: Job) -> Rules:
    options, rounding = job.options, job.model.rounding
    origin = job.reads.energies[0] + job.model.offset
    patience = options.patience or NEVER
    if options.energy_window:
        low, high = options.energy_window
        wanted = options.max_states + int((_outside(job, job.reads.energies) <= 0).sum())
        slack = rounding + 2 * np.spacing(abs(origin))
        low, high = float(low - origin - slack), float(high - origin + slack)
        return Rules(low, high, 0.0, steer=True, target_score=0.0, target_count=wanted, patience=patience)
    target = math.inf if options.target_energy is None else options.target_energy - origin + job.tolerance
    count = options.target_count or (NEVER if options.target_energy is None else 1)
    return Rules(tolerance=job.tolerance, target_score=float(target), target_count=count, patience=patience)


def _move_until_told(job: Job, pool: Pool, budget: Budget) -> str:
    """Make moves, and return the rule that ended them."""
    options, runtime, tally = job.options, job.runtime, pool.tally
    origin = job.reads.energies[0] + job.model.offset
    level, level_since, chunk = None, 0, _FIRST_CHECK
    while True:
        moves, num_best = int(tally["moves"]), int(tally["num_best"])
        if tally["best"] <= pool.rules.target_score and num_best >= pool.rules.target_count:
            return "target_count" if options.target_count else "target_energy"
        if moves - tally["last_new"] >= pool.rules.patience:
            return "patience"
        if level != (level := (tally["best"], num_best)):
            level_since = moves
        quiet = moves - level_since >= max(_FIRST_CHECK, _QUIET_MOVES_PER_STATE * num_best)
        if options.stop_when_flat and quiet and _is_flat(job, pool):
            return "flat_histogram"
        if moves >= options.num_moves:
            return "num_moves"
        if not budget.child(reserve=job.output_seconds(num_best)).in_time():
            return "time_limit"
        best = None if options.energy_window else origin + tally["best"]
        runtime.show(max(moves / options.num_moves, runtime.spent()), best, math.log2(num_best))
        chunk = min(2 * chunk, pool.moves_per_call)
        if runtime.time_limit:
            chunk = max(16, min(chunk, int(0.02 * runtime.time_limit * moves / runtime.elapsed())))
        pool.move(min(options.num_moves, moves + chunk))


def _is_flat(job: Job, pool: Pool) -> bool:
    """Whether the lowest level's histogram, the child's reads included, scores no worse than a fair one."""
    rows = pool.best_rows()
    read = bits.find(pool.states(rows), job.reads.states)
    counts = pool.hits(rows) + np.where(read >= 0, job.reads.counts[read], 0)
    return bool(counts.any()) and theta_max(counts, len(rows)) <= expected_theta(int(counts.sum()), len(rows))


def _settle_window(job: Job, outcome: Outcome, energies: Array) -> Array:
    """Say how the window fared, given the new states' energies. Returns which of them become rows."""
    assert job.options.energy_window
    (low, high), most = job.options.energy_window, job.options.max_states
    known = np.concatenate([job.reads.energies, energies])
    nearest = float(known[np.argmin(_outside(job, known).clip(min=0))] + job.model.offset)
    inside = job.rng.permutation(np.flatnonzero(_outside(job, energies) <= 0))[:most]
    ends = {name: end if math.isfinite(end) else None for name, end in (("low", low), ("high", high))}
    outcome.window = {**ends, "new_states": len(inside), "nearest_energy": nearest}
    cause = outcome.stop_reason
    if len(inside) == most:
        outcome.stop_reason = "window_filled"
    elif len(inside):
        outcome.stop_reason = "window_partly_filled"
    else:
        outcome.stop_reason = "window_unreachable"
        warnings.warn(
            f"no new state was found in energy_window=({low}, {high}); the moves ended with {cause!r}. "
            f"The nearest energy known is {nearest}. Moves keep a pair's total energy, so bring distinct "
            "samples from near the window, widen it, or raise num_moves or flip_fraction",
            ResamplingWarning,
            stacklevel=callers_level(),
        )
    return inside
