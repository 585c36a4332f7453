"""Slow, plainly right twins of the package's algorithms, and small random models to try them on."""

import itertools

import dimod
import networkx as nx
import numpy as np
from dwave.graphs import chimera_coordinates

from dwave_houdayer import problems


def terms_of(model):
    """The nonzero terms of a BQM or polynomial, as {tuple of labels: bias}."""
    if isinstance(model, dimod.BinaryPolynomial):
        return {tuple(term): bias for term, bias in model.items() if bias}
    linear = {(v,): bias for v, bias in model.linear.items()}
    return {term: bias for term, bias in {(): model.offset, **linear, **model.quadratic}.items() if bias}


def values_of(model):
    return (-1, 1) if model.vartype is dimod.SPIN else (0, 1)


def energies_of(model, rows):
    """Energies of rows over the variables 0..n-1."""
    rows = np.asarray(rows, float)
    total = np.zeros(len(rows))
    for term, bias in terms_of(model).items():
        total += float(bias) * rows[:, list(term)].prod(axis=1)
    return total


def all_states(model):
    size = len(model.variables)
    return np.array(values_of(model), np.int8)[(np.arange(2**size)[:, None] >> np.arange(size)) & 1]


def lowest_of(model, rows, tolerance=1e-9):
    """The lowest energy among rows, and the set of rows at it."""
    energies = energies_of(model, rows)
    return energies.min(), set(map(tuple, np.asarray(rows)[energies <= energies.min() + tolerance].tolist()))


def ground_level(model, tolerance=1e-9):
    return lowest_of(model, all_states(model), tolerance)


def graph_of(model):
    graph = nx.empty_graph(len(model.variables))
    for term in terms_of(model):
        graph.add_edges_from(itertools.combinations(term, 2))
    return graph


def clusters(graph, one, other):
    return list(nx.connected_components(graph.subgraph(v for v in graph if one[v] != other[v])))


def move(one, other, cluster):
    """A Houdayer move: the two states exchange a cluster."""
    swapped = [(b, a) if v in cluster else (a, b) for v, (a, b) in enumerate(zip(one, other))]
    return tuple(zip(*swapped))


def closure(model, rows):
    """Every state that some sequence of moves reaches."""
    graph, pool = graph_of(model), list(dict.fromkeys(map(tuple, np.asarray(rows).tolist())))
    known = set(pool)
    for position, one in enumerate(pool):
        for other in pool[:position]:
            for cluster in clusters(graph, one, other):
                new = set(move(one, other, cluster)) - known
                known |= new
                pool.extend(new)
    return known


def blocks_of(model, rows):
    """The connected components of the links whose ends agree, or disagree, in every row."""
    graph, spins = graph_of(model), np.where(np.asarray(rows) > 0, 1, -1)
    graph.remove_edges_from([(u, v) for u, v in graph.edges if len(set(spins[:, u] * spins[:, v])) > 1])
    return [sorted(block) for block in nx.connected_components(graph)]


def block_flips(model, rows):
    """The first row with every set of blocks flipped."""
    states = np.array(rows[:1])
    for block in blocks_of(model, rows):
        flipped = states.copy()
        flipped[:, block] = sum(values_of(model)) - flipped[:, block]
        states = np.concatenate([states, flipped])
    return states


def rows_of(sampleset):
    """A sample set's rows as tuples over the variables 0..n-1."""
    columns = [sampleset.variables.index(v) for v in range(len(sampleset.variables))]
    return list(map(tuple, sampleset.record.sample[:, columns].tolist()))


def states_of(space):
    return [tuple(state[v] for v in range(len(state))) for state in space.states()]


KINDS = "sparse", "fields", "components", "dense", "one_hot", "gaussian", "cubic_terms", "sat"


def random_model(kind, seed, size=12):
    """A small model over 0..size-1; odd seeds are BINARY."""
    rng = np.random.default_rng(seed)
    vartype = "BINARY" if seed % 2 else "SPIN"
    if kind == "sat":
        terms = {(v,): 0.0 for v in range(size)}
        for _ in range(3 * size):
            members, signs = rng.choice(size, 3, replace=False).tolist(), rng.choice([-1, 1], 3)
            for picked in itertools.product([False, True], repeat=3):
                term = tuple(sorted(itertools.compress(members, picked)))
                terms[term] = terms.get(term, 0) + signs[list(picked)].prod() / 8
        return dimod.BinaryPolynomial(terms, "SPIN")
    if kind == "cubic_terms":
        terms = {(v,): 0.0 for v in range(size)}
        for _ in range(size):
            term = tuple(sorted(rng.choice(size, rng.integers(1, 5), replace=False).tolist()))
            terms[term] = float(rng.choice([-1, 1]))
        return dimod.BinaryPolynomial(terms, vartype)

    bqm = dimod.BQM(size, "BINARY" if kind == "one_hot" else "SPIN")
    density = {"dense": 1.0, "components": 0.7}.get(kind, 3 / size)
    for u, v in itertools.combinations(range(size), 2):
        if rng.random() < density and (kind != "components" or u % 3 == v % 3):
            bqm.add_quadratic(u, v, rng.normal() if kind == "gaussian" else rng.choice([-1, 1]))
    if kind in ("fields", "gaussian"):
        bqm.add_linear_from_array(rng.choice([-1.0, 0, 0, 1], size))
    if kind == "one_hot":
        for first in range(0, size, 4):
            bqm.add_linear_equality_constraint([(v, 1) for v in range(first, min(size, first + 4))], 10, -1)
    return bqm.change_vartype(vartype, inplace=False)


def random_rows(model, count, seed):
    return np.random.default_rng(seed).choice(values_of(model), (count, len(model.variables))).astype(np.int8)


def triangles(count):
    """Separate frustrated triangles, with 6 ground states each."""
    edges = [(3 * t + a, 3 * t + b) for t in range(count) for a, b in ((0, 1), (1, 2), (0, 2))]
    return dimod.BQM.from_ising({}, dict.fromkeys(edges, 1))


def chimera_strip(seed, length=7):
    """A strip four cells wide, and an order along it that is 16 wide."""
    bqm = problems.chimera(length, 4, couplings=(1, 2, 4), seed=seed)
    place = chimera_coordinates(length, 4).linear_to_chimera
    return bqm, sorted(bqm.variables, key=lambda v: (place(v)[0], -place(v)[2], place(v)[3], place(v)[1]))


def grid_strip(seed, rows=24, columns=14, couplings=(1, 2, 4)):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns), ordering="sorted")
    return problems.spin_glass(graph, couplings=couplings, seed=seed), range(rows * columns)


def strip_ground_level(bqm, order):
    """The ground energy and its exact count for integer biases, by a transfer matrix along `order`."""
    spin = np.array([-1, 1])
    position = {v: i for i, v in enumerate(order)}
    live, energy, ways = [], np.zeros(()), np.ones(())
    for v in order:
        for u in (v, *(u for u in bqm.adj[v] if position[u] > position[v])):
            if u not in live:
                live.append(u)
                energy, ways = np.stack([energy] * 2, axis=-1), np.stack([ways] * 2, axis=-1)

        def along(u, live=live):
            return spin.reshape([2 if w == u else 1 for w in live])

        field = sum((b * along(u) for u, b in bqm.adj[v].items() if position[u] > position[v]), bqm.linear[v])
        energy, axis = energy + field * along(v), live.index(v)
        lowest = energy.min(axis=axis, keepdims=True)
        ways, energy = (ways * (energy == lowest)).sum(axis=axis), lowest.squeeze(axis)
        live.remove(v)
    return float(energy + bqm.offset), float(ways)
