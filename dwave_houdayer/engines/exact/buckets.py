"""The shape of an elimination, on a model whose variables are numbered in its order.

Eliminating a variable leaves a table over its *scope*: the later variables that it then depends on.
Bit ``k`` of a table's index is set where scope member ``k`` is flipped. Scopes list the latest
variable first, so the top bit is the bucket's *parent*, which takes the table in.
"""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel
from ...core.terms import Terms


class Buckets(NamedTuple):
    """One for each variable. Bucket ``n`` is the parent of those with an empty scope."""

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
