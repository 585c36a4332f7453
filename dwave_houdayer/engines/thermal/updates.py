"""The three updates of tempering. Each keeps the product of the rungs' Boltzmann distributions.

They act on a *group* of 16 chains. Its states at one rung of the ladder are a uint16 for each
variable, with chain ``r`` in bit ``r``. Chains ``r`` and ``r + 8`` are a *pair* for cluster moves.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core import lanes
from ...core.jit import Array, inner, popcount
from ...core.lanes import LANES, add, load, multiply, select, splat, store, subtract
from ...core.rng import next_below
from ...core.terms import Terms, incidence, owners, starts
from .noise import GENERATOR_SIZE, exponential, logistic

PAIRS = LANES // 2
_ALL_PAIRS = 2**PAIRS - 1


class Graph(NamedTuple):
    """A model in spin form. Each variable's links to earlier variables come first."""

    field: Array
    link_start: Array
    later_start: Array  # uint32[n]
    neighbour: Array
    coupling: Array
    entry_start: Array  # uint32[n + 1]; an entry is one higher term, as one of its variables sees it
    open_start: Array  # uint32[n]; from here on, the entries' terms have a later variable
    entry_bias: Array
    other_start: Array  # uint32[entries + 1]
    other: Array  # uint32, the term's other variables


class Scratch(NamedTuple):
    """One thread's working memory."""

    spins: Array  # float64[n, LANES]; float32 would lose costs beside large penalties
    noise: Array  # float32[n, LANES]
    generators: Array
    unreached: Array  # uint8[n], the pairs that differ at a variable outside their cluster
    waiting: Array  # uint8[n], the pairs whose cluster has yet to grow from a variable
    queue: Array  # uint32, a ring whose size is a power of two above n


def make_graph(terms: Terms) -> Graph:
    """The graph of terms whose neighbours are sorted."""
    owner = owners(terms.link_start)
    earlier = np.bincount(owner[terms.neighbour < owner], minlength=len(terms.field))
    later_start = (terms.link_start[:-1] + earlier).astype(np.uint32)
    links = terms.link_start, later_start, terms.neighbour, terms.coupling
    return Graph(terms.field, *links, *_higher_entries(terms))


def _higher_entries(terms: Terms) -> tuple[Array, ...]:
    entry_start, term = incidence(terms)
    own, last = owners(entry_start), np.zeros(len(terms.term_bias), np.uint32)
    np.maximum.at(last, owners(terms.term_start), terms.term_member)
    is_open = own < last[term]
    open_start = entry_start[1:] - np.bincount(own[is_open], minlength=len(terms.field)).astype(np.uint32)
    term = term[np.lexsort((is_open, own))]
    degree = np.diff(terms.term_start)[term]
    entry = owners(first := starts(degree))
    member = terms.term_member[terms.term_start[term][entry] + np.arange(len(entry)) - first[entry]]
    return entry_start, open_start, terms.term_bias[term], starts(degree - 1), member[member != own[entry]]


def make_scratch(n: int) -> Scratch:
    """Working memory for `n` variables."""
    spins, noise = (lanes.aligned((n, LANES), dtype) for dtype in (np.float64, np.float32))
    generators = lanes.aligned((GENERATOR_SIZE,), np.uint32)
    queue = np.empty(2 ** n.bit_length(), np.uint32)
    return Scratch(spins, noise, generators, np.zeros(n, np.uint8), np.zeros(n, np.uint8), queue)


@inner
def signs(mask: Any) -> Any:
    """+1 in the lanes whose bit is set, else -1."""
    return select(mask, splat(1.0), splat(-1.0))


@inner
def _add_links(graph: Graph, spins: Array, field: Any, first: int, last: int) -> Any:
    link = np.uint64(first)
    while link < last:
        field = add(field, multiply(load(spins, LANES * graph.neighbour[link]), graph.coupling[link]))
        link += np.uint64(1)
    return field


@inner
def _add_entries(graph: Graph, spins: Array, field: Any, first: int, last: int) -> Any:
    """An entry has at least two other variables, which are taken outside the inner loop."""
    entry, one = np.uint64(first), np.uint64(1)
    while entry < last:
        place = np.uint64(graph.other_start[entry])
        product = multiply(
            load(spins, LANES * graph.other[place]), load(spins, LANES * graph.other[place + one])
        )
        place += one + one
        while place < graph.other_start[entry + one]:
            product = multiply(product, load(spins, LANES * graph.other[place]))
            place += one
        field = add(field, multiply(product, graph.entry_bias[entry]))
        entry += one
    return field


