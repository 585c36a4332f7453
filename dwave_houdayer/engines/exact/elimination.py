"""Variable elimination for the lowest energy, on a model whose variables are numbered in that order.

Eliminating a variable leaves a table over its *scope*: the later variables that it then depends on.
Bit ``k`` of a table's index is set where scope member ``k`` is flipped. Scopes list the latest
variable first, so the top bit is the bucket's *parent*, which takes the table in.
"""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel, lowest_bit, popcount
from ...core.rng import next_word
from ...core.terms import Terms

# A table entry's choices for its variable.
MAY_STAY, MAY_FLIP, FLIP_IS_LOWER = 1, 2, 4

_ENTRIES_PER_CALL = 2**24


class Buckets(NamedTuple):
    """The shape of an elimination. Bucket ``n`` is the parent of those with an empty scope."""

    scope_start: Array  # int64[n + 2]
    scope: Array  # int32
    parent: Array  # int32[n]
    first_child: Array  # int32[n + 1], -1 for none
    next_sibling: Array  # int32[n]
    shared: Array  # int32[n], the bits of the parent's index that a bucket's index has too
    first_term: Array  # int32[n], the higher terms that a bucket takes in, as a linked list
    next_term: Array  # int32[terms]
    term_mask: Array  # int32[terms], the bits of the term's other members

    @property
    def widths(self) -> Array:
        return self.scope_start[1:-1] - self.scope_start[:-2]


class Tables(NamedTuple):
    """The outcome of an elimination: for each bucket and index, which values reach the lowest energy."""

    start: Array  # int64[n + 1]
    choices: Array  # uint8
    largest: int  # entries in one table


def unset(shape: int | tuple[int, int], dtype: type = np.int32) -> Array:
    """An array of -1, without the cost of `np.full`, which shows in many small eliminations."""
    array: Array = np.empty(shape, dtype)
    array.fill(-1)
    return array


def make_buckets(terms: Terms, max_width: int) -> Buckets:
    """Work out the scopes. One past `max_width` is cut to ``max_width + 1``, and is good for nothing else."""
    size, num_terms = len(terms.field), len(terms.term_bias)
    rows, by_term = unset((6, size + 1)), unset((2, num_terms))
    lists = rows[0, :size], rows[1], rows[2, :size], rows[3, :size], rows[4, :size], by_term[0], by_term[1]
    buckets = Buckets(np.zeros(size + 2, np.int64), np.empty(size * (max_width + 1), np.int32), *lists)
    _find_scopes(terms, buckets, max_width + 1, rows[5])
    return buckets


def eliminate(terms: Terms, buckets: Buckets, tolerance: float) -> Tables:
    """Minimise over each variable in turn; values within `tolerance` of each other both stay allowed."""
    size = len(buckets.parent)
    start, place = np.empty(size + 1, np.int64), np.empty(size, np.int64)
    room, largest = _place_tables(buckets, start, place)
    tables, messages = Tables(start, np.empty(start[-1], np.uint8), largest), np.empty(room)
    scratch = np.empty(largest), np.empty(largest), np.empty(largest, np.uint32)
    first = 0
    while first < size:  # short kernel calls let Ctrl-C through
        first = _eliminate(terms, buckets, tables, (messages, place), scratch, float(tolerance), first)
    return tables


@inner
def _insert(scope: Array, begin: int, end: int, limit: int, member: int) -> int:
    """Keep ``scope[begin:end]`` descending and free of repeats; returns the new end."""
    at = end
    while at > begin and scope[at - 1] < member:
        at -= 1
    if end - begin == limit or (at > begin and scope[at - 1] == member):
        return end
    for entry in range(end, at, -1):
        scope[entry] = scope[entry - 1]
    scope[at] = member
    return end + 1


