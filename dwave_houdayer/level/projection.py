"""The diagram of the distinct assignments that a diagram's states give to some of its variables.

The other buckets are *hidden*. Those with nothing shown below them are cut off. Above a shown bucket, the two
branches of a hidden one can lead to the same assignments, so they are followed together, as when an automaton
is made deterministic: a new node stands for a *union* of *rows*, and a row is one old node in each of the
buckets that are still to come. Those buckets part ways again as soon as the unions allow it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.jit import ONE, ZERO, Array, kernel
from ..core.rng import next_word
from ..core.terms import HELD
from .diagram import Diagram

# Tuned on the benchmark `queries`.
PROJECTION_WORK = 2**24  # cells of rows, each about 0.1 microseconds
PROJECTION_STEPS = 16  # one step may take one part in this many of the work that is left
PROJECTION_LEAST_CELLS = 2**9  # cells that a step may always take, as they cost less than its Python

_ROOT = -1


class Projection(NamedTuple):
    """A diagram over the shown buckets."""

    diagram: Diagram
    buckets: Array  # int32[old buckets + 1], the new number of each, or `HELD`
    exact: bool  # if not, assignments were left out to keep within the work


class _Unions(NamedTuple):
    """What is left to do below one new bucket."""

    above: int  # that bucket, in order of making
    link: Array  # the union that each of its branches leads to
    pending: list[int]  # old buckets
    owner: Array  # each row's union, sorted
    rows: Array  # int[rows, pending]


def project(diagram: Diagram, shown: Array, in_time: Callable[[], bool] = lambda: True) -> Projection:
    """Project on the buckets that `shown`, a bool for each and for the root, marks."""
    below, names = _survey(diagram, shown)
    kept = np.flatnonzero(below[:-1])
    if not shown[kept].all():
        return _Determiniser(diagram, shown, below, names, in_time).run()
    buckets, with_root = np.full(len(shown), HELD, np.int32), np.append(kept, len(shown) - 1)
    buckets[with_root] = np.arange(len(with_root))
    spans = diagram.first_node[with_root], diagram.end_node[with_root], diagram.link_offset[kept]
    cut = Diagram(buckets[diagram.parent[kept]], *spans, *diagram[4:])
    buckets[-1] = HELD
    return Projection(cut, buckets, True)


@kernel
def _survey(diagram: Diagram, shown: Array) -> tuple[Array, Array]:
    """The shown buckets in and below each, and for each node a hash of the assignments below it."""
    parent, first_node, end_node, link_offset, link, allowed, _ = diagram
    below, names = np.zeros(len(shown), np.int64), np.zeros(len(allowed) // 2, np.uint64)
    hashes = np.zeros(len(allowed), np.uint64)
    for v in range(len(parent)):
        below[v] += shown[v]
        below[parent[v]] += below[v]
        if not below[v]:
            continue
        for node in range(first_node[v], end_node[v]):
            stay = next_word(hashes[2 * node])[1] if allowed[2 * node] else ZERO
            flip = next_word(hashes[2 * node + 1] + (ONE if shown[v] else ZERO))[1]
            flip = flip if allowed[2 * node + 1] and flip != stay else ZERO
            names[node] = next_word(stay + flip + np.uint64(v))[1]
        for branch in range(2 * first_node[parent[v]], 2 * end_node[parent[v]]):
            if allowed[branch]:
                hashes[branch] += names[link[link_offset[v] + branch]]
    return below, names


def _mixed(words: Array) -> Array:
    """A hash of each word (the finaliser of SplitMix64)."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def _starts(owner: Array) -> Array:
    return np.searchsorted(owner, np.arange(owner[-1] + 1))


