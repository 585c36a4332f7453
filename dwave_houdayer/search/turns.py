"""One turn of a stage: asking for it, running it, and what it brought."""

import math
from concurrent.futures import Future
from dataclasses import dataclass
from typing import NamedTuple

from ..core.budget import Budget
from .record import Record
from .shares import Contender
from .stage import Find, Known, Stage

# What a turn gains by other than the lowest energy so far, which counts 1.
LATE_GAIN, CLOSER_GAIN, COUNT_GAIN = 0.3, 0.3, 0.05


class Bid(NamedTuple):
    """A turn that a stage asks for."""

    contender: Contender
    known: Known
    work: float
    share: float

    @property
    def end(self) -> float:
        """When it would end, were each stage to work at the pace of its share."""
        return self.contender.due + (self.contender.setup_work + self.work) / self.share


@dataclass(eq=False)
class Turn:
    """One stage's turn, from being given to being taken in."""

    contender: Contender
    stage: Stage
    known: Known
    budget: Budget
    share: float
    future: Future[Find] | None = None
    seconds: float = 0.0
    is_wanted: bool = True

    def run(self) -> Find:
        begun = self.budget.runtime.elapsed()
        find = self.stage.run(self.known, self.budget) if self.budget.in_time() else Find()
        self.seconds = self.budget.runtime.elapsed() - begun
        return find


def gain_of(record: Record, before: Known, violations: float, beat_what_it_knew: bool) -> float:
    """From 0 to 1, once the record has taken a turn in; `before` and `violations` are from before that."""
    if record.energy < before.energy:
        return 1.0
    if beat_what_it_knew:  # a turn beside it was as good, and came first
        return LATE_GAIN
    if not record.level:
        return CLOSER_GAIN * (record.violations.min(initial=math.inf) < violations)
    assert before.level
    return COUNT_GAIN * min(1.0, record.level.log2_count - before.level.log2_count)


def news_of(before: Known, record: Record) -> str:
    """The same in words, for the log."""
    if record.closed:
        return "solved"
    if record.energy < before.energy:
        return f"fell by {before.energy - record.energy:.6g}" if before.level else "first feasible state"
    if not record.level:
        return f"none feasible, the closest misses by {record.violations.min(initial=math.inf):.3g}"
    return "more states" if before.level and record.level.log2_count > before.level.log2_count else "no gain"
