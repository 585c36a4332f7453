"""The loop that gives the stages their turns.

While work is counted, a few turns run at once, and their finds are taken in the order in which they were
given. That order depends neither on the threads nor on how much work is to follow. So a seed gives one
result, and a longer run begins with every shorter one.
"""

import logging
import math
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED
from typing import NamedTuple

from ..core.budget import SECOND, Budget
from ..core.runtime import available_cores
from .job import Job
from .keeper import Keeper
from .record import Record
from .shares import MOST_COPIES, Contender, reward, shares
from .stage import Known, Stage
from .turns import Bid, Turn, gain_of, news_of

TURNS_BY_DEFAULT = 24  # into which the default work is cut
TURNS_SO_FAR = 24  # a later turn is one in so many of the work that was done
LONGEST_TURN = 1.2e8  # work
FEWEST_TIMED_TURNS = 16  # into which a time limit is cut, so that each stage can show what it gains
TURNS_AT_ONCE = 4  # usual ones, while work is counted
SETUP_SHARE = 0.4  # of the time left, that a stage may take to get ready; twice that before any has begun
SEARCH_SHARE = 0.15  # of its share, that a search keeps once the energy cannot fall
PROOF_SHARE = 0.85  # of the work after the default's, that a proof may be expected to take
FIRST_TIMED_SHARE = 0.4  # of the time left, for the first timed turn of a stage that is alone

logger = logging.getLogger("dwave_houdayer")

Stages = Sequence[type[Stage]]


class Method(NamedTuple):
    """The stages that a search runs, each on every view that it applies to."""

    opening: Stages  # one turn each, in this order, whatever the effort
    turns: Stages = ()  # these share the work
    closing: Stages = ()  # one turn each, when the default work is done
    proofs: Stages = ()  # one long turn each, where there is more than the default work


