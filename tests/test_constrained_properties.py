"""What holds for every constrained or discrete model, checked against dimod's own judgement of every state.

The cases are the same in every run. HOUDAYER_EXAMPLES sets their number, and HOUDAYER_FIRST the first seed.
Two cases in three leave out stages that would solve so small a model alone; HOUDAYER_WITHOUT, such as
``Enumeration,Mip``, leaves out those in every case.
"""

import itertools
import json
import pickle
from typing import Any, NamedTuple

import dimod
import numpy as np
import pytest

from dwave_houdayer import resample, solution_space, stats, summary
from tests.seeded import SEEDS, some_stages

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning",
    "error::dwave_houdayer.ResamplingWarning",
    "ignore::dwave_houdayer.EquilibrationWarning",
)

TIE = 1e-6  # far above rounding, and far below any gap
METHODS = [
    {},
    {},
    {},
    {"method": "fair"},
    {"method": "recombine"},
    {"solve_whole": False},
    {"time_limit": 1e-3},
]


class Case(NamedTuple):
    model: Any
    labels: list  # of the variables that are not real
    states: np.ndarray  # all that may be among the lowest or among the reads
    energies: np.ndarray  # infinite where infeasible
    reads: tuple
    is_all: bool = True  # whether no other state is feasible

    def rows(self, sampleset, labels=None):
        columns = [sampleset.variables.index(label) for label in labels or self.labels]
        return list(map(tuple, sampleset.record.sample[:, columns].astype(np.int64).tolist()))

    def lowest(self, labels=None):
        """The lowest energy of each feasible assignment."""
        keys, lowest = self.states[:, [self.labels.index(v) for v in labels or self.labels]].tolist(), {}
        for row in np.argsort(self.energies)[: np.isfinite(self.energies).sum()]:
            lowest.setdefault(tuple(keys[row]), self.energies[row])
        return lowest

    def ground(self, labels=None):
        return {key for key, energy in self.lowest(labels).items() if energy <= self.energies.min() + TIE}


def integer(rng, cqm, label, shift):
    """An expression with a few values near 0, those of its variable, and what is left to the objective."""
    low, high = int(rng.integers(-2, 1)), int(rng.integers(0, 3))
    reach = [0, 0, 10**3, 10**8, None, None][rng.integers(6)]
    lower = -(2**53 - 1) if reach is None and rng.random() < 0.5 else shift + low - (reach or 0)
    n = (
        dimod.Integer(label, lower_bound=lower, upper_bound=None if reach is None else shift + high + reach)
        - shift
    )
    kind = rng.integers(4) if reach != 0 else None
    if kind == 0:
        cqm.add_constraint(n >= low)
        cqm.add_constraint(n / 3 <= high / 3)
    elif kind in (1, 2):
        cqm.add_constraint((n - low) * (n - high) <= 0)
    return (
        n,
        range(shift + low - (reach != 0 and reach is not None), shift + high + 1 + (reach != 0)),
        kind == 3,
    )