@kernel
def _find_scopes(terms: Terms, buckets: Buckets, limit: int, bit_of: Array) -> None:
    """A scope is the variable's later neighbours, and its children's scopes without itself.

    On the ring 0-1-2-3 the scopes are ``(3, 1)``, ``(3, 2)``, ``(3,)`` and ``()``.
    """
    scope_start, scope, parent, first_child, next_sibling, shared, first_term, next_term, term_mask = buckets
    size = len(parent)
    for term in range(len(next_term)):
        owner = terms.term_member[terms.term_start[term]]  # contraction sorts the members
        next_term[term], first_term[owner] = first_term[owner], term
    for v in range(size):
        begin = end = scope_start[v]
        child = first_child[v]
        while child >= 0:
            for entry in range(scope_start[child], scope_start[child + 1] - 1):
                end = _insert(scope, begin, end, limit, np.int64(scope[entry]))
            child = next_sibling[child]
        for link in range(terms.link_start[v], terms.link_start[v + 1]):
            if terms.neighbour[link] > v:
                end = _insert(scope, begin, end, limit, np.int64(terms.neighbour[link]))
        scope_start[v + 1] = scope_start[v + 2] = end
        parent[v], shared[v] = scope[end - 1] if end > begin else size, 0
        next_sibling[v], first_child[parent[v]] = first_child[parent[v]], v

        bit_of[v] = 0
        for entry in range(begin, end):
            bit_of[scope[entry]] = 1 << (entry - begin)
        child = first_child[v]
        while child >= 0:
            for entry in range(scope_start[child], scope_start[child + 1]):
                shared[child] |= bit_of[scope[entry]]
            child = next_sibling[child]
        term = first_term[v]
        while term >= 0:
            term_mask[term] = 0
            for entry in range(terms.term_start[term], terms.term_start[term + 1]):
                term_mask[term] |= bit_of[terms.term_member[entry]]
            term = next_term[term]


@inner
def width_of(buckets: Buckets, v: int) -> int:
    return buckets.scope_start[v + 1] - buckets.scope_start[v]  # type: ignore[no-any-return]


@inner
def parity_sign(index: int, mask: int) -> int:
    """The product of the spins that `mask` picks from an index."""
    return 1 - 2 * (popcount(np.uint64(index & mask)) & 1)  # type: ignore[no-any-return]


@kernel
def _place_tables(buckets: Buckets, start: Array, place: Array) -> tuple[int, int]:
    """Place each bucket's choices, and its energies, for which those already taken in make room.

    Returns the room that the energies need, and the size of the largest table.
    """
    spare, next_spare = np.empty(64, np.int32), np.empty(len(place), np.int32)
    for width in range(64):
        spare[width] = -1
    room, largest, start[0] = 0, 1, 0
    for v in range(len(place)):
        child = buckets.first_child[v]
        while child >= 0:
            width = width_of(buckets, np.int64(child))
            next_spare[child], spare[width] = spare[width], child
            child = buckets.next_sibling[child]
        width = width_of(buckets, v)
        start[v + 1], largest = start[v] + (1 << width), max(largest, 1 << width)
        if spare[width] >= 0:
            place[v], spare[width] = place[spare[width]], next_spare[spare[width]]
        else:
            place[v] = room
            room += 1 << width
    return room, largest