@inner
def heat_bath_sweep(graph: Graph, states: Array, beta: float, scratch: Scratch) -> tuple[Any, int]:
    """Redraw each variable given the others; return the new energies and the number of flips.

    Metropolis sweeps in a fixed order would not do: they always make a flip that costs nothing,
    and so can cycle without reaching every state.
    """
    spins = scratch.spins
    for i in range(len(states)):
        store(spins, LANES * i, signs(states[i]))
    for i in range(len(states)):  # on its own, this loop keeps its constants in registers
        store(scratch.noise, LANES * i, logistic(scratch.generators))
    energies, flips = splat(0.0), 0
    for i in range(len(states)):
        later = _add_links(graph, spins, splat(0.0), graph.later_start[i], graph.link_start[i + 1])
        earlier = _add_links(graph, spins, splat(graph.field[i]), graph.link_start[i], graph.later_start[i])
        earlier = _add_entries(graph, spins, earlier, graph.entry_start[i], graph.open_start[i])
        later = _add_entries(graph, spins, later, graph.open_start[i], graph.entry_start[i + 1])
        up = lanes.less(multiply(add(earlier, later), 2 * beta), lanes.widen(load(scratch.noise, LANES * i)))
        flips += popcount(np.uint64(up ^ states[i]))
        states[i] = up
        spin = signs(up)
        store(spins, LANES * i, spin)
        energies = add(energies, multiply(spin, earlier))  # counts each term once, with all its spins new
    return energies, flips


@inner
def swap_rungs(states: Array, energies: Array, betas: Array, hot: int, scratch: Scratch) -> int:
    """Offer each chain to exchange its states at rungs `hot` and ``hot + 1``; return how many did."""
    cold = hot + 1
    hot_energies, cold_energies = load(energies, LANES * hot), load(energies, LANES * cold)
    cost = multiply(subtract(hot_energies, cold_energies), betas[cold] - betas[hot])
    accepted = lanes.less(cost, lanes.widen(exponential(scratch.generators)))
    store(energies, LANES * hot, select(accepted, cold_energies, hot_energies))
    store(energies, LANES * cold, select(accepted, hot_energies, cold_energies))
    for i in range(states.shape[1]):
        change = (states[hot, i] ^ states[cold, i]) & accepted
        states[hot, i] ^= change
        states[cold, i] ^= change
    return popcount(np.uint64(accepted))


@inner
def cluster_moves(graph: Graph, states: Array, scratch: Scratch, state: Any, extra_seeds: int) -> Any:
    """Make a Houdayer move in each pair, growing all their clusters in one search.

    The clusters at `extra_seeds` random variables are exchanged too. The choice of clusters depends only
    on where the pair differs, which the move keeps, so it is its own inverse. Returns the scalar
    generator's next state.
    """
    unreached, waiting, queue = scratch.unreached, scratch.waiting, scratch.queue
    n, ring = len(states), len(queue) - 1
    unseeded = head = tail = 0
    for i in range(n):
        unreached[i] = (states[i] ^ (states[i] >> PAIRS)) & _ALL_PAIRS
        unseeded |= unreached[i]
    while unseeded or extra_seeds:
        state, i = next_below(state, n)
        if unseeded:
            seeded = unreached[i] & unseeded
        else:
            seeded, extra_seeds = unreached[i] & _ALL_PAIRS, extra_seeds - 1
        if seeded:
            if not waiting[i]:
                queue[tail] = i
                tail += 1
            unseeded &= ~seeded
            unreached[i] ^= seeded
            waiting[i] |= seeded
    while head < tail:
        variable = queue[np.uint64(head & ring)]
        head += 1
        growing = waiting[variable]
        waiting[variable] = 0
        states[variable] ^= growing | (growing << PAIRS)
        for link in range(graph.link_start[variable], graph.link_start[variable + np.uint32(1)]):
            other = graph.neighbour[np.uint64(link)]
            reached, queued = unreached[other] & growing, waiting[other]
            unreached[other] ^= reached
            waiting[other] = queued | reached
            queue[np.uint64(tail & ring)] = other  # written always and kept sometimes, to spare a branch
            tail += (reached != 0) & (queued == 0)
    return state
