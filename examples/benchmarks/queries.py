"""What `k_best` adds to the default call, and what the queries of a large space cost."""

import itertools

import dimod
import networkx as nx
import numpy as np

from dwave_houdayer import problems, resample, solution_space

from .harness import Settings, anneal, dense, header, row, statistics, timed


def tour(cities: int, seed: int = 1) -> tuple[dimod.BQM, np.ndarray]:
    """A round trip from a fixed first city as a penalty QUBO, and the sorted lengths of all such trips."""
    points = np.random.default_rng(seed).random((cities, 2))
    distance, stops = np.linalg.norm(points[:, None] - points, axis=2), range(1, cities)
    bqm = dimod.BQM("BINARY")
    for a in stops:
        bqm.add_linear_equality_constraint([((a, t), 1) for t in stops], 1.5, -1)
        bqm.add_linear_equality_constraint([((b, a), 1) for b in stops], 1.5, -1)
        bqm.add_linear_from({(a, 1): distance[0, a], (a, cities - 1): distance[a, 0]})
    for (a, b), t in itertools.product(itertools.permutations(stops, 2), stops[:-1]):
        bqm.add_quadratic((a, t), (b, t + 1), distance[a, b])
    orders = np.pad(list(itertools.permutations(stops)), ((0, 0), (1, 1)))
    return bqm, np.sort(distance[orders[:, :-1], orders[:, 1:]].sum(axis=1))


def k_best(settings: Settings) -> None:
    cells, chip, size, cities, k = settings.pick((8, 6, 100, 10, 1000), (3, 2, 16, 5, 10))
    trip, lengths = tour(cities)
    cases = [
        (f"Chimera {cells}, Gaussian", problems.chimera(cells, couplings="gaussian", seed=1), k, None),
        (f"Pegasus {chip}, Gaussian", problems.pegasus(chip, couplings="gaussian", seed=1), k, None),
        (f"dense {size}, Gaussian", dense(size, "gaussian"), k, None),
        ("dense 16, Gaussian", dense(16, "gaussian"), 50, None),
        (f"tour of {cities}", trip, k // 10, lengths),
    ]
    caption = (
        "`k_best` on one thread, after neal's 100 reads. The last column counts its states that are among "
        "the k lowest: of all tours, or else of a run with 20 times the effort."
    )
    header(caption, "model", "k", "default", "with k_best", "ratio", "proved", "of the lowest")
    for name, bqm, k, truth in cases:
        reads, options = anneal(bqm), {"seed": 1, "num_threads": 1}
        plain = timed(resample, bqm, reads, repeats=3, **options)[1]
        result, seconds = timed(resample, bqm, reads, k_best=k, repeats=3, **options)
        if truth is None:
            truth = resample(bqm, result, k_best=k, effort=settings.pick(20, 1), seed=2).record.energy
        among = int((result.record.energy[:k] <= truth[k - 1] + 1e-9).sum())
        times = f"{plain:.3f} s", f"{seconds:.3f} s", f"{seconds / plain:.1f}"
        row(name, k, *times, statistics(result)["k_best"]["proved"], among)


def queries(settings: Settings) -> None:
    size, rng = settings.pick(5000, 200), np.random.default_rng(1)
    models = {
        "strip 10 wide, ±1": problems.grid(10, size // 10, couplings="pm1", seed=1),
        "square grid, ±1": problems.grid(*[round(size**0.5)] * 2, couplings="pm1", seed=1),
        "independent sets of a tree": problems.independent_set(nx.barabasi_albert_graph(size, 1, seed=1)),
    }
    caption = (
        f"Queries of spaces of about {size:,} variables: a condition on 10, the correlations of all linked "
        "pairs and of 1,000 random ones, and what hiding every tenth variable adds to `solution_space`."
    )
    header(caption, "model", "log2 count", "given", "linked pairs", "random pairs", "hiding", "log2 count")
    for name, bqm in models.items():
        reads, labels = anneal(bqm, 10), list(bqm.variables)
        space, whole = timed(solution_space, bqm, reads, seed=1)
        state = space.sample(1, seed=1).first.sample
        condition = {labels[i]: state[labels[i]] for i in rng.choice(len(labels), 10)}
        pairs = [(labels[i], labels[j]) for i, j in rng.choice(len(labels), (1000, 2))]
        calls = (space.given, condition), (space.correlations, bqm.quadratic), (space.correlations, pairs)
        times = [f"{timed(*call, repeats=2)[1]:.3f} s" for call in calls]
        shown = [label for i, label in enumerate(labels) if i % 10]
        projected, seconds = timed(solution_space, bqm, reads, seed=1, decision_variables=shown, repeats=2)
        counts = [f"{'' if s.complete else '≥ '}{s.log2_count:.1f}" for s in (space, projected)]
        row(name, counts[0], *times, f"{max(0, seconds - whole):.2f} s", counts[1])


def main(settings: Settings) -> None:
    k_best(settings)
    queries(settings)
