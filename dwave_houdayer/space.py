"""The lowest level found, as an object to count, draw from and query."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any

import dimod
import numpy as np

from . import limits
from .core import bits
from .core.contraction import components, refine
from .core.formatting import format_count
from .core.jit import Array
from .inputs.model import Model
from .inputs.reads import read_samples
from .level.diversity import far_apart
from .level.product import Level
from .options import check_flag, check_integer, check_seed
from .results import storage
from .results.rows import member_energies
from .results.sampleset import make_sampleset

__all__ = ["SolutionSpace"]

_VALUES_PER_BATCH = 2**22


class SolutionSpace:
    """All the states known at the lowest energy found, however many. `solution_space` makes one.

    Unless `complete` is True, lower energies or more states at this one may exist.

    Examples:
        >>> import dimod
        >>> from dwave_houdayer import solution_space
        >>> triangle = dimod.BQM.from_ising({}, {"ab": 1, "bc": 1, "ac": 1})
        >>> space = solution_space(triangle, {"a": 1, "b": 1, "c": 1})
        >>> space.energy, space.count, space.complete
        (-1.0, 6, True)
        >>> {"a": 1, "b": 1, "c": -1} in space
        True
    """

    def __init__(self, model: Model, level: Level, tolerance: float, complete: bool) -> None:
        self._model, self._level, self._tolerance, self._complete = model, level, tolerance, complete

    def __repr__(self) -> str:
        count = format_count(self.log2_count)
        return f"<SolutionSpace: {count} states at energy {self.energy:.10g}, complete={self.complete}>"

    def __getstate__(self) -> dict[str, Any]:
        return storage.to_plain(self._model, self._level, self._tolerance, self._complete)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self._model, self._level, self._tolerance, self._complete = storage.from_plain(stored)

    @property
    def variables(self) -> list[Hashable]:
        """The model's variables, in the order of the columns of every array."""
        return list(self._model.variables)

    @property
    def vartype(self) -> dimod.Vartype:
        """The model's vartype."""
        return self._model.vartype

    @cached_property
    def energy(self) -> float:
        """The level's energy."""
        return float(self._model.energies(self._level.best)[0] + self._model.offset)

    @cached_property
    def count(self) -> int:
        """The exact number of states in the space: a lower bound on the size of the level."""
        return self._level.count()

    @property
    def log2_count(self) -> float:
        """The binary logarithm of `count`."""
        return self._level.log2_count

    @property
    def complete(self) -> bool:
        """Whether it is proved that these are the ground states, and all of them."""
        return self._complete

    def _sampleset(self, states: Array, info: Mapping[str, Any] | None = None) -> dimod.SampleSet:
        energies = member_energies(self._model, self._level, self._tolerance, states)
        return make_sampleset(self._model, states, energies, np.ones(len(states), np.int64), info=info)

    def _checked_rows(self, name: str, rows: int) -> int:
        rows = check_integer(name, rows)
        limits.check_output(name, rows, self._model.num_variables)
        return rows

    def _batch_size(self) -> int:
        return max(64, _VALUES_PER_BATCH // max(64, self._model.num_variables))

    def _values(self, states: Array) -> Array:
        return bits.unpack(states, self._model.num_variables, self._model.low)

    def sample(self, num_reads: int, seed: int | None = None) -> dimod.SampleSet:
        """Independent, uniform draws, one row each."""
        return self._sampleset(self._level.draw(self._checked_rows("num_reads", num_reads), _generator(seed)))

    def sample_where(
        self,
        predicate: Callable[[Array], Any],
        num_reads: int,
        *,
        max_tries: int = 100_000,
        seed: int | None = None,
    ) -> dimod.SampleSet:
        """Uniform draws among the states that meet a condition which the model leaves out.

        Args:
            predicate: Takes an int8 array with a state in each row and the columns of `variables`,
                and returns a bool for each row.
            num_reads: How many draws to keep.
            max_tries: Most states to try; fewer than `num_reads` rows come back if they run out.
            seed: Makes the draws repeatable.

        Returns:
            One row per draw. ``info`` holds ``tries``, ``passed`` and ``pass_share``.
        """
        if not callable(predicate):
            raise TypeError(
                f"predicate must be a function of an array of states, not {type(predicate).__name__}"
            )
        num_reads, max_tries = (
            self._checked_rows("num_reads", num_reads),
            check_integer("max_tries", max_tries, 1),
        )
        rng, kept, tries, passed = _generator(seed), [self._level.best[:0]], 0, 0
        while passed < num_reads and tries < max_tries:
            states = self._level.draw(
                min(max(256, num_reads, tries), self._batch_size(), max_tries - tries), rng
            )
            verdict = np.asarray(predicate(self._values(states)))
            if verdict.shape != (len(states),) or verdict.dtype != bool:
                raise ValueError(
                    f"predicate must return one bool for each of the {len(states)} rows that it is given, "
                    f"not {verdict.dtype} values of shape {verdict.shape}"
                )
            kept.append(states[verdict])
            tries, passed = tries + len(states), passed + len(kept[-1])
        info = {"tries": tries, "passed": passed, "pass_share": passed / tries if tries else None}
        return self._sampleset(np.concatenate(kept)[:num_reads], info)

    def diverse(self, k: int, seed: int | None = None, *, up_to_flip: bool = False) -> dimod.SampleSet:
        """`k` distinct states that are far apart, or all of them if there are no more.

        The least Hamming distance is made large by a heuristic; it is not proved to be the largest.

        Args:
            k: How many states.
            seed: Makes the choice repeatable.
            up_to_flip: Count a state and its global flip as the same.

        Returns:
            One row per state. ``info["min_hamming"]`` is their least distance, or None for a single state.
        """
        k = self._checked_rows("k", k)
        limits.check("k", k, limits.MAX_DIVERSE, "use sample() for more")
        states, least = far_apart(self._level, k, check_flag("up_to_flip", up_to_flip), _generator(seed))
        return self._sampleset(states, {"min_hamming": least})

    def states(self) -> Iterator[dict[Hashable, int]]:
        """Each state once, as a dict, made only when it is asked for."""
        first, step = 0, 64
        while first < self._level.ways:
            ranks = np.arange(first, min(first + step, self._level.ways))
            for values in self._values(self._level.unrank(ranks)):
                yield dict(zip(self._model.variables, values.tolist()))
            first, step = first + step, min(2 * step, self._batch_size())

    def __contains__(self, sample: Any) -> bool:
        """Whether one sample, such as a dict, is in the space. A malformed one is an error."""
        states = read_samples(self._model, sample).states
        if len(states) != 1:
            raise ValueError(f"`in` tests one sample at a time, not {len(states)}")
        return bool(self._level.contains(states)[0])

    def marginals(self) -> dict[Hashable, float]:
        """For each variable, the share of the states in which it is 1."""
        return dict(zip(self._model.variables, self._level.marginals().tolist()))

    def backbone(self) -> dict[Hashable, int]:
        """The variables that have one value in all the states, with that value.

        A model without fields has none, since flipping every spin changes no energy; `free_clusters`
        shows what is rigid there.
        """
        values = self._values(self._level.best)[0].tolist()
        return {self._model.variables[i]: values[i] for i in np.flatnonzero(~self._level.varies())}

    def free_clusters(self) -> list[list[Hashable]]:
        """The variables outside the backbone, in connected sets that only flip together; largest first."""
        terms = self._model.spin
        blocks = refine(terms, components(terms), self._level.kinds().astype(np.uint64))
        clusters: dict[int, list[Hashable]] = {}
        for i in np.flatnonzero(self._level.varies()):
            clusters.setdefault(blocks[i], []).append(self._model.variables[i])
        return sorted(clusters.values(), key=len, reverse=True)


def _generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(check_seed("seed", seed))
