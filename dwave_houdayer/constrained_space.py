"""The `SolutionSpace` of a constrained or discrete model, whose variables may each be several bits."""

import itertools
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import dimod
import numpy as np

from .core import bits
from .core.jit import Array
from .inputs.encoding import Encoding
from .results.constrained import in_own_terms
from .space import SolutionSpace, checked_pairs


class ConstrainedSpace(SolutionSpace):
    """Only the members that speak of variables differ."""

    @property
    def _cqm(self) -> Encoding:
        assert self._model.cqm
        return self._model.cqm

    @property
    def variables(self) -> list[Hashable]:
        return list(self._cqm.variables)

    @property
    def vartype(self) -> dimod.Vartype:
        """INTEGER, as dimod marks all samples of constrained models."""
        return dimod.INTEGER

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        cqm = self._cqm
        return {cqm.variables[v]: v for v in cqm.owner[self._level.decisions].tolist()}

    def _bits(self, variable: int) -> range:
        return range(*self._cqm.bit_start[variable : variable + 2])

    def _values(self, states: Array) -> Array:
        return self._cqm.values(states)

    def _sampleset(self, states: Array, info: Mapping[str, Any] | None = None) -> dimod.SampleSet:
        rows = in_own_terms(self._model, super()._sampleset(states, info))
        if rows.info.get("min_hamming") and self._cqm.integral.sum() < self._model.num_variables:
            values = rows.record.sample[:, list(self._index.values())]
            gaps = [(values[:row] != values[row]).sum(axis=1).min() for row in range(1, len(values))]
            rows.info["min_hamming"] = int(min(gaps))
        return rows

    def _indices(self, name: str, labels: list[Any]) -> Array:
        self._cqm.refuse_reals(name, labels)
        return super()._indices(name, labels)

    def given(self, values: Mapping[Hashable, int]) -> SolutionSpace:
        space = super().given(values)
        asked = self._indices("the condition", list(values))
        if all(
            self._cqm.lowest[v] <= value <= self._cqm.highest[v] for v, value in zip(asked, values.values())
        ):
            return space
        return self._part(None)  # the model allows such a value, but no lowest state has it

    def _condition(self, variables: Array, values: list[Any]) -> tuple[Array, Array]:
        cqm, row = self._cqm, np.zeros((1, len(self._cqm.variables)))
        for v, value in zip(variables.tolist(), values):
            if not isinstance(value, int | float | np.number | np.bool_) or not cqm.allows(value, v):
                raise ValueError(f"variable {cqm.variables[v]!r} cannot be {value!r}: it is {cqm.domain(v)}")
            row[0, v] = value
        places = np.flatnonzero(np.isin(cqm.owner, variables))
        return places, bits.unpack(cqm.states(row), len(cqm.owner), low=0)[0, places] > 0

    def _varies(self) -> Array:
        return np.bincount(self._cqm.owner, self._level.varies(), len(self._cqm.variables)) > 0

    def marginals(self) -> dict[Hashable, float]:
        self._require_states("marginals")
        cqm, shares, marginals = self._cqm, self._level.marginals(), {}
        for label, v in self._index.items():
            if not cqm.is_integer[v]:
                marginals[label] = float(
                    shares[self._bits(v)] @ (cqm.bit_weight[self._bits(v)] == 1 + cqm.spin[v])
                )
            else:
                ones = self.given({label: 1}).log2_count if cqm.allows(1, v) else -np.inf
                marginals[label] = float(2.0 ** (ones - self.log2_count))
        return marginals

    def correlations(self, pairs: Iterable[Any]) -> dict[Any, float]:
        pairs, cqm = checked_pairs(pairs), self._cqm
        ends = self._indices("pairs", [label for pair in pairs for label in pair]).reshape(-1, 2)
        if not pairs:
            return {}
        self._require_states("correlations")
        terms = [
            (k, *both) for k, pair in enumerate(ends) for both in itertools.product(*map(self._bits, pair))
        ]
        pair, left, right = map(np.array, zip(*terms))
        # Bits that never change go into the base, exactly: their products could be too large to cancel.
        varies, base = self._level.varies(), cqm.lowest.copy()
        fixed = bits.unpack(self._level.best, len(varies), low=0)[0] * ~varies
        np.add.at(base, cqm.owner, cqm.bit_weight * fixed)
        weight, lowest = 1.0 * cqm.bit_weight * varies, base.astype(float)[ends]
        products = np.bincount(pair, self._level.bit_products(left, right) * weight[left] * weight[right])
        rises = np.bincount(cqm.owner, weight * self._level.marginals())[ends]
        return dict(
            zip(pairs, (products + lowest.prod(axis=1) + (lowest * rises[:, ::-1]).sum(axis=1)).tolist())
        )

    def free_clusters(self) -> list[list[Hashable]]:
        """An integer is a cluster of its own; other variables are one where they only change together."""
        if not self._level.ways:
            return []
        cqm, kinds, clusters = self._cqm, self._level.kinds(), dict[Any, list[Hashable]]()
        for v in np.flatnonzero(self._varies()).tolist():
            key = (v,) if len(self._bits(v)) > 1 else int(kinds[cqm.bit_start[v]])
            clusters.setdefault(key, []).append(cqm.variables[v])
        return sorted(clusters.values(), key=len, reverse=True)
