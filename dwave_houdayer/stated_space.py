"""The `SolutionSpace` of a constrained quadratic model, whose variables may each be several bits."""

import itertools
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import dimod
import numpy as np

from .core.jit import Array
from .inputs.encoding import Encoding
from .results.stated import in_own_terms
from .space import SolutionSpace, checked_pairs


class StatedSpace(SolutionSpace):
    """Only the members that speak of variables differ."""

    @property
    def _statement(self) -> Encoding:
        assert self._model.cqm
        return self._model.cqm

    @property
    def variables(self) -> list[Hashable]:
        return list(self._statement.variables)

    @property
    def vartype(self) -> dimod.Vartype:
        """INTEGER, as dimod marks all samples of constrained models."""
        return dimod.INTEGER

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        statement = self._statement
        return {statement.variables[v]: v for v in statement.owner[self._level.decisions].tolist()}

    def _bits(self, variable: int) -> range:
        return range(*self._statement.bit_start[variable : variable + 2])

    def _values(self, states: Array) -> Array:
        return self._statement.values(states)

    def _sampleset(self, states: Array, info: Mapping[str, Any] | None = None) -> dimod.SampleSet:
        rows = in_own_terms(self._model, super()._sampleset(states, info))
        if rows.info.get("min_hamming") and len(rows.variables) < self._model.num_variables:
            values = rows.record.sample[:, list(self._index.values())]
            gaps = [(values[:row] != values[row]).sum(axis=1).min() for row in range(1, len(values))]
            rows.info["min_hamming"] = int(min(gaps))
        return rows

    def _condition(self, variables: Array, values: list[Any]) -> tuple[Array, Array]:
        statement, places, ones = self._statement, list[int](), []
        for v, value in zip(variables.tolist(), values):
            if not isinstance(value, int | float | np.number | np.bool_) or not statement.allows(value, v):
                raise ValueError(
                    f"variable {statement.variables[v]!r} cannot be {value!r}: it is "
                    f"{statement.vartypes[v]}, from {statement.lowest[v]} to {statement.highest[v]}"
                )
            places += self._bits(v)
            ones += [(int(value) - statement.lowest[v]) & statement.bit_weight[bit] for bit in self._bits(v)]
        return np.array(places, np.int64), np.array(ones, bool)

    def _varies(self) -> Array:
        return np.bincount(self._statement.owner, self._level.varies(), len(self._statement.variables)) > 0

    def marginals(self) -> dict[Hashable, float]:
        self._require_states("marginals")
        statement, shares, marginals = self._statement, self._level.marginals(), {}
        for label, v in self._index.items():
            if statement.vartypes[v] != "INTEGER":
                marginals[label] = float(shares[statement.bit_start[v]])
            else:
                ones = self.given({label: 1}).log2_count if statement.allows(1, v) else -np.inf
                marginals[label] = float(2.0 ** (ones - self.log2_count))
        return marginals

    def correlations(self, pairs: Iterable[Any]) -> dict[Any, float]:
        pairs, statement = checked_pairs(pairs), self._statement
        ends = self._indices("pairs", [label for pair in pairs for label in pair]).reshape(-1, 2)
        if not pairs:
            return {}
        self._require_states("correlations")
        terms = [
            (k, *both) for k, pair in enumerate(ends) for both in itertools.product(*map(self._bits, pair))
        ]
        pair, left, right = map(np.array, zip(*terms))
        weight, lowest = statement.bit_weight.astype(float), statement.lowest.astype(float)[ends]
        products = np.bincount(pair, self._level.bit_products(left, right) * weight[left] * weight[right])
        rises = np.bincount(statement.owner, weight * self._level.marginals())[ends]
        return dict(
            zip(pairs, (products + lowest.prod(axis=1) + (lowest * rises[:, ::-1]).sum(axis=1)).tolist())
        )

    def free_clusters(self) -> list[list[Hashable]]:
        """An integer is a cluster of its own; other variables are one where they only change together."""
        if not self._level.ways:
            return []
        statement, kinds, clusters = self._statement, self._level.kinds(), dict[Any, list[Hashable]]()
        for v in np.flatnonzero(self._varies()).tolist():
            key = (v,) if len(self._bits(v)) > 1 else int(kinds[statement.bit_start[v]])
            clusters.setdefault(key, []).append(statement.variables[v])
        return sorted(clusters.values(), key=len, reverse=True)