def random_cqm(seed):
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    unit = rng.choice([1, 1, 0.1, 1 / 3, 0.5, 1.001])
    shift = int(rng.choice([0, 0, 1000, -77, 10**6 if unit == 1 else 5]))
    domains = {label: [0, 1] for label in ["a", ("b", 1), 7, "d", "e"][: rng.integers(2, 6)]}
    small = list(dimod.Binaries(domains))
    if rng.random() < 0.3:
        small.append(dimod.Spin("s"))
        domains["s"] = [-1, 1]
    if rng.random() < 0.3:
        cqm.add_discrete(["x", "y", "z"])
        small += dimod.Binaries("xy")
        domains |= {label: [0, 1] for label in "xyz"}
    terms, objective, free = list(small), dimod.QM(), []
    for label in "nm"[: rng.integers(3)]:
        n, domains[label], unconstrained = integer(rng, cqm, label, shift)
        if unconstrained:  # only its cost bounds it
            objective += unit * (n - min(domains[label][-1] - shift - 1, 1)) * n * 3
            free.append(label)
        else:
            terms.append(n)

    def line(among, most=4):
        chosen = rng.permutation(len(among))[: rng.integers(1, most + 1)]
        return sum(unit * int(rng.choice([-2, -1, 1, 1, 1, 2, 3])) * among[k] for k in chosen)

    def product(among):
        return (
            unit
            * int(rng.choice([-1, 1, 2]))
            * among[rng.integers(len(among))]
            * among[rng.integers(len(among))]
        )

    real = dimod.Real("r", lower_bound=-1.5, upper_bound=4) if rng.random() < 0.2 and shift < 10**6 else None
    if rng.random() < 0.8:
        objective += (
            line(terms, 6) + sum(product(terms) for _ in range(rng.integers(4))) + rng.choice([0, 2.5, 1e4])
        )
        objective += 0 if real is None else int(rng.integers(-1, 3)) * real
    cqm.set_objective(objective + 0 * sum(terms) + (0 if real is None else 0 * real))
    for _ in range(rng.integers(5)):
        kind = rng.choice(["linear"] * 4 + ["product", "big", "soft", "squared"])
        among = small if kind == "squared" else terms
        lhs, rhs = (
            line(among) + (product(among) if rng.random() < (0.1, 1)[int(kind == "product")] else 0),
            unit * int(rng.integers(-1, 4)),
        )
        lhs += rng.choice([1e4, -1e7, 1e7]) * small[0] if kind == "big" else 0
        lhs += (
            rng.choice([-1, 0.5]) * real
            if real is not None and kind in ("linear", "soft") and rng.random() < 0.6
            else 0
        )
        soft = {"weight": rng.choice([1, 0.5, 3]), "penalty": ("linear", "quadratic")[int(kind == "squared")]}
        cqm.add_constraint(
            [lhs <= rhs, lhs >= rhs, lhs <= rhs, lhs == rhs][rng.integers(4)],
            **soft if kind in ("soft", "squared") else {},
        )
    labels, states = list(domains), np.array(list(itertools.product(*domains.values())))
    energies = np.min([judged(cqm, states, labels, r) for r in real_candidates(cqm, states, labels)], axis=0)
    pick = states[rng.integers(len(states), size=rng.integers(1, 7))]
    reads = (
        (pick, labels) if real is None else (np.column_stack([pick, rng.random(len(pick))]), [*labels, "r"])
    )
    return Case(cqm, labels, states, energies, reads, not free)


def judged(cqm, states, labels, real=None):
    given = (states, labels) if real is None else (np.column_stack([states, real]), [*labels, "r"])
    record = dimod.SampleSet.from_samples_cqm(given, cqm).record
    return np.where(record.is_feasible, record.energy, np.inf)


def real_candidates(cqm, states, labels):
    """One real variable is best at a bound, or where a constraint is tight."""
    if "r" not in cqm.variables:
        return [None]
    zero, points = (np.column_stack([states, np.zeros(len(states))]), [*labels, "r"]), [-1.5, 4]
    for constraint in cqm.constraints.values():
        if "r" in constraint.lhs.variables:
            points.append((constraint.rhs - constraint.lhs.energies(zero)) / constraint.lhs.get_linear("r"))
    return [np.clip(point + np.zeros(len(states)), -1.5, 4) for point in points]


def random_dqm(seed):
    rng, dqm = np.random.default_rng(seed), dimod.DQM()
    labels, unit = ["b", 3, ("c", 0), "a", 0][: rng.integers(1, 6)], rng.choice([1, 0.1, 1 / 3])
    for label in labels:
        dqm.add_variable(cases := int(rng.integers(1, 5)), label)
        dqm.set_linear(label, unit * rng.integers(0, 3, cases) * rng.integers(2))
    for u, v in itertools.combinations(labels, 2):
        if rng.random() < 0.6:
            dqm.set_quadratic(u, v, unit * rng.integers(-1, 2, (dqm.num_cases(u), dqm.num_cases(v))))
    dqm.offset = rng.choice([0, -7.5])
    every = dimod.ExactDQMSolver().sample_dqm(dqm)
    states = every.record.sample[:, [every.variables.index(label) for label in labels]]
    return Case(dqm, labels, states, every.record.energy, (states[rng.integers(len(states), size=3)], labels))


