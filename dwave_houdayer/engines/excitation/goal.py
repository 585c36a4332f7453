"""What a search is after, and telling the user how it is going."""

from ...core.runtime import Runtime
from ...level.counting import count_states
from ...options import Options
from ..exact.elimination import eliminate
from ..exact.incumbent import Incumbent
from ..exact.planning import plan_holding
from ..exact.tracing import build_diagram

_SHOWN_WIDTH = 8
_SECONDS_BETWEEN_COUNTS = 1.0


class Goal:
    """Speaks of the whole model, though an incumbent covers only its wide components.

    Args:
        options: The call's options.
        runtime: The call's runtime.
        shift: The model's energy less an incumbent's.
        log2_solved: The count of the components that are already solved.
    """

    def __init__(self, options: Options, runtime: Runtime, shift: float, log2_solved: float) -> None:
        self.options, self.runtime = options, runtime
        self.shift, self._log2_solved = shift, log2_solved
        self._next_count = 0.0

    def reached(self, incumbent: Incumbent) -> bool:
        """Whether the target energy, if there is one, is reached."""
        target = self.options.target_energy
        return target is not None and incumbent.energy + self.shift <= target + incumbent.problem.tolerance

    def show(self, incumbent: Incumbent, done: float) -> None:
        """Move the progress bar; now and then, make a quick count for it."""
        runtime = self.runtime
        done = max(done, runtime.spent())
        if not runtime.has_bar or runtime.elapsed() < self._next_count:
            runtime.show(done)
            return
        self._next_count = runtime.elapsed() + _SECONDS_BETWEEN_COUNTS
        plan = plan_holding(incumbent.problem.terms, incumbent.spins, incumbent.flexible, _SHOWN_WIDTH)
        diagram = build_diagram(plan.buckets, eliminate(plan.terms, plan.buckets, incumbent.problem.rounding))
        log2_count = self._log2_solved + (count_states(diagram).log2_total if diagram else 0.0)
        runtime.show(done, incumbent.energy + self.shift, log2_count)