class _Determiniser:
    """Makes the new buckets, parents first. Rows and unions are compared by 64-bit hashes."""

    def __init__(
        self, diagram: Diagram, shown: Array, below: Array, names: Array, in_time: Callable[[], bool]
    ) -> None:
        self.old, self.shown, self.below, self.names, self.in_time = diagram, shown, below, names, in_time
        self.children: dict[int, list[int]] = {}
        for v in np.flatnonzero(below[:-1]).tolist():
            self.children.setdefault(int(diagram.parent[v]), []).append(v)
        self.made: list[tuple[int, int, Array, Array]] = []  # old bucket, new parent, link, allowed
        self.work_left, self.exact = PROJECTION_WORK, True

    def run(self) -> Projection:
        pending, rows = self.follow(len(self.old.parent), np.zeros(1, np.int64))
        tasks = [_Unions(_ROOT, np.zeros(2, np.int64), pending, np.zeros(1, np.int64), rows)]
        while tasks:
            if (unions := tasks.pop()).pending:
                tasks += self.split(unions) or [self.descend(unions)]
        return self.assemble()

    def follow(self, v: int, branches: Array) -> tuple[list[int], Array]:
        """The children of a bucket that matter, and the node in each that these branches lead to."""
        children = self.children.get(v, [])
        return children, self.old.link[branches[:, None] + self.old.link_offset[children]]

    def tidy(self, unions: _Unions) -> _Unions:
        """Drop repeated rows, merge equal unions, and number the unions from 0. Rows come in any order."""
        above, link, pending, owner, rows = unions
        self.work_left -= rows.size
        hashes = _mixed(self.names[rows].sum(axis=1, dtype=np.uint64))
        order = np.lexsort((hashes, owner))
        owner, hashes = owner[order], hashes[order]
        first = np.ones(len(owner), bool)
        first[1:] = owner[1:] != owner[:-1]
        fresh = first.copy()
        fresh[1:] |= hashes[1:] != hashes[:-1]
        order, owner, hashes, starts = order[fresh], owner[fresh], hashes[fresh], np.flatnonzero(first[fresh])
        _, chosen, same = np.unique(np.add.reduceat(hashes, starts), return_index=True, return_inverse=True)
        number = np.zeros(max(link.max(), owner[-1]) + 1, np.int64)
        number[owner[starts]] = chosen.argsort().argsort()[same]
        is_chosen = np.zeros(len(number), bool)
        is_chosen[owner[starts[chosen]]] = True
        kept = is_chosen[owner]
        return _Unions(above, number[link], pending, number[owner[kept]], rows[order[kept]])

    def split(self, unions: _Unions) -> list[_Unions]:
        """Independent tasks in place of one, where every union is a product; else none."""
        _, _, pending, owner, rows = unions
        if len(pending) == 1:
            return []
        if len(owner) == owner[-1] + 1:
            groups = [[column] for column in range(len(pending))]
        else:
            column = self.next_column(unions)
            groups = [[column], [other for other in range(len(pending)) if other != column]]
        tasks = [
            unions._replace(pending=[pending[c] for c in group], rows=rows[:, group]) for group in groups
        ]
        tasks = [self.tidy(task) if len(owner) > 1 else task for task in tasks]
        sizes = [np.bincount(task.owner)[task.link] for task in tasks]
        return tasks if (np.prod(sizes, axis=0) == np.bincount(owner)[unions.link]).all() else []

    def next_column(self, unions: _Unions) -> int:
        """Small subtrees go first, which keeps few buckets pending."""
        return int(self.below[unions.pending].argmin())

    def descend(self, unions: _Unions) -> _Unions:
        """Replace one pending bucket by its children. If it is shown, it becomes a new bucket."""
        above, link, pending, owner, rows = unions
        column = self.next_column(unions)
        v = pending[column]
        row, flip = np.nonzero(self.old.allowed.reshape(-1, 2)[rows[:, column]])
        children, nodes = self.follow(v, 2 * rows[row, column] + flip)
        rows = np.concatenate([rows[row, :column], rows[row, column + 1 :], nodes], axis=1)
        pending = pending[:column] + pending[column + 1 :] + children
        if self.shown[v]:
            allowed, owner = np.zeros(2 * owner[-1] + 2, bool), 2 * owner[row] + flip
            allowed[owner] = True
            self.made.append((v, above, link, allowed))
            above, link = len(self.made) - 1, np.arange(len(allowed))
        else:
            owner = owner[row]
        unions = _Unions(above, link, pending, owner, rows)
        return self.thin(self.tidy(unions)) if pending else unions

    def thin(self, unions: _Unions) -> _Unions:
        """Halve the largest unions until the rows fit the work. What is left are still true assignments."""
        room = max(PROJECTION_LEAST_CELLS, self.work_left // PROJECTION_STEPS if self.in_time() else 0)
        while unions.rows.size > room and len(unions.owner) > unions.owner[-1] + 1:
            place = np.arange(len(unions.owner)) - _starts(unions.owner)[unions.owner]
            kept, self.exact = place <= place.max() // 2, False
            unions = self.tidy(unions._replace(owner=unions.owner[kept], rows=unions.rows[kept]))
        return unions

    def assemble(self) -> Projection:
        """The buckets made, numbered children first."""
        old, above, links, allowed = zip(*self.made)
        size = len(old)
        ends = 1 + np.cumsum([len(branches) // 2 for branches in allowed])
        first_node, end_node = np.append(np.append(1, ends[:-1])[::-1], 0), np.append(ends[::-1], 1)
        parent = (size - 1 - np.array(above[::-1])).astype(np.int32)
        link_starts = np.cumsum([0, *map(len, links[:-1])])[::-1]
        link = np.concatenate([nodes + first for nodes, first in zip(links, first_node[-2::-1])])
        diagram = Diagram(
            parent,
            first_node,
            end_node,
            link_starts - 2 * first_node[parent],
            link.astype(np.int32),
            np.concatenate([[True, False], *allowed]),
            np.zeros(ends[-1], np.int32),
        )
        buckets = np.full(len(self.shown), HELD, np.int32)
        buckets[list(old[::-1])] = np.arange(size)
        return Projection(diagram, buckets, self.exact)
