"""The pool of states: growing it, and giving up its worst states when it is full."""

import numpy as np

from ...core import bits
from ...core.contraction import components, contract, count_blocks, split_by_states
from ...core.jit import Array
from ...core.rng import kernel_seed
from ...core.terms import Terms, energies, size
from .kernels import EMPTY, TALLY, PoolArrays, Rules, block_graph, hash_states, index_pool, make_moves
from .lookahead import look_ahead, no_lookahead

# Tuned on the annealing reads of the benchmark `moves`.
LOOKAHEAD_CLUSTER = 128  # blocks in the mean cluster, from which it pays
LOOKAHEAD_CLUSTER_SHARE = 0.15  # of all blocks, likewise
LOOKAHEAD_SHARE = 0.01  # pairs for each state of the pool; moves of states that enter meanwhile get no help
LOOKAHEAD_GROUPS = 8  # of 64 pairs, at most

BYTES_PER_STATE = 40  # beside the bits: energy, hits, hash, and the index at its emptiest
_DEFAULT_BYTES = 2**28
_DEFAULT_STATES = 2**22
_DEFAULT_WHOLE_BYTES = 2**27  # of the states over all variables, of which a result needs several copies


class Pool:
    """Distinct states over the blocks of the first ones. Energies are relative to the very first.

    Args:
        terms: The model in spins.
        seeds: Distinct packed states to start from.
        rules: What enters the pool and when to stop.
        capacity: Most states to hold; None for a default that bounds the memory.
        rng: The source of all randomness.
    """

    def __init__(
        self, terms: Terms, seeds: Array, rules: Rules, capacity: int | None, rng: np.random.Generator
    ) -> None:
        self.rules, self._rng = rules, rng
        self._reference = bits.unpack(seeds[:1], len(terms.field))[0]
        self._blocks = split_by_states(terms, components(terms), self._reference, seeds)
        self._graph = block_graph(contract(terms, self._reference, self._blocks, True), self._blocks, rng)
        self._seeds = self._to_blocks(seeds)
        self._evicted_hits = np.zeros(len(seeds), np.int64)
        row_bytes = 8 * self._seeds.shape[1] + BYTES_PER_STATE
        fitting = min(_DEFAULT_STATES, _DEFAULT_BYTES // row_bytes, _DEFAULT_WHOLE_BYTES // seeds[0].nbytes)
        self.capacity = capacity or max(2, fitting)
        self._ahead = no_lookahead(self._seeds.shape[1])
        self._tallies = np.zeros(1, TALLY)
        self.tally = self._tallies[0]
        hits, hashes = np.zeros(len(seeds), np.int64), np.empty(len(seeds), np.uint64)
        for chunk in bits.row_chunks(*self._seeds.shape):
            hash_states(self._graph.key, self._seeds[chunk], hashes[chunk])
        columns = self._seeds.copy(), self._energies(self._seeds), hits, hashes
        self._arrays = PoolArrays(*columns, np.empty(0, np.int32))
        self._keep(np.arange(len(seeds)))
        self._make_room()

    @property
    def moves_per_call(self) -> int:
        """Few enough to return soon, even if every cluster spans the graph."""
        return max(16, 2**26 // (64 + size(self._graph.terms)))

    def _to_blocks(self, states: Array) -> Array:
        member = np.unique(self._blocks, return_index=True)[1]
        return bits.gather(states ^ bits.pack(self._reference[None]), len(self._blocks), member)

    def _energies(self, flips: Array) -> Array:
        terms = self._graph.terms
        return energies(terms, ~flips) - energies(terms, ~np.zeros_like(flips[:1]))

    def scores(self) -> Array:
        """Each state's score."""
        energy, rules = self._arrays.energy[: self.tally["size"]], self.rules
        return np.maximum(np.maximum(rules.low - energy, energy - rules.high), rules.floor)

    def _keep(self, kept: Array) -> None:
        """Move these ascending rows to the front, and make room to grow, all in place to spare a copy."""
        used, columns = len(kept), self._arrays[:4]
        rows = max(used, min(max(2 * used, 1024), self.capacity)) + 2
        for column in columns:
            for chunk in bits.row_chunks(used, 8 * self._seeds.shape[1]) if kept[-1] >= used else ():
                column[:used][chunk] = column[kept[chunk]]
            column.resize((rows, *column.shape[1:]), refcheck=False)  # no view of it outlives a method
        self._arrays = self._arrays._replace(slots=np.full(1 << (2 * rows - 1).bit_length(), EMPTY, np.int32))
        index_pool(self._arrays, used)
        self.tally["size"] = used
        scores = self.scores()
        self.tally["best"] = scores.min()
        self.tally["num_best"] = (scores <= scores.min() + self.rules.tolerance).sum()

    def _make_room(self) -> None:
        used, pool = int(self.tally["size"]), self._arrays
        if used > self.capacity:
            self._keep(self._evict())
            self._ahead = no_lookahead(self._seeds.shape[1])  # its rows have moved
        elif used + 2 > len(pool.energy):
            self._keep(np.arange(used))

    def _evict(self) -> Array:
        """The rows to keep. From now on only states that beat the worst of them, or tie the best, enter."""
        scores, tolerance = self.scores(), self.rules.tolerance
        order = np.argsort(scores, kind="stable")
        best = scores[order[0]]
        num_best = int((scores <= best + tolerance).sum())
        keep = min(self.capacity, max(num_best, 3 * self.capacity // 4, 2))
        ceiling = scores[order[keep - 1]] - tolerance
        if num_best < self.capacity:
            ceiling = max(ceiling, np.nextafter(best + tolerance, np.inf))
        self.rules = self.rules._replace(ceiling=float(ceiling))
        self._evicted_hits += self._seed_hits_among(order[keep:])
        return np.sort(order[:keep])

    def _seed_hits_among(self, rows: Array) -> Array:
        hits = np.zeros(len(self._seeds), np.int64)
        for chunk in bits.row_chunks(len(rows), 8 * self._seeds.shape[1]):
            seed = bits.find(self._arrays.states[rows[chunk]], self._seeds)
            hits[seed[seed >= 0]] = self._arrays.hits[rows[chunk]][seed >= 0]
        return hits

    def seed_hits(self) -> Array:
        """How often moves gave each of the first states, also those given up since."""
        if self.rules.ceiling == np.inf:
            return self._arrays.hits[: len(self._seeds)].copy()
        return self._evicted_hits + self._seed_hits_among(np.arange(self.tally["size"]))

    def _look_ahead(self) -> None:
        """Renew a lookahead that is used up, where clusters have been large enough for that to pay."""
        tally, terms = self.tally, self._graph.terms
        if tally["looked_up"] < len(self._ahead.pairs):
            return
        self._ahead, tally["looked_up"] = no_lookahead(self._seeds.shape[1]), 0
        least = max(LOOKAHEAD_CLUSTER, LOOKAHEAD_CLUSTER_SHARE * len(terms.field))
        if tally["grown"] > least * tally["moves"]:
            groups = np.clip(int(LOOKAHEAD_SHARE * tally["size"]) // 64, 1, LOOKAHEAD_GROUPS)
            self._ahead = look_ahead(terms, self._arrays.states[: tally["size"]], 64 * int(groups), self._rng)

    def move(self, until: int) -> None:
        """Make moves until there are `until` in all, or a rule says stop."""
        while True:
            before = self.tally["moves"]
            self._look_ahead()
            seed = kernel_seed(self._rng)
            make_moves(self._graph, self._arrays, self.rules, self._ahead, self._tallies, until, seed)
            self._make_room()
            if self.tally["moves"] in (before, until):
                return

    def best_rows(self) -> Array:
        """The rows that tie with the best score."""
        scores = self.scores()
        return np.flatnonzero(scores <= scores.min() + self.rules.tolerance)

    def hits(self, rows: Array) -> Array:
        return self._arrays.hits[rows]

    def states(self, rows: Array) -> Array:
        """Rows as states of the whole model."""
        states = np.empty((len(rows), bits.num_words(len(self._blocks))), np.uint64)
        for chunk in bits.row_chunks(*states.shape):
            flips = self._arrays.states[rows[chunk]]
            states[chunk] = bits.gather(flips, count_blocks(self._blocks), self._blocks)
        states ^= bits.pack(self._reference[None])
        return states
