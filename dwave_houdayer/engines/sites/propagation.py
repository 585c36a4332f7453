"""One state that pays nothing dear, by backtracking with arc consistency.

Annealing misses those on tight schedules.
Sites are chosen by fewest values over failures met (Boussemart, Hemery, Lecoutre and Sais), with restarts.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Array, inner, kernel
from ...core.rng import kernel_seed, next_unit
from ...core.runs import run_starts
from ...core.terms import owners
from .sites import SiteModel

_FIRST_RESTART, _RESTART_GROWTH = 30, 1.3  # failures


class _Domains(NamedTuple):
    alive: Array  # bool[values]
    size: Array  # [sites]
    site_of: Array  # [values]
    trail: Array  # the values removed, in order
    queue: Array  # a stack of the sites that lost values
    queued: Array
    failures: Array  # [sites]
    support_start: Array  # [links]
    support: Array  # for each value of a link's far site, the value here that last allowed it


class Propagator:
    """Looks for values whose costs and table entries are all below `dear`; sums are ignored."""

    def __init__(self, model: SiteModel, dear: float) -> None:
        self._model, self._dear = model, dear
        self._failures = np.ones(len(model.sizes))
        self.refuted = False

    def attempt(self, steps: int, rng: np.random.Generator) -> tuple[Array | None, int]:
        """Such values, as one row, or None; and the steps that it took."""
        model, count = self._model, len(self._failures)
        alive, start = model.cost < self._dear, run_starts(model.sizes[model.link_site])
        size = np.add.reduceat(alive, model.value_start[:-1], dtype=np.int64)
        stacks = np.empty(len(alive), np.int64), np.arange(count), np.ones(count, bool)
        support = start, np.zeros(start[-1], np.int64)
        domains = _Domains(alive, size, owners(model.value_start), *stacks, self._failures, *support)
        left = _backtrack(model, self._dear, domains, steps, kernel_seed(rng)) if size.all() else -steps
        self.refuted = left < 0
        values = (np.flatnonzero(alive) - model.value_start[:-1])[None] if left > 0 else None
        return values, steps - abs(left)


@inner
def _remove(domains: _Domains, value: int, trail: int, waiting: int) -> tuple[int, int]:
    site = domains.site_of[value]
    domains.alive[value], domains.trail[trail] = False, value
    domains.size[site] -= 1
    if domains.queued[site]:
        return trail + 1, waiting
    domains.queue[waiting], domains.queued[site] = site, True
    return trail + 1, waiting + 1


@inner
def _propagate(
    model: SiteModel, dear: float, domains: _Domains, trail: int, waiting: int
) -> tuple[bool, int, int]:
    """Remove values that a linked site rules out; returns whether each site keeps one, trail and steps."""
    alive, consistent, steps = domains.alive, True, 0
    while waiting:
        waiting -= 1
        site = domains.queue[waiting]
        domains.queued[site], first = False, model.value_start[site]
        for link in range(model.link_start[site], model.link_start[site + 1] if consistent else 0):
            other = model.link_site[link]
            theirs = model.value_start[other]
            columns = model.value_start[other + 1] - theirs
            table = model.table[model.link_table[link] :]
            support = domains.support[domains.support_start[link] :]
            steps += columns
            for column in range(columns):
                row = support[column]
                if not alive[theirs + column] or (
                    alive[first + row] and table[row * columns + column] < dear
                ):
                    continue
                for row in range(model.value_start[site + 1] - first):
                    steps += 1
                    if alive[first + row] and table[row * columns + column] < dear:
                        support[column] = row
                        break
                else:
                    trail, waiting = _remove(domains, theirs + column, trail, waiting)
            if not domains.size[other]:
                domains.failures[site] += 1
                domains.failures[other] += 1
                consistent = False
                break
    return consistent, trail, steps


@kernel
def _backtrack(model: SiteModel, dear: float, domains: _Domains, steps: int, state: Any) -> int:
    """Returns the steps left: positive with one value alive in each site, negative if there is no way."""
    count = len(domains.size)
    decisions, marks = np.empty(count, np.int64), np.empty(count, np.int64)
    depth, trail, waiting, failures, patience = 0, 0, count, 0, float(_FIRST_RESTART)
    while steps > 0:
        consistent, trail, used = _propagate(model, dear, domains, trail, waiting)
        steps, waiting = steps - used - 2 * count, 0
        if consistent:
            site, best = -1, np.inf
            for rival in range(count):
                state, lot = next_unit(state)
                if domains.size[rival] > 1 and (domains.size[rival] + lot) / domains.failures[rival] < best:
                    site, best = rival, (domains.size[rival] + lot) / domains.failures[rival]
            if site < 0:
                return max(1, steps)
            best = np.inf
            for value in range(model.value_start[site], model.value_start[site + 1]):
                state, lot = next_unit(state)
                if domains.alive[value] and model.cost[value] / dear + 0.1 * lot < best:
                    decisions[depth], best = value, model.cost[value] / dear + 0.1 * lot
            marks[depth] = trail
            for value in range(model.value_start[site], model.value_start[site + 1]):
                if domains.alive[value] and value != decisions[depth]:
                    trail, waiting = _remove(domains, value, trail, waiting)
            depth += 1
            continue
        if not depth:
            return -max(1, steps)
        failures += 1
        restart = failures > patience and depth > 1
        depth = 0 if restart else depth - 1
        while trail > marks[depth]:
            trail -= 1
            domains.alive[domains.trail[trail]] = True
            domains.size[domains.site_of[domains.trail[trail]]] += 1
        if restart:
            failures, patience = 0, patience * _RESTART_GROWTH
        else:
            trail, waiting = _remove(domains, decisions[depth], trail, waiting)
    return 0
