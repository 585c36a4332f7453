"""Models of the shapes that applications have, in any size.

Each function returns the model and what is true of it: the lowest `energy` and the `count` where known,
and `how` they are known. `broken=0` marks a model whose lowest states meet all that its author asks of them.
"""

import itertools as it
import math

import dimod
import numpy as np


def _bits(n):
    return ((np.arange(2**n)[:, None] >> np.arange(n)) & 1).astype(np.int8)


def _lowest(energies, how):
    energies = np.asarray(energies, float)
    return dict(energy=float(energies.min()), count=int((energies < energies.min() + 1e-7).sum()), how=how)


def _cqm(objective):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    return cqm


# Constrained and discrete models


def hubs(n=12, p=3, seed=0):
    """CQM with products: p airports are hubs, each uses one, and flights between hubs cost half."""
    rng = np.random.default_rng(seed)
    place, flow = rng.integers(0, 100, (n, 2)), rng.integers(1, 9, (n, n))
    far = np.abs(place[:, None] - place).sum(2)
    x = [[dimod.Binary((i, h)) for h in range(n)] for i in range(n)]
    cost = np.kron(flow, far) + np.diag((2 * (flow.sum(0) + flow.sum(1))[:, None] * far).ravel())
    cqm = _cqm(
        dimod.BQM(cost, "BINARY").relabel_variables({k: divmod(k, n) for k in range(n * n)}, inplace=False)
    )
    for i in range(n):
        cqm.add_constraint(sum(x[i]) == 1)
    cqm.add_constraint(sum(x[h][h] for h in range(n)) == p)
    for i, h in it.permutations(range(n), 2):
        cqm.add_constraint(x[i][h] - x[i][h] * x[h][h] == 0)
    if math.comb(n, p) * p ** (n - p) > 10**7:
        return cqm, dict(energy=None, how="not known")
    best, picks = np.inf, np.array(list(it.product(range(p), repeat=n - p)), np.int8)
    for chosen in it.combinations(range(n), p):
        uses = np.tile(np.arange(n), (len(picks), 1))
        uses[:, np.delete(np.arange(n), chosen)] = np.array(chosen)[picks]
        ones = n * np.arange(n) + uses
        best = min(best, sum(cost[ones[:, [i]], ones].sum(1) for i in range(n)).min())
    return cqm, dict(energy=float(best), how="all hubs and all assignments")


def soft_loads(hosts=10, each=10, seed=0):
    """CQM with soft constraints: jobs on hosts. Processor load is capped, and memory should be even."""
    rng = np.random.default_rng(seed)

    def split():
        return rng.multinomial(1000, rng.dirichlet(np.full(each, 3)), hosts).ravel().tolist()

    processor, memory, jobs = split(), split(), rng.permutation(hosts * each).tolist()
    cqm = dimod.CQM()
    for j in jobs:
        cqm.add_discrete([(j, h) for h in range(hosts)])
    for h in range(hosts):
        cqm.add_constraint([((j, h), processor[j]) for j in jobs], "<=", 1005)
        cqm.add_constraint([((j, h), memory[j]) for j in jobs], "<=", 1005, weight=1, penalty="linear")
    return cqm, dict(energy=0, how="planted: every host can have exactly 1000 of both")


