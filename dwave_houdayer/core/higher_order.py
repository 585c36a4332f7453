"""The part of contraction that only terms of three or more variables need."""

import numpy as np

from .jit import Array
from .terms import HELD, Terms, owners, starts


def reduce_terms(terms: Terms, reference: Array, blocks: Array) -> tuple[Array, Array]:
    """The higher terms over blocks, merged: sorted rows of members padded with `HELD`, and their biases."""
    term = owners(terms.term_start)
    place = np.arange(len(term)) - terms.term_start[term]
    members = np.full((len(terms.term_bias), place.max() + 1), HELD, np.int32)
    members[term, place] = blocks[terms.term_member]
    members.sort(axis=1)
    for column in range(members.shape[1] - 1):  # a block that occurs twice squares to 1
        members[members[:, column] == members[:, column + 1], column : column + 2] = HELD
    members.sort(axis=1)
    signs = np.multiply.reduceat(reference[terms.term_member], terms.term_start[:-1])
    order = np.lexsort(members.T)
    members = members[order]
    firsts = np.flatnonzero(np.concatenate([[True], (members[1:] != members[:-1]).any(axis=1)]))
    biases = np.add.reduceat((terms.term_bias * signs)[order], firsts)
    return members[firsts[biases != 0]], biases[biases != 0]


def merge_terms(
    members: Array, biases: Array, field: Array, pairs: Array, couplings: Array, keep_cancelled: bool
) -> tuple[Array, Array, tuple[Array, Array, Array]]:
    """Add terms that shrank to the fields (in place) and couplings, and link the members of the rest.

    Returns:
        The flat linked pairs, their couplings, and the last three arrays of `Terms`.
    """
    degree, count = (members != HELD).sum(axis=1), max(1, len(field))
    field[members[degree == 1, -1]] += biases[degree == 1]
    higher = members[degree > 2]
    shared = _pair_keys(higher, count)
    coupled = [_pair_keys(pairs.reshape(-1, 2), count), _pair_keys(members[degree == 2], count)]
    keys, link = np.unique(np.concatenate([shared, *coupled]), return_inverse=True)
    weights = np.concatenate([np.zeros(len(shared)), couplings, biases[degree == 2]])
    sums = np.bincount(link, weights, len(keys)).astype(np.float64)
    kept = (sums != 0) | keep_cancelled
    kept[link[: len(shared)]] = True
    pairs = np.stack(np.divmod(keys[kept], count), axis=1).ravel().astype(np.uint32)
    flat_members = higher[higher != HELD].astype(np.uint32)
    return pairs, sums[kept], (starts(degree[degree > 2]), flat_members, biases[degree > 2])


def _pair_keys(members: Array, count: int) -> Array:
    """One number for each pair of members in each row."""
    left, right = np.triu_indices(members.shape[1], 1)
    lower = members[:, left].astype(np.int64)
    return (lower * count + members[:, right])[lower != HELD]
