"""The lowest level found, as an object to count, draw from and query."""

import reprlib
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import dimod
import numpy as np

from . import limits
from .core import bits
from .core.contraction import components, refine
from .core.formatting import format_count
from .core.jit import Array
from .inputs.labels import listed
from .inputs.model import Model
from .inputs.reads import read_samples
from .level.diversity import far_apart
from .level.product import EmptyLevel, Level
from .options import check_flag, check_integer, check_seed
from .results import storage
from .results.rows import member_energies
from .results.sampleset import make_sampleset

__all__ = ["SolutionSpace"]

_VALUES_PER_BATCH = 2**22


class SolutionSpace:
    """All the states known at the lowest energy found, however many. `solution_space` makes one.

    Unless `complete` is True, lower energies or more states at this one may exist. With `decision_variables`,
    a state is an assignment of those, and rows hold one lowest completion of it.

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

    def __init__(
        self,
        model: Model,
        level: Level,
        tolerance: float,
        complete: bool,
        extras: dict[str, Any] | None = None,
    ) -> None:
        self._model, self._level, self._tolerance, self._complete = model, level, tolerance, complete
        self._extras = extras or {}  # "energy": that of the level which `given` cut this space from

    def __repr__(self) -> str:
        count = format_count(self.log2_count) if self._level.ways else "0"
        return f"<SolutionSpace: {count} states at energy {self.energy:.10g}, complete={self.complete}>"

    def __getstate__(self) -> dict[str, Any]:
        return storage.to_plain(
            storage.Contents(self._model, self._level, self._tolerance, self._complete, self._extras)
        )

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self._model, self._level, self._tolerance, self._complete, self._extras = storage.from_plain(stored)

    @property
    def variables(self) -> list[Hashable]:
        """The model's variables, in the order of the columns of every array."""
        return list(self._model.variables)

    @property
    def decision_variables(self) -> list[Hashable]:
        """The variables that tell states apart: all, unless the option of that name chose some."""
        return list(self._index)

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {self._model.variables[i]: i for i in self._level.decisions.tolist()}

    @property
    def vartype(self) -> dimod.Vartype:
        """The model's vartype."""
        return self._model.vartype

    @cached_property
    def energy(self) -> float:
        """The level's energy."""
        if "energy" in self._extras:
            return float(self._extras["energy"])
        return float(self._model.energies(self._level.best)[0] + self._model.offset)

    @cached_property
    def count(self) -> int:
        """The exact number of states in the space: a lower bound on the size of the level."""
        return self._level.count()

    @property
    def log2_count(self) -> float:
        """The binary logarithm of `count`; minus infinity for an empty space."""
        return self._level.log2_count

    @property
    def complete(self) -> bool:
        """Whether it is proved that these are the ground states, and all of them."""
        return self._complete

    def _sampleset(self, states: Array, info: Mapping[str, Any] | None = None) -> dimod.SampleSet:
        energies = (
            member_energies(self._model, self._level, self._tolerance, states) if len(states) else np.empty(0)
        )
        return make_sampleset(self._model, states, energies, np.ones(len(states), np.int64), info=info)

    def _checked_rows(self, name: str, rows: int) -> int:
        rows = check_integer(name, rows)
        limits.check_output(name, rows, self._model.num_variables)
        return rows

    def _require_states(self, what: str) -> None:
        if not self._level.ways:
            raise ValueError(f"the space is empty, so it has no {what}: check its count after `given`")

    def _indices(self, name: str, labels: list[Any]) -> Array:
        """The numbers of decision variables."""
        try:
            indices = np.array([self._index.get(label, -1) for label in labels], np.int64)
        except TypeError as error:
            raise TypeError(f"{name} must hold the labels of variables ({error})") from None
        if others := list(dict.fromkeys(labels[i] for i in np.flatnonzero(indices < 0))):
            known = set(self._model.labels)
            if unknown := [label for label in others if label not in known]:
                raise ValueError(f"{name} has {listed(unknown)}, which the model lacks")
            raise ValueError(
                f"{name} has {listed(others)}, outside decision_variables: the space holds just one of "
                "the completions of each assignment, so it cannot tell about other variables"
            )
        return indices

    def _condition(self, variables: Array, values: list[Any]) -> tuple[Array, Array]:
        """The bits that checked values stand for, and which of them are set."""
        for i, value in zip(variables.tolist(), values):
            if not np.isscalar(value) or value not in (self._model.low, 1):
                raise ValueError(
                    f"variable {self._model.variables[i]!r} cannot be {reprlib.repr(value)}: "
                    f"{self.vartype.name} values are {self._model.low} and 1"
                )
        return variables, np.array([value == 1 for value in values], bool)

    def _varies(self) -> Array:
        return self._level.varies()

    def _batch_size(self) -> int:
        return max(64, _VALUES_PER_BATCH // max(64, self._model.num_variables))

    def _values(self, states: Array) -> Array:
        return bits.unpack(states, self._model.num_variables, self._model.low)

    def sample(self, num_reads: int, seed: int | None = None) -> dimod.SampleSet:
        """Independent, uniform draws, one row each. An empty space has none, and raises ValueError."""
        if num_reads := self._checked_rows("num_reads", num_reads):
            self._require_states("states to draw")
        return self._sampleset(self._level.draw(num_reads, _generator(seed)))

    def given(self, values: Mapping[Hashable, int]) -> "SolutionSpace":
        """The space of the states in which some variables have these values. Its `count` may be 0.

        It keeps `energy` and `complete`: it is a part of this level, not the lowest under the condition.

        Examples:
            >>> import dimod
            >>> from dwave_houdayer import solution_space
            >>> triangle = dimod.BQM.from_ising({}, {"ab": 1, "bc": 1, "ac": 1})
            >>> space = solution_space(triangle, {"a": 1, "b": 1, "c": 1}).given({"a": 1})
            >>> space.count, space.given({"b": 1}).backbone(), space.given({"b": 1, "c": 1}).count
            (3, {'a': 1, 'b': 1, 'c': -1}, 0)
        """
        if not isinstance(values, Mapping):
            raise TypeError(f"given takes a dict from variables to values, not {type(values).__name__}")
        level = self._level.given(
            *self._condition(self._indices("the condition", list(values)), list(values.values()))
        )
        return self._part(level)

    def _part(self, level: Level | None) -> "SolutionSpace":
        level = level or EmptyLevel(self._model.num_variables, self._level.decisions)
        extras = self._extras | {"energy": self.energy}
        return type(self)(self._model, level, self._tolerance, self._complete, extras)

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
        while self._level.ways and passed < num_reads and tries < max_tries:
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
        up_to_flip, rng = check_flag("up_to_flip", up_to_flip), _generator(seed)
        if not self._level.ways:
            return self._sampleset(self._level.best, {"min_hamming": None})
        level, completed = self._level.on_decisions()
        states, least = far_apart(level, k, up_to_flip, rng)
        return self._sampleset(completed(states), {"min_hamming": least})

    def states(self) -> Iterator[dict[Hashable, int]]:
        """Each state once, as a dict, made only when it is asked for."""
        first, step = 0, 64
        while first < self._level.ways:
            ranks = np.arange(first, min(first + step, self._level.ways))
            for values in self._values(self._level.unrank(ranks)):
                yield dict(zip(self._model.labels, values.tolist()))
            first, step = first + step, min(2 * step, self._batch_size())

    def __contains__(self, sample: Any) -> bool:
        """Whether one sample, such as a dict, is in the space. A malformed one is an error.

        Only its decision variables matter, and a dict needs no others.
        """
        if isinstance(sample, Mapping) and len(self._index) < len(self._model.labels):
            anything = zip(
                self._model.labels,
                self._values(bits.pack(np.zeros((1, self._model.num_variables))))[0].tolist(),
            )
            sample = {v: value for v, value in anything if v not in self._index} | dict(sample)
        reads = read_samples(self._model, sample)
        states = np.concatenate([reads.states, reads.infeasible.states]) if reads.infeasible else reads.states
        if len(states) != 1:
            raise ValueError(f"`in` tests one sample at a time, not {len(states)}")
        if reads.infeasible and reads.infeasible.values is not None and len(reads.infeasible.values):
            decided = list(self._index.values())  # a value outside the encoded range was clipped
            if (self._values(states) != reads.infeasible.values)[:, decided].any():
                return False
        return bool(self._level.contains(states)[0])

    def marginals(self) -> dict[Hashable, float]:
        """For each decision variable, the share of the states in which it is 1."""
        self._require_states("marginals")
        return dict(zip(self._index, self._level.marginals()[self._level.decisions].tolist()))

    def correlations(self, pairs: Iterable[Any]) -> dict[Any, float]:
        """For each pair of variables, the mean product of its two values over all the states.

        Examples:
            >>> import dimod
            >>> from dwave_houdayer import solution_space
            >>> chain = dimod.BQM.from_ising({}, {"ab": -1, "bc": 1})
            >>> solution_space(chain, {"a": 1, "b": 1, "c": 1}).correlations([("a", "b"), ("a", "c")])
            {('a', 'b'): 1.0, ('a', 'c'): -1.0}
        """
        pairs = checked_pairs(pairs)
        left, right = self._indices("pairs", [label for pair in pairs for label in pair]).reshape(-1, 2).T
        if not pairs:
            return {}
        self._require_states("correlations")
        mean = self._level.spin_products if self.vartype is dimod.SPIN else self._level.bit_products
        return dict(zip(pairs, mean(left, right).tolist()))

    def backbone(self) -> dict[Hashable, int]:
        """The decision variables that have one value in all the states, with that value.

        A model without fields has none, since flipping every spin changes no energy; `free_clusters`
        shows what is rigid there.
        """
        if not self._level.ways:
            return {}
        values, varies = self._values(self._level.best)[0].tolist(), self._varies().tolist()
        return {label: values[i] for label, i in self._index.items() if not varies[i]}

    def free_clusters(self) -> list[list[Hashable]]:
        """The variables outside the backbone, in connected sets that only flip together; largest first."""
        if not self._level.ways:
            return []
        terms = self._model.spin
        blocks = refine(terms, components(terms), self._level.kinds().astype(np.uint64))
        clusters: dict[int, list[Hashable]] = {}
        for i in np.flatnonzero(self._level.varies()):
            clusters.setdefault(blocks[i], []).append(self._model.variables[i])
        return sorted(clusters.values(), key=len, reverse=True)


def checked_pairs(pairs: Any) -> list[Any]:
    """Pairs as keys of a dict: as they are, unless they are lists or the like, which become tuples."""
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise TypeError(f"pairs must be a list of pairs of variables, not {type(pairs).__name__}")
    checked = []
    for pair in pairs.tolist() if isinstance(pairs, np.ndarray) else pairs:
        if not isinstance(pair, Collection) or len(pair) != 2:
            raise ValueError(f"each of pairs must be two variables, as in [(u, v)], not {reprlib.repr(pair)}")
        checked.append(pair if isinstance(pair, Hashable) else tuple(pair))
    return checked


def _generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(check_seed("seed", seed))