def strip_packing(pieces=12, seed=0):
    """CQM with real positions: pack pieces of a 10 by 10 sheet as low as can be on a strip 10 wide."""
    rng, sizes = np.random.default_rng(seed), [[10.0, 10.0]]
    while len(sizes) < pieces:
        piece = max(sizes, key=math.prod)
        side = int(piece[1] > piece[0])
        sizes.append(list(piece))
        sizes[-1][side] = round(4 * piece[side] * rng.uniform(0.3, 0.7)) / 4
        piece[side] -= sizes[-1][side]
    height = dimod.Real("height", upper_bound=100)
    cqm = _cqm(height)
    at = [
        [dimod.Real((i, k), upper_bound=(10, 100)[k] - size[k]) for k in (0, 1)]
        for i, size in enumerate(sizes)
    ]
    for i in range(pieces):
        cqm.add_constraint(height - at[i][1] >= sizes[i][1])
    for i, j in it.combinations(range(pieces), 2):
        ways = [(a, b, k) for a, b in ((i, j), (j, i)) for k in (0, 1)]
        cqm.add_discrete([("before", *way) for way in ways])
        for a, b, k in ways:
            cqm.add_constraint(
                at[b][k] - at[a][k] + (10, 100)[k] * (1 - dimod.Binary(("before", a, b, k))) >= sizes[a][k]
            )
    return cqm, dict(energy=10, how="planted, and no area is left over")


def crop_ring(fields=40, crops=5, seed=0):
    """DQM: a crop for each field of a ring, with a cost for each pair of neighbouring crops."""
    rng, dqm = np.random.default_rng(seed), dimod.DiscreteQuadraticModel()
    tables = rng.integers(0, 3, (fields, crops, crops))
    for f in range(fields):
        dqm.add_variable(crops, label=f"field {f}")
    for f, table in enumerate(tables):
        dqm.set_quadratic(f"field {f}", f"field {(f + 1) % fields}", table)
    low, ways = tables[0], np.ones((crops, crops), object)
    for table in tables[1:]:
        sums = low[:, :, None] + table
        low, ways = sums.min(1), (ways[:, :, None] * (sums == sums.min(1, keepdims=True))).sum(1)
    energy = low.diagonal().min()
    return dqm, dict(
        energy=int(energy),
        count=int(ways.diagonal()[low.diagonal() == energy].sum()),
        how="transfer matrices",
    )


def pick_k_with_rewards(n=100, k=10, seed=0):
    """CQM: exactly k of n sites. Each earns 20 to 29, and each pair that is not close earns 1."""
    rng = np.random.default_rng(seed)
    place, worth = rng.random((n, 2)), rng.integers(20, 30, n)

    def apart(i, j):
        return math.dist(place[i], place[j]) > 0.15

    pairs = {(i, j): -1.0 * apart(i, j) for i, j in it.combinations(range(n), 2)}
    cqm = _cqm(dimod.BQM(dict(enumerate((-worth).tolist())), pairs, 0, "BINARY"))
    cqm.add_constraint([(i, 1) for i in range(n)], "==", k)
    top = np.flatnonzero(worth == 29).tolist()
    subsets = it.combinations(top, k) if math.comb(len(top), k) <= 10**5 else []
    count = sum(all(apart(*p) for p in it.combinations(some, 2)) for some in subsets)
    if not count:
        return cqm, dict(energy=None, how="not known")
    return cqm, dict(
        energy=-29 * k - math.comb(k, 2), count=count, how="the trivial bound, which these subsets reach"
    )


def big_m_one_machine(jobs=8, seed=None):
    """CQM: integer start times on one machine, big-M order bits, least makespan."""
    drawn = np.random.default_rng(seed).integers(2, 8, jobs)
    durations = (np.resize([3, 5, 2, 6, 4, 7, 3, 5], jobs) if seed is None else drawn).tolist()
    horizon = int(1.4 * sum(durations))
    start = [dimod.Integer(f"s{i}", upper_bound=horizon - d) for i, d in enumerate(durations)]
    end = dimod.Integer("end", upper_bound=horizon)
    cqm = _cqm(end)
    for i, d in enumerate(durations):
        cqm.add_constraint(end - start[i] >= d)
    for i, j in it.combinations(range(len(durations)), 2):
        first = dimod.Binary(f"{i}<{j}")
        cqm.add_constraint(start[j] - start[i] + horizon * (1 - first) >= durations[i])
        cqm.add_constraint(start[i] - start[j] + horizon * first >= durations[j])
    return cqm, dict(
        energy=sum(durations), count=math.factorial(len(durations)), how="any order without gaps"
    )


