"""Finding constraints that count: one-hot groups, cardinalities, and sets with at most one 1.

Each is a clique of positive couplings, but so is much else. Short anneals of our own tell which cliques
keep their count, so the user's samples need not be feasible, and the linear biases tell which of those the
model pays for: ``w (Σx - b)²`` gives each member ``-w (2b - 1)``.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core import bits, sweeps
from ...core.jit import Array
from ...core.rng import kernel_seed
from ..sites.structure import Sum
from .cliques import cover
from .qubo import Qubo

# Detecting constraints: the cases of `applications`.
DETECTION_SWEEPS = 200  # sweeps of the anneals that tell which cliques keep their count

_LEAST_AGREEMENT = 0.6  # share of the anneals in which a clique has its usual count
_PAIRS_AGREEMENT = 0.9  # the same for a pair, which agrees by chance more easily
_LEAST_PAID = 0.25  # share of a sum's linear biases that must be there
_NEAR = 0.7  # of a clique's coupling; an outsider tied this strongly on average belongs with it
_FAINT, _LEAST_FAINT = 0.25, 5  # a small clique far weaker than its members' other sums is the objective
_TANGLED = 6  # cliques that a variable is in, on average
_MOSTLY_BLOCKED = 0.7  # share of the anneals
_COMMON_COUPLINGS = 4
_ROUNDS = 8
_THRESHOLDS, _THRESHOLD_STEP = 10, 0.6
_ALIKE = 1e-6


class _Clique(NamedTuple):
    members: Array
    usual: int  # of ones, in most anneals
    agreement: float
    uniform: bool  # whether it was found among equal couplings
    merit: tuple[float, ...]


class PlainSums:
    """Takes the sums that it finds off the model.

    Attributes:
        sums: Those sums.
        exclusive: Cliques in which no anneal had two ones, and whose members would all rather be 1.
    """

    def __init__(self, qubo: Qubo, exact: bool) -> None:
        self._qubo, self._exact = qubo, exact
        self.sums: list[Sum] = []
        self.exclusive: list[Array] = []
        if not (qubo.quadratic > 0).any():
            return
        self._annealed = _anneal(qubo)
        self._usage = self._annealed.mean(axis=1) + 1e-9  # members that are never 1 may cost anything
        self._lenient, self._strongest = False, np.zeros(qubo.size)
        self._accept_uniform()
        for edges in self._strong_edges():
            self._accept(self._cliques(edges, False))
        if 4 * np.count_nonzero(qubo.quadratic > 0) > qubo.size**2 > 9:  # perhaps one sum with holes in it
            everything = np.flatnonzero(qubo.degrees())
            self._accept(self._judged(np.array([0, len(everything)]), everything, False))
        # Hard puzzles leave some groups empty in most anneals. Their rewards are what is left over now.
        grouped = [v for entry in self.sums if entry.is_one_hot for v in entry.members.tolist()]
        self._lenient = len(set(grouped)) < len(grouped)
        if self._lenient:
            self._accept_uniform()
        self._drop_unpaid()

    def _drop_unpaid(self) -> None:
        """Put back a group that took the rewards of others, as a chessboard's diagonal may."""
        for entry in self.sums[:] if self._lenient else ():
            if entry.is_one_hot and np.allclose(self._qubo.linear[entry.members], entry.weight, atol=0):
                self._qubo.peel(entry._replace(weight=-entry.weight), self._exact)
                self.sums = [other for other in self.sums if other is not entry]

    def _accept_uniform(self) -> None:
        """In rounds, as a group may lie within another, and show only once that is gone."""
        for _ in range(_ROUNDS):
            if not self._accept(
                [clique for edges in self._equal_edges() for clique in self._cliques(edges, True)]
            ):
                return

    def _unexplained(self) -> Array:
        """The couplings; once sums are found, those between variables with a linear bias still to explain."""
        qubo = self._qubo
        eager = (qubo.linear < 0) | (not self.sums)
        return np.where(eager[qubo.rows] & eager[qubo.columns], qubo.quadratic, 0.0)

    def _equal_edges(self) -> Iterator[Array]:
        """The edges of each of the commonest couplings; then with its multiples, where groups overlap."""
        quadratic = self._unexplained()
        values, counts = np.unique(quadratic[quadratic > 0].astype(np.float32), return_counts=True)
        for value in values[np.argsort(-(values * counts))[:_COMMON_COUPLINGS]]:
            ratios = quadratic / value
            whole = (ratios > 0.5) & (np.abs(ratios - np.rint(ratios)) <= _ALIKE * ratios)
            yield (equal := whole & (ratios < 1.5))
            if 0 < np.count_nonzero(whole ^ equal) < np.count_nonzero(equal):
                yield whole

    def _strong_edges(self) -> Iterator[Array]:
        """The edges above ever lower thresholds."""
        threshold = np.inf
        for _ in range(_THRESHOLDS):
            strengths = self._unexplained()
            threshold = _THRESHOLD_STEP * strengths[strengths < threshold].max(initial=0.0)
            if threshold <= 0:
                return
            yield strengths >= threshold

    def _cliques(self, edges: Array, uniform: bool) -> list[_Clique]:
        size, rows, columns = self._qubo.size, self._qubo.rows[edges], self._qubo.columns[edges]
        start, members = cover(size, rows, columns)
        found = self._judged(start, members, uniform)
        if uniform and len(members) > _TANGLED * size and len(members) > 4 * len(start):
            kept = self._always_blocked(rows, columns)
            found += self._judged(*cover(size, rows[kept], columns[kept]), uniform)
        return found

    def _always_blocked(self, rows: Array, columns: Array) -> Array:
        """The edges whose ends are both at or next to one 1 in most anneals, as those of a one-hot group are.

        This picks the groups out of a tangle of conflicts that are just as strong, as in a job shop.
        """
        ones = self._annealed.astype(np.uint64)
        blockers = ones << (ones.cumsum(axis=0) & np.uint64(63))  # a bit for each 1, of each anneal
        blocked, (linked, first) = np.zeros(len(rows), np.uint8), np.unique(rows, return_index=True)
        for own in blockers.T.copy():
            own[linked] |= np.bitwise_or.reduceat(own[columns], first)
            blocked += (own[rows] & own[columns]) != 0
        return blocked >= _MOSTLY_BLOCKED * ones.shape[1]

    def _judged(self, start: Array, members: Array, uniform: bool) -> list[_Clique]:
        """The cliques whose count is steady. Notes the exclusive ones on the way."""
        if not len(members):
            return []
        counts = np.add.reduceat(self._annealed[members], start[:-1], dtype=np.int32)
        usual, sizes = np.sort(counts, axis=1)[:, counts.shape[1] // 2], np.diff(start)
        usual = np.ones_like(usual) if self._lenient else usual
        agreement = (counts == usual[:, None]).mean(axis=1)
        eager = np.maximum.reduceat(self._qubo.linear[members], start[:-1]) < 0
        for c in np.flatnonzero(eager & (counts.max(axis=1) <= 1) & (sizes > 2)):
            self.exclusive.append(np.sort(members[start[c] : start[c + 1]]))
        steady = (usual > 0) & (usual < sizes) & (uniform | (sizes > 2))
        steady &= self._lenient | (agreement >= np.where(sizes > 2, _LEAST_AGREEMENT, _PAIRS_AGREEMENT))
        following = np.roll(members, -1)
        following[start[1:] - 1] = members[start[:-1]]
        weights = np.minimum.reduceat(np.abs(self._qubo.between(members, following)), start[:-1]) / 2
        rewards = -np.add.reduceat((self._qubo.linear * self._usage)[members], start[:-1])
        rewards /= np.add.reduceat(self._usage[members], start[:-1]) * (2 * usual - 1)
        paid = np.minimum(rewards, weights) / np.where(weights, weights, 1)
        # With rewards to spare a strong clique may be the overlap of larger ones, which must go first.
        fitting = np.where(rewards < 1.5 * weights, weights.astype(np.float32), 0)
        merits = np.stack([np.rint(2 * agreement * paid), fitting, sizes, agreement], axis=1)
        return [
            _Clique(
                np.sort(members[start[c] : start[c + 1]]), usual[c], agreement[c], uniform, tuple(merits[c])
            )
            for c in np.flatnonzero(steady)
        ]

    def _accept(self, cliques: list[_Clique]) -> bool:
        """Take off the most convincing first: they use up the linear biases that false ones would need."""
        qubo, known = self._qubo, len(self.sums)
        for members, count, _, uniform, _ in sorted(cliques, key=lambda clique: clique.merit, reverse=True):
            reward = -np.average(qubo.linear[members], weights=self._usage[members]) / (2 * count - 1)
            weight = self._weight(members, uniform) if reward > 0 else 0.0
            entry = Sum(members, np.ones(len(members)), float(count), float(count), weight)
            if weight < _FAINT * self._strongest[members].max() and (
                self._lenient or len(members) < _LEAST_FAINT
            ):
                continue
            if 0 < _LEAST_PAID * weight <= reward and self._stands_apart(entry, uniform):
                qubo.peel(entry, self._exact)
                self.sums.append(entry)
                self._strongest[members] = np.maximum(self._strongest[members], weight)
        return len(self.sums) > known

    def _weight(self, members: Array, uniform: bool) -> float:
        """Other groups only add to a uniform clique's couplings, where an objective may go either way."""
        couplings = self._qubo.block(members)[~np.eye(len(members), dtype=bool)]
        return (float(couplings.min()) if uniform else _middle(couplings)) / 2

    def _stands_apart(self, entry: Sum, uniform: bool) -> bool:
        """Whether the clique is no mere piece of a larger one that the objective roughens."""
        around, couplings = map(np.concatenate, zip(*map(self._qubo.row, entry.members)))
        ties = np.bincount(around, np.minimum(couplings / (2 * entry.weight), 1), self._qubo.size)
        ties[entry.members] = 0
        outsiders = np.count_nonzero(ties >= _NEAR * len(entry.members))
        return int(outsiders) <= (len(entry.members) if uniform and entry.low == 1 else 0)


def _middle(values: Array) -> float:
    """A median that is one of the values, so that taking it off leaves exact zeros."""
    return float(np.partition(values, (len(values) - 1) // 2)[(len(values) - 1) // 2])


def _anneal(qubo: Qubo) -> Array:
    """Zeros and ones of shape ``(n, anneals)``. The seed is fixed: a model always has the same structure."""
    model, rng = sweeps.prepare(qubo.spin_terms()), np.random.default_rng(0)
    strongest = np.zeros(qubo.size)
    np.maximum.at(strongest, qubo.rows, np.abs(qubo.quadratic))
    weakest, strongest = np.quantile(strongest[strongest > 0], [0.1, 0.9])
    schedule = np.geomspace(strongest / 3, weakest / 40, DETECTION_SWEEPS)
    columns = np.zeros(qubo.size, np.uint64)
    for _ in range(2):
        spins = sweeps.replicas(np.zeros(qubo.size, np.uint64))
        sweeps.anneal(model, spins, np.append(schedule, [0, 0])[:, None], kernel_seed(rng))
        columns = columns << np.uint64(sweeps.LANES) | sweeps.columns(spins)
    return bits.unpack(columns[:, None], 2 * sweeps.LANES, low=0)
