"""Covering a graph's edges with maximal cliques, within a bound on the work."""

import numpy as np

from ...core.jit import Array, kernel

CLIQUE_STEPS = 10**7  # links looked at in one search for cliques, at most
CLIQUE_STEPS_PER_EDGE = 40  # more of them, for each end of an edge


def cover(size: int, rows: Array, columns: Array, every_edge: bool = False) -> tuple[Array, Array]:
    """The cliques' starts and their members, for edges that are sorted and listed from both ends.

    With `every_edge`, those that the work does not reach follow as pairs.
    """
    start = np.searchsorted(rows, np.arange(size + 1))
    ends, members = np.zeros(len(rows) + 1, np.int64), np.empty(2 * len(rows), np.int64)
    scratch = np.zeros((5, size), np.int64)
    steps, covered = CLIQUE_STEPS + CLIQUE_STEPS_PER_EDGE * len(rows), np.zeros(len(rows), bool)
    count = _cover(start, columns, covered, scratch, ends, members, steps)
    left = np.flatnonzero(~covered & (rows < columns) & every_edge)
    ends = np.append(ends[: count + 1], ends[count] + 2 * np.arange(1, len(left) + 1))
    return ends, np.append(members[: ends[count]], np.stack([rows[left], columns[left]], axis=1))


@kernel
def _cover(
    start: Array, neighbour: Array, covered: Array, scratch: Array, ends: Array, members: Array, steps: int
) -> int:
    """Vertices take turns to grow a clique from an edge that is in none yet; returns how many there are.

    Of the ends' common neighbours the best connected join first. `joined` counts a candidate's neighbours in
    the clique, so it fits while that equals the clique's size.
    """
    cursor, mark, candidates, ties, joined = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    count, stamp, busy = 0, 0, True
    while busy:
        busy = False
        for seed in range(len(cursor)):
            # Each begins at another place in its links, so that the order of the vertices favours none.
            degree, turn = start[seed + 1] - start[seed], 7919 * seed
            while cursor[seed] < degree and covered[start[seed] + (turn + cursor[seed]) % degree]:
                cursor[seed] += 1
            if cursor[seed] == degree:
                continue
            partner = neighbour[start[seed] + (turn + cursor[seed]) % degree]
            first, busy, stamp, found = ends[count], True, stamp + 3, 0
            if steps < 0 or first + degree >= len(members):
                return count
            for link in range(start[seed], start[seed + 1]):
                mark[neighbour[link]] = stamp
            for link in range(start[partner], start[partner + 1]):
                if mark[neighbour[link]] == stamp:
                    mark[neighbour[link]], candidates[found] = stamp + 1, neighbour[link]
                    found += 1
            steps -= degree + start[partner + 1] - start[partner]
            for vertex in candidates[:found]:
                ties[vertex], joined[vertex] = 0, 2
                for link in range(start[vertex], start[vertex + 1]):
                    ties[vertex] += mark[neighbour[link]] == stamp + 1
                steps -= 3 * (start[vertex + 1] - start[vertex])
            members[first], members[first + 1], size = seed, partner, 2
            while True:
                best = -1
                for vertex in candidates[:found]:
                    if joined[vertex] == size and (best < 0 or ties[vertex] > ties[best]):
                        best = vertex
                if best < 0:
                    break
                members[first + size], size = best, size + 1
                for link in range(start[best], start[best + 1]):
                    joined[neighbour[link]] += 1
            for vertex in members[first : first + size]:
                mark[vertex] = stamp + 2
            for vertex in members[first : first + size]:
                for link in range(start[vertex], start[vertex + 1]):
                    covered[link] |= mark[neighbour[link]] == stamp + 2
            count += 1
            ends[count] = first + size
    return count
