"""Whose turn it is: each stage gets a share of the work, which follows what it has lately gained for it."""

from .record import Record
from .stage import Stage

LEAST_SHARE = 0.12  # of the best stage's work, for one that never gains
UNTRIED_SHARE = 0.5  # for one that has had no turn yet
MEMORY = 0.75  # the weight of the past, each time that the energy falls
MOST_COPIES = 4  # of a parallel stage, or one for each thread if that is more


class Contender:
    """A stage on one view, its copies, and its account."""

    def __init__(self, record: Record, stage: Stage) -> None:
        self.record, self.stage = record, stage
        self.copies, self.busy = [stage], set[Stage]()
        self.name = f"{type(stage).__name__} on the {stage.view.name}"
        self.spent = 0.0  # with the work that running turns were granted
        self.due = 0.0  # its work so far, each turn's over its share then: the lowest is next
        self.recent_gain = self.recent_work = 0.0
        self.default_work = stage.default_work  # as it was when the stage was last seen idle
        self.wants_turns, self.has_begun = True, False
        self._seeds = stage.rng.spawn(1)[0]

    def free_copy(self, most: int) -> Stage | None:
        """The oldest that is not running, so that long searches stay long; a new one if need be."""
        stage = self.stage
        if stage.parallel and len(self.busy) == len(self.copies) < most:
            self.copies.append(type(stage)(stage.subproblem, stage.view, self._seeds.spawn(1)[0]))
        return next((copy for copy in self.copies if copy not in self.busy), None)

    @property
    def setup_work(self) -> float:
        return 0.0 if self.has_begun else self.stage.setup_work

    @property
    def rate(self) -> float:
        return self.recent_gain / max(1.0, self.recent_work)


def shares(contenders: list[Contender]) -> list[float]:
    """For each, from `LEAST_SHARE` to 1. Subproblems do not compete: each has its own best."""
    best: dict[Record, float] = {}
    for each in contenders:
        best[each.record] = max(best.get(each.record, 0.0), each.rate)
    return [
        max(each.rate / best[each.record], LEAST_SHARE if each.has_begun else UNTRIED_SHARE)
        if best[each.record]
        else 1.0
        for each in contenders
    ]


def reward(contenders: list[Contender], winner: Contender, gain: float, work: float) -> None:
    """Record a turn, whose gain is from 0 to 1. Gains dwindle as the energy falls, so each fades the past."""
    for each in contenders:
        if each.record is winner.record:
            each.recent_gain *= MEMORY**gain
            each.recent_work *= MEMORY**gain
    winner.recent_gain += gain
    winner.recent_work += work