def balanced_separator(half=100, hubs=4, seed=0):
    """CQM: split a graph into two equal sides that no edge joins, removing the fewest nodes."""
    rng, n = np.random.default_rng(seed), 2 * half + hubs
    edges = {
        (base + int(u), base + v) for base in (0, half) for v in range(1, half) for u in rng.integers(0, v, 2)
    }
    edges |= {(int(u), hub) for hub in range(2 * half, n) for u in rng.integers(0, 2 * half, 30)}
    cqm = _cqm(dimod.BQM({(v, "out"): 1 for v in range(n)}, {}, 0, "BINARY"))
    for v in range(n):
        cqm.add_discrete([(v, "a"), (v, "b"), (v, "out")])
    for u, v in sorted(edges):
        for one, other in ("ab", "ba"):
            cqm.add_constraint([((u, one), 1), ((v, other), 1)], "<=", 1)
    cqm.add_constraint([((v, s), c) for v in range(n) for s, c in (("a", 1), ("b", -1))], "==", 0)
    return cqm, dict(energy=hubs, how="planted: remove the hubs (an upper bound)")


def battery(hours=24, seed=0):
    """CQM: chargers on or off each hour, with the running total kept in a band."""
    rng = np.random.default_rng(seed)
    rates, price, use = (
        (53, 71, 97, 124, 149, 171),
        rng.integers(10, 35, hours),
        rng.integers(40, 150, hours).cumsum(),
    )
    draw = rng.integers(15, 40, len(rates))
    cqm = _cqm(
        dimod.BQM({(c, t): int(draw[c] * price[t]) for c in range(6) for t in range(hours)}, {}, 0, "BINARY")
    )
    subsets, best = _bits(6).astype(int), np.r_[0, np.full(use[-1] + 2000, np.inf)]
    for t in range(hours):
        total = [((c, s), rate) for c, rate in enumerate(rates) for s in range(t + 1)]
        cqm.add_constraint(total, ">=", int(use[t]))
        cqm.add_constraint(total, "<=", int(use[t]) + 900)
        best = np.min([np.roll(best, s @ rates) + s @ draw * price[t] for s in subsets], axis=0)
        best[: use[t]] = best[use[t] + 901 :] = np.inf
    return cqm, dict(energy=float(best.min()), how="dynamic programme over the running total")


def many_pair_conflicts(n=420, seed=0):
    """CQM: the heaviest set of disjoint intervals, with one x + y <= 1 for each overlap (about 22,000)."""
    rng = np.random.default_rng(seed)
    spans = sorted(
        ((a, a + int(rng.integers(60, 220))) for a in rng.integers(0, 1000, n).tolist()), key=lambda s: s[1]
    )
    worth, best = rng.integers(5, 50, n).tolist(), []
    cqm = _cqm(dimod.BQM({i: -w for i, w in enumerate(worth)}, {}, 0, "BINARY"))
    for j, (a, _) in enumerate(spans):
        best.append(worth[j] + max((best[i] for i in range(j) if spans[i][1] <= a), default=0))
        for i in range(j):
            if spans[i][1] > a:
                cqm.add_constraint([(i, 1), (j, 1)], "<=", 1)
    return cqm, dict(energy=-max(best), how="weighted interval scheduling")


def tight_bins(pairs=9):
    """CQM: sizes just above and just below half a bin, which fill it only in matching pairs."""
    half, bins = max(50, 4 * pairs), 2 * pairs
    sizes = [half + sign * k for k in range(1, pairs + 1) for sign in (1, -1)]
    cqm = _cqm(dimod.BQM({("open", b): 1 for b in range(bins)}, {}, 0, "BINARY"))
    for i in range(len(sizes)):
        cqm.add_discrete([(i, b) for b in range(bins)])
    for b in range(bins):
        cqm.add_constraint([*(((i, b), w) for i, w in enumerate(sizes)), (("open", b), -2 * half)], "<=", 0)
    return cqm, dict(
        energy=pairs, count=math.perm(bins, pairs), how="the pairing is forced; pairs go to distinct bins"
    )


