"""A model over zeros and ones, from which penalties are taken off one by one."""

import numpy as np

from ...core.jit import Array
from ...core.terms import Terms, owners, starts
from ..sites.structure import Sum

_NOISE = 2.0**-49  # of the biases that went into a difference; what is left below this is rounding


class Qubo:
    """Biases `linear` and `quadratic`; pair ``(i, j)`` is listed from both ends, sorted by ``i * n + j``."""

    def __init__(self, terms: Terms, binary: bool, inverted: bool) -> None:
        self.size = size = len(terms.field)
        rows = owners(terms.link_start)
        keys = rows * size + terms.neighbour
        order = np.argsort(keys, kind="stable")
        totals, sizes = (np.bincount(rows, c, size) for c in (terms.coupling, np.abs(terms.coupling)))
        if binary:
            self.linear = -(terms.field + totals) if inverted else terms.field.copy()
            self._scale = np.abs(terms.field) + inverted * sizes
        else:
            self.linear = 2 * ((-terms.field if inverted else terms.field) - totals)
            self._scale = 2 * (np.abs(terms.field) + sizes)
        self._index(keys[order], terms.coupling[order] * (1 if binary else 4))
        self._pair_scale = np.abs(self.quadratic)

    def _index(self, keys: Array, quadratic: Array) -> None:
        self._keys, self.quadratic = keys, quadratic
        self.rows, self.columns = np.divmod(keys, self.size)
        self.start = np.searchsorted(self.rows, np.arange(self.size + 1))

    def row(self, variable: int) -> tuple[Array, Array]:
        """A variable's neighbours, and its couplings to them."""
        links = slice(self.start[variable], self.start[variable + 1])
        kept = self.quadratic[links] != 0
        return self.columns[links][kept], self.quadratic[links][kept]

    def degrees(self) -> Array:
        return np.bincount(self.rows[self.quadratic != 0], minlength=self.size)

    def _places(self, members: Array) -> tuple[Array, Array, Array]:
        keys = members[:, None] * self.size + members
        places = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return keys, places, self._keys[places] == keys

    def between(self, ones: Array, others: Array) -> Array:
        """The couplings of pairs that are listed; of others, that of some listed pair."""
        return self.quadratic[self._keys[:-1].searchsorted(ones * self.size + others)]

    def block(self, members: Array) -> Array:
        """The couplings among some variables, as a matrix."""
        _, places, present = self._places(members)
        return np.where(present, self.quadratic[places], 0.0)

    def peel(self, entry: Sum, exact: bool) -> None:
        """Take off the penalty of a sum with sorted members. Unless `exact`, rounding errors go with it."""
        members, coefficients, target, _, weight = entry[:5]
        keys, places, present = self._places(members)
        np.fill_diagonal(present, True)
        if not present.all():  # the objective cancels these couplings
            at = np.searchsorted(self._keys, keys[~present])
            self._pair_scale = np.insert(self._pair_scale, at, 0.0)
            self._index(np.insert(self._keys, at, keys[~present]), np.insert(self.quadratic, at, 0.0))
            places = self._places(members)[1]
        apart = ~np.eye(len(members), dtype=bool)
        places = places[apart]
        self.quadratic[places] -= 2 * weight * np.outer(coefficients, coefficients)[apart]
        self.linear[members] -= weight * coefficients * (coefficients - 2 * target)
        if not exact:
            self.quadratic[places[np.abs(self.quadratic[places]) <= _NOISE * self._pair_scale[places]]] = 0
            self.linear[members[np.abs(self.linear[members]) <= _NOISE * self._scale[members]]] = 0

    def terms(self) -> Terms:
        """What is left, over zeros and ones."""
        kept = self.quadratic != 0
        links = starts(self.degrees()), self.columns[kept].astype(np.uint32), self.quadratic[kept]
        return Terms(self.linear.copy(), *links, starts([]), np.empty(0, np.uint32), np.empty(0))

    def spin_terms(self) -> Terms:
        """What is left, in spins."""
        terms, totals = self.terms(), np.bincount(self.rows, self.quadratic, self.size)
        return terms._replace(field=terms.field / 2 + totals / 4, coupling=terms.coupling / 4)
