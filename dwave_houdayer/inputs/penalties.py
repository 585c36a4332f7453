"""A constrained model for a child that takes only BQMs."""

import itertools
import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import dimod
import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.program import Program
from .bit_rows import binding, with_exact_rows
from .encoding import Encoding
from .table import as_table
from .values import own_values

_STEPS = 1024  # over the range of a constraint whose coefficients have no common unit
_WIDEST, _WINDOW = 2**32, 2**12 - 1  # an integer with more values than the first gets the second's span
_MOST_PRODUCTS = 256  # in a constraint: each takes a variable, and each two of those a coupling


class _Square(NamedTuple):
    """A row's penalty is ``weight * (coefficients · members + slack - high)**2``."""

    members: list[Hashable]
    coefficients: Array
    high: float
    slack: list[tuple[Hashable, int]]


class PenaltyModel:
    """The objective over bits, plus each constraint's squared miss times `multiplier`, or its own weight.

    Real variables are left out, and each constraint has room for whatever values they may take.

    Args:
        cqm: The model.
        offset: That of its objective.
        multiplier: By default dimod's, ten times the objective's largest bias.
    """

    def __init__(self, cqm: Encoding, offset: float, multiplier: float | None) -> None:
        wide = cqm.highest - cqm.lowest >= _WIDEST
        lowest = np.where(wide, np.clip(-(_WINDOW // 2), cqm.lowest, cqm.highest - _WINDOW), cqm.lowest)
        if wide.any():
            cqm = replace(cqm, lowest=lowest, highest=np.where(wide, lowest + _WINDOW, cqm.highest))
        if not cqm.fits_bits:
            raise ValueError(
                "the products of the model's integers are too many to write as a BQM: narrow their bounds, "
                "or use a child that has sample_cqm"
            )
        self._cqm, self._labels = cqm, cqm.bit_labels()
        self._products: dict[Hashable, tuple[Hashable, Hashable]] = {}
        self._squares: list[_Square] = []
        given = cqm.with_ranges(cqm.over_bits(_without_reals(cqm.own)))
        fields, pairs = given.linear[[0]].toarray()[0], given.row_products(0)
        self.bqm = dimod.BQM.from_numpy_vectors(
            fields, pairs, offset + given.constant[0], "BINARY", variable_order=self._labels
        )
        multiplier = multiplier or 10 * float(np.abs(np.append(fields, pairs[2])).max(initial=0)) or 1.0
        all_hard = replace(given, weight=np.append(0.0, np.full(given.num_rows - 1, math.inf)))
        rows = with_exact_rows(all_hard)[0]
        # Where all coefficients are below 1, the largest takes its place as the unit of a miss.
        weights = np.where(given.hard, multiplier / np.minimum(given.largest, 1) ** 2, given.weight)
        weights *= (given.largest / rows.largest) ** 2
        for row, terms, coefficients in _binding_rows(rows, self._labels):
            self._add_row(row, terms, coefficients, rows.low[row], rows.high[row], weights[row])
        for product, (u, v) in self._products.items():  # it costs more to be untrue than that could gain
            around = sum(abs(bias) for _, bias in self.bqm.iter_neighborhood(product))
            strength = abs(self.bqm.get_linear(product)) + around
            self.bqm.add_linear(product, 3 * strength)
            self.bqm.add_quadratic_from(
                [(u, v, strength), (u, product, -2 * strength), (v, product, -2 * strength)]
            )

    def _add_row(
        self, row: int, terms: list[Any], coefficients: Array, low: float, high: float, weight: float
    ) -> None:
        pairs = [term for term in terms if len(term) == 2]
        if high == 0 and (coefficients > 0).all() and pairs:  # none of the terms may be 1
            for term, bias in zip(terms, weight * coefficients**2):
                (self.bqm.add_quadratic if len(term) == 2 else self.bqm.add_linear)(*term, bias)
        elif (low, high) == (0, 1) and (coefficients == 1).all() and not pairs:
            self.bqm.add_quadratic_from((u, v, weight) for (u,), (v,) in itertools.combinations(terms, 2))
        elif len(pairs) <= _MOST_PRODUCTS:
            members = [f"slack_product{term!r}" if len(term) == 2 else term[0] for term in terms]
            self._products.update((member, term) for member, term in zip(members, terms) if len(term) == 2)
            if (coefficients != np.rint(coefficients)).any():
                scale = _STEPS / np.abs(coefficients).sum()
                coefficients, weight = scale * coefficients, weight / scale**2
                low, high = scale * low, scale * high
            span = math.floor(high - low)
            sizes = [1 << place for place in range(span.bit_length() - 1)]
            sizes.append(span - sum(sizes))
            slack: Any = [(f"slack_constraint{row - 1}_{k}", size) for k, size in enumerate(sizes) if size]
            self.bqm.add_linear_equality_constraint(
                [*zip(members, coefficients.tolist()), *slack], weight, -high
            )
            self._squares.append(_Square(members, coefficients, high, slack))

    def samples(self, samples_like: Any) -> Any:
        """Samples of the model as samples of the BQM, with the best slack. The BQM's own pass as they are."""
        table = as_table(samples_like)
        if set(table.labels or ()) == set(self.bqm.variables):
            return samples_like if isinstance(samples_like, dimod.SampleSet) else (table.values, table.labels)
        states = self._cqm.states(own_values(self._cqm, table)[0])
        columns = dict(zip(self._labels, bits.unpack(states, len(self._labels), low=0).T))
        columns |= {product: columns[u] * columns[v] for product, (u, v) in self._products.items()}
        for members, coefficients, high, slack in self._squares:
            left = np.rint(high - coefficients @ [columns[member] for member in members])
            for label, size in sorted(slack, key=lambda entry: -entry[1]):
                columns[label] = left >= size
                left -= size * columns[label]
        return np.array(list(columns.values()), np.int8).reshape(len(columns), len(states)).T, list(columns)


def _without_reals(program: Program) -> Program:
    """Limits that leave room for the terms of the real variables."""
    real, count = ~program.integral[program.linear.indices], program.num_rows
    columns, row = program.linear.indices[real], program.entry_row[real]
    least, most = np.sort(
        program.linear.data[real] * [program.lower[columns], program.upper[columns]], axis=0
    )
    low, high = program.low - np.bincount(row, most, count), program.high - np.bincount(row, least, count)
    mixed = program.pair_row[~(program.integral[program.pair_first] & program.integral[program.pair_second])]
    low[mixed], high[mixed] = -math.inf, math.inf
    return replace(program, low=low, high=high)


def _binding_rows(program: Program, labels: list[Hashable]) -> Iterator[tuple[int, list[Any], Array]]:
    """Each row that tells states apart, with its terms as tuples of labels, and their coefficients."""
    start, columns = program.linear.indptr.tolist(), program.linear.indices.tolist()
    ends = program.pair_start.tolist()
    for row in np.flatnonzero(binding(program)).tolist():
        singles, pairs = slice(start[row], start[row + 1]), slice(ends[row], ends[row + 1])
        terms: list[Any] = [(labels[i],) for i in columns[singles]]
        terms += [
            (labels[i], labels[j]) for i, j in zip(program.pair_first[pairs], program.pair_second[pairs])
        ]
        if terms:
            yield row, terms, np.append(program.linear.data[singles], program.pair_bias[pairs])
