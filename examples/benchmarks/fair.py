"""The method "fair": the size of a whole level, how often its interval holds, and how fair its rows are."""

import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Iterator

import dimod
import networkx as nx
import numpy as np
from scipy.stats import chisquare

from dwave_houdayer import EquilibrationWarning, problems, resample, solution_space

from .families import latin_squares, one_of_each, queens
from .harness import Settings, anneal, dense, header, regular, row, statistics, timed

GSET = {
    "G32": (-2798, 5.033e64),
    "G57": (-7026, 1.333e155),
}  # the counts are from an exact Pfaffian computation
NO_EXACT_ENGINES = {"solve_whole": False, "max_width": 1}


def colouring(graph: nx.Graph, colours: int) -> dimod.BQM:
    bqm = one_of_each([(v, c) for c in range(colours)] for v in graph)
    bqm.add_quadratic_from(((u, c), (v, c), 1) for u, v in graph.edges for c in range(colours))
    return bqm


def queens_marginals(n: int) -> dict:
    """By listing every solution, a row at a time."""
    columns = np.zeros((1, 0), np.int8)
    taken = left = right = np.zeros(1, np.int32)
    for _ in range(n):
        boards, column = np.nonzero([~(taken | left | right) >> c & 1 > 0 for c in range(n)])[::-1]
        bit = (1 << column).astype(np.int32)
        columns = np.column_stack([columns[boards], column.astype(np.int8)])
        taken, left, right = taken[boards] | bit, (left[boards] | bit) << 1, (right[boards] | bit) >> 1
    return {(i, j): np.mean(columns[:, i] == j) for i in range(n) for j in range(n)}


def interval(report: dict, truth: float) -> str:
    total = report["degeneracy"]["total"]
    ratios = total and [2 ** (value - math.log2(truth)) for value in total.values()]
    return "{:.2f} ({:.2f} to {:.2f})".format(*ratios) if total else "none"


def known_sizes(settings: Settings) -> Iterator[tuple[str, dimod.BQM, float, float]]:
    for n in settings.pick([16, 20], [6]):
        yield f"{n} queens", *queens(n)
    for n in settings.pick([6], []):
        yield f"Latin squares of order {n}", *latin_squares(n)
    if settings.data and not settings.quick:
        for entry, bqm, _ in settings.instances("opt_chimera"):
            if entry["name"].endswith("_001"):
                yield entry["name"][4:], bqm, entry["reference_energy"], entry["reference_degeneracy"]
        for _, bqm, _ in settings.instances("opt_maxcut_G32"):
            yield "G32", bqm, *GSET["G32"]
        if (path := settings.data.parent / "gset" / "G57.txt").exists():
            edges = np.loadtxt(path, int, skiprows=1).tolist()
            yield "G57", dimod.BQM.from_ising({}, {(u, v): weight for u, v, weight in edges}), *GSET["G57"]


def sizes(settings: Settings) -> None:
    caption = "Sizes at the defaults, as shares of the truth. The child is neal's 100 reads × 1,000 sweeps."
    header(caption, "model", "ground states", "found", "estimate", "from", "time")
    for name, bqm, energy, truth in known_sizes(settings):
        result, seconds = timed(resample, bqm, anneal(bqm), method="fair", seed=1)
        report = statistics(result)
        found = 2 ** (report["degeneracy"]["log2_found"] - math.log2(truth))
        found = f"{found:.2g}" if report["lowest_energy"] == energy else "a higher level"
        row(
            name,
            f"{truth:.4g}",
            found,
            interval(report, truth),
            report["drawing"]["source"],
            f"{seconds:.1f} s",
        )


def mixed_models(seed: int) -> Iterator[tuple[str, object, list | None]]:
    """Families, each with its ground energy and count, or None where an exact solve can tell."""
    for family, (bqm, *truth) in {
        "queens": queens((8, 9, 14)[seed % 3]),
        "Latin squares": latin_squares(5 + seed % 2),
    }.items():
        yield family, bqm, truth
    yield "colourings", colouring(nx.gnm_random_graph(20, 30, seed), 4), None
    yield "3-SAT", problems.cnf(problems.random_ksat(32, 100, seed=seed), num_variables=32), None
    yield "independent sets", problems.independent_set(nx.random_regular_graph(3, 100, seed)), None
    yield "3-regular ±1", regular(110, seed=seed), None
    yield "dense ±1", dense(22, seed=seed), None
    yield "Chimera, Sidon", problems.chimera(3, 12, couplings="sidon", seed=seed), None
    yield "grid ±1", problems.grid(12, 24, couplings="pm1", seed=seed), None
    yield "cubic ±1", problems.cubic(4, periodic=False, couplings="pm1", seed=seed), None


