"""An energy function of any order as the arrays that kernels read, and its evaluation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import bits
from .jit import ONE, Array, inner, kernel

HELD = -1  # in place of a block's number: the variable keeps its value


class Terms(NamedTuple):
    """Fields, couplings and higher terms over variables ``0..n-1``.

    Two variables are *linked* where they share a term. Every link is listed from both ends, also
    where its coupling is zero because only a higher term makes it.
    """

    field: Array  # float64[n]
    link_start: Array  # uint32[n + 1]; unsigned indices spare kernels the check for negative ones
    neighbour: Array  # uint32[2 * links]
    coupling: Array  # float64[2 * links]
    term_start: Array  # uint32[terms + 1], for terms of three or more variables
    term_member: Array  # uint32
    term_bias: Array  # float64[terms]


class Incidence(NamedTuple):
    """The higher terms that each variable is in."""

    start: Array  # uint32[n + 1]
    term: Array  # uint32


def starts(sizes: Array | Sequence[int]) -> Array:
    """Where each of consecutive runs of these sizes starts, and the last one ends."""
    result = np.zeros(len(sizes) + 1, np.uint32)
    result[1:] = np.cumsum(sizes)
    return result


def owners(start: Array) -> Array:
    """For each entry of consecutive runs, the run that it is in."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def build_terms(
    field: Array,
    pairs: tuple[Array, Array, Array],
    higher: Sequence[tuple[tuple[int, ...], float]] = (),
) -> Terms:
    """Terms from fields, distinct ``(rows, columns, couplings)`` and higher terms, whose links are pairs."""
    rows, columns, couplings = pairs
    source = np.concatenate([columns, rows]).astype(np.int64)
    target = np.concatenate([rows, columns])
    order = np.argsort(source * len(field) + target)
    return Terms(
        field=np.array(field, np.float64),
        link_start=starts(np.bincount(source, minlength=len(field))),
        neighbour=target[order].astype(np.uint32),
        coupling=np.concatenate([couplings, couplings])[order].astype(np.float64),
        term_start=starts([len(members) for members, _ in higher]),
        term_member=np.array([v for members, _ in higher for v in members], np.uint32),
        term_bias=np.array([bias for _, bias in higher], np.float64),
    )


def incidence(terms: Terms) -> Incidence:
    """Index the higher terms by variable."""
    order = np.argsort(terms.term_member, kind="stable")
    start = starts(np.bincount(terms.term_member, minlength=len(terms.field)))
    return Incidence(start, owners(terms.term_start)[order].astype(np.uint32))


def size(terms: Terms) -> int:
    """Entries that one pass over the terms reads."""
    return len(terms.field) + len(terms.neighbour) + len(terms.term_member)


def energies(terms: Terms, states: Array, binary: bool = False) -> Array:
    """Energies of packed states, whose clear bits are -1, or 0 if `binary`."""
    result = np.empty(-(-len(states) // 64) * 64)
    step = 64 * max(1, 2**23 // max(1, size(terms)))  # short kernel calls let Ctrl-C through
    for first in range(0, len(states), step):
        columns = bits.to_columns(states[first : first + step], len(terms.field))
        _column_energies(terms, columns, binary, result[first : first + step])
    return result[: len(states)]


@inner
def _add_term(sums: Array, bias: float, positive: np.uint64, binary: bool) -> None:
    otherwise = 0.0 if binary else -bias
    for lane in range(64):
        sums[lane] += bias if (positive >> np.uint64(lane)) & ONE else otherwise


@inner
def _carry(partial: Array, total: Array) -> None:
    """Move partial sums to the totals, leaving behind what rounding would lose (Knuth's two-sum)."""
    for lane in range(64):
        result = total[lane] + partial[lane]
        added = result - total[lane]
        partial[lane] = (total[lane] - (result - added)) + (partial[lane] - added)
        total[lane] = result


@kernel
def _column_energies(terms: Terms, columns: Array, binary: bool, out: Array) -> None:
    """Add up each term in 64 states at once: a product of spins is an XNOR of columns, of bits an AND."""
    field, link_start, neighbour, coupling, term_start, term_member, term_bias = terms
    partial = np.empty(64)
    for group in range(len(columns)):
        column, total = columns[group], out[64 * group : 64 * group + 64]
        for lane in range(64):
            partial[lane] = total[lane] = 0.0
        for i in range(len(field)):
            if field[i]:
                _add_term(partial, field[i], column[i], binary)
            for link in range(link_start[i], link_start[i + 1]):
                if neighbour[link] < i:
                    other = column[neighbour[link]]
                    product = column[i] & other if binary else ~(column[i] ^ other)
                    _add_term(partial, coupling[link], product, binary)
            if i % 4 == 3:
                _carry(partial, total)
        for term in range(len(term_bias)):
            product = ~np.uint64(0)
            for entry in range(term_start[term], term_start[term + 1]):
                other = column[term_member[entry]]
                product = product & other if binary else ~(product ^ other)
            _add_term(partial, term_bias[term], product, binary)
            if term % 16 == 15:
                _carry(partial, total)
        _carry(partial, total)
