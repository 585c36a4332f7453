"""The low states a few flips away from given ones."""

from collections.abc import Iterator

import numpy as np

from ...core import bits
from ...core.jit import ONE, Array, inner, kernel
from ...core.terms import Incidence, Terms, incidence, size

_MOVES_PER_CALL = 2**13
_QUENCH_SWEEPS = 32
_NONE = -1


class Flipper:
    """Tries, by `depth`: 1, every flip; 2, every flip of a linked pair; more, also chains up to that long.

    A chain starts at each variable, and goes on with the cheapest flip among those linked to it, as in
    Kernighan and Lin's search. Under penalties each flip mends what the last one broke, which swaps two rows
    of a permutation in four.

    Args:
        terms: The model, in spins.
        decided: For each variable whether it tells states apart. A move of the others alone has to gain.
    """

    def __init__(self, terms: Terms, decided: Array) -> None:
        self.terms, self.incidence, self.decided = terms, incidence(terms), decided
        self.entries = size(terms) + int(np.square(np.diff(terms.term_start)).sum())

    def reads(self, depth: int) -> int:
        """Roughly how many entries of the model are read for one state."""
        return self.entries * (depth if depth < 3 else depth * (depth + 3) // 2)

    def quenched(self, state: Array) -> Array:
        """One packed row, after sweeps of single flips downhill."""
        spins = bits.unpack(state[None], len(self.decided))[0].astype(float)
        _quench(self.terms, self.incidence, spins)
        return bits.pack(spins[None])

    def neighbours(self, states: Array, slack: Array, depth: int) -> Iterator[tuple[Array, Array, Array]]:
        """Batches of moves that cost less than each state's slack: its row, the cost, and the variables."""
        room = _MOVES_PER_CALL + len(self.decided) + (len(self.terms.neighbour) // 2 if depth > 1 else 0)
        done = 0
        while done < len(states):
            moves = np.empty(room, np.int64), np.empty(room), np.empty((room, depth), np.int64)
            done, count = _find_moves(self.terms, self.incidence, self.decided, states, slack, moves, done)
            yield moves[0][:count], moves[1][:count], moves[2][:count]


def flipped(states: Array, variables: Array) -> Array:
    """Flip, in place, each row's variables from `Flipper.neighbours`."""
    for column in variables.T:
        rows = np.flatnonzero(column != _NONE)
        states[rows, column[rows] >> 6] ^= ONE << (column[rows] & 63).astype(np.uint64)
    return states


@inner
def _shift(terms: Terms, higher: Incidence, spins: Array, field: Array, i: int) -> None:
    """Flip spin `i`, and keep the local fields up to date."""
    change = -2.0 * spins[i]
    for link in range(terms.link_start[i], terms.link_start[i + 1]):
        field[terms.neighbour[link]] += change * terms.coupling[link]
    for place in range(higher.start[i], higher.start[i + 1]):
        term = higher.term[place]
        value = terms.term_bias[term]
        for entry in range(terms.term_start[term], terms.term_start[term + 1]):
            value *= spins[terms.term_member[entry]]
        for entry in range(terms.term_start[term], terms.term_start[term + 1]):
            if terms.term_member[entry] != i:
                field[terms.term_member[entry]] -= 2 * value * spins[terms.term_member[entry]]
    spins[i] = -spins[i]


@inner
def _set_fields(terms: Terms, spins: Array, field: Array) -> None:
    for i in range(len(field)):
        total = terms.field[i]
        for link in range(terms.link_start[i], terms.link_start[i + 1]):
            total += terms.coupling[link] * spins[terms.neighbour[link]]
        field[i] = total
    for term in range(len(terms.term_bias)):
        value = terms.term_bias[term]
        for entry in range(terms.term_start[term], terms.term_start[term + 1]):
            value *= spins[terms.term_member[entry]]
        for entry in range(terms.term_start[term], terms.term_start[term + 1]):
            field[terms.term_member[entry]] += value * spins[terms.term_member[entry]]


@kernel
def _quench(terms: Terms, higher: Incidence, spins: Array) -> None:
    field = np.empty(len(spins))
    _set_fields(terms, spins, field)
    for _ in range(_QUENCH_SWEEPS):
        settled = True
        for i in range(len(spins)):
            if spins[i] * field[i] > 0:
                _shift(terms, higher, spins, field, i)
                settled = False
        if settled:
            return


@inner
def _record(
    moves: tuple[Array, Array, Array], at: int, row: int, cost: float, chain: Array, length: int
) -> int:
    rows, costs, variables = moves
    rows[at], costs[at] = row, cost
    for step in range(len(chain)):
        variables[at, step] = chain[step] if step < length else _NONE
    return at + 1


@kernel
def _find_moves(
    terms: Terms,
    higher: Incidence,
    decided: Array,
    states: Array,
    slack: Array,
    moves: tuple[Array, Array, Array],
    first: int,
) -> tuple[int, int]:
    """Record moves of states from `first` on, until there are many; returns the next state and a count."""
    n, depth, count = len(decided), moves[2].shape[1], np.int64(0)
    spins, field, chain, barred = np.empty(n), np.empty(n), np.empty(depth, np.int64), np.zeros(n)
    for row in range(first, len(states)):
        if count >= _MOVES_PER_CALL:
            return row, int(count)
        for i in range(n):
            spins[i] = 2 * bits.bit(states[row], i) - 1
        _set_fields(terms, spins, field)
        limits = min(slack[row], 0.0), slack[row]  # for moves without and with a decision variable
        for i in range(n):
            chain[0], cost, tells = i, -2 * spins[i] * field[i], decided[i]
            best, best_length, length = (
                (cost, 1, 1) if depth == 1 and cost < limits[int(tells)] else (np.inf, 0, 1)
            )
            while length < depth:
                _shift(terms, higher, spins, field, chain[length - 1])
                barred[chain[length - 1]], step, choice = np.inf, np.inf, _NONE
                for member in chain[:length]:
                    for link in range(terms.link_start[member], terms.link_start[member + 1]):
                        j = terms.neighbour[link]
                        change = barred[j] - 2 * spins[j] * field[j]
                        if change < step:
                            step, choice = change, np.int64(j)  # type: ignore[assignment]
                        if length == 1 and j > i and cost + change < limits[int(tells or decided[j])]:
                            chain[1] = j
                            count = _record(moves, count, row, cost + change, chain, np.int64(2))
                length += 1
                if choice == _NONE:
                    break
                chain[length - 1], cost, tells = choice, cost + step, tells or decided[choice]
                if length > 2 and cost < min(best, limits[int(tells)]):
                    best, best_length = cost, length
            for member in chain[: length - 1]:
                _shift(terms, higher, spins, field, member)
                barred[member] = 0.0
            if best_length:
                count = _record(moves, count, row, best, chain, best_length)
    return len(states), int(count)
