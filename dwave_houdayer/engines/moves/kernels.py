"""Houdayer moves on packed states of a contracted model."""

from typing import Any, NamedTuple

import numpy as np

from ...core.bits import bit
from ...core.jit import ONE, ZERO, Array, inner, kernel, lowest_bit, popcount
from ...core.rng import next_below
from ...core.terms import Incidence, Terms, incidence, owners, starts
from .lookahead import Lookahead

EMPTY = -1  # a free slot of the pool's index
NEVER = 2**62

TALLY = np.dtype(
    [
        ("size", np.int64),  # states in the pool
        ("moves", np.int64),
        ("swaps", np.int64),  # moves whose cluster was the whole difference
        ("grown", np.int64),  # blocks in the clusters of all moves
        ("looked_up", np.int64),  # pairs of the lookahead that are used
        ("last_new", np.int64),  # the number of moves when a state last entered
        ("num_best", np.int64),  # states that tie with the best score
        ("best", np.float64),
    ]
)


class BlockGraph(NamedTuple):
    """A contracted model. In a state, a set bit stands for a flipped block."""

    terms: Terms
    incidence: Incidence
    mask_start: Array  # uint32[n + 1]: a block's neighbours, as the nonzero words of a bit set
    mask_word: Array  # uint32
    mask: Array  # uint64
    weight: Array  # int64[n], the variables in each block
    block_of: Array  # int32, for each variable
    key: Array  # uint64[n]; a state's hash is the XOR of its flipped blocks' keys


class PoolArrays(NamedTuple):
    """Rows of which the first ``tally["size"]`` are in use, and an open-addressing index of them."""

    states: Array  # uint64[rows, words]
    energy: Array  # float64[rows]
    hits: Array  # int64[rows]
    hash: Array  # uint64[rows]
    slots: Array  # int32[a power of two]


class Rules(NamedTuple):
    """A state's *score* is ``max(low - energy, energy - high, floor)``; lower is better."""

    low: float = -np.inf
    high: float = 0.0
    floor: float = -np.inf
    tolerance: float = 0.0
    ceiling: float = np.inf  # only lower scores enter the pool
    steer: bool = False  # above the floor, only states better than both parents enter
    target_score: float = np.inf  # stop at this best score, once
    target_count: int = NEVER  # this many states tie with it
    patience: int = NEVER


