"""Boltzmann reads from tempering: a pilot, then the best way to get the reads that the budget allows."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core import bits
from ...core.budget import Budget
from ...core.jit import Array
from ...core.lanes import LANES
from ...inputs.model import Model
from .chains import Ladder, Stepper, from_groups, group_seeds, new_chains, plain_ladder, to_groups
from .pacing import Pacer
from .pilot import Pilot, SamplingRequest, run_pilot
from .trial_moves import energy_change_histogram
from .updates import make_graph, make_scratch

# Tuned on the lattices of the benchmark `tempering`.
OWN_CHAINS_SHARE = 0.4  # of the work, where sharing chains would be much cheaper

_LEAST_SWEEPS = 16
_MOST_UNTEMPERED_SWEEPS = 1024  # without a time limit: more would not reach equilibrium either
_SPACING, _LEAST_SPACING = 8, 4  # autocorrelation times between reads of one chain: wanted, and accepted
_OVERDRAFT = 3  # times the work left, where that is known to be enough for independent reads


class _Run(NamedTuple):
    states: Array
    ladder: Ladder
    num_chains: int
    num_sweeps: int  # before each read
    swap_counts: Array
    shared: bool = False  # whether the reads come from the pilot's chains
    tempered: bool = True


def temper(
    model: Model, starts: Array, request: SamplingRequest, rng: np.random.Generator, budget: Budget
) -> tuple[Array, dict[str, Any]]:
    """One read for each of the packed `starts`, which are in random order, and a report."""
    if not len(starts):
        return starts, _empty_report(request)
    graph = make_graph(model.spin)
    stepper = Stepper(graph, Pacer(graph, budget))
    pilot = run_pilot(stepper, request, starts, rng)
    run = _take_reads(stepper, request, pilot, starts, rng)
    fault = _fault(run, pilot, stepper)
    own_ladder = request.betas if request.betas is not None else [*run.ladder.betas[:-1], request.beta]
    report: dict[str, Any] = _empty_report(request) | {
        "betas": [float(beta) for beta in own_ladder],
        "cluster_moves": run.ladder.cluster_moves.tolist(),
        "swap_rates": [float(done / offered) if offered else None for offered, done in run.swap_counts.T],
        "num_chains": run.num_chains,
        "num_sweeps": run.num_sweeps,
        "equilibration": {"passed": fault is None, "reason": fault, "sweeps_needed": None},
    }
    if pilot.mixing and pilot.mixing.settled:
        report["autocorrelation_time"] = pilot.mixing.target_time
        report["equilibration"]["sweeps_needed"] = pilot.mixing.steps_to_forget
    if request.histogram:
        histogram = energy_change_histogram(stepper, model.spin, pilot.chains, pilot.ladder, rng)
        report["cluster_histogram"] = histogram
    return run.states, report


def _empty_report(request: SamplingRequest) -> dict[str, Any]:
    return {
        "beta": request.beta,
        "betas": [],
        "cluster_moves": [],
        "swap_rates": [],
        "num_chains": 0,
        "num_sweeps": 0,
        "autocorrelation_time": None,
        "equilibration": {"passed": None, "reason": None, "sweeps_needed": None},
        "cluster_histogram": None,
    }


def _take_reads(
    stepper: Stepper, request: SamplingRequest, pilot: Pilot, starts: Array, rng: np.random.Generator
) -> _Run:
    groups, pilot_groups = -(-len(starts) // LANES), len(pilot.chains.states)
    mixing, ladder, pacer = pilot.mixing, pilot.ladder, stepper.pacer
    if request.num_sweeps is not None:
        return _chain_per_read(stepper, [ladder], request.num_sweeps, starts, rng)

    affordable = int(pacer.passes_left(groups) / (groups * ladder.passes))
    needed = spacing = math.inf
    if mixing and mixing.settled:
        needed = max(_LEAST_SWEEPS, mixing.steps_to_forget)
        spacing = min(needed, math.ceil(_SPACING * mixing.target_time))
    # A chain for each read uses every start, and its reads are independent by construction.
    if needed <= affordable * (1 if needed <= 2 * spacing else OWN_CHAINS_SHARE):
        return _chain_per_read(stepper, [ladder], int(needed), starts, rng)
    if groups <= pilot_groups and needed == math.inf and affordable >= _LEAST_SWEEPS:
        return _chain_per_read(stepper, [ladder], affordable, starts, rng)
    if mixing and mixing.moving:
        turns = pilot_groups * -(-groups // pilot_groups)
        widest = pacer.passes_left(pilot_groups) / (turns * ladder.passes)
        least = math.ceil(_LEAST_SPACING * mixing.target_time)
        if mixing.settled and not pacer.timed and widest < least <= _OVERDRAFT * widest:
            widest = least
        return _reads_along_chains(stepper, pilot, max(1, int(min(spacing, widest))), len(starts))
    if request.betas is not None or request.histogram:  # these are about the ladder, so keep it
        return _chain_per_read(stepper, [ladder], max(1, affordable), starts, rng)
    return _untempered_reads(stepper, ladder, request.random_starts, starts, rng)


def _untempered_reads(
    stepper: Stepper, ladder: Ladder, anneal: bool, starts: Array, rng: np.random.Generator
) -> _Run:
    """Sweeps at one rung at a time, for where no state would get along the ladder and back."""
    pacer, groups = stepper.pacer, -(-len(starts) // LANES)
    sweeps = max(_LEAST_SWEEPS, int(pacer.passes_left(groups) / groups))
    sweeps = sweeps if pacer.timed else min(sweeps, _MOST_UNTEMPERED_SWEEPS)
    cooling = ladder.betas[np.linspace(0, ladder.target, min(sweeps, 32)).round().astype(int)]
    stages = [plain_ladder([beta]) for beta in (cooling if anneal else cooling[-1:])]
    run = _chain_per_read(stepper, stages, sweeps // len(stages), starts, rng)
    return run._replace(tempered=len(ladder.betas) == 1)


def _chain_per_read(
    stepper: Stepper, stages: list[Ladder], steps: int, starts: Array, rng: np.random.Generator
) -> _Run:
    """Run a chain from each start for `steps` on each ladder. Only a few groups exist at a time."""
    n, ladder = stepper.num_variables, stages[-1]
    seeds, reads = group_seeds(rng, -(-len(starts) // LANES)), starts.copy()
    passes = steps * sum(stage.passes for stage in stages)
    stepper.pacer.expect(passes * len(seeds))

    def run(groups: slice) -> tuple[int, Array]:
        if stepper.pacer.expired():
            return 0, np.zeros((2, len(ladder.betas) - 1), np.int64)
        rows = reads[LANES * groups.start : LANES * groups.stop]
        chains, scratch = new_chains(to_groups(rows, n), len(ladder.betas), seeds[groups]), make_scratch(n)
        share = 1.0
        if stepper.pacer.timed:  # shorten these chains rather than leave no time for the last ones
            waiting = len(seeds) - groups.start
            share = min(share, stepper.pacer.passes_left(waiting) / (waiting * passes))
        for stage in stages:
            stepper.advance(chains, stage, max(1, int(share * steps)), scratch)
        rows[:] = from_groups(chains.states[:, ladder.target])[: len(rows)]
        return int(chains.steps.min()), chains.swap_counts()

    made, swap_counts = zip(*stepper.map_groups(run, len(seeds), passes))
    return _Run(reads, ladder, len(starts), min(made), np.sum(swap_counts, axis=0))


def _reads_along_chains(stepper: Stepper, pilot: Pilot, spacing: int, num_reads: int) -> _Run:
    """Go on with the pilot's chains, which need no time to forget their starts, and read them in turn."""
    chains, ladder, n = pilot.chains, pilot.ladder, stepper.num_variables
    groups, begun = len(chains.states), chains.steps.copy()
    history = np.empty((-(-num_reads // (groups * LANES)), groups, n), np.uint16)
    stepper.pacer.expect(len(history) * groups * spacing * ladder.passes)

    def run(part: slice) -> None:
        some, scratch = chains.part(part), make_scratch(n)
        for reads in history:
            stepper.advance(some, ladder, spacing, scratch)
            reads[part] = some.states[:, ladder.target]

    stepper.map_groups(run, groups, len(history) * spacing * ladder.passes)
    reads = from_groups(history.reshape(len(history) * groups, n))[:num_reads]
    made = int((chains.steps - begun).min()) // len(history)
    return _Run(reads, ladder, min(num_reads, groups * LANES), made, chains.swap_counts(), shared=True)


def _fault(run: _Run, pilot: Pilot, stepper: Stepper) -> str | None:
    """Why the reads may not be independent Boltzmann samples, if there is a reason."""
    mixing, n = pilot.mixing, stepper.num_variables
    if not run.num_sweeps:
        return "there was no time to sweep every chain"
    if not run.tempered:
        return f"tempering was out of reach, so each read only had {run.num_sweeps:,} sweeps without it"
    if mixing is None:
        return "there was no time to measure how fast the chains mix"
    if not mixing.settled:
        return f"chains from different starts still disagreed in a run of {mixing.steps:,} sweeps"
    if run.shared and run.num_sweeps < _LEAST_SPACING * mixing.target_time:
        return (
            f"reads of one chain are correlated: they are {run.num_sweeps:,} sweeps apart, "
            f"and the autocorrelation time is {mixing.target_time:,.0f}"
        )
    if not run.shared and run.num_sweeps < mixing.steps_to_forget:
        return f"chains had {run.num_sweeps:,} sweeps, and forget their starts in {mixing.steps_to_forget:,}"
    chunks = bits.row_chunks(len(run.states), n)
    spin_sums = np.sum([bits.unpack(run.states[rows], n).sum(axis=0) for rows in chunks], axis=0)
    if not mixing.agrees_with(spin_sums / len(run.states), len(run.states)):
        return "the reads disagree with a trial run from other starts"
    return None
