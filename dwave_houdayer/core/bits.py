"""Bit-packed states.

*States* are uint64 rows: variable ``i`` is bit ``i % 64`` of word ``i // 64``, set for the value 1,
and spare bits are clear. *Columns* hold up to 64 states the other way round: one word per
variable, with state ``r`` in bit ``r``.
"""

import functools

import numpy as np

from .jit import ONE, Array, inner, kernel, popcount

_BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_CHUNK_VALUES = 2**20  # keeps temporaries in the cache
_WORDS_PER_CALL = 2**27


def num_words(num_variables: int) -> int:
    """Words in a state; at least one, so that a model without variables needs no special case."""
    return max(1, -(-num_variables // 64))


def row_chunks(rows: int, width: int) -> list[slice]:
    """Slices of rows that are small enough to unpack at once."""
    step = max(1, _CHUNK_VALUES // max(1, width))
    return [slice(first, first + step) for first in range(0, rows, step)]


def pack(values: Array, order: Array | None = None) -> Array:
    """States from a 2-D array in which positive entries stand for 1, taking its columns in `order`."""
    rows, width = len(values), values.shape[1] if order is None else len(order)
    packed = np.zeros((rows, 8 * num_words(width)), np.uint8)
    for chunk in row_chunks(rows, width):
        ones = values[chunk] > 0
        ones = ones if order is None else ones.take(order, axis=1)
        packed[chunk, : -(-width // 8)] = np.packbits(ones, axis=1, bitorder="little")
    return packed.view(np.uint64)


@functools.cache
def _values_of_byte(low: int) -> Array:
    return np.where(_BITS_OF_BYTE, np.int8(1), np.int8(low)).view(np.uint64).ravel()


def unpack(states: Array, num_variables: int, low: int = -1, out: Array | None = None) -> Array:
    """An int8 array with 1 for set bits and `low` for clear ones."""
    if out is None:
        out = np.empty((len(states), num_variables), np.int8)
    as_bytes = np.ascontiguousarray(states).view(np.uint8)
    for chunk in row_chunks(len(states), num_variables):
        out[chunk] = _values_of_byte(low).take(as_bytes[chunk]).view(np.int8)[:, :num_variables]
    return out


def row_keys(states: Array) -> Array:
    """One sortable, comparable item per state."""
    return np.ascontiguousarray(states).view(np.dtype((np.void, 8 * states.shape[1]))).ravel()


def keys_of(states: Array) -> list[bytes]:
    """One hashable key for each state."""
    return row_keys(states).tolist()  # type: ignore[no-any-return]


def distinct(states: Array) -> Array:
    """The states without repeats, in order of first appearance."""
    keys = dict.fromkeys(keys_of(states))
    return np.frombuffer(bytearray().join(keys), states.dtype).reshape(-1, states.shape[1])


def find(states: Array, among: Array) -> Array:
    """For each state its row in `among`, or -1."""
    if not len(among) or not len(states):
        return np.full(len(states), -1)
    keys, wanted = row_keys(among), row_keys(states)
    order = np.argsort(keys)
    rows = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    for chunk in row_chunks(len(states), states.shape[1]):
        rows[chunk] = np.where((among[rows[chunk]] == states[chunk]).all(axis=1), rows[chunk], -1)
    return rows


def to_columns(states: Array, num_variables: int) -> Array:
    """Columns, of shape ``(ceil(len(states) / 64), num_variables)``; missing states are all clear."""
    groups, words = -(-len(states) // 64), states.shape[1]
    padded = np.zeros((64 * groups, words), np.uint64)
    padded[: len(states)] = states
    squares = np.ascontiguousarray(padded.reshape(groups, 64, words).transpose(0, 2, 1))
    _transpose_squares(squares.reshape(-1))
    return np.ascontiguousarray(squares.reshape(groups, 64 * words)[:, :num_variables])


def from_columns(columns: Array, num_states: int) -> Array:
    """The inverse of `to_columns`."""
    groups, words = len(columns), num_words(columns.shape[1])
    squares = np.zeros((groups, 64 * words), np.uint64)
    squares[:, : columns.shape[1]] = columns
    _transpose_squares(squares.reshape(-1))
    states = squares.reshape(groups, words, 64).transpose(0, 2, 1).reshape(64 * groups, words)
    return np.ascontiguousarray(states[:num_states])


def gather(states: Array, num_variables: int, sources: Array) -> Array:
    """New states whose variable ``i`` is variable ``sources[i]`` of the given ones."""
    result = np.empty((len(states), num_words(len(sources))), np.uint64)
    for chunk in row_chunks(len(states), max(states.shape[1], result.shape[1])):
        columns = to_columns(states[chunk], num_variables).take(sources, axis=1)
        result[chunk] = from_columns(columns, len(states[chunk]))
    return result


def select(states: Array, num_variables: int, variables: Array) -> Array:
    """The states over just `variables`, which are sorted."""
    return states if len(variables) == num_variables else gather(states, num_variables, variables)


def spread(spins: Array) -> Array:
    """Columns in which all 64 states equal `spins`."""
    return -(spins > 0).astype(np.uint64)


@kernel
def _transpose_squares(words: Array) -> None:
    """Transpose each run of 64 words as a bit matrix, by swapping ever smaller off-diagonal blocks."""
    for first in range(0, len(words), 64):
        square = words[first : first + 64]
        span, mask = 32, np.uint64(0xFFFFFFFF)
        while span:
            shift = np.uint64(span)
            for pair in range(32):
                low = np.uint64(pair + (pair & -span))
                swap = ((square[low] >> shift) ^ square[low + shift]) & mask
                square[low] ^= swap << shift
                square[low + shift] ^= swap
            span >>= 1
            mask ^= mask << np.uint64(span)


@inner
def bit(words: Array, position: int) -> int:
    """Bit `position` of one state."""
    return np.int64((words[position >> 6] >> np.uint64(position & 63)) & ONE)  # type: ignore[return-value]


def max_min_distance(states: Array, pool: Array) -> int:
    """The largest Hamming distance from one of `states` to its nearest member of `pool`."""
    farthest, step = 0, max(1, _WORDS_PER_CALL // max(1, pool.size))
    for first in range(0, len(states), step):  # short kernel calls let Ctrl-C through
        farthest = _raise_farthest(states[first : first + step], pool, farthest)
    return farthest


@kernel
def _raise_farthest(states: Array, pool: Array, farthest: int) -> int:
    """A state is dropped at its first member within `farthest`, as it can then no longer raise that."""
    for row in range(len(states)):
        nearest = 64 * states.shape[1]
        for member in range(len(pool)):
            distance = 0
            for word in range(states.shape[1]):
                distance += popcount(states[row, word] ^ pool[member, word])
            nearest = min(nearest, distance)
            if nearest <= farthest:
                break
        farthest = max(farthest, nearest)
    return farthest