# Penalty models


def two_depots(side=12):
    """BQM: choose exactly 2 cells of a grid, near (3, 4) and apart from each other."""
    cells = list(it.product(range(side), repeat=2))
    n, far = len(cells), lambda a, b: (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2
    bqm = dimod.generators.combinations(n, 2, strength=10**6)
    bqm.add_linear_from((i, 10 * far(cell, (3, 4))) for i, cell in enumerate(cells))
    bqm.add_quadratic_from((i, j, -4 * far(cells[i], cells[j])) for i, j in it.combinations(range(n), 2))
    pairs = [bqm.offset + bqm.linear[i] + bqm.linear[j] + bias for (i, j), bias in bqm.quadratic.items()]
    return bqm, dict(_lowest(pairs, "all pairs; any other number of ones costs about 10^6"), broken=0)


def battery_as_bqm(hours=24, seed=0):
    """BQM: dimod.cqm_to_bqm of the battery."""
    cqm, truth = battery(hours, seed)
    return dimod.cqm_to_bqm(cqm)[0], dict(truth, how=truth["how"] + " (an upper bound for the BQM)")


def three_bags_as_bqm(n=16, seed=0):
    """BQM: dimod.cqm_to_bqm of items in at most one of three bags, so that sums and groups cross."""
    rng = np.random.default_rng(seed)
    value, weight, room = rng.integers(10, 50, n).tolist(), rng.integers(10, 50, n).tolist(), (90, 105, 120)
    cqm = _cqm(dimod.BQM({(i, b): -value[i] for i in range(n) for b in range(3)}, {}, 0, "BINARY"))
    best = np.zeros([r + 1 for r in room])
    for i in range(n):
        cqm.add_constraint([((i, b), 1) for b in range(3)], "<=", 1)
        old = best.copy()
        for b in range(3):
            new = np.moveaxis(best, b, 0)[weight[i] :]
            np.maximum(new, np.moveaxis(old, b, 0)[: -weight[i]] + value[i], out=new)
    for b in range(3):
        cqm.add_constraint([((i, b), weight[i]) for i in range(n)], "<=", room[b])
    return dimod.cqm_to_bqm(cqm)[0], dict(energy=-best.max(), how="dynamic programme over the three loads")


def hidden_colouring(n=300, colours=10, degree=50, seed=0):
    """BQM: a graph with a planted colouring."""
    rng, bqm, edges = np.random.default_rng(seed), dimod.BQM("BINARY"), set()
    colour = rng.permutation(n) % colours
    while len(edges) < n * degree // 2:
        u, v = sorted(rng.integers(0, n, 2).tolist())
        edges |= {(u, v)} if colour[u] != colour[v] else set()
    for v in range(n):
        bqm.add_linear_equality_constraint([((v, c), 1) for c in range(colours)], 1, -1)
    bqm.add_quadratic_from(((u, c), (v, c), 1) for u, v in sorted(edges) for c in range(colours))
    return bqm, dict(energy=0, broken=0, how="planted")


def dense_assignment(n=50, seed=0):
    """BQM: a quadratic assignment with random flows and distances; n² variables, nearly all pairs coupled."""
    rng = np.random.default_rng(seed)
    flow, far = (m + m.T for m in np.triu(rng.integers(0, 100, (2, n, n)), 1))
    same, penalty = np.eye(n), 99 * flow.sum(1).max()
    matrix = np.kron(flow, far) + penalty * (
        np.kron(same, 1 - same) + np.kron(1 - same, same) - 2 * np.eye(n * n)
    )
    return dimod.BQM(matrix, "BINARY") + 2 * n * penalty, dict(
        energy=None, how="not known; about 5,245,000 is the best seen at the defaults"
    )


def clauses_as_bqm(n=200, seed=0):
    """BQM: planted 3-SAT through dimod.make_quadratic, which adds a variable for each product."""
    rng, terms = np.random.default_rng(seed), {}
    truth, clauses = rng.integers(0, 2, n), 0
    while clauses < 4.2 * n:
        members, wanted = rng.choice(n, 3, replace=False).tolist(), rng.integers(0, 2, 3).tolist()
        if 0 < (truth[members] == wanted).sum() < 3:  # the inverse is a solution too, so signs give no hint
            clauses += 1
            for kept in it.product(*[(0, 1) if w else (1,) for w in wanted]):
                key = frozenset(it.compress(members, kept))
                terms[key] = terms.get(key, 0) + (-1) ** sum(it.compress(wanted, kept))
    return dimod.make_quadratic(dimod.BinaryPolynomial(terms, "BINARY"), 8, "BINARY"), dict(
        energy=0, how="planted"
    )


def spaced_channels(slots=60, need=(2, 9, 3, 7, 4)):
    """BQM: masts on a line need channels 5 apart on a mast, 2 between neighbours, else 1."""
    bqm = dimod.BQM("BINARY")
    for m, k in enumerate(need):
        bqm.add_linear_equality_constraint([((m, f), 1) for f in range(slots)], 1, -k)
    for (m, f), (p, g) in it.combinations(list(bqm.variables), 2):
        if abs(f - g) < {0: 5, 1: 2}.get(abs(m - p), 1):
            bqm.add_quadratic((m, f), (p, g), 1)
    return bqm, dict(energy=0, broken=0, how="every term is a penalty, so a state at 0 breaks nothing")


def smallest_maximal_matching(n=6):
    """BQM: edges of a prism. Each costs 1, two at a node 8, and one with neither end matched 2."""
    edges = [((r, i), (r, (i + 1) % n)) for r in (0, 1) for i in range(n)] + [
        ((0, i), (1, i)) for i in range(n)
    ]
    x = [dimod.Binary(e) for e in range(len(edges))]
    at = {v: [x[e] for e, ends in enumerate(edges) if v in ends] for edge in edges for v in edge}
    bqm = sum(x) + 8 * sum(a * b for some in at.values() for a, b in it.combinations(some, 2))
    bqm += 2 * sum((1 - sum(at[u])) * (1 - sum(at[v])) for u, v in edges)
    energies = bqm.energies((_bits(len(x)), range(len(x))))
    return bqm, dict(_lowest(energies, "all states; the lowest are maximal matchings"), broken=0)


def queens_and_a_loose_bit(n=18):
    """BQM: queens, and one variable that touches nothing."""
    bqm = dimod.BQM({"loose": 1}, {}, 0, "BINARY")
    for i in range(n):
        bqm.add_linear_equality_constraint([((i, j), 1) for j in range(n)], 1, -1)
        bqm.add_linear_equality_constraint([((j, i), 1) for j in range(n)], 1, -1)
    for (a, b), (c, d) in it.combinations(it.product(range(n), repeat=2), 2):
        if abs(a - c) == abs(b - d):
            bqm.add_quadratic((a, b), (c, d), 2)
    return bqm, dict(
        energy=0, count={18: 666090624}.get(n), how="the published number of 18-queens solutions"
    )


PROGRAMS = [hubs, soft_loads, strip_packing, crop_ring, pick_k_with_rewards, big_m_one_machine]
PROGRAMS += [balanced_separator, battery, many_pair_conflicts, tight_bins]
PENALTY_MODELS = [two_depots, battery_as_bqm, three_bags_as_bqm, hidden_colouring, dense_assignment]
PENALTY_MODELS += [clauses_as_bqm, spaced_channels, smallest_maximal_matching, queens_and_a_loose_bit]
