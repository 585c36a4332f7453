"""Draw the README's picture: real QPU reads and a tour, before and after.

The folder of public data is described in docs/benchmarks.md.
"""

import argparse
import itertools
import json
import math
from pathlib import Path

import dimod
import matplotlib.pyplot as plt
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from dwave_houdayer import resample

BEFORE, AFTER = "#e08214", "#2166ac"  # as in dwave_houdayer.plots
NUM_CITIES = 20


def load(folder, name):
    """A model and a QPU's reads of it."""
    bqm, reads = (json.loads((folder / f"{name}.{kind}.json").read_text()) for kind in ("bqm", "samples"))
    return dimod.BQM.from_serializable(bqm), dimod.SampleSet.from_serializable(reads)


def draw_energies(panel, folder, name="qpu_pegasus16_cbfm_02"):
    bqm, reads = load(folder, name)
    index = json.loads((folder / "index.json").read_text())
    [best_known] = [entry["reference_energy"] for entry in index if entry["name"] == name]
    report = resample(bqm, reads, max_states=0, seed=1).info["houdayer"]
    excess = np.repeat(reads.record.energy, reads.record.num_occurrences) - best_known
    counts, edges = np.histogram(excess, np.arange(excess.min(), excess.max() + 11, 10))
    ours, top = report["lowest_energy"] - best_known, 1.3 * counts.max()
    power = math.floor(report["degeneracy"]["log2_found"] * math.log10(2))

    ax = panel.subplots()
    ax.bar(edges[:-1], counts, width=9, align="edge", color=BEFORE)
    ax.vlines(ours, 0, top, color=AFTER, linewidth=5)
    ax.text(
        ours + 6, top, f"after: $10^{{{power}}}$ states at {ours:g}", color=AFTER, va="top", weight="bold"
    )
    ax.text(edges[-1], 0.55 * top, f"before: {len(excess)} reads", color=BEFORE, ha="right", weight="bold")
    ax.set(xlabel="energy above the best known", yticks=[], ylim=(0, top))
    ax.spines[["left", "top", "right"]].set_visible(False)
    return "Lower energy", f"D-Wave Advantage, {len(bqm):,} qubits"


def draw_bias(panel, folder):
    bqm, reads = load(folder, "qpu_chimera2_ran1")
    ground = resample(bqm, reads, seed=1).lowest().record
    before, after = np.sort(ground.child_occurrences)[::-1], ground.num_occurrences

    ax = panel.subplots()
    for when, left, counts, color in ("before", 0, before, BEFORE), ("after", 2.4, after, AFTER):
        bars = ax.bar([left, left + 1], counts, color=color)
        ax.text(left + 0.5, 1.15 * before.max(), when, color=color, ha="center", weight="bold")
        ax.bar_label(bars, [f"{count / counts.sum():.0%}" for count in counts], color=color, weight="bold")
    ax.set_xticks([0, 1, 2.4, 3.4], "ABAB")
    ax.set(xlabel="reads of its two ground states", yticks=[], ylim=(0, 1.25 * before.max()))
    ax.spines[["left", "top", "right"]].set_visible(False)
    return "Fair shares", f"D-Wave 2000Q, {len(bqm)} qubits"


def tour_model(distance):
    """The usual QUBO: (city, step) is 1 if the city is visited then, and a tour's energy is its length."""
    cities, bqm = range(len(distance)), dimod.BQM("BINARY")
    for i in cities:
        bqm.add_linear_equality_constraint([((i, j), 1) for j in cities], distance.max(), -1)
        bqm.add_linear_equality_constraint([((j, i), 1) for j in cities], distance.max(), -1)
    for (a, b), step in itertools.product(itertools.permutations(cities, 2), cities):
        bqm.add_quadratic((a, step), (b, (step + 1) % len(cities)), distance[a, b])
    return bqm


def draw_tours(panel):
    points = 100 * np.random.default_rng(1).random((NUM_CITIES, 2))
    bqm = tour_model(np.rint(np.linalg.norm(points[:, None] - points, axis=2)))
    reads = SimulatedAnnealingSampler().sample(bqm, num_reads=100, seed=1)
    sides = ("before", reads.first, BEFORE), ("after", resample(bqm, reads, seed=1).first, AFTER)
    for ax, (when, best, color) in zip(panel.subplots(1, 2), sides):
        route = [city for _, city in sorted((step, city) for (city, step), x in best.sample.items() if x)]
        ax.plot(*points[[*route, route[0]]].T, "o-", color=color, markersize=5, linewidth=2)
        ax.set_xlabel(f"{when}: length {best.energy:g}", color=color, weight="bold")
        ax.set(xticks=[], yticks=[], frame_on=False, aspect="equal")
    return "Constraints found and used", f"a {NUM_CITIES}-city tour as a plain QUBO, 100 simulated anneals"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("picture", nargs="?", default="overview.png")
    arguments = parser.parse_args()

    plt.rcParams["font.size"] = 12
    figure = plt.figure(figsize=(12, 3.7), layout="constrained")
    panels = figure.subfigures(1, 3, width_ratios=(1.15, 0.95, 1.7), wspace=0.06)
    titles = (
        draw_energies(panels[0], arguments.data),
        draw_bias(panels[1], arguments.data),
        draw_tours(panels[2]),
    )
    for panel, (claim, source) in zip(panels, titles):
        panel.suptitle(f"{claim}\n", size=16, weight="bold")
        panel.text(0.5, 0.86, source, ha="center", size=11, color="0.35")
    figure.savefig(arguments.picture, dpi=100)