class Loop:
    """Runs a method's stages on the keeper's subproblems, until the work or the time of `budget` is gone."""

    def __init__(self, job: Job, keeper: Keeper, method: Method, budget: Budget) -> None:
        self._job, self._keeper, self._method, self._budget = job, keeper, method, budget
        self._runtime = job.runtime
        self._all = [
            Contender(record, stage(record.subproblem, view, job.rng.spawn(1)[0]))
            for stage in dict.fromkeys([*method.opening, *method.turns, *method.closing, *method.proofs])
            for record in keeper.records
            for view in record.subproblem.views
            if isinstance(view.form, stage.form) and stage.applies(record.subproblem, view)
        ]
        self._contenders = self._of(method.turns)
        self._running: list[Turn] = []
        self._spent = dict.fromkeys(keeper.records, 0.0)
        self._stalled = dict.fromkeys(keeper.records, 0.0)
        self._longest_turn = min(LONGEST_TURN, SECOND * self._seconds_left() / FEWEST_TIMED_TURNS)
        self._now = 0.0  # the `due` of the latest turn

    def run(self) -> None:
        effort, has_limit = self._job.options.effort, math.isfinite(self._budget.deadline)
        for contender in self._of(self._method.opening):
            is_needless = contender.record.known().is_lowest and not contender.stage.counts
            is_dear = contender.setup_work > self._longest_turn
            can_wait = effort > 0 and contender in self._contenders
            if self._can_afford(contender) and not (can_wait and (is_dear or is_needless)):
                self._run_alone(contender, self._offer())
        if not effort:
            return
        self._run_counted(1.0 if has_limit else min(1.0, effort))
        self._finish_turns()
        for contender in self._of(self._method.closing if has_limit or effort >= 1 else ()):
            self._run_alone(contender, self._offer())
        for contender in self._of(self._method.proofs):
            spare = SECOND * self._seconds_left() if has_limit else (effort - 1) * self._default_work()
            self._run_alone(contender, PROOF_SHARE * spare)
        if has_limit:
            self._run_timed()
        elif effort > 1:
            self._run_counted(effort)
        self._finish_turns()

    def resume(self, budget: Budget) -> None:
        """Go on with time that was kept back from `run`, and was not needed."""
        self._budget = budget
        self._run_timed()

    @property
    def out_of_time(self) -> bool:
        """Whether it was the time limit that ended the run, and more time might have brought more."""
        timed = math.isfinite(self._budget.deadline) and self._job.options.effort > 0
        return self._seconds_left() <= 0 or (timed and (bool(self._live()) or not self._keeper.exhausted))

    def _of(self, stages: Stages) -> list[Contender]:
        return [each for stage in stages for each in self._all if type(each.stage) is stage]

    def _live(self) -> list[Contender]:
        return [each for each in self._contenders if each.wants_turns and not each.record.closed]

    def _default_work(self) -> float:
        return sum(each.default_work for each in self._live())

    def _offer(self) -> float:
        usual = max(self._default_work() / TURNS_BY_DEFAULT, sum(self._spent.values()) / TURNS_SO_FAR)
        return max(1e6, min(self._longest_turn, usual))

    def _reserve(self) -> float:
        """Seconds that it will take to make the result."""
        rows = min(self._job.options.max_states, 2 ** min(62.0, self._keeper.log2_count))
        return self._job.output_seconds(rows)

    def _seconds_left(self) -> float:
        return self._budget.seconds_left() - self._reserve()

    def _is_over(self) -> bool:
        keeper = self._keeper
        return (
            self._budget.cancelled or self._seconds_left() <= 0 or keeper.reached_target or keeper.infeasible
        )

    def _can_afford(self, contender: Contender) -> bool:
        share = SETUP_SHARE * (1 if any(each.has_begun for each in self._live()) else 2)
        return contender.setup_work <= share * SECOND * self._seconds_left()

    def _known(self, record: Record) -> Known:
        spent, stalled = self._spent[record], self._stalled[record]
        return self._keeper.known(record)._replace(
            spent=spent, stalled=stalled, deadline=self._budget.deadline
        )

    def _run_alone(self, contender: Contender, offer: float) -> None:
        if offer > 0 and not contender.record.closed and not self._is_over():
            known = self._known(contender.record)
            if work := contender.stage.request(known, offer):
                self._give(Bid(contender, known, work, 1.0), timed=False)
                self._take(self._running[0])

    def _run_counted(self, effort: float) -> None:
        """Give turns until the stages that still want them have had `effort` times their default work."""
        while not self._is_over():
            offer, running = self._offer(), self._running
            # A long turn at the head of the line needs enough others beside it to keep the threads busy.
            behind = sum(turn.budget.work for turn in running[1:])
            has_room = not running or behind < max((TURNS_AT_ONCE - 1.5) * offer, running[0].budget.work)
            choice = self._choose(offer, MOST_COPIES) if has_room else None
            spent, allowed = sum(each.spent for each in self._live()), effort * self._default_work()
            if choice and (spent >= (1 - 1e-9) * allowed or (spent and choice.work > 2 * allowed)):
                break  # and never goes on, as a longer run would have given this turn here
            if choice:
                self._give(choice, timed=False)
            elif running:
                self._take(running[0])
            else:
                break

    def _finish_turns(self) -> None:
        while self._running:
            self._take(self._running[0])

    def _run_timed(self) -> None:
        """The run cannot repeat anyway, so each thread gets its next turn as soon as it is free."""
        threads, first_share = min(self._runtime.num_threads, available_cores()), FIRST_TIMED_SHARE
        while not self._is_over() or self._running:
            choice, live = None, self._live()
            if len(self._running) < threads and not self._is_over():
                offer, left = self._offer(), SECOND * self._seconds_left()
                if len(live) == 1 and not live[0].stage.parallel and not self._running:
                    offer, first_share = first_share * left, 1.0
                choice = self._choose(min(offer, left), max(MOST_COPIES, threads))
            if choice:
                self._give(choice, timed=True)
            elif self._running:
                self._take(self._first_to_end())
            else:
                break

    def _choose(self, offer: float, most_copies: int) -> Bid | None:
        """The free stage whose turn would end first."""
        known, bids = {record: self._known(record) for record in self._keeper.records}, []
        for each, share in zip(self._contenders, shares(self._contenders)):
            if not each.record.closed and (stage := each.free_copy(most_copies)):
                work = stage.request(known[each.record], offer) if self._can_afford(each) else 0.0
                each.wants_turns, each.default_work = work > 0, stage.default_work
                if work > 0:
                    if known[each.record].is_lowest:  # past gains of energy say nothing of the count
                        share = 1.0 if stage.counts else share * SEARCH_SHARE
                    bids.append(
                        Bid(each, known[each.record], work, share * stage.priority(known[each.record]))
                    )
                else:
                    each.due = max(each.due, self._now)  # no credit for turns that it did not want
        return min(bids, key=lambda bid: bid.end, default=None)

    def _give(self, bid: Bid, timed: bool) -> None:
        contender, known, work, share = bid
        budget = Budget(self._runtime, work, self._budget.deadline - self._reserve(), timed)
        stage = next(copy for copy in contender.copies if copy not in contender.busy)
        contender.busy.add(stage)
        self._running.append(Turn(contender, stage, known, budget, share))
        self._now = max(self._now, contender.due)
        contender.spent += work
        contender.due = bid.end
        contender.has_begun = True

    def _start_threads(self) -> bool:
        """A turn that is alone runs on the caller's thread, and so has all the others for its own use."""
        if self._runtime.num_threads > 1 and len(self._running) > 1:
            for turn in self._running:
                turn.future = turn.future or self._runtime.submit(turn.run)
        return self._running[0].future is not None

    def _first_to_end(self) -> Turn:
        if not self._start_threads():
            return self._running[0]
        self._runtime.wait([turn.future for turn in self._running if turn.future], FIRST_COMPLETED)
        return next(turn for turn in self._running if turn.future and turn.future.done())

    def _take(self, turn: Turn) -> None:
        """Wait for a turn, hand its find to the keeper, and settle its account."""
        contender, record, keeper = turn.contender, turn.contender.record, self._keeper
        if self._start_threads() and turn.future:
            self._runtime.wait([turn.future])
        find = turn.future.result() if turn.future else turn.run()
        self._running.remove(turn)
        contender.busy.remove(turn.stage)
        contender.default_work = turn.stage.default_work
        if not turn.is_wanted:  # how far it got depends on the threads
            return
        before = record.known(), record.violations.min(initial=math.inf)
        lowest = keeper.take(record, find, turn.stage.source)
        gain = gain_of(record, *before, lowest < turn.known.energy - record.rounding)

        work = SECOND * turn.seconds if turn.budget.timed else max(turn.budget.spent, turn.budget.work / 16)
        contender.spent += work - turn.budget.work
        contender.due += (work - turn.budget.work) / turn.share
        reward(self._contenders, contender, gain, work)
        self._spent[record] += work
        self._stalled[record] = 0.0 if gain == 1 else self._stalled[record] + work
        for other in self._running:
            if other.contender.record.closed or keeper.reached_target or keeper.infeasible:
                other.is_wanted = False
                other.budget.cancel()
        self._report(turn, work, before[0])

    def _report(self, turn: Turn, work: float, before: Known) -> None:
        runtime, keeper, record = self._runtime, self._keeper, turn.contender.record
        runtime.timing[turn.stage.source] = runtime.timing.get(turn.stage.source, 0.0) + turn.seconds
        energy = keeper.energy + self._job.model.offset
        if runtime.has_bar:
            allowed = self._job.options.effort * self._default_work()
            done = runtime.spent() or sum(each.spent for each in self._live()) / (allowed or math.inf)
            runtime.show(done, *((energy, keeper.log2_count) if math.isfinite(energy) else ()))
        logger.debug(
            "%s: work %.3g in %.3f s; energy %.12g (%s); 2^%.2f states; lower bound %.12g",
            *(turn.contender.name, work, turn.seconds, energy, news_of(before, record), keeper.log2_count),
            record.lower_bound + turn.known.rest,
        )
