"""Finding constraints that count: one-hot groups and cardinalities.

Each is a clique of positive couplings, but so is much else. ``w (Σx - b)²`` also gives each member the
*reward* ``w (2b - 1)``, and no reward pays for two sums. So guesses are tested against the energies: they
stand if together they account for every linear bias. Where costs hide that, each must be paid for in part,
and most low states must have its count.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.jit import Array
from ...core.runs import ranges, run_starts
from ..sites.structure import Sum
from .cliques import cover
from .low_states import low_states
from .qubo import ALIKE, FAINT, Qubo, kinds

_AGREEMENT = 0.7  # share of the low states
_KINDS_OF_REWARD = 8  # with more there are costs among them
_LEVELS, _LEAST_MASS = 4, 1 / 64  # values of coupling that a round tries, and their least share of the total
_ROUNDS = 12
_SMALL = 6  # members of a clique that a lattice may hold


class _Guesses(NamedTuple):
    """Cliques that may be sums."""

    members: Array  # of one after the other
    sizes: Array
    targets: Array
    even: Array  # whether each was found among equal couplings, or their multiples
    merits: Array  # [cliques, keys]; the first key counts most


def peel_plain_sums(qubo: Qubo, known: list[Sum], budget: Budget) -> list[Sum]:
    """Find such sums, and take them off the model, which the `known` ones have left."""
    if not (qubo.quadratic > 0).any() or not budget.in_time():
        return []
    states, floor = low_states(qubo, budget), np.zeros(qubo.size)
    for entry in known:  # these did not bind the low states, which may then keep to cliques of the objective
        floor[entry.members] = np.maximum(floor[entry.members], FAINT**2 * entry.weight)
    if len(kinds(qubo.linear[qubo.linear < 0])[0]) <= _KINDS_OF_REWARD:
        search = _Search(qubo, states, floor, budget, in_full=True)
        if search.accounts_for_all():
            return search.sums
        search.put_back(search.sums)
    return _Search(qubo, states, floor, budget, in_full=False).sums


class _Search:
    """Takes off `sums` in rounds, as a group may lie within another, or among false ones, and show late.

    Each must be paid for `in_full`, or else be met by the low states, and outweigh its members' `floor`.
    """

    def __init__(self, qubo: Qubo, states: Array, floor: Array, budget: Budget, in_full: bool) -> None:
        self._qubo, self._states, self._budget, self._in_full = qubo, states, budget, in_full
        self._usage = states.mean(axis=1) + 1e-9  # members that are never 1 may cost anything
        self._floor, self._strongest, self.sums = floor, np.zeros(qubo.size), list[Sum]()
        for _ in range(_ROUNDS):
            company = _company(qubo)
            judged = [self._judged(*cliques, company) for cliques in self._covers() if len(cliques[1])]
            if not judged or not self._accept(_Guesses(*map(np.concatenate, zip(*judged)))):
                break
        self.put_back([entry for entry in self.sums if self._paid(entry) + 1 < FAINT])
        self.sums = [self._corrected(entry) for entry in self.sums]

    def accounts_for_all(self) -> bool:
        """Whether no coupling that is left joins a member of a sum to a variable with a linear bias."""
        qubo, member = self._qubo, np.zeros(self._qubo.size, bool)
        for entry in self.sums:
            member[entry.members] = True
        links = qubo.links(np.flatnonzero(qubo.linear))[1]
        return bool(self.sums) and not (member[qubo.rows[links]] | member[qubo.columns[links]]).any()

    def put_back(self, entries: list[Sum]) -> None:
        for entry in entries:
            self._qubo.peel(entry._replace(weight=-entry.weight))
        self._qubo.settle()
        gone = set(map(id, entries))
        self.sums = [entry for entry in self.sums if id(entry) not in gone]

    def _covers(self) -> Iterator[tuple[Array, Array, bool]]:
        """Cliques of positive couplings; once sums are found, between variables with a reward left."""
        qubo, seen = self._qubo, set[int]()
        if not (eager := (qubo.linear < 0) | (not self.sums)).any() or not self._budget.in_time():
            return
        couplings = (
            qubo.quadratic if eager.all() else qubo.quadratic * (eager[qubo.rows] & eager[qubo.columns])
        )
        for some, even in _levels(couplings):
            if (name := hash(some.tobytes())) not in seen and self._budget.in_time():
                seen.add(name)
                yield *cover(qubo.size, qubo.rows[some], qubo.columns[some]), even
        if not self.sums and 4 * np.count_nonzero(couplings > 0) > qubo.size**2:  # one sum with holes?
            everything = np.flatnonzero(qubo.per_variable(qubo.quadratic != 0))
            yield np.array([0, len(everything)]), everything, False

    def _judged(self, start: Array, members: Array, even: bool, company: Array) -> _Guesses:
        """The cliques that may stand, each with the count that the low states have in it."""
        first, sizes = start[:-1], np.diff(start)
        counts = np.add.reduceat(self._states[members], first, dtype=np.int16)
        targets = np.sort(counts, axis=1)[:, counts.shape[1] // 2].clip(min=1)
        agreement = (counts == targets[:, None]).mean(axis=1)
        following = np.roll(members, -1)
        following[start[1:] - 1] = members[first]
        weights = np.minimum.reduceat(np.abs(self._qubo.between(members, following)), first) / 2
        rewards = -np.add.reduceat((self._qubo.linear * self._usage)[members], first)
        claims = np.add.reduceat(self._usage[members], first) * (2 * targets - 1) * weights
        paid = rewards / np.where(claims, claims, rewards + (rewards == 0))
        kept = (paid > FAINT) & (targets < sizes) & (even | (sizes > 2))
        kept &= self._in_full | (agreement >= _AGREEMENT)
        own = 2 * weights * sizes * (sizes - 1)
        kept &= (sizes > _SMALL) | (own >= (0.5 - ALIKE) * np.add.reduceat(company[members], first))
        # Cliques that take a whole reward from most variables go before larger ones that take a part.
        widespread = 2 * np.count_nonzero(np.bincount(members)) > np.count_nonzero(self._qubo.linear < 0)
        takes_all = widespread & (paid < 1 + (ALIKE if self._in_full else FAINT))
        # Of equals, that goes first whose members have the least choice, as in any exact cover.
        rivals = np.bincount(members, np.repeat(kept * sizes**4.0, sizes))
        rivalry = np.add.reduceat(rivals[members], first) / sizes
        evens = np.full(len(sizes), even)
        fit = np.rint(2 * paid.clip(max=1)), takes_all, evens & self._in_full
        merits = np.stack([*fit, agreement > 0.5, sizes, -rivalry, agreement], axis=1)
        return _Guesses(
            members[np.repeat(kept, sizes)], sizes[kept], targets[kept], evens[kept], merits[kept]
        )

    def _rewarded(self, guesses: _Guesses) -> Iterator[tuple[Array, int, bool]]:
        """The most convincing first, which use up the rewards that false ones would need."""
        order, begin = np.lexsort(-guesses.merits.T[::-1]), run_starts(guesses.sizes)
        for some in np.array_split(order, 1 + len(order) // 256):
            owner, places = ranges(begin[some], guesses.sizes[some])
            rewarded = np.bincount(owner, self._qubo.linear[guesses.members[places]] < 0, len(some))
            for k in some[rewarded >= (guesses.sizes[some] if self._in_full else 1)].tolist():
                if not self._budget.in_time():
                    return
                yield guesses.members[begin[k] : begin[k + 1]], guesses.targets[k], guesses.even[k]

    def _accept(self, guesses: _Guesses) -> bool:
        """Take off those that are paid for; returns whether there were any."""
        qubo, known, least_size = self._qubo, len(self.sums), 0.0
        for members, target, even in self._rewarded(guesses):
            rewards = -qubo.linear[members]
            is_unpaid = rewards.min() <= 0 if self._in_full else rewards @ self._usage[members] <= 0
            if len(members) < least_size or is_unpaid:
                continue
            members = np.sort(members)
            couplings = np.sort(qubo.block(members)[members[:, None] < members])
            # Other groups only add to even couplings, where an objective may go either way.
            weight = float(couplings[0 if even else (len(couplings) - 1) // 2]) / 2
            if not even and np.abs(couplings - 2 * weight).mean() > FAINT * 2 * weight:
                continue
            # The fewer its pairs, the more easily the objective holds a clique by chance.
            faint = FAINT * self._strongest[members].max() / len(couplings)
            if weight <= max(faint, self._floor[members].max()):
                continue
            entry = Sum(members, np.ones(len(members)), float(target), float(target), weight)
            if self._paid(entry) >= (1 - ALIKE if self._in_full else FAINT):
                qubo.peel(entry)
                self.sums.append(entry)
                self._strongest[members] = np.maximum(self._strongest[members], weight)
                # With no states to refute them, small cliques wait for the next round's large ones.
                least_size = least_size or 0.7 * len(members) * self._in_full
        qubo.settle()
        return len(self.sums) > known

    def _corrected(self, entry: Sum) -> Sum:
        """The sum with the target that most of its rewards name, where the low states may have missed that.

        They fall short of a large target, and overshoot 1 under a weak penalty.
        """
        if entry.low == 1:
            return entry
        missing = -self._qubo.linear[entry.members] / (2 * entry.weight)
        target = entry.low + round(np.median(missing))
        if target == entry.low or 1 != target < entry.low or target >= len(entry.members):
            return entry
        if np.isclose(missing, target - entry.low).mean() <= 0.5:
            return entry
        self._qubo.peel(entry._replace(weight=-entry.weight))
        self._qubo.peel(entry := entry._replace(low=target, high=target))
        self._qubo.settle()
        return entry

    def _paid(self, entry: Sum) -> float:
        """The rewards that its members have left, over what it would give them."""
        usage, claim = self._usage[entry.members], entry.weight * (2 * entry.low - 1)
        return float(-self._qubo.linear[entry.members] @ usage / usage.sum() / claim)


def _company(qubo: Qubo) -> Array:
    """The strength of each variable's couplings, of which a small sum must have half; 0 under strong fields.

    Groups give strong fields in spin form. Without those, triangles are likelier an antiferromagnet's.
    """
    strength = qubo.per_variable(np.abs(qubo.quadratic))
    fields = 2 * qubo.linear + qubo.per_variable(qubo.quadratic)
    ratios = fields[strength > 0] / strength[strength > 0]
    return strength * (len(ratios) and abs(np.median(ratios)) < FAINT)


def _levels(couplings: Array) -> Iterator[tuple[Array, bool]]:
    """Which couplings may be those of one kind of group, and whether they are even.

    First each of the weightiest values, alone and with its multiples, where groups overlap. Then, for groups
    that an objective roughens, those above ever lower thresholds.
    """
    if not len(sample := couplings[couplings > 0]):
        return
    sample = sample if len(sample) < 2**16 else np.random.default_rng(0).choice(sample, 2**16)
    values, counts = kinds(sample)
    masses = values * counts / sample.sum()
    for value in values[np.argsort(-masses)[: min(_LEVELS, np.count_nonzero(masses > _LEAST_MASS))]]:
        some = np.flatnonzero(couplings > 0.9 * value)
        ratios = couplings[some] / value
        multiple = np.abs(ratios - np.rint(ratios)) <= ALIKE * ratios
        yield some[equal := multiple & (ratios < 1.5)], True
        if np.count_nonzero(multiple ^ equal) < np.count_nonzero(equal):
            yield some[multiple], True
    below = np.ones(len(values), bool)
    while masses[below].sum() > FAINT:
        below = values < (threshold := 0.6 * values[below][-1])
        if masses[~below].sum() > _LEAST_MASS:
            yield np.flatnonzero(couplings >= threshold), False
