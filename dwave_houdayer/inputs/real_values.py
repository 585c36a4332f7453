"""The best values of a model's real variables in each state, which are kept, as each takes an LP."""

from collections.abc import Hashable

import numpy as np

from ..core.jit import Array
from ..core.program import Program
from .bounds import unbounded

_MOST_KEPT = 2**24  # values


class RealValues:
    """A state's values depend on it alone, so neither forgetting them nor a race of threads changes them."""

    def __init__(self, program: Program, variables: list[Hashable]) -> None:
        self._program, self._variables, self._real = program, variables, ~program.integral
        self._kept: dict[bytes, Array] = {}
        self.was_beaten = False  # by the real values of a read

    @property
    def is_doubtful(self) -> bool:
        """Whether some state may have better values than it was given, so that nothing is proved."""
        from ..core.reals import is_doubtful

        return self.was_beaten or is_doubtful(self._program)

    def __contains__(self, state: Array) -> bool:
        return state.tobytes() in self._kept

    def of(self, states: Array, values: Array) -> Array:
        """The real columns, for packed states that have these values in the program."""
        from ..core.reals import UnboundedError, best_reals

        keys, count = [state.tobytes() for state in states], int(self._real.sum())
        found = {key: self._kept.get(key) for key in keys}
        if new := {key: row for row, key in enumerate(keys) if found[key] is None}:
            try:
                solved = best_reals(self._program, values[list(new.values())])[:, self._real]
            except UnboundedError as error:
                raise unbounded([self._variables[error.column]]) from None
            if len(self._kept) * (count + states.shape[1] + 24) > _MOST_KEPT:
                self._kept.clear()
            found.update(zip(new, solved))
            self._kept.update(zip(new, solved))
        return np.array([found[key] for key in keys]).reshape(len(keys), count)
