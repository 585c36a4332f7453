"""The one place that decides the best level, its sources, the lower bound and what is proved."""

import copy
import math
from collections import Counter

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..inputs.model import Model
from ..level.product import Level, join
from ..level.projected import ProjectedLevel
from .job import Job
from .record import Record
from .stage import Find, Known, Subproblem


def source_entry(model: Model, level: Level) -> dict[str, float]:
    """A level, as the report's ``sources`` tell of it."""
    return {"energy": float(model.energies(level.best)[0] + model.offset), "log2_count": level.log2_count}


class Keeper:
    """Has a `Record` for each subproblem, and speaks for the whole model, which is their product.

    Attributes:
        sources: For each kind of stage, what was known after its first turn, or its latest that gained.
        tallies: Sums of the finds' tallies.
    """

    def __init__(self, job: Job, subproblems: list[Subproblem]) -> None:
        self._job = job
        self.records = [
            Record(each, job.reads.energies if each.samples is job.reads.states else None)
            for each in subproblems
        ]
        self.sources: dict[str, dict[str, float]] = {}
        self.tallies = Counter[str]()
        self._projected: tuple[Level, bool] | None = None

    @property
    def energy(self) -> float:
        """The lowest, without the offset."""
        return sum(record.energy for record in self.records)

    @property
    def log2_count(self) -> float:
        return sum(record.level.log2_count if record.level else -math.inf for record in self.records)

    @property
    def level(self) -> Level | None:
        """The lowest level found; None while no state is feasible."""
        if self._projected:
            return self._projected[0]
        parts, pieces = [], []
        for record in self.records:
            if not record.level:
                return None
            parts.append(copy.copy(record.level.parts[0]))
            parts[-1].variables = record.subproblem.variables
            pieces.append(record.level.best)
        return Level(parts, join([part.variables for part in parts], pieces))

    @property
    def may_prove(self) -> bool:
        options = self._job.options
        return options.solve_whole and options.method in ("auto", "fair") and not self._doubts_reals

    @property
    def _doubts_reals(self) -> bool:
        cqm = self._job.model.cqm
        return bool(cqm and cqm.has_reals and cqm.reals.is_doubtful)

    @property
    def complete(self) -> bool:
        """Whether it is proved that no state is lower than the level, and that none is missing from it."""
        asked = self._job.options.energy_tolerance
        # Below the rounding error, chance decides which of two equal energies is the lower.
        wide_enough = asked is None or all(asked == r.tolerance >= r.rounding for r in self.records)
        proved = self.may_prove and all(record.complete and record.level for record in self.records)
        return proved and wide_enough and (not self._projected or self._projected[1])

    @property
    def exhausted(self) -> bool:
        """Whether the level is whole if the detected constraints are real. It steers, and claims nothing."""
        return all(record.exhausted for record in self.records)

    @property
    def is_growing(self) -> bool:
        """Whether the searches' own repeats suggest that most of the level is missing."""
        return any(record.is_growing for record in self.records)

    @property
    def infeasible(self) -> bool:
        """Whether it is proved that no state is feasible."""
        return any(record.complete and not record.level for record in self.records) and not self._doubts_reals

    @property
    def doubt(self) -> str | None:
        """Why a proof was withheld."""
        if self._doubts_reals:
            return "the model's numbers differ too much in size for its real variables to be set exactly"
        return next((record.doubt for record in self.records if record.doubt), None)

    @property
    def optimal(self) -> bool:
        """Whether it is proved that no state is lower than the level."""
        return self.may_prove and all(
            record.level and record.bound == record.energy for record in self.records
        )

    @property
    def lower_bound(self) -> float | None:
        """No feasible state is lower than this, with the offset."""
        bound = sum(record.bound for record in self.records) + self._job.model.offset
        return bound if math.isfinite(bound) and self.may_prove else None

    @property
    def reached_target(self) -> bool:
        target, tolerance = self._job.options.target_energy, max(r.tolerance for r in self.records)
        return target is not None and self.energy + self._job.model.offset <= target + tolerance

    def known(self, record: Record) -> Known:
        """What a stage of this record's subproblem is told."""
        others = sum(other.energy for other in self.records if other is not record)
        return record.known()._replace(rest=self._job.model.offset + others)

    def take(self, record: Record, find: Find, source: str) -> float:
        """Check a stage's find, and keep what is new in it. Returns its lowest energy."""
        before = self.energy, self.log2_count, record.closed
        lowest = record.take(find)
        self.tallies.update(find.tallies)
        if source not in self.sources or before != (self.energy, self.log2_count, record.closed):
            self._credit(source)
        return lowest

    def offer(self, states: Array, source: str, energies: Array | None = None) -> bool:
        """Take note of states of the whole model. Returns whether the energy fell.

        Args:
            states: Packed states.
            source: Who found them.
            energies: Theirs, if the states are known to be feasible.
        """
        before, size = self.energy, self._job.model.num_variables
        for record in self.records:
            if len(self.records) > 1:
                record.take(Find(bits.distinct(bits.select(states, size, record.subproblem.variables))))
            elif energies is None:
                record.take(Find(states))
            else:
                record.add(states, energies)
        self._credit(source)
        return self.energy < before

    def adopt(self, other: "Keeper", source: str) -> bool:
        """Take in the level of another search of the same subproblems. Returns whether the energy fell."""
        before = self.energy
        theirs = {record.subproblem.variables.tobytes(): record.level for record in other.records}
        for record in self.records:
            record.take(Find(level=theirs.get(record.subproblem.variables.tobytes())))
        self._credit(source)
        return self.energy < before

    def project(self, decided: Array, members: Array, budget: Budget) -> None:
        """From here on, count as one the states that agree on the `decided` variables. It keeps `members`."""
        assert self.level
        self._projected = ProjectedLevel.of(
            self.level, np.flatnonzero(decided), members, lambda: budget.seconds_left() > 0
        )
        # Earlier stages counted whole states, and their levels are gone.
        self.sources = {name: source_entry(self._job.model, self.level) for name in list(self.sources)[-1:]}

    def _credit(self, source: str) -> None:
        if math.isfinite(self.energy):
            self.sources.pop(source, None)
            self.sources[source] = {
                "energy": self.energy + self._job.model.offset,
                "log2_count": self.log2_count,
            }