@inner
def _add_message(stay: Array, flip: Array, index: Array, size: int, shared: int, message: Array) -> None:
    """Add a child's table, whose index is the `shared` bits of ours and then our own variable."""
    if_flipped = message[len(message) // 2 :]
    if shared == size - 1:
        for i in range(size):
            stay[i] += message[i]
        for i in range(size):
            flip[i] += if_flipped[i]
        return
    index[0], filled, step = 0, 1, 1
    while filled < size:
        upper, offset = index[filled:], np.uint32(step if shared & filled else 0)
        for i in range(filled):
            upper[i] = index[i] + offset
        step += offset  # type: ignore[assignment]
        filled *= 2
    for i in range(size):
        stay[i] += message[index[i]]
        flip[i] += if_flipped[index[i]]


@inner
def _add_bit(table: Array, size: int, coupling: float) -> None:
    upper = table[size:]
    for i in range(size):
        upper[i] = table[i] - coupling
        table[i] += coupling


@kernel
def _eliminate(
    terms: Terms,
    buckets: Buckets,
    tables: Tables,
    store: tuple[Array, Array],
    scratch: tuple[Array, Array, Array],
    tolerance: float,
    first: int,
) -> int:
    """Eliminate variables from `first` on, for a while; returns the next one.

    Afterwards entry ``i`` of a bucket's message is, up to a constant, the lowest energy of all the terms
    in and below the bucket, given the scope's flips ``i``.
    """
    (messages, place), (stay, flip, index) = store, scratch
    coupling_to = np.empty(len(place))
    for v in range(first, len(place)):
        if tables.start[v] - tables.start[first] > _ENTRIES_PER_CALL:
            return v
        scope = buckets.scope[buckets.scope_start[v] : buckets.scope_start[v + 1]]
        for k in range(len(scope)):
            coupling_to[scope[k]] = 0.0
        for link in range(terms.link_start[v], terms.link_start[v + 1]):
            coupling_to[terms.neighbour[link]] = terms.coupling[link]

        # The table doubles with each bit, and takes each input in as soon as it has that input's bits.
        stay[0], flip[0] = terms.field[v], -terms.field[v]
        for k in range(len(scope) + 1):
            size = 1 << k
            if k:
                _add_bit(stay, size // 2, coupling_to[scope[k - 1]])
                _add_bit(flip, size // 2, -coupling_to[scope[k - 1]])
            child = np.int64(buckets.first_child[v])
            while child >= 0:
                if size // 2 <= buckets.shared[child] < size:
                    message = messages[place[child] : place[child] + (1 << width_of(buckets, child))]
                    _add_message(stay, flip, index, size, buckets.shared[child], message)
                child = buckets.next_sibling[child]
            term = buckets.first_term[v]
            while term >= 0:
                mask, bias = buckets.term_mask[term], terms.term_bias[term]
                for i in range(size if size // 2 <= mask < size else 0):
                    stay[i] += bias * parity_sign(i, mask)
                    flip[i] -= bias * parity_sign(i, mask)
                term = buckets.next_term[term]

        message, choices = messages[place[v] :], tables.choices[tables.start[v] : tables.start[v + 1]]
        base = min(stay[0], flip[0])  # subtracted, so that rounding errors stay local
        for i in range(len(choices)):
            message[i] = (stay[i] if stay[i] < flip[i] else flip[i]) - base
        for i in range(len(choices)):
            cost = flip[i] - stay[i]
            choices[i] = (
                MAY_STAY * (cost >= -tolerance) + MAY_FLIP * (cost <= tolerance) + FLIP_IS_LOWER * (cost < 0)
            )
    return len(place)


@kernel
def decode(buckets: Buckets, tables: Tables, toss_ties: bool, state: np.uint64) -> Array:
    """The spins of one lowest state, with a last +1 that `HELD` indexes."""
    spins = np.empty(len(buckets.parent) + 1, np.int8)
    spins[-1] = 1
    for v in range(len(buckets.parent) - 1, -1, -1):
        index = 0
        for k in range(width_of(buckets, v)):
            index |= (spins[buckets.scope[buckets.scope_start[v] + k]] < 0) << k
        choice = tables.choices[tables.start[v] + index]
        flipped = choice & FLIP_IS_LOWER != 0
        if toss_ties and choice & MAY_STAY and choice & MAY_FLIP:
            state, word = next_word(state)
            flipped = lowest_bit(word) == 0
        spins[v] = -1 if flipped else 1
    return spins


@kernel
def energy_change(terms: Terms, spins: Array) -> float:
    """The energy of `spins` less that of all +1, from the terms that change alone."""
    lost = 0.0
    for i in range(len(terms.field)):
        if spins[i] < 0:
            local = terms.field[i]
            for link in range(terms.link_start[i], terms.link_start[i + 1]):
                if spins[terms.neighbour[link]] > 0:
                    local += terms.coupling[link]
            lost += local
    for term in range(len(terms.term_bias)):
        product = 1
        for entry in range(terms.term_start[term], terms.term_start[term + 1]):
            product *= spins[terms.term_member[entry]]
        if product < 0:
            lost += terms.term_bias[term]
    return -2 * lost