def block_graph(terms: Terms, blocks: Array, rng: np.random.Generator) -> BlockGraph:
    """Index a contracted model that has kept its cancelled links."""
    size = len(terms.field)
    words = size // 64 + 1
    places, entry = np.unique(owners(terms.link_start) * words + terms.neighbour // 64, return_inverse=True)
    mask = np.zeros(len(places), np.uint64)
    np.bitwise_or.at(mask, entry, ONE << (terms.neighbour % 64).astype(np.uint64))
    masks = starts(np.bincount(places // words, minlength=size)), (places % words).astype(np.uint32), mask
    keys = rng.integers(2**64, size=size, dtype=np.uint64)
    return BlockGraph(terms, incidence(terms), *masks, np.bincount(blocks), blocks, keys)


@inner
def _pick_seed(graph: BlockGraph, differing: Array, count: int, state: Any) -> tuple[Any, int]:
    """A differing block, in proportion to its size: by rejection where there are many, else by a scan."""
    for _ in range(count >> 2):
        state, variable = next_below(state, len(graph.block_of))
        if bit(differing, graph.block_of[variable]):
            return state, np.int64(graph.block_of[variable])  # type: ignore[return-value]
    total = 0
    for word in range(len(differing)):
        rest = differing[word]
        while rest:
            total += graph.weight[np.uint64(64 * word + lowest_bit(rest))]
            rest &= rest - ONE
    state, ticket = next_below(state, total)
    block = 0
    for word in range(len(differing)):
        rest = differing[word]
        while rest and ticket >= 0:
            block = 64 * word + lowest_bit(rest)
            ticket -= graph.weight[np.uint64(block)]
            rest &= rest - ONE
    return state, block


@inner
def _grow(graph: BlockGraph, differing: Array, count: int, seed: int, members: Array) -> tuple[int, Any]:
    """Move the seed's cluster from `differing` to `members`; returns its size and, unless all, its hash."""
    differing[seed >> 6] ^= ONE << np.uint64(seed & 63)
    members[0], size, done, hashed = seed, 1, 0, ZERO
    while done < size < count:
        block = members[done]
        done += 1
        hashed ^= graph.key[block]
        for entry in range(graph.mask_start[block], graph.mask_start[block + 1]):
            word = graph.mask_word[entry]
            reached = graph.mask[entry] & differing[word]
            differing[word] ^= reached
            while reached:
                members[size] = 64 * np.int64(word) + lowest_bit(reached)
                size += 1
                reached &= reached - ONE
    return size, hashed


@inner
def _list_blocks(key: Array, blocks: Array, members: Array) -> tuple[int, Any]:
    """Write the blocks of a bit set to `members`; returns how many there are, and their hash."""
    size, hashed = 0, ZERO
    for word in range(len(blocks)):
        rest = blocks[word]
        while rest:
            members[size] = 64 * word + lowest_bit(rest)
            hashed ^= key[members[size]]
            size += 1
            rest &= rest - ONE
    return size, hashed


@inner
def _flip_cost(graph: BlockGraph, flips: Array, cluster: Array, members: Array) -> float:
    """The energy change from flipping a cluster: only the terms with an odd part in it change."""
    terms, lost = graph.terms, 0.0
    for block in members:
        local = terms.field[block]
        for link in range(terms.link_start[block], terms.link_start[block + 1]):
            other = np.int64(terms.neighbour[link])
            local += terms.coupling[link] * ((1 - bit(cluster, other)) * (1 - 2 * bit(flips, other)))
        lost += local * (1 - 2 * bit(flips, np.int64(block)))
        for entry in range(graph.incidence.start[block], graph.incidence.start[block + 1]):
            term, inside, flipped, last = graph.incidence.term[entry], 0, 0, np.int64(-1)
            for place in range(terms.term_start[term], terms.term_start[term + 1]):
                other = np.int64(terms.term_member[place])
                flipped ^= bit(flips, other)
                if bit(cluster, other):
                    inside, last = inside ^ 1, other
            if inside and last == block:
                lost += terms.term_bias[term] * (1 - 2 * flipped)
    return -2 * lost


@inner
def _locate(pool: PoolArrays, parent: int, cluster: Array, hashed: Any) -> Any:
    """The slot of the index where `parent` with the cluster flipped is, or belongs."""
    mask = np.uint64(len(pool.slots) - 1)
    slot = hashed & mask
    while pool.slots[slot] != EMPTY:
        row = np.uint64(pool.slots[slot])
        if pool.hash[row] == hashed:
            mismatch = ZERO
            for word in range(len(cluster)):
                mismatch |= pool.states[row, word] ^ pool.states[parent, word] ^ cluster[word]
            if not mismatch:
                break
        slot = (slot + ONE) & mask
    return slot


@inner
def _score(rules: Rules, energy: float) -> float:
    return max(rules.low - energy, energy - rules.high, rules.floor)


@kernel
def hash_states(key: Array, states: Array, out: Array) -> None:
    """Hash states from scratch; a move gets its states' hashes from their parents'."""
    for row in range(len(states)):
        hashed = ZERO
        for word in range(states.shape[1]):
            rest = states[row, word]
            while rest:
                hashed ^= key[64 * word + lowest_bit(rest)]
                rest &= rest - ONE
        out[row] = hashed


@kernel
def index_pool(pool: PoolArrays, size: int) -> None:
    """Enter the first `size` rows, which are distinct, into an empty index."""
    mask = np.uint64(len(pool.slots) - 1)
    for row in range(size):
        slot = pool.hash[row] & mask
        while pool.slots[slot] != EMPTY:
            slot = (slot + ONE) & mask
        pool.slots[slot] = row


@kernel
def make_moves(
    graph: BlockGraph,
    pool: PoolArrays,
    rules: Rules,
    ahead: Lookahead,
    tallies: Array,
    until: int,
    state: Any,
) -> None:
    """Move until `until` moves are made in all, a rule says stop, or room or the lookahead runs out."""
    tally, words = tallies[0], pool.states.shape[1]
    differing, cluster = np.empty(words, np.uint64), np.empty(words, np.uint64)
    members = np.empty(len(graph.key), np.uint32)
    while tally.moves < until and tally.size + 2 <= len(pool.energy):
        if tally.moves - tally.last_new >= rules.patience or (
            tally.best <= rules.target_score and tally.num_best >= rules.target_count
        ):
            return
        if 0 < len(ahead.pairs) == tally.looked_up:
            return
        tally.moves += 1
        state, first = next_below(state, tally.size)
        state, second = next_below(state, tally.size - 1)
        second += second >= first
        known = -1
        if max(first, second) < ahead.pool_size:
            known = tally.looked_up
            first, second = ahead.pairs[known, 0], ahead.pairs[known, 1]
            tally.looked_up += 1
        count = 0
        for word in range(words):
            cluster[word] = differing[word] = pool.states[first, word] ^ pool.states[second, word]
            count += popcount(differing[word])
        state, seed = _pick_seed(graph, differing, count, state)
        ready = known >= 0 and bit(ahead.clusters[known], seed) == 1
        if ready:
            size, change = 0, ZERO
            for word in range(words):
                differing[word] ^= ahead.clusters[known, word]
                size += popcount(ahead.clusters[known, word])
        else:
            size, change = _grow(graph, differing, count, seed, members)
        tally.grown += size
        if size == count:
            tally.swaps += 1
            pool.hits[first] += 1
            pool.hits[second] += 1
            continue
        if ready or 2 * size > count:  # exchanging the other clusters gives the same two states for less
            size, change = _list_blocks(graph.key, differing, members)
            for word in range(words):
                cluster[word] = differing[word]
        else:
            for word in range(words):
                cluster[word] ^= differing[word]

        cost = np.nan  # worked out only for a state that the pool lacks
        for side in range(2):
            parent = second if side else first
            hashed = pool.hash[parent] ^ change
            slot = _locate(pool, parent, cluster, hashed)
            if pool.slots[slot] != EMPTY:
                pool.hits[np.uint64(pool.slots[slot])] += 1
                continue
            if np.isnan(cost):
                cost = _flip_cost(graph, pool.states[first], cluster, members[:size])
            energy = pool.energy[parent] + (-cost if side else cost)
            score, bar = _score(rules, energy), rules.ceiling
            if rules.steer and score > rules.floor:
                bar = min(bar, _score(rules, pool.energy[first]), _score(rules, pool.energy[second]))
            if score >= bar:
                continue
            row = pool.slots[slot] = tally.size
            for word in range(words):
                pool.states[row, word] = pool.states[parent, word] ^ cluster[word]
            pool.energy[row], pool.hits[row], pool.hash[row] = energy, 1, hashed
            tally.size, tally.last_new = row + 1, tally.moves
            if score < tally.best - rules.tolerance:
                tally.best, tally.num_best = score, 0
            tally.num_best += score <= tally.best + rules.tolerance
