"""Cluster moves tried on copies of the chains: where they pay, and how much energy they move."""

from typing import Any

import numpy as np

from ...core import terms
from ...core.jit import Array, kernel
from ...core.lanes import LANES
from ...core.rng import kernel_seed
from .chains import Chains, Ladder, Stepper, from_groups
from .updates import PAIRS, Graph, Scratch, cluster_moves, make_scratch

_TRIALS = 4
_LEAST_SHARE_OF_DIFFERENCE, _LEAST_SHARE_OF_FLIPS = 0.05, 0.5
_HISTOGRAM_BINS, _HISTOGRAM_MOVES = 50, 4096


@kernel
def _move(graph: Graph, states: Array, scratch: Scratch, state: Any) -> None:
    for row in range(len(states)):
        state = cluster_moves(graph, states[row], scratch, state, np.int64(0))


def _tried(graph: Graph, states: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The packed states before and after a move, both of shape ``(groups, rungs, LANES, words)``."""
    groups, rungs, n = states.shape
    before = states.reshape(groups * rungs, n)
    after = before.copy()
    _move(graph, after, make_scratch(n), kernel_seed(rng))
    shape = groups, rungs, LANES, -1
    return from_groups(before).reshape(shape), from_groups(after).reshape(shape)


def _distances(first: Array, second: Array) -> Array:
    return np.bitwise_count(first ^ second).sum(axis=-1, dtype=np.int64)


def rungs_where_moves_pay(graph: Graph, chains: Chains, rng: np.random.Generator) -> Array:
    """Whether a cluster move at each rung changes about as much as a sweep, which costs about as much.

    A cluster that takes in all of a pair's difference only exchanges the two states, so a move is
    worth the smaller of the cluster and the rest of the difference.
    """
    worth = np.zeros(chains.states.shape[1])
    for _ in range(_TRIALS):
        before, after = _tried(graph, chains.states, rng)
        difference = _distances(before[:, :, :PAIRS], before[:, :, PAIRS:])
        cluster = _distances(before[:, :, :PAIRS], after[:, :, :PAIRS])
        worth += np.minimum(cluster, difference - cluster).mean(axis=(0, 2)) / _TRIALS
    flips = chains.flips.sum(axis=0) / max(1, LANES * chains.steps.sum())
    least = np.maximum(
        _LEAST_SHARE_OF_DIFFERENCE * difference.mean(axis=(0, 2)), _LEAST_SHARE_OF_FLIPS * flips
    )
    return worth > least


def energy_change_histogram(
    stepper: Stepper, spin: terms.Terms, chains: Chains, ladder: Ladder, rng: np.random.Generator
) -> dict[str, Any]:
    """Histograms of the energy that a move carries from one state to the other, for every rung.

    The chains go on for one step between trials. Pairs of equal states have no move to count.
    """
    groups, rungs, _ = chains.states.shape
    changes = []
    for _ in range(-(-_HISTOGRAM_MOVES // (groups * PAIRS))):
        before, after = (states[:, :, :PAIRS] for states in _tried(stepper.graph, chains.states, rng))
        old, new = (terms.energies(spin, states.reshape(-1, states.shape[-1])) for states in (before, after))
        change = np.abs(new - old).reshape(groups, rungs, PAIRS)
        changes.append(np.where(_distances(before, after) > 0, change, np.nan))
        if stepper.pacer.expired():
            break
        stepper.advance_all(chains, ladder, 1)
    by_rung = [row[~np.isnan(row)] for row in np.concatenate(changes).transpose(1, 0, 2)]
    edges = np.linspace(0, max(row.max(initial=0.0) for row in by_rung) or 1.0, _HISTOGRAM_BINS + 1)
    return {
        "edges": edges.tolist(),
        "counts": [np.histogram(row, edges)[0].tolist() for row in by_rung],
        "means": [float(row.mean()) if len(row) else None for row in by_rung],
    }