def coverage(settings: Settings) -> None:
    effort, runs = settings.pick(0.1, 0.02), defaultdict(list)
    for seed in range(settings.pick(11, 1)):
        for family, model, truth in itertools.islice(mixed_models(seed), settings.pick(None, 1)):
            start = dict.fromkeys(model.variables, 1)
            if truth is None:
                space = solution_space(model, start, max_width=24, seed=1)
                if not space.complete:
                    continue
                truth = space.energy, space.count
            options = {"solve_whole": False, "max_width": 4, "effort": effort, "max_states": 0}
            report = statistics(resample(model, start, method="fair", seed=seed, **options))
            total, log2 = report["degeneracy"]["total"], math.log2(truth[1])
            at_ground = math.isclose(report["lowest_energy"], truth[0], abs_tol=1e-9)
            holds = total and at_ground and total["log2_low"] - 1e-9 <= log2 <= total["log2_high"] + 1e-9
            outcome = total and (
                holds,
                2 ** (total["log2_high"] - total["log2_low"]),
                report["drawing"]["source"],
            )
            runs[family].append(outcome)
    header(
        f"The 95 % interval, with effort={effort}, solve_whole=False and max_width=4, from one "
        "arbitrary state. A width is the high end over the low one.",
        *("family", "runs", "gave none", "from searches", "held the truth", "median width", "widest"),
    )
    for family, outcomes in {**runs, "all": sum(runs.values(), [])}.items():
        holds, widths, sources = zip(*filter(None, outcomes)) if any(outcomes) else ((), [math.nan], ())
        spread = f"{np.median(widths):.2f}", f"{max(widths):.2f}"
        row(
            family,
            len(outcomes),
            outcomes.count(None),
            sources.count("searches"),
            f"{sum(holds)} of {len(holds)}",
            *spread,
        )


def rows_by_method(bqm: dimod.BQM, reads: dimod.SampleSet, **options) -> dict[str, np.ndarray]:
    """The child's lowest reads and each method's new rows, with the variables in sorted order."""
    found = {"child": reads.lowest()}
    for method in "moves", "auto", "fair":
        result = resample(bqm, reads, method=method, seed=1, **options)
        found[method] = result.filter(lambda row: not row.child_occurrences)
    return {
        name: some.record.sample[:, [some.variables.index(v) for v in sorted(bqm.variables)]] > 0
        for name, some in found.items()
    }


def marginals(settings: Settings) -> None:
    n = settings.pick(14, 6)
    cases = [(f"{n} queens", queens(n)[0], queens_marginals(n))]
    for name, graph, colours in settings.pick(
        [
            ("Mycielski 5", nx.mycielski_graph(5), 5),
            ("G(30, 50)", nx.gnm_random_graph(30, 50, 1), 8),
            ("G(100, 250)", nx.gnm_random_graph(100, 250, 1), 6),
        ],
        [],
    ):
        bqm = colouring(graph, colours)
        cases.append((f"{name}, {colours} colours", bqm, dict.fromkeys(bqm.variables, 1 / colours)))
    header("The largest error of a marginal, and the rows.", "model", "child", '"moves"', '"auto"', '"fair"')
    for name, bqm, truth in cases:
        expected = [truth[v] for v in sorted(truth)]
        found = rows_by_method(bqm, anneal(bqm)).values()
        row(
            name,
            *(
                f"{np.abs(rows.mean(axis=0) - expected).max():.3f} ({len(rows):,})"
                if len(rows)
                else "no rows"
                for rows in found
            ),
        )


def uniformity(settings: Settings) -> None:
    header(
        "Chi-squared p-values, with the exact engines off. The listed level is cut into 32 equal runs of "
        "its states in sorted order. The child makes 1,000 reads, and each method up to as many rows.",
        *("model", "ground states", "child", '"moves"', '"auto"', '"fair"'),
    )
    cases = [
        ("colouring", colouring(nx.gnm_random_graph(12, 20, 1), 4)),
        ("independent sets", problems.independent_set(nx.random_geometric_graph(70, 0.16, seed=2))),
        ("grid ±1", problems.grid(10, 11, couplings="pm1", seed=2)),
    ]
    for name, bqm in cases[: settings.pick(None, 1)]:
        reads = anneal(bqm, settings.pick(1000, 100), settings.pick(1000, 50))
        space, cells = solution_space(bqm, reads, seed=1), []
        assert space.complete
        level = np.array([[state[v] > 0 for v in sorted(state)] for state in space.states()])
        rank = {key: i for i, key in enumerate(sorted(map(bytes, level)))}
        for method, rows in rows_by_method(bqm, reads, max_states=1000, **NO_EXACT_ENGINES).items():
            ranks = np.array([rank[bytes(state)] for state in rows if bytes(state) in rank], int)
            if method == "child":
                possible, unread = np.arange(len(rank)), np.setdiff1d(np.arange(len(rank)), ranks)
            else:
                possible = unread
            observed, room = (np.bincount(some * 32 // len(rank), minlength=32) for some in (ranks, possible))
            cells.append(
                f"{chisquare(observed, room * len(ranks) / room.sum()).pvalue:.2g}"
                if len(ranks)
                else "no rows"
            )
        row(name, f"{space.count:,}", *cells)


def main(settings: Settings) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EquilibrationWarning)
        for table in sizes, coverage, marginals, uniformity:
            table(settings)
