"""Draw the picture of docs/how-it-works.md: a Houdayer move and a contraction, on a small spin glass."""

import itertools
import math
import sys

import dimod
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

from dwave_houdayer import problems, solution_space

SIDE = 6
COLORS = "#e08214", "#2166ac", "#1b9e77", "#c51b7d"

lattice = nx.grid_2d_graph(SIDE, SIDE)
bqm = problems.spin_glass(lattice, couplings="pm1", seed=12)
space = solution_space(bqm, dimod.RandomSampler().sample(bqm, seed=1), seed=1).given({(0, 0): 1})


def clusters_of(one, other):
    differing = lattice.subgraph(v for v in lattice if one[v] != other[v])
    return sorted(nx.connected_components(differing), key=len, reverse=True)


pairs = itertools.combinations(itertools.islice(space.states(), 40), 2)
first, second = max(pairs, key=lambda pair: sum(math.sqrt(len(c)) for c in clusters_of(*pair) if len(c) < 10))
clusters = clusters_of(first, second)
differing = set().union(*clusters)
exchanged = [one | {v: other[v] for v in clusters[0]} for one, other in ((first, second), (second, first))]

# With two samples, a link is rigid unless it joins a differing spin to an agreeing one.
rigid = nx.restricted_view(
    lattice, [], [(u, v) for u, v in lattice.edges if (u in differing) != (v in differing)]
)
blocks = [frozenset(block) for block in nx.connected_components(rigid)]
contracted = nx.quotient_graph(lattice, blocks)
color_of = {block: COLORS[clusters.index(block)] if block in clusters else "0.8" for block in blocks}


def draw_state(ax, state, shaded, title):
    for cluster in shaded:
        for x, y in cluster:
            ax.add_patch(
                plt.Rectangle((x - 0.5, y - 0.5), 1, 1, color=color_of[frozenset(cluster)], alpha=0.45, lw=0)
            )
    spins = ["black" if state[v] > 0 else "white" for v in lattice]
    nx.draw(
        lattice,
        {v: v for v in lattice},
        ax,
        node_color=spins,
        edgecolors="black",
        node_size=60,
        edge_color="0.6",
    )
    ax.set_title(f"{title}: energy {bqm.energy(state):g}", size=11)


figure = plt.figure(figsize=(12, 3), layout="constrained")
panels = figure.subfigures(1, 3, width_ratios=(2, 2, 1), wspace=0.08)
for ax, state, name in zip(panels[0].subplots(1, 2), (first, second), "AB"):
    draw_state(ax, state, clusters, name)
for ax, state, name in zip(panels[1].subplots(1, 2), exchanged, "CD"):
    draw_state(ax, state, clusters[:1], name)

ax = panels[2].subplots()
sizes = {block: len(block) for block in contracted}
places = {block: np.mean(list(block), axis=0) for block in blocks}
nx.draw(
    contracted,
    places,
    ax,
    labels=sizes,
    node_color=[color_of[b] for b in contracted],
    node_size=450,
    alpha=0.8,
)
ax.set_title(f"{len(lattice)} spins in {len(blocks)} blocks", size=11)

titles = "Two states differ in clusters", "A move exchanges one: two new states", "Contraction"
for panel, title in zip(panels, titles):
    panel.suptitle(title, weight="bold")
for ax in figure.axes:
    ax.set(xlim=(-0.7, SIDE - 0.3), ylim=(-0.7, SIDE - 0.3), aspect="equal")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "clusters.png", dpi=90)
