"""Elimination orders."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel
from ...core.terms import Terms
from ...limits import MAX_WIDTH
from .buckets import unset

_NUM_SCORES = MAX_WIDTH * (MAX_WIDTH + 2)
_HUB_DEGREE = 64  # longer lists are not walked just to refresh scores
_MATRIX_SIZE = 1500
_GONE = -1  # the degree of a vertex that was eliminated or held
_UNQUEUED = -1
_NO_ROOM, _PAUSED = -1, -2
_VERTICES_PER_CALL = 512


class _Graph(NamedTuple):
    """A graph that gains edges and loses vertices: linked lists to walk, a matrix or hash set to test."""

    degree: Array  # int32[n]
    first: Array  # int32[n], a vertex's first entry, or -1
    following: Array  # int32[entries]
    target: Array  # int32[entries]
    edges: Array  # int64[a power of two], -1 where free
    matrix: Array  # bool[n, n] in place of `edges` for small graphs, else empty


class _Queue(NamedTuple):
    """Vertices by score, as circular doubly linked lists whose heads follow the ``n`` vertices."""

    after: Array  # int32[n + scores]; `_UNQUEUED` for a vertex that is not queued
    before: Array
    score: Array  # int32[n]


def min_fill(
    terms: Terms, max_width: int, give_up: bool = False, in_time: Callable[[], bool] = lambda: True
) -> tuple[Array, Array]:
    """A greedy order that adds few edges, and the hubs to hold so that it stays within `max_width`.

    Args:
        terms: The model whose links are the graph.
        max_width: Most neighbours that a vertex may have when it is eliminated.
        give_up: Where no vertex is narrow enough, hold all the rest rather than choose among them.
        in_time: With `give_up`, all the rest are also held once this returns False.

    Returns:
        The vertices to eliminate, in order, and those to hold, worst first.
    """
    size = len(terms.field)
    if give_up and np.diff(terms.link_start).min(initial=size) > max_width:
        return np.arange(0), np.arange(size)
    entries = len(terms.neighbour) + 24 * size
    order = np.empty(size, np.int32)
    while True:
        side, slots = (size, 0) if size <= _MATRIX_SIZE else (0, 1 << entries.bit_length())
        edges = unset(slots, np.int64), np.zeros((side, side), bool)
        lists = np.empty(entries, np.int32), np.empty(entries, np.int32)
        graph = _Graph(np.zeros(size, np.int32), unset(size), *lists, *edges)
        heads = np.arange(size + _NUM_SCORES, dtype=np.int32)
        heads[:size] = _UNQUEUED
        queue, around = _Queue(heads, heads.copy(), np.empty(size, np.int32)), np.empty(size, np.int32)
        ordered, progress = _PAUSED, np.zeros(8, np.int64)
        while ordered == _PAUSED:  # short kernel calls let Ctrl-C through
            ordered = _min_fill(terms, graph, queue, max_width, give_up, order, (around, progress))
            if ordered == _PAUSED and give_up and not in_time():
                ordered = int(progress[3])
        if ordered != _NO_ROOM:
            held = np.flatnonzero(graph.degree != _GONE) if give_up else order[ordered:][::-1]
            return order[:ordered], held
        entries *= 3


@inner
def _slot(edges: Array, a: int, b: int) -> tuple[Any, Any]:
    """The edge's key, and the slot of the hash set where it is or belongs."""
    key = (np.int64(min(a, b)) << 32) | max(a, b)
    mask = np.uint64(len(edges) - 1)
    slot = ((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)) & mask
    while (edges[slot] != key) & (edges[slot] != -1):
        slot = (slot + np.uint64(1)) & mask
    return key, slot


@inner
def _linked(graph: _Graph, a: int, b: int) -> bool:
    if len(graph.matrix):
        return graph.matrix[np.uint32(a), np.uint32(b)]  # type: ignore[no-any-return]
    key, slot = _slot(graph.edges, a, b)
    return graph.edges[slot] == key  # type: ignore[no-any-return]


@inner
def _connect(graph: _Graph, a: int, b: int, used: int) -> int:
    """Add a new edge; returns the entries now in use."""
    if len(graph.matrix):
        graph.matrix[a, b] = graph.matrix[b, a] = True
    else:
        key, slot = _slot(graph.edges, a, b)
        graph.edges[slot] = key
    graph.target[used], graph.following[used], graph.first[a] = b, graph.first[a], used
    graph.target[used + 1], graph.following[used + 1], graph.first[b] = a, graph.first[b], used + 1
    graph.degree[a] += 1
    graph.degree[b] += 1
    return used + 2


@inner
def _gather(graph: _Graph, vertex: int, out: Array) -> int:
    """Write the vertex's neighbours to `out`, unlinking those that are gone."""
    count, entry, kept = 0, graph.first[vertex], -1
    while entry >= 0:
        if graph.degree[graph.target[entry]] != _GONE:
            out[count], kept = graph.target[entry], entry
            count += 1
        elif kept < 0:
            graph.first[vertex] = graph.following[entry]
        else:
            graph.following[kept] = graph.following[entry]
        entry = graph.following[entry]
    return count


@inner
def _dequeue(queue: _Queue, vertex: int) -> None:
    after, before = queue.after, queue.before
    if after[vertex] >= 0:
        after[before[vertex]], before[after[vertex]] = after[vertex], before[vertex]
        after[vertex] = _UNQUEUED


