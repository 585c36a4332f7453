"""Alternative arbitrage cycles among synthetic exchange rates: the runners-up as well as the best.

A variable says whether one trade is made, and penalties keep the trades in closed cycles. The energy is
minus the gain, and ``energy_window`` asks for more states with at least half of the child's best gain.
"""

import itertools

import dimod
import networkx as nx
import numpy as np
from comparison import compare, heading
from dwave.samplers import SimulatedAnnealingSampler

from dwave_houdayer import HoudayerResamplingComposite

NUM_CURRENCIES, NUM_PAIRS, PENALTY = 20, 40, 1.0

# Synthetic: each quoted pair is mispriced by about 0.3 %, and each trade costs 0.1 %.
rng = np.random.default_rng(1)
market = nx.DiGraph()
for a, b in nx.gnm_random_graph(NUM_CURRENCIES, NUM_PAIRS, seed=1).edges:
    mispricing = rng.normal(0, 0.3)
    market.add_weighted_edges_from([(a, b, mispricing - 0.1), (b, a, -mispricing - 0.1)], "gain")


def gain(cycle):
    """The logarithm of the product of a cycle's rates, in per cent."""
    return sum(market.edges[trade]["gain"] for trade in cycle)


def profitable_cycles(sampleset):
    """The profitable cycles in any of the states, each as a set of trades."""
    trades, states = list(sampleset.variables), sampleset.record.sample
    graphs = (nx.DiGraph([trades[i] for i in np.flatnonzero(state)]) for state in states)
    return {cycle for graph in graphs for cycle in cycles_of(graph) if gain(cycle) > 0}


def cycles_of(graph):
    return (frozenset(nx.utils.pairwise(nodes, cyclic=True)) for nodes in nx.simple_cycles(graph))


bqm = dimod.BQM({(a, b): -gain for a, b, gain in market.edges(data="gain")}, {}, 0, "BINARY")
for currency in market:
    buys, sells = list(market.in_edges(currency)), list(market.out_edges(currency))
    bqm.add_linear_equality_constraint([(t, 1) for t in buys] + [(t, -1) for t in sells], PENALTY, 0)
    bqm.add_quadratic_from((s, t, PENALTY) for s, t in itertools.combinations(sells, 2))

child = SimulatedAnnealingSampler()
before = child.sample(bqm, num_reads=100, seed=1)
sampler = HoudayerResamplingComposite(
    child, energy_window=(-np.inf, before.first.energy / 2), max_states=500, seed=1
)
after = sampler.sample(bqm, num_reads=100, seed=1)
cycles = [profitable_cycles(before), profitable_cycles(after)]
ranked = [sorted(map(gain, found), reverse=True) for found in cycles]

heading(f"Synthetic rates for {NUM_PAIRS} pairs of {NUM_CURRENCIES} currencies, 100 anneals")
compare("profitable cycles", *map(len, cycles), better=max)
compare("gain of the best cycle, %", *(g[0] for g in ranked), better=max, margin=1e-9, style=".2f")
compare(
    "mean gain of the best ten, %", *(np.mean(g[:10]) for g in ranked), better=max, margin=1e-9, style=".2f"
)
