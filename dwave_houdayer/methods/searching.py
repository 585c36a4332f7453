"""The methods "auto" and "recombine": split the model, and run the loop on the pieces."""

from ..core.budget import Budget
from ..search.job import Job
from ..search.keeper import Keeper
from ..search.loop import Loop
from .outcome import Outcome
from .splitting import split
from .table import AUTO, RECOMBINE


class Search:
    """Runs as it is made, and leaves what it found in `outcome`."""

    def __init__(self, job: Job, budget: Budget) -> None:
        self._job, self._is_auto = job, job.options.method != "recombine"
        subproblems, solved, describe = split(job, budget)
        self._all_narrow = bool(solved) and len(subproblems) == 1
        self._keeper = keeper = Keeper(job, subproblems)
        if solved:
            keeper.take(keeper.records[0], solved, "exact_solve" if self._is_auto else "recombination")
        if not job.model.num_variables:
            keeper.records[0].closed = True
        self._loop = Loop(job, keeper, AUTO if self._is_auto else RECOMBINE, budget)
        self._loop.run()
        self.outcome = Outcome(job.options.method, self._stop_reason(), keeper, describe)

    def resume(self, budget: Budget) -> None:
        """Use what is left of a time limit."""
        before = self._keeper.energy
        self._loop.resume(budget)
        if self._keeper.energy < before or self._keeper.exhausted:
            self.outcome.forget_level()
        self.outcome.stop_reason = self._stop_reason()

    def _stop_reason(self) -> str:
        job, keeper = self._job, self._keeper
        if not keeper.level:
            return "infeasible" if keeper.infeasible else "none_feasible"
        if keeper.may_prove and (self._all_narrow or all(record.closed for record in keeper.records)):
            return "solved"
        if not self._all_narrow and (keeper.reached_target or self._loop.out_of_time):
            return "target_energy" if keeper.reached_target else "time_limit"
        if self._is_auto and (job.options.effort or job.model.cqm):
            return "work_done"
        return "recombined" if len(job.pool) > 1 else "one_distinct_sample"
