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
from . import tuning
from .cliques import cover
from .qubo import Qubo
from .structure import Sum

_LEAST_AGREEMENT = 0.6  # share of the anneals in which a clique has its usual count
_PAIRS_AGREEMENT = 0.9  # the same for a pair, which agrees by chance more easily
_LEAST_PAID = 0.25  # share of a sum's linear biases that must be there
_NEAR = 0.6  # of a clique's coupling; an outsider tied to all members this strongly belongs with them
_COMMON_COUPLINGS = 4
_THRESHOLDS = 10
_ALIKE = 1e-6


class _Clique(NamedTuple):
    members: Array
    count: int  # of ones, in most anneals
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
        cliques = [clique for edges in self._equal_edges() for clique in self._cliques(edges, True)]
        self._accept([clique for clique in cliques if len(clique.members) > 2])
        for edges in self._strong_edges():
            self._accept(self._cliques(edges, False))
        if 4 * np.count_nonzero(qubo.quadratic > 0) > qubo.size**2 > 9:  # perhaps one sum with holes in it
            everything = np.flatnonzero(qubo.degrees())
            self._accept(self._judged(np.array([0, len(everything)]), everything, False))
        self._accept([c for c in cliques if len(c.members) == 2 and c.agreement >= _PAIRS_AGREEMENT])

    def _equal_edges(self) -> Iterator[Array]:
        """The edges of each of the couplings that make up most of the model."""
        quadratic = self._qubo.quadratic
        values, counts = np.unique(quadratic[quadratic > 0].astype(np.float32), return_counts=True)
        for value in values[np.argsort(-(values * counts))[:_COMMON_COUPLINGS]]:
            yield np.abs(quadratic - value) <= _ALIKE * value

    def _strong_edges(self) -> Iterator[Array]:
        """The edges above ever lower thresholds, between variables with a linear bias still to explain."""
        qubo, threshold = self._qubo, np.inf
        for _ in range(_THRESHOLDS):
            eager = qubo.linear < 0
            strengths = np.where(eager[qubo.rows] & eager[qubo.columns], qubo.quadratic, 0.0)
            threshold = _NEAR * strengths[strengths < threshold].max(initial=0.0)
            if threshold <= 0:
                return
            yield strengths >= threshold

    def _cliques(self, edges: Array, uniform: bool) -> list[_Clique]:
        qubo = self._qubo
        return self._judged(*cover(qubo.size, qubo.rows[edges], qubo.columns[edges]), uniform)

    def _judged(self, start: Array, members: Array, uniform: bool) -> list[_Clique]:
        """The cliques whose count is steady. Notes the exclusive ones on the way."""
        if not len(members):
            return []
        counts = np.add.reduceat(self._annealed[members], start[:-1], dtype=np.int32)
        usual, sizes = np.sort(counts, axis=1)[:, counts.shape[1] // 2], np.diff(start)
        agreement = (counts == usual[:, None]).mean(axis=1)
        eager = np.maximum.reduceat(self._qubo.linear[members], start[:-1]) < 0
        for c in np.flatnonzero(eager & (counts.max(axis=1) <= 1) & (sizes > 2)):
            self.exclusive.append(np.sort(members[start[c] : start[c + 1]]))
        steady = (agreement >= _LEAST_AGREEMENT) & (usual > 0) & (usual < sizes) & (uniform | (sizes > 2))
        weights = np.abs(self._qubo.between(members[start[:-1]], members[start[:-1] + 1])) / 2
        rewards = -np.add.reduceat(self._qubo.linear[members], start[:-1]) / sizes / (2 * usual - 1)
        paid = np.minimum(rewards, weights) / np.where(weights, weights, 1)
        merits = np.stack(
            [np.rint(5 * agreement * paid), weights.astype(np.float32), sizes, agreement], axis=1
        )
        return [
            _Clique(
                np.sort(members[start[c] : start[c + 1]]), usual[c], agreement[c], uniform, tuple(merits[c])
            )
            for c in np.flatnonzero(steady)
        ]

    def _accept(self, cliques: list[_Clique]) -> None:
        """Take off the most convincing first: they use up the linear biases that false ones would need."""
        qubo = self._qubo
        for members, count, _, uniform, _ in sorted(cliques, key=lambda clique: clique.merit, reverse=True):
            reward = -_middle(qubo.linear[members]) / (2 * count - 1)
            weight = (
                _middle(qubo.block(members)[~np.eye(len(members), dtype=bool)]) / 2 if reward > 0 else 0.0
            )
            entry = Sum(members, np.ones(len(members)), float(count), float(count), weight)
            if 0 < _LEAST_PAID * weight <= reward and self._stands_apart(entry, uniform):
                qubo.peel(entry, self._exact)
                self.sums.append(entry)

    def _stands_apart(self, entry: Sum, uniform: bool) -> bool:
        """Whether the clique is no mere piece of a larger one that the objective roughens."""
        rows = map(self._qubo.row, entry.members)
        near = np.concatenate([around[couplings >= _NEAR * 2 * entry.weight] for around, couplings in rows])
        outsiders = int(np.count_nonzero(np.bincount(near) == len(entry.members)))
        return outsiders <= (len(entry.members) if uniform and entry.low == 1 else 0)


def _middle(values: Array) -> float:
    """A median that is one of the values, so that taking it off leaves exact zeros."""
    return float(np.partition(values, (len(values) - 1) // 2)[(len(values) - 1) // 2])


def _anneal(qubo: Qubo) -> Array:
    """Zeros and ones of shape ``(n, anneals)``. The seed is fixed: a model always has the same structure."""
    model, rng = sweeps.prepare(qubo.spin_terms()), np.random.default_rng(0)
    strongest = np.zeros(qubo.size)
    np.maximum.at(strongest, qubo.rows, np.abs(qubo.quadratic))
    weakest, strongest = np.quantile(strongest[strongest > 0], [0.1, 0.9])
    schedule = np.geomspace(strongest / 3, weakest / 40, tuning.DETECTION_SWEEPS)
    columns = np.zeros(qubo.size, np.uint64)
    for _ in range(2):
        spins = sweeps.replicas(np.zeros(qubo.size, np.uint64))
        sweeps.anneal(model, spins, np.append(schedule, [0, 0])[:, None], kernel_seed(rng))
        columns = columns << np.uint64(sweeps.LANES) | sweeps.columns(spins)
    return bits.unpack(columns[:, None], 2 * sweeps.LANES, low=0)
