"""Instances that nothing was tuned on: sizes and seeds that no other benchmark or test uses.

Whoever changes the package because of this table must change `SEED` too.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import dimod
import networkx as nx
import numpy as np
from scipy.optimize import LinearConstraint, milp

from dwave_houdayer import resample

from . import baselines, families, models
from .harness import Settings, anneal, header, row, timed
from .penalties import number

SEED = 58_213

Instance = tuple[Any, float | None]  # a model, and an energy that was found without the package


def solved(cost: np.ndarray, *rows: tuple) -> Any:
    """The optimum of a linear program of bits. Each of `rows` is a matrix with its two limits."""
    limits = [LinearConstraint(*each) for each in rows]
    return milp(cost, constraints=limits, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0})


def linear_program(cost: np.ndarray, *rows: tuple) -> Instance:
    cqm = dimod.CQM()
    cqm.set_objective(dimod.BQM(dict(enumerate(cost.tolist())), {}, 0, "BINARY"))
    for matrix, low, high in rows:
        sense, limit = ("==", low) if low is high else (">=", low) if high is np.inf else ("<=", high)
        for line, each in zip(matrix, np.broadcast_to(limit, len(matrix))):
            cqm.add_constraint([(int(v), line[v]) for v in np.flatnonzero(line)], sense, each)
    return cqm, round(solved(cost, *rows).fun)


def generalised_assignment(jobs: int, agents: int, seed: int) -> Instance:
    """Of Chu and Beasley's type C."""
    rng = np.random.default_rng(seed)
    cost, size = rng.integers(10, 51, jobs * agents), rng.integers(5, 26, jobs * agents)
    loads = np.kron(np.ones(jobs), np.eye(agents)) * size
    each = np.kron(np.eye(jobs), np.ones(agents)), 1, 1
    return linear_program(cost, each, (loads, -np.inf, np.floor(0.8 * loads.sum(axis=1) / agents)))


