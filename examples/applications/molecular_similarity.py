"""Molecular similarity: the largest common substructures of two molecules, as independent sets.

A node of the conflict graph pairs two atoms of one element. Two pairings conflict if they share an atom,
or if their atoms are bonded in one molecule only. Hydrogens and bond orders are left out, and a
substructure need not be connected.
"""

import itertools

import networkx as nx
from comparison import compare, heading, note_exact_solve
from dwave.samplers import SimulatedAnnealingSampler

from dwave_houdayer import HoudayerResamplingComposite, problems


def molecule(name, elements, *chains):
    graph = nx.Graph(name=name)
    graph.add_nodes_from((atom, {"element": element}) for atom, element in enumerate(elements))
    for chain in chains:
        nx.add_path(graph, chain)
    return graph


# Atoms are numbered as in CC(=O)Oc1ccccc1C(=O)O and CC(C)Cc1ccc(cc1)C(C)C(=O)O.
ASPIRIN = molecule("aspirin", "CCOOCCCCCCCOO", [0, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11], [1, 2], [4, 9], [10, 12])
IBUPROFEN = molecule(
    "ibuprofen",
    "CCCCCCCCCCCCCOO",
    [0, 1, 3, 4, 5, 6, 7, 8, 9, 4],
    [1, 2],
    [7, 10, 12, 13],
    [10, 11],
    [12, 14],
)


def conflict_graph(first, second):
    graph = nx.Graph()
    graph.add_nodes_from((a, b) for a in first for b in second if first.nodes[a] == second.nodes[b])
    for (a, b), (c, d) in itertools.combinations(graph, 2):
        if a == c or b == d or first.has_edge(a, c) != second.has_edge(b, d):
            graph.add_edge((a, b), (c, d))
    return graph


def best_matches(sampleset):
    """The distinct sets of atom pairs at the lowest energy."""
    return {frozenset(pair for pair in row if row[pair]) for row in sampleset.lowest().samples()}


conflicts = conflict_graph(ASPIRIN, IBUPROFEN)
bqm = problems.independent_set(conflicts, penalty=1.1)  # a low penalty suits the annealer

child = SimulatedAnnealingSampler()
before = child.sample(bqm, num_reads=100, seed=1)
after = HoudayerResamplingComposite(child, seed=1).sample(bqm, num_reads=100, seed=1)
matches = [best_matches(before), best_matches(after)]
sizes = [len(next(iter(found))) for found in matches]
atoms = len(ASPIRIN) + len(IBUPROFEN)

heading(f"Aspirin against ibuprofen: {len(conflicts)} possible pairs of atoms, 100 anneals")
compare("atoms matched", *sizes, better=max)
compare("Tanimoto similarity", *(size / (atoms - size) for size in sizes), style=".2f")
compare(f"ways to match {sizes[1]} atoms", len(matches[0] & matches[1]), len(matches[1]), better=max)
note_exact_solve(after.info["houdayer"]["degeneracy"]["complete"])