def grid_cqm(seed):
    """Assignments, colourings and packings, with symmetries, and rules that are hard, soft or costs."""
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    rows, columns = [(3, 3), (4, 3), (3, 4), (6, 2)][rng.integers(4)]
    labels, unit = list(itertools.product(range(rows), range(columns))), rng.choice([1, 0.1, 1 / 3])
    x = np.array(list(dimod.Binaries(labels)), object).reshape(rows, columns)
    costs = rng.integers(-2, 3, [(1, 1), (rows, 1), (rows, columns)][rng.integers(3)]) * np.ones(x.shape)
    objective, sizes = dimod.quicksum((x * unit * costs).ravel()), rng.integers(1, rng.choice([2, 5]), rows)
    kinds = [{}, {}, {"weight": 0.5}, {"weight": unit, "penalty": "quadratic"}]
    (sense, other), (kind, second, third) = rng.choice(["==", "<=", "==", ">="], 2), rng.choice(kinds, 3)
    for row in x:
        cqm.add_constraint(dimod.quicksum(row), sense, 1, **kind)
    for column in x.T if rng.random() < 0.7 else ():
        cqm.add_constraint(
            dimod.quicksum(column * sizes * unit), other, unit * round(sizes.sum() / columns), **second
        )
    spelling = rng.integers(4)
    for i, j in itertools.combinations(range(rows), 2):
        if spelling == 0 or rng.random() < 0.6:
            continue
        for u, v in zip(x[i], x[j]) if spelling == 1 else ():
            cqm.add_constraint(u + v <= 1, **third)
        if spelling == 2:
            cqm.add_constraint(dimod.quicksum(x[i] * x[j]) == 0, **third)
        objective += unit * (spelling == 3) * dimod.quicksum(x[i] * x[j])
    cqm.set_objective(objective)
    states = np.array(list(itertools.product([0, 1], repeat=len(labels))))
    return Case(
        cqm, labels, states, judged(cqm, states, labels), (states[rng.integers(len(states), size=3)], labels)
    )


def case_of(seed):
    return {7: random_dqm, 2: grid_cqm, 3: grid_cqm}.get(seed % 8, random_cqm)(seed)


