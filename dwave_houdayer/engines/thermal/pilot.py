"""A trial run that fixes the ladder and the cluster moves, and measures how long chains need."""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array
from ...core.lanes import LANES
from .chains import Chains, Ladder, Stepper, group_seeds, new_chains, plain_ladder, to_groups
from .ladders import default_betas, largest_field
from .mixing import SHORTEST_RUN, Mixing, measure_escape, measure_mixing
from .trial_moves import rungs_where_moves_pay

# Tuned on the lattices of the benchmark `tempering`.
COSTLY_PASS = 2e4  # work, from which a pilot has two groups rather than four
PILOT_SHARE = 0.5  # of the work

_FROZEN = 2.0**60  # beta times the largest field; float64 resolves nothing colder


class SamplingRequest(NamedTuple):
    """What to sample."""

    beta: float
    num_sweeps: int | None = None
    betas: Array | None = None  # the user's ladder: sorted, and with `beta` in it
    cluster_moves: bool | str = "auto"
    histogram: bool = False
    random_starts: bool = False  # so there is nothing to lose by heating them


class Pilot(NamedTuple):
    """The trial run, which can be continued."""

    chains: Chains
    ladder: Ladder
    mixing: Mixing | None  # None where there was no time to measure it


def _far_apart_starts(stepper: Stepper, starts: Array, rng: np.random.Generator) -> Array:
    """Groups of which half are given states and half are random, so that they disagree until they mix."""
    groups, n = 1 if stepper.pacer.pass_work > COSTLY_PASS else 2, stepper.num_variables
    random = rng.integers(2**LANES, size=(groups, 1, n), dtype=np.uint16)
    return np.concatenate([to_groups(starts[np.arange(groups * LANES) % len(starts)], n), random])


def _ladder(stepper: Stepper, request: SamplingRequest, starts: Array, rng: np.random.Generator) -> Ladder:
    bound = largest_field(stepper.graph)
    coldest = _FROZEN / bound if bound else 0.0
    if request.betas is None:
        return plain_ladder(default_betas(stepper, min(request.beta, coldest), starts, rng))
    return plain_ladder(request.betas.clip(max=coldest), int(np.searchsorted(request.betas, request.beta)))


def run_pilot(stepper: Stepper, request: SamplingRequest, starts: Array, rng: np.random.Generator) -> Pilot:
    """Run a few chains for ever longer, until they have settled or it is no use going on.

    Nothing adapts after this, so that the chains which give reads keep the distribution exactly.
    """
    groups = _far_apart_starts(stepper, starts, rng)
    ladder = _ladder(stepper, request, groups, rng)
    chains = new_chains(groups, len(ladder.betas), group_seeds(rng, len(groups)))
    allowance = PILOT_SHARE * stepper.pacer.passes_left(len(groups)) / len(groups)
    longest = np.inf
    if request.num_sweeps is not None:
        longest = max(SHORTEST_RUN, 4 * request.num_sweeps)  # a longer run could only find them too few
        if not stepper.pacer.timed:  # checking the reads may cost as much as they do
            read_groups = -(-len(starts) // LANES)
            allowance = max(allowance, request.num_sweeps * ladder.passes * read_groups / len(groups))

    warm_up = int(min(SHORTEST_RUN, allowance / (4 * ladder.passes)))
    stepper.advance_all(chains, ladder, warm_up)
    allowance -= warm_up * ladder.passes
    if request.cluster_moves != "auto":
        ladder.cluster_moves[:] = request.cluster_moves
    elif warm_up and len(stepper.graph.neighbour):
        ladder.cluster_moves[:] = rungs_where_moves_pay(stepper.graph, chains, rng)

    mixing, steps = None, SHORTEST_RUN
    while warm_up and steps <= longest and steps * ladder.passes <= allowance:
        allowance -= steps * ladder.passes
        mixing = measure_mixing(stepper, chains, ladder, steps) or mixing
        if stepper.pacer.expired() or (mixing and mixing.settled):
            break
        steps *= 2
    if mixing and mixing.settled:
        fresh = new_chains(groups, len(ladder.betas), group_seeds(rng, len(groups)))
        mixing = measure_escape(stepper, fresh, ladder, mixing)
    return Pilot(chains, ladder, mixing)
