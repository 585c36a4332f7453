"""Variable elimination for the lowest energy, on a model whose variables are numbered in that order."""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel, lowest_bit, popcount
from ...core.rng import next_word
from ...core.terms import Terms
from .buckets import Buckets, width_of

# A table entry's choices for its variable.
MAY_STAY, MAY_FLIP, FLIP_IS_LOWER = 1, 2, 4

_ENTRIES_PER_CALL = 2**24


class Tables(NamedTuple):
    """The outcome of an elimination: for each bucket and index, which values reach the lowest energy."""

    start: Array  # int64[n + 1]
    choices: Array  # uint8
    largest: int  # entries in one table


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