def check_rows(case, result):
    """Every row is as dimod judges it, and every read is there. Returns the feasible rows."""
    record, report = result.record, result.info["houdayer"]
    json.dumps(report, allow_nan=False)
    assert str(summary(result)) and len(set(case.rows(result))) == len(result)
    given = [tuple(row[: len(case.labels)]) for row in case.reads[0].tolist()]
    assert {row: n for row, n in zip(case.rows(result), record.child_occurrences) if n} == {
        row: given.count(row) for row in given
    }
    if isinstance(case.model, dimod.DQM):
        assert record.energy == pytest.approx(case.model.energies(result), abs=TIE)
        return result
    again = dimod.SampleSet.from_samples_cqm((record.sample, list(result.variables)), case.model).record
    assert record.energy == pytest.approx(again.energy, abs=TIE)
    assert (record.is_satisfied == again.is_satisfied).all() and (
        record.is_feasible == again.is_feasible
    ).all()
    assert report["feasibility"]["feasible_reads"] == record.child_occurrences[record.is_feasible].sum()
    return result.filter(lambda row: row.is_feasible)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_result_is_true_to_the_model(seed):
    case, options = case_of(seed), METHODS[seed % len(METHODS)]
    with some_stages(seed) as has_all:
        result = resample(case.model, case.reads, seed=seed, effort=0.1, **options)
    feasible, report, ground = check_rows(case, result), result.info["houdayer"], case.ground()
    degeneracy, truth = report["degeneracy"], case.energies.min()
    assert report["lower_bound"] is None or report["lower_bound"] <= truth + TIE
    assert report["stop_reason"] != "infeasible" or not ground
    if has_all and not options and case.is_all and "r" not in case.model.variables:
        assert degeneracy["complete"] if ground else report["stop_reason"] == "infeasible"
    if report["lowest_energy"] is None:
        assert report["feasibility"]["closest_breaks"] and not len(feasible)
        return
    found = set(case.rows(feasible.lowest(rtol=0, atol=TIE)))
    assert (
        report["lowest_energy"] == pytest.approx(feasible.first.energy, abs=TIE)
        and "Changed" not in summary(result).sections
    )
    assert degeneracy["found"] == len(found) == stats.by_level(result)[0].states or "time_limit" in options
    assert not degeneracy["complete"] or (degeneracy["found"] == len(ground) and found <= ground)
    if report["feasibility"]:
        costs = sum(entry["cost"] for entry in report["feasibility"]["missed_soft"])
        assert case.model.objective.energies(feasible.slice(1, sorted_by=None))[0] + costs == pytest.approx(
            report["lowest_energy"], abs=TIE
        )


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_space_agrees_with_every_state(seed):
    case = case_of(seed := seed + (seed % 8 == 6))
    decided = case.labels[:: -2 if seed % 5 < 2 else 1]
    with some_stages(seed):
        try:
            space = solution_space(case.model, case.reads, seed=seed, effort=0.1, decision_variables=decided)
        except ValueError as error:
            assert (
                "no feasible state" in str(error) and not np.isfinite(judged(case.model, *case.reads)).any()
            )
            return
    space, lowest = pickle.loads(pickle.dumps(space)), case.lowest(decided)
    rows = [tuple(int(state[v]) for v in decided) for state in space.states()]
    assert space.count == len(set(rows)) == len(rows) and all(
        lowest.get(row, -np.inf) <= space.energy + TIE for row in rows
    )
    assert not space.complete or set(rows) == case.ground(decided)
    column, (u, v) = dict(zip(decided, np.array(rows, float).T)), (decided[0], decided[-1])
    assert space.marginals() == pytest.approx({w: (column[w] == 1).mean() for w in decided})
    assert space.backbone() == {w: column[w][0] for w in decided if not np.ptp(column[w])}
    pairs = [(u, v), (u, u), (v, v)]
    assert space.correlations(pairs) == pytest.approx(
        {(p, q): (column[p] * column[q]).mean() for p, q in pairs}, rel=1e-12, abs=1e-9
    )
    for w, value in itertools.product((u, v), (0, -1)):
        value = int(case.states[value, case.labels.index(w)])
        assert space.given({w: value}).count == (column[w] == value).sum()
    for row in case.states[:: 1 + len(case.states) // 5].tolist():
        sample = dict(zip(case.labels, row))
        assert (sample in space) == (tuple(sample[w] for w in decided) in rows)
    for drawn in space.sample(6, seed=0), space.diverse(3, seed=0):
        assert set(case.rows(drawn, decided)) <= set(rows)
        assert drawn.record.energy == pytest.approx(space.energy, abs=TIE)


@pytest.mark.parametrize("seed", SEEDS[1::2])
def test_the_k_best_are_the_lowest(seed):
    case = case_of(seed := seed - (seed % 4 == 1))
    decided, k = case.labels[:: -2 if seed % 5 < 2 else 1], 2 + seed % 11
    with some_stages(seed):
        result = resample(case.model, case.reads, seed=seed, effort=0.1, k_best=k, decision_variables=decided)
    feasible, report, lowest = check_rows(case, result), result.info["houdayer"], {}
    for row, energy in zip(case.rows(feasible, decided), feasible.record.energy):
        lowest[row] = min(energy, lowest.get(row, np.inf))
    found, expected = sorted(lowest.values())[:k], sorted(case.lowest(decided).values())[:k]
    assert not report["degeneracy"]["complete"] or report["degeneracy"]["found"] == len(case.ground(decided))
    if report["k_best"]["proved"] and case.is_all:
        assert found == pytest.approx(expected, abs=TIE)
    elif report["k_best"]["proved"]:
        assert len(found) >= len(expected) and all(e <= most + TIE for e, most in zip(found, expected))


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_any_tolerance_gives_a_true_count(seed):
    case, width = case_of(seed), [0, 0.0537, 1.2345][seed // 5 % 3]
    with some_stages(seed // 15):
        result = resample(case.model, case.reads, seed=seed, effort=0.1, energy_tolerance=width)
    report = check_rows(case, result).info["houdayer"]
    if report["lowest_energy"] is not None and case.is_all:
        within = np.count_nonzero(case.energies <= report["lowest_energy"] + width + TIE)
        assert report["degeneracy"]["found"] <= within
        assert report["degeneracy"]["found"] == within or not report["degeneracy"]["complete"]
