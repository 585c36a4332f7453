"""A model over zeros and ones, from which penalties are taken off one by one."""

import numpy as np

from ...core.jit import Array
from ...core.runs import per_run, ranges
from ...core.terms import Terms, owners, starts
from ..sites.structure import Sum

NOISE = 2.0**-49  # of the biases that went into a difference; what is left below this is rounding
ALIKE = 1e-6  # relative; float32 biases pass
FAINT = 0.25  # what is below this share of a penalty's biases may be the objective's


class Qubo:
    """Biases `linear` and `quadratic`; pair ``(i, j)`` is listed from both ends, sorted by ``i * n + j``.

    Args:
        terms: A quadratic model.
        binary: Whether it is over zeros and ones already, and not over spins.
        inverted: Whether a 1 here is to be a clear bit there.
        exact: Whether all sums of its biases are exact. If not, rounding errors go with what is taken off.
    """

    def __init__(self, terms: Terms, binary: bool, inverted: bool, exact: bool = True) -> None:
        self.size, self.exact, terms = len(terms.field), exact, ascending(terms)
        self.start, self.rows = terms.link_start.astype(int), owners(terms.link_start)
        self.columns, self.quadratic = terms.neighbour.astype(int), terms.coupling * (1 if binary else 4)
        self._keys, self._absent = self.rows * self.size + self.columns, list[tuple[Array, Array]]()
        self.linear, self._scale = terms.field.copy(), np.abs(terms.field)
        if inverted or not binary:
            totals, factor = self.per_variable(terms.coupling), 1 if binary else 2
            own = -terms.field if inverted else terms.field
            self.linear = factor * (own - totals)
            self._scale = factor * (self._scale + self.per_variable(np.abs(terms.coupling)))
        self._pair_scale = None if exact else np.abs(self.quadratic)

    def per_variable(self, values: Array, combine: np.ufunc = np.add) -> Array:
        """The sum, or the like, of values over each variable's links; 0 without any."""
        return per_run(combine, values, self.start)

    def links(self, variables: Array) -> tuple[Array, Array]:
        """These variables' couplings: for each the index of its variable among them, and its own."""
        begin = self.start[variables]
        owner, links = ranges(begin, self.start[variables + 1] - begin)
        kept = self.quadratic[links] != 0
        return owner[kept], links[kept]

    def between(self, ones: Array, others: Array) -> Array:
        """The couplings of these pairs."""
        keys = ones * self.size + others
        places = self._keys[:-1].searchsorted(keys)
        return np.where(self._keys[places] == keys, self.quadratic[places], 0.0)

    def block(self, members: Array) -> Array:
        """The couplings among some variables, as a matrix."""
        return self.between(members[:, None], members)

    def peel(self, entry: Sum) -> None:
        """Take off the penalty of a sum with sorted members. Pairs that were not coupled await `settle`."""
        members, coefficients, target, _, weight = entry[:5]
        apart = members[:, None] != members
        keys = (members[:, None] * self.size + members)[apart]
        claims = 2 * weight * np.outer(coefficients, coefficients)[apart]  # rounds alike from both ends
        places = self._keys[:-1].searchsorted(keys)
        if not (present := self._keys[places] == keys).all():  # something else cancels these couplings
            self._absent.append((keys[~present], claims[~present]))
            places, claims = places[present], claims[present]
        self.quadratic[places] -= claims
        self.linear[members] -= (own := weight * coefficients * (coefficients - 2 * target))
        if self._pair_scale is not None:
            self._pair_scale[places] += np.abs(claims)
            self._scale[members] += np.abs(own)
            self.quadratic[places[np.abs(self.quadratic[places]) <= NOISE * self._pair_scale[places]]] = 0
            self.linear[members[np.abs(self.linear[members]) <= NOISE * self._scale[members]]] = 0

    def settle(self) -> None:
        """List the pairs that `peel` has coupled, all at once."""
        if not self._absent:
            return
        keys, claims = map(np.concatenate, zip(*self._absent))
        (keys, pair), self._absent = np.unique(keys, return_inverse=True), []
        at = self._keys.searchsorted(keys)
        left, scale = -np.bincount(pair, claims), np.bincount(pair, abs(claims))
        if self._pair_scale is not None:
            left[np.abs(left) <= NOISE * scale] = 0
            self._pair_scale = np.insert(self._pair_scale, at, scale)
        self._keys, self.quadratic = np.insert(self._keys, at, keys), np.insert(self.quadratic, at, left)
        self.rows, self.columns = np.divmod(self._keys, self.size)
        self.start = self.rows.searchsorted(np.arange(self.size + 1))

    def terms(self) -> Terms:
        """What is left, over zeros and ones."""
        kept = self.quadratic != 0
        links = starts(self.per_variable(kept)), self.columns[kept].astype(np.uint32), self.quadratic[kept]
        return Terms(self.linear.copy(), *links, starts([]), np.empty(0, np.uint32), np.empty(0))


def ascending(terms: Terms) -> Terms:
    """The terms with each variable's neighbours in order, as they are unless the model was contracted."""
    falls = np.flatnonzero(terms.neighbour[1:] < terms.neighbour[:-1]) + 1
    if np.isin(falls, terms.link_start).all():
        return terms
    order = np.lexsort((terms.neighbour, owners(terms.link_start)))
    return terms._replace(neighbour=terms.neighbour[order], coupling=terms.coupling[order])


def kinds(biases: Array) -> tuple[Array, Array]:
    """The distinct values to single precision, ascending, and how often each comes."""
    fractions, exponents = np.frexp(biases)
    return np.unique(np.ldexp(fractions.astype(np.float32).astype(float), exponents), return_counts=True)
