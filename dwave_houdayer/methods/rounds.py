"""Measuring out the work of a search within constraints."""

import math

from ..core.jit import Array
from ..core.terms import size
from ..engines.sites.solver import KEPT_STATES, Solver
from ..level.product import Level
from .job import Job, source_entry

# Counting through constraints: the same cases, and the families of `applications`.
CONSTRAINT_WORK = 5e7  # work, by default
CONSTRAINT_WORK_PER_VARIABLE = 4e5  # work
CONSTRAINT_WORK_PER_ENTRY = 3e3  # work
ROUND_GROWTH = 16  # times the last round's work
ROUND_SHARE = 0.9  # of the time left, for one round


class Rounds:
    """Gives a solver its work: the default amount first, then more while the effort or the time allows."""

    def __init__(self, job: Job, solver: Solver) -> None:
        self._job, self._solver = job, solver
        self._default = CONSTRAINT_WORK + CONSTRAINT_WORK_PER_VARIABLE * job.model.num_variables
        self._default += CONSTRAINT_WORK_PER_ENTRY * size(job.model.spin)
        self._reserve = job.output_seconds(job.options.max_states)

    def _go_on(self) -> bool:
        runtime = self._job.runtime
        return not runtime.cancelled and runtime.remaining() > self._reserve

    def _advance(self, work: float, starts: Array) -> None:
        job, solver = self._job, self._solver
        with job.runtime.stage("constraints"):
            solver.advance(work, starts, self._go_on)
        if job.runtime.has_bar and (level := self.level()):
            job.runtime.show(job.runtime.spent(), *source_entry(job.model, level).values())

    def level(self) -> Level | None:
        part = self._solver.level()
        return Level([part], self._solver.met[:1]) if part else None

    def first(self, starts: Array) -> None:
        """The default work, or less at a lower effort, from packed states of which the best come first."""
        options = self._job.options
        self._solver.offer(starts[:KEPT_STATES])
        self._advance(self._default * (1 if options.time_limit else min(1, options.effort)), starts)

    def reached_target(self) -> bool:
        job, target = self._job, self._job.options.target_energy
        if target is None or math.isinf(self._solver.energy):
            return False
        return bool(job.model.energies(self._solver.met[:1])[0] + job.model.offset <= target + job.tolerance)

    def more(self, kept_back: float) -> None:
        """Leaves `kept_back` seconds. A round repeats the last count with more room, so they grow fast."""
        self._reserve += kept_back
        runtime, work = self._job.runtime, self._default
        left = (self._job.options.effort - 1) * self._default
        while not self._solver.whole and not self.reached_target():
            if runtime.time_limit is not None:
                left = 1e9 * ROUND_SHARE * (runtime.remaining() - self._reserve)
            if left < self._default / 2:
                return
            work = min(left, ROUND_GROWTH * work)
            self._advance(work, self._job.pool[:0])
            left -= work

    def rank(self, k: int, mask: Array | None) -> tuple[Array, bool]:
        """The solver's `rank`."""
        work = self._default * max(1.0, self._job.options.effort)
        if self._job.runtime.time_limit is not None:
            work = 1e9 * self._job.runtime.remaining() / 4
        return self._solver.rank(k, mask, work, self._go_on)