@inner
def _enqueue(queue: _Queue, vertex: int, score: int) -> int:
    after, before, head = queue.after, queue.before, len(queue.score) + score
    after[vertex], before[vertex], queue.score[vertex] = after[head], head, score
    before[after[head]] = vertex
    after[head] = vertex
    return score


@inner
def _requeue(graph: _Graph, queue: _Queue, vertex: int, max_width: int, scratch: Array) -> int:
    """Queue a narrow vertex by the edges that eliminating it would add; returns that score."""
    _dequeue(queue, vertex)
    if graph.degree[vertex] > max_width:
        return _NUM_SCORES
    degree = _gather(graph, vertex, scratch)
    score = degree
    for a in range(degree):
        for b in range(a):
            score += 2 - 2 * _linked(graph, np.int64(scratch[a]), np.int64(scratch[b]))
    return _enqueue(queue, vertex, score)


@inner
def _credit_common_neighbours(graph: _Graph, queue: _Queue, a: int, b: int) -> int:
    """A new edge is one that its ends' common neighbours no longer add; returns their lowest score."""
    if graph.degree[a] > graph.degree[b]:
        a, b = b, a
    lowest = _NUM_SCORES
    entry = graph.first[a] if graph.degree[a] <= _HUB_DEGREE else -1
    while entry >= 0:
        vertex, entry = np.int64(graph.target[entry]), graph.following[entry]
        if queue.after[vertex] >= 0 and _linked(graph, b, vertex):
            _dequeue(queue, vertex)
            lowest = min(lowest, _enqueue(queue, vertex, queue.score[vertex] - 2))
    return lowest


@kernel
def _min_fill(
    terms: Terms,
    graph: _Graph,
    queue: _Queue,
    max_width: int,
    give_up: bool,
    order: Array,
    saved: tuple[Array, Array],
) -> int:
    """Fill `order` from the front and the held from the back, going on from where the last call paused.

    Returns how many are ordered, `_NO_ROOM` or `_PAUSED`.
    """
    size, degree, scratch = len(order), graph.degree, np.empty(MAX_WIDTH, np.int32)
    around, at = saved
    used, changed, lowest, ordered = at[0], at[1], at[2], at[3]
    held, cursor, hub_degree, widest_seen = at[4], at[5], at[6], at[7]
    if not ordered + held:
        changed = cursor = size
        for a in range(size):
            around[a] = size - 1 - a
            for link in range(terms.link_start[a], terms.link_start[a + 1]):
                if terms.neighbour[link] < a:
                    used = _connect(graph, a, np.int64(terms.neighbour[link]), used)
    pause = ordered + held + _VERTICES_PER_CALL
    while ordered + held < size:
        if ordered + held == pause:
            at[0], at[1], at[2], at[3] = used, changed, lowest, ordered
            at[4], at[5], at[6], at[7] = held, cursor, hub_degree, widest_seen
            return _PAUSED
        for a in range(changed):
            lowest = min(lowest, _requeue(graph, queue, np.int64(around[a]), max_width, scratch))
        while lowest < _NUM_SCORES and queue.after[size + lowest] == size + lowest:
            lowest += 1
        stuck = lowest == _NUM_SCORES
        if not stuck:
            vertex = order[ordered] = np.int64(queue.after[size + lowest])
            ordered += 1
        elif give_up:
            break
        else:
            # One scan finds all hubs of the highest degree, which keeps many holds cheap.
            while cursor == size or degree[cursor] < max(hub_degree, 1) or hub_degree == 0:
                if cursor == size:
                    cursor, hub_degree, widest_seen = 0, widest_seen, 0
                else:
                    widest_seen = max(widest_seen, degree[cursor])
                    cursor += 1
            held += 1
            vertex = order[size - held] = np.int64(cursor)
        _dequeue(queue, vertex)
        changed = _gather(graph, vertex, around)
        degree[vertex] = _GONE
        if not stuck and used + changed * (changed - 1) > len(graph.target):
            return _NO_ROOM
        for a in range(changed):
            degree[around[a]] -= 1
            _dequeue(queue, np.int64(around[a]))
        for a in range(0 if stuck else changed):
            for b in range(a):
                one, other = np.int64(around[a]), np.int64(around[b])
                if not _linked(graph, one, other):
                    used = _connect(graph, one, other, used)
                    lowest = min(lowest, _credit_common_neighbours(graph, queue, one, other))
    return ordered


@kernel
def sweep(terms: Terms) -> Array:
    """Breadth-first order from a far end of each component: narrower than min-fill on strips."""
    size = len(terms.field)
    order, visits = np.empty(size, np.int32), np.empty(size, np.int32)
    for i in range(size):
        visits[i] = 0
    begin = 0
    for root in range(size):
        if visits[root]:
            continue
        start, end = root, begin
        for visit in range(1, 4):  # each search starts where the one before ended
            order[begin], visits[start] = start, visit
            done, end = begin, begin + 1
            while done < end:
                i = order[done]
                done += 1
                for link in range(terms.link_start[i], terms.link_start[i + 1]):
                    if visits[terms.neighbour[link]] < visit:
                        order[end], visits[terms.neighbour[link]] = terms.neighbour[link], visit
                        end += 1
            start = order[end - 1]
        begin = end
    return order