def set_cover(items: int, sets: int, seed: int) -> Instance:
    rng = np.random.default_rng(seed)
    covers = 1.0 * (rng.random((items, sets)).argsort(axis=1) < sets // 30)
    return linear_program(rng.integers(1, 100, sets), (covers, 1, np.inf))


def long_tour(n: int, seed: int) -> Instance:
    """Solved over its edges, by cutting off subtours."""
    points = np.random.default_rng(seed).random((n, 2)) * 100
    distance = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    bqm, edges = families.permutation(n, 2 * distance.max()), np.transpose(np.triu_indices(n, 1))
    for (a, b), stop in itertools.product(itertools.permutations(range(n), 2), range(n)):
        bqm.add_quadratic((a, stop), (b, (stop + 1) % n), distance[a, b])
    rows = [((edges == np.arange(n)[:, None, None]).sum(axis=2), 2, 2)]
    while True:
        result = solved(distance[tuple(edges.T)], *rows)
        parts = list(nx.connected_components(nx.Graph(edges[result.x > 0.5].tolist())))
        if len(parts) == 1:
            return bqm, round(result.fun)
        rows += [(1 * np.isin(edges, list(part)).all(axis=1), 0, len(part) - 1) for part in parts]


def hidden_independent_set(cliques: int, size: int, seed: int) -> Instance:
    """Xu and Li's model RB at its threshold: one node of each clique can be taken."""
    rng, graph = np.random.default_rng(seed), nx.disjoint_union_all([nx.complete_graph(size)] * cliques)
    for _ in range(int(2.78 * cliques * np.log(cliques))):
        u, v = size * rng.choice(cliques, 2, replace=False)
        pairs = np.divmod(1 + rng.choice(size**2 - 1, size**2 // 4, replace=False), size)
        graph.add_edges_from(zip((u + pairs[0]).tolist(), (v + pairs[1]).tolist()))
    return dimod.generators.maximum_independent_set(graph.edges), -cliques


def quadratic_assignment(n: int, seed: int) -> Instance:
    """The reference is not proved: it is that of a long tabu search."""
    return models.dense_assignment(n, seed)[0], baselines.assignment_search(n, seed)(0, 400_000, 0)


def instance(build: Callable[..., Any], *sizes: Any, seeded: bool = True) -> Instance:
    model, truth, *_ = build(*sizes, *[SEED] * seeded)
    energy = truth["energy"] if isinstance(truth, dict) else truth
    return families.disguised(model, seed=SEED) if isinstance(model, dimod.BQM) else model, energy


INSTANCES = {
    "QUBO: colouring, 220 nodes in 8 colours": partial(instance, models.hidden_colouring, 220, 8, 36),
    "QUBO: colouring, 600 nodes in 5 colours": partial(instance, models.hidden_colouring, 600, 5, 17),
    "QUBO: independent set, 32 × 16": partial(instance, hidden_independent_set, 32, 16),
    "QUBO: quadratic assignment of 22": partial(instance, quadratic_assignment, 22),
    "QUBO: linear assignment of 35": partial(instance, families.assignment, 35),
    "QUBO: tour of 27": partial(instance, long_tour, 27),
    "QUBO: Sudoku, 33 givens": partial(instance, families.sudoku, 33),
    "QUBO: portfolio, 4 of 55": partial(instance, families.portfolio, 4, 55),
    "QUBO: bin packing, 10 in 4": partial(instance, families.bin_packing, 10, 4),
    "QUBO: 4 knapsacks of 19": partial(instance, families.knapsacks, 19, 4),
    "QUBO: 20 nodes in 2 equal parts": partial(instance, families.equal_parts, 20, 2),
    "QUBO: 22 items in three bags": partial(instance, models.three_bags_as_bqm, 22),
    "QUBO: battery, 17 hours": partial(instance, models.battery_as_bqm, 17),
    "QUBO: 3-SAT of 260": partial(instance, models.clauses_as_bqm, 260),
    "QUBO: two depots on 15 × 15": partial(instance, models.two_depots, 15, seeded=False),
    "CQM: 3 hubs of 11": partial(instance, models.hubs, 11, 3),
    "CQM: soft loads, 13 hosts": partial(instance, models.soft_loads, 13, 9),
    "CQM: strip packing of 9": partial(instance, models.strip_packing, 9),
    "CQM: 7 of 140 with rewards": partial(instance, models.pick_k_with_rewards, 140, 7),
    "CQM: 11 jobs on one machine": partial(instance, models.big_m_one_machine, 11),
    "CQM: separator of 265 nodes": partial(instance, models.balanced_separator, 130, 5),
    "CQM: battery, 31 hours": partial(instance, models.battery, 31),
    "CQM: 330 intervals": partial(instance, models.many_pair_conflicts, 330),
    "CQM: 24 items in tight bins": partial(instance, models.tight_bins, 12, seeded=False),
    "CQM: 70 jobs for 6 agents": partial(instance, generalised_assignment, 70, 6),
    "CQM: set cover, 150 × 900": partial(instance, set_cover, 150, 900),
    "DQM: ring of 65 fields": partial(instance, models.crop_ring, 65, 6),
}
TOYS = {
    "QUBO: tour of 5": partial(instance, long_tour, 5),
    "CQM: 20 jobs for 3 agents": partial(instance, generalised_assignment, 20, 3),
    "DQM: ring of 5 fields": partial(instance, models.crop_ring, 5, 3),
}


def first_reads(model: Any) -> Any:
    """Short anneals of a BQM. Any other model starts from its lowest values."""
    if isinstance(model, dimod.BQM):
        return anneal(model, 20, 100)
    return {v: model.lower_bound(v) if isinstance(model, dimod.CQM) else 0 for v in model.variables}


def lowest(result: dimod.SampleSet) -> float:
    record = result.record
    feasible = record.is_feasible if "is_feasible" in record.dtype.names else slice(None)
    return record.energy[feasible].min(initial=np.inf)


def annealed(bqm: dimod.BQM, seconds: float) -> float:
    """The lowest energy of 10 anneals that take about this long."""
    short, longer = (timed(anneal, bqm, 10, sweeps)[1] for sweeps in (10, 510))
    sweeps = 500 * (seconds - short) / max(longer - short, longer / 10)
    return anneal(bqm, 10, max(10, int(sweeps))).first.energy


def main(settings: Settings) -> None:
    limit, instances = settings.pick((2, INSTANCES), (0.2, TOYS), (1, dict(list(INSTANCES.items())[::9])))
    caption = (
        "Lowest feasible energies. References are planted, or come from solving the original problem; "
        "one with a star is the best in its row. QUBOs have shuffled labels."
    )
    header(
        caption, "case", "reference", f"annealing, {limit} s", "default", "its time", f"time_limit={limit}"
    )
    reached, num_qubos = np.zeros(3, int), 0
    for name, build in instances.items():
        model, reference = build()
        reads, is_qubo = first_reads(model), isinstance(model, dimod.BQM)
        default, seconds = timed(resample, model, reads, seed=1, repeats=2)
        longer = resample(model, reads, seed=1, time_limit=limit)
        found = np.array([annealed(model, limit) if is_qubo else np.inf, lowest(default), lowest(longer)])
        starred = reference is None or found.min() < reference - 1e-4
        reference = found.min() if starred else reference
        reached, num_qubos = reached + (np.isfinite(found) & (found <= reference + 1e-4)), num_qubos + is_qubo
        cells = [number(energy) if np.isfinite(energy) else "none" for energy in found]
        row(
            name,
            number(reference) + " *" * int(starred),
            cells[0] * is_qubo,
            cells[1],
            f"{seconds:.2f} s",
            cells[2],
        )
    of_all = [f"{count} of {len(instances)}" for count in reached[1:]]
    row("at the reference", "", f"{reached[0]} of {num_qubos}", of_all[0], "", of_all[1])
