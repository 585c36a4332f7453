"""A search for the k lowest states of a model that is too wide to solve."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ...core import bits
from ...core.contraction import components, split_by_states
from ...core.jit import ONE, Array
from ...core.terms import HELD, size
from ..exact.incumbent import Problem
from ..exact.planning import plan_holding
from ..excitation.heating import Heater
from .flips import Flipper, flipped
from .gaps import Ranking, telling_buckets
from .shortlist import Shortlist

# Tuned on the benchmark `queries`.
RANKING_WORK = 1.5e7  # work, for recombining
RANKING_WORK_PER_VARIABLE = 4e4  # work
RANKING_WORK_PER_STATE = 1e4  # work, for each of the k
RANKING_STEP_WORK = 7e5  # work, for the Python around one elimination
RANKING_WORK_PER_BLOCK = 2e3  # work, for ordering and eliminating
RANKING_WORK_PER_CHOICE = 6  # work, for one prefix in one bucket
RANKING_WIDTH = 9  # variables in a table
RANKING_HEATS = 0.55, 0.7, 0.45, 0.85  # in units of `Heater.scale`
RANKING_SWEEPS = 96  # sweeps
RANKING_BATCH = 16  # states whose differences from a low one make the blocks
RANKING_ROUNDS = 4  # batches between two recombinations of the whole shortlist
RANKING_PATIENCE = 3  # such recombinations in a row that bring nothing, at an effort of 1
SPARE_STATES = 32  # states kept above the k, whose neighbours may be among them
STEPPING_STONES = 1024  # the same where chains are followed, if their work allows it
CHAIN_WORK = 4e8  # entries read for pairs and chains, each about a nanosecond
CHAIN_CREDIT = 4e7  # entries read while they find nothing
CHAIN_REWARD = 4  # more states to try, for each that they find
CHAIN_LENGTH = 6  # flips
CHAIN_DEGREE = 8  # mean links of a variable; in sparser models recombination finds what chains would

_READS_PER_CALL = 2**26
_FEWEST_AT_ONCE = 16


class RankingSearch:
    """Recombines low states, and follows flips from them, keeping the `k` lowest in `shortlist`.

    Args:
        problem: The model.
        k: How many states are wanted.
        decided: For each variable whether it tells states apart.
        rng: The source of all choices.
        in_time: Returns False to end the search as soon as it has `k` states.
    """

    def __init__(
        self, problem: Problem, k: int, decided: Array, rng: np.random.Generator, in_time: Callable[[], bool]
    ) -> None:
        terms = problem.terms
        self.problem, self.decided, self.rng, self.in_time = problem, decided, rng, in_time
        self.flipper, self.components, self.k = Flipper(terms, decided), components(terms), k
        self.depth = CHAIN_LENGTH if len(terms.neighbour) > CHAIN_DEGREE * len(decided) else 1
        self.followed: dict[int, set[bytes]] = {1: set(), self.depth: set()}  # by depth
        self.work_left = self.chain_work_left = self.chain_credit = 0.0
        # Where a global flip ties, the list holds one of each such pair: that in which `pivot` is low.
        is_even = not terms.field.any() and not (np.diff(terms.term_start) % 2).any()
        self.mirror, self.pivot = (
            bits.pack(np.ones((1, len(decided)))) if is_even else None,
            int(decided.argmax()),
        )
        stones = (
            min(STEPPING_STONES, CHAIN_WORK // (4 * self.flipper.reads(self.depth))) if self.depth > 1 else 0
        )
        mask = None if decided.all() else bits.pack(decided[None])
        wanted = -(-k // 2) if is_even else k
        self.shortlist = Shortlist(terms, problem.rounding, wanted, max(SPARE_STATES, int(stones)), mask)

    def run(self, candidates: Array, effort: float, heat: bool) -> Array:
        """The `k` lowest states found, in order.

        Unless time ran out, no single flip of them or of a candidate is a missing state below the last.

        Args:
            candidates: At least one packed state to start from. Earlier ones are recombined sooner.
            effort: Multiplies the work.
            heat: Also anneal copies of low states.
        """
        shortlist, terms, n = self.shortlist, self.problem.terms, len(self.decided)
        self.chain_work_left, self.chain_credit = effort * CHAIN_WORK, effort * CHAIN_CREDIT
        self.work_left = work = (
            RANKING_WORK + RANKING_WORK_PER_VARIABLE * n + RANKING_WORK_PER_STATE * shortlist.k
        )
        self.offer(candidates)
        if self.in_time():
            self.recombine(shortlist.states[0], np.arange(n, dtype=np.int32), once=False)
        heater = Heater(terms) if heat and size(terms) > n else None
        if heater:
            heater.calibrate(self.spins(shortlist.states[0]), self.rng)
        rounds = self.rounds(heater, candidates)
        self.go_on(rounds, RANKING_PATIENCE, closing=False)
        self.follow(1)
        self.flip(candidates, shortlist.energies_of(candidates), 1)
        self.close()
        if effort > 1:  # a deadline may now come at any time, so each round leaves the list closed
            self.work_left = (effort - 1) * work
            self.go_on(rounds, RANKING_PATIENCE * effort, closing=True)
        states = shortlist.states
        if self.mirror is not None:
            states = np.stack([states, states ^ self.mirror], axis=1).reshape(-1, states.shape[1])
        return states[: self.k]

    def rounds(self, heater: Heater | None, waiting: Array) -> Iterator[None]:
        """Each round collects excitations, from annealed copies and `waiting` states, and combines them."""
        for turn in itertools.count():
            centre = self.centre(turn)
            if heater and (turn % 2 == 0 or not len(waiting)):
                self.absorb(centre, self.heated(heater, centre))
            elif len(waiting):
                self.absorb(centre, waiting[:RANKING_BATCH])
                waiting = waiting[RANKING_BATCH:]
            if (turn + 1) % RANKING_ROUNDS == 0:
                self.absorb(self.shortlist.states[0], self.shortlist.states, once=False)
                self.follow_chains()
                yield

    def go_on(self, rounds: Iterator[None], patience: float, closing: bool) -> None:
        """Take rounds until the work is spent, or `patience` of them in a row bring nothing."""
        idle = 0
        while self.work_left > 0 and idle < patience and self.in_time():
            gains = self.shortlist.gains
            next(rounds)
            if closing:
                self.close()
            idle = idle + 1 if self.shortlist.gains == gains else 0

    def close(self) -> None:
        """Follow flips and chains until they bring nothing."""
        while self.follow(1) + self.follow_chains():
            pass

    def spins(self, state: Array) -> Array:
        return bits.unpack(state[None], len(self.decided))[0]  # type: ignore[no-any-return]

    def offer(self, states: Array) -> None:
        if self.mirror is not None:
            states = states ^ self.mirror * (
                (states[:, [self.pivot >> 6]] >> np.uint64(self.pivot & 63)) & ONE
            )
        self.shortlist.offer(states)

    def centre(self, turn: int) -> Array:
        """The state to look around: the lowest at first, then ever more often others, lower ones most."""
        states = self.shortlist.states
        return states[0 if turn < RANKING_ROUNDS else int(len(states) * self.rng.random() ** 2)]  # type: ignore[no-any-return]

    def heated(self, heater: Heater, state: Array) -> Array:
        """Copies of a state, reheated and cooled."""
        heat = RANKING_HEATS[self.rng.integers(len(RANKING_HEATS))]
        columns = heater.anneal(self.spins(state), (heat,), RANKING_SWEEPS, self.rng, self.in_time)
        self.work_left -= heater.sweep_work * RANKING_SWEEPS
        copies = bits.from_columns(columns[None], RANKING_BATCH)
        self.offer(copies)
        return copies

    def absorb(self, centre: Array, states: Array, once: bool = True) -> None:
        """Recombine over the blocks in which `states` differ from `centre`."""
        if self.in_time():
            blocks = split_by_states(self.problem.terms, self.components, self.spins(centre), states)
            self.recombine(centre, blocks, once)

    def recombine(self, centre: Array, blocks: Array, once: bool) -> None:
        """Offer the lowest flips of blocks, or with `once` single excitations, which vary more."""
        shortlist, spins = self.shortlist, self.spins(centre)
        if self.mirror is not None:  # hold the largest block, or each state would come twice
            held = np.bincount(blocks).argmax()
            blocks = np.where(blocks == held, HELD, blocks - (blocks > held)).astype(np.int32)
        plan = plan_holding(self.problem.terms, spins, blocks, min(RANKING_WIDTH, self.problem.max_width))
        ranking, num_blocks = Ranking(plan, spins), len(plan.terms.field)
        excess = shortlist.ceiling - shortlist.energies_of(ranking.lowest(1))[0]
        free = None if shortlist.mask is None else telling_buckets(plan, self.decided)
        states = ranking.lowest(shortlist.room, excess, free, once)
        self.offer(states)
        self.work_left -= RANKING_STEP_WORK + RANKING_WORK_PER_BLOCK * (num_blocks + plan.num_held)
        self.work_left -= len(states) * (RANKING_WORK_PER_CHOICE * num_blocks + size(self.problem.terms) / 4)

    def follow_chains(self) -> int:
        """Follow chains, after single flips, so that they earn credit only for what those miss."""
        return self.follow(1) + self.follow(self.depth) if self.depth > 1 else 0

    def follow(self, depth: int) -> int:
        """Try flips of the shortlist's states, lowest first, until none is new; returns how many it tried."""
        shortlist, followed, reads, tried = self.shortlist, self.followed[depth], self.flipper.reads(depth), 0
        while self.in_time() or (depth == 1 and len(shortlist.states) < shortlist.k):
            if (
                bits.keys_of(shortlist.states[:1])[0] not in followed
            ):  # the whole list would else creep downhill
                self.offer(self.flipper.quenched(shortlist.states[0]))
            # Few at first, since a state that is pushed off the list need not be tried at all.
            most = max(_FEWEST_AT_ONCE, tried // 2)
            most = (
                most if depth == 1 else int(min(most, min(self.chain_work_left, self.chain_credit) // reads))
            )
            keys = bits.keys_of(shortlist.states)
            rows = [row for row, key in enumerate(keys) if key not in followed][:most]
            if not rows:
                break
            followed.update(keys[row] for row in rows)
            before = shortlist.entered
            self.flip(shortlist.states[rows], shortlist.energies[rows], depth)
            if depth > 1:
                self.chain_work_left -= len(rows) * reads
                self.chain_credit += (CHAIN_REWARD * (shortlist.entered - before) - len(rows)) * reads
            tried += len(rows)
        return tried

    def flip(self, states: Array, energies: Array, depth: int) -> None:
        """Offer the neighbours of states."""
        shortlist, step = self.shortlist, max(1, _READS_PER_CALL // self.flipper.reads(depth))
        for first in range(0, len(states), step):
            if first and not self.in_time():
                return
            some, base = states[first : first + step], energies[first : first + step]
            for rows, costs, variables in self.flipper.neighbours(some, shortlist.ceiling - base, depth):
                reached = base[rows] + costs
                waiting, most = np.argsort(reached, kind="stable"), 4 * shortlist.room
                while len(waiting := waiting[reached[waiting] < shortlist.ceiling]):
                    moves, waiting = waiting[:most], waiting[most:]
                    self.offer(flipped(some[rows[moves]], variables[moves]))
