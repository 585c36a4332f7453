"""Finding the variables that stand for products, and the polynomial that they hide.

Builders make a polynomial quadratic with a penalty for each product: ``3p + uv - 2up - 2vp`` over bits
(Rosenberg), or ``(u + v + p + 2a - 1)²`` over spins, with an auxiliary ``a``. Both are looked for in spin
form and up to flips of variables, so neither the vartype nor the labels matter.
"""

from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.jit import Array
from ...core.runs import per_run
from ...core.terms import Terms, build_terms, owners, size, starts
from .qubo import FAINT, NOISE, ascending

_NEAR = 0.15  # relative; the objective may add this much to a penalty's biases
_LEAST_SHARE = 0.04  # of the variables; fewer may look like products by chance, and hardly hinder a search
_MOST_GROWTH = 64  # of the number of terms: a product of d bits has 2**d terms in spins
_PAD = np.iinfo(np.int32).max


class Gates(NamedTuple):
    """Spins that follow from two others: ``output = table · (1, first, second, first * second)``."""

    output: Array
    first: Array
    second: Array
    table: Array  # [gates, 4]
    is_auxiliary: Array


class HiddenPolynomial(NamedTuple):
    """A model as a polynomial over its spins `kept`, less a constant, wherever all the gates hold."""

    polynomial: Terms
    kept: Array
    layers: list[Gates]  # the inputs of each are kept, or outputs of later ones

    @property
    def num_products(self) -> int:
        """Auxiliaries included."""
        return sum(len(gates.output) for gates in self.layers)

    def complete(self, kept_spins: Array) -> Array:
        """Rows of all the model's spins."""
        spins = np.zeros((len(kept_spins), len(self.kept) + self.num_products), np.int8)
        spins[:, self.kept] = kept_spins
        for output, first, second, table, _ in reversed(self.layers):
            u, v, doubled = spins[:, first], spins[:, second], (2 * table.T).astype(np.int8)
            spins[:, output] = (doubled[0] + doubled[1] * u + doubled[2] * v + doubled[3] * u * v) // 2
        return spins

    def count_broken(self, spins: Array) -> int:
        """The fewest products that any of these rows gets wrong. An auxiliary only follows its product."""
        wrong = self.complete(spins[:, self.kept]) != spins
        products = np.concatenate([gates.output[~gates.is_auxiliary] for gates in self.layers])
        return int(wrong[:, products].sum(axis=1).min()) if len(spins) else 0


def undo_products(spin: Terms, budget: Budget) -> HiddenPolynomial | None:
    """Put each product back in the place of its variable, outermost first. None for a model without any."""
    count, layers, most_terms = len(spin.field), [], _MOST_GROWTH * size(spin)
    if len(spin.term_bias) or not len(spin.coupling) or not spin.field.any():
        return None
    gates = _find_gates(ascending(spin), 0.0)
    if len(gates.output) < _LEAST_SHARE * count:
        return None
    # In later rounds the objective lies bare, and must not pass for a penalty.
    least = FAINT * float(np.median(_strongest(spin)[gates.output]))
    rows, once = owners(spin.link_start), owners(spin.link_start) < spin.neighbour
    first, second = np.append(np.arange(count), rows[once]), np.append([_PAD] * count, spin.neighbour[once])
    polynomial = np.stack([first, second], 1).astype(np.int32), np.append(spin.field, spin.coupling[once])
    while len(gates.output) and (substituted := _substitute(*polynomial, gates, count, most_terms, budget)):
        layers.append(gates)
        polynomial = substituted
        gates = _find_gates(_as_terms(*polynomial, np.arange(count)), least)
    if not layers:
        return None
    kept = np.delete(np.arange(count), np.concatenate([gates.output for gates in layers]))
    return HiddenPolynomial(_as_terms(*polynomial, kept), kept, layers)


def _strongest(spin: Terms) -> Array:
    """The size of each spin's largest coupling."""
    return per_run(np.maximum, np.abs(spin.coupling), spin.link_start)


def _find_gates(spin: Terms, least: float) -> Gates:
    """Gates with couplings above `least`, of which none feeds another."""
    count, degrees, strongest = len(spin.field), np.diff(spin.link_start).astype(int), _strongest(spin)
    strong = np.abs(spin.coupling) > np.repeat((1 - _NEAR) * strongest, degrees)
    ties = per_run(np.add, strong, spin.link_start, dtype=int)
    possible = ((ties == 2) | (ties == 3) & (degrees == 3)) & (strongest > least)
    if not possible.any():
        return Gates(none := np.empty(0, int), none, none, np.empty((0, 4)), np.empty(0, bool))
    links, rows = np.flatnonzero(strong & np.repeat(possible, degrees)), owners(spin.link_start)
    keys, arity = rows * count + spin.neighbour, ties[rows[links]]
    found = (
        _and_gates(spin, keys, links[arity == 2].reshape(-1, 2)),
        _parity_gates(spin, keys, links[arity == 3].reshape(-1, 3)),
    )
    gates = Gates(*map(np.concatenate, zip(*found)))
    uses = np.bincount(np.concatenate(gates[:3]), minlength=count)
    return Gates(*(column[uses[gates.output] == 1] for column in gates))


def _between(spin: Terms, keys: Array, ones: Array, others: Array) -> Array:
    wanted = ones * len(spin.field) + others
    places = keys[:-1].searchsorted(wanted)
    return np.where(keys[places] == wanted, spin.coupling[places], 0.0)


def _and_gates(spin: Terms, keys: Array, links: Array) -> Gates:
    """Spins that take the majority of a field and two couplings, all alike, whose far ends are coupled."""
    count, (first, second) = len(spin.field), spin.neighbour[links].astype(int).T
    output, couplings = keys[links[:, 0]] // count, spin.coupling[links]
    strength, (u, v) = np.abs(couplings).mean(axis=1), np.sign(couplings).T
    # The objective adds to the field, except where its other spins are all 0 as bits.
    orders = np.diff(spin.term_start).astype(int)
    even, odd = (
        np.bincount(spin.term_member, np.repeat(spin.term_bias * (orders % 2 == k), orders), count)[output]
        for k in (0, 1)
    )
    even = even + np.bincount(keys // count, spin.coupling, count)[output] - couplings.sum(axis=1)
    fields = spin.field[output] + np.stack([0 * odd, odd - even, odd + even])
    field = fields[np.abs(np.abs(fields) - strength).argmin(axis=0), np.arange(len(output))]
    across, c = u * v * _between(spin, keys, first, second) / strength, np.sign(field)
    # With the third coupling a multiple of the two, they are one-hot groups.
    fits = (
        (np.abs(np.abs(field) / strength - 1) < _NEAR) & (across > 0) & ~np.isclose(across, np.rint(across))
    )
    # The squares of the two couplings make 2, and all the others together must be weaker than one of them.
    fits &= np.bincount(keys // count, spin.coupling**2, count)[output] < 3 * strength**2
    table = np.stack([-c, -u, -v, c * u * v], axis=1) / 2
    return Gates(output[fits], first[fits], second[fits], table[fits], ~fits[fits])


def _parity_gates(spin: Terms, keys: Array, links: Array) -> Gates:
    """An auxiliary ties three spins. The product is the least coupled of those that no other one ties."""
    auxiliary, triple = keys[links[:, 0]] // len(spin.field), spin.neighbour[links].astype(int)
    field, signs = spin.field[auxiliary], np.sign(spin.coupling[links])
    strength = np.abs(spin.coupling[links[:, 0]])
    sides = signs * np.roll(signs, 1, 1) * _between(spin, keys, triple, np.roll(triple, 1, 1))
    fits = np.isclose(np.abs(field) / strength, 1) & (np.isclose(sides.T / strength, 0.5).sum(axis=0) >= 2)
    shared = np.bincount(triple[fits].ravel(), minlength=len(spin.field))[triple] > 1
    order = np.lexsort((np.diff(spin.link_start)[triple], shared))
    fits &= ~shared.all(axis=1)
    (product, first, second), (p, u, v) = (np.take_along_axis(a, order, 1)[fits].T for a in (triple, signs))
    c = np.sign(field[fits])
    tables = np.outer(-c * p * u * v, [0, 0, 0, 1]), np.stack([-c, -u, -v, c * u * v], axis=1) / 2
    spins = np.append(product, auxiliary[fits]), np.tile(first, 2), np.tile(second, 2)
    return Gates(*spins, np.vstack(tables), np.repeat([False, True], len(product)))


def _substitute(
    members: Array, biases: Array, gates: Gates, count: int, most_terms: int, budget: Budget
) -> tuple[Array, Array] | None:
    """Terms, as padded rows of members, with the outputs replaced; None if that takes too much."""
    gate_of, sizes = np.full(count + 1, -1), np.abs(biases)
    gate_of[gates.output] = np.arange(len(gates.output))
    while (hit := (gated := gate_of[members.clip(max=count)]).max(axis=1, initial=-1) >= 0).any():
        if not budget.in_time() or 4 * np.count_nonzero(hit) > most_terms:
            return None
        members = np.pad(members, ((0, 0), (0, 1)), constant_values=_PAD)
        gate, column = gated[hit].max(axis=1), gated[hit].argmax(axis=1)
        grown, factors = np.tile(members[hit], (4, 1, 1)), gates.table[gate].T
        grown[:, np.arange(len(gate)), column] = _PAD
        grown[1::2, np.arange(len(gate)), column], grown[2:, :, -1] = gates.first[gate], gates.second[gate]
        members, biases, sizes = _merged(
            np.concatenate([members[~hit], grown[factors != 0]]),
            np.append(biases[~hit], (factors * biases[hit])[factors != 0]),
            np.append(sizes[~hit], np.abs(factors * sizes[hit])[factors != 0]),
        )
    kept = np.abs(biases) > 8 * NOISE * sizes  # the penalties cancel
    return members[kept], biases[kept]


def _merged(members: Array, biases: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """Distinct terms, with the sums of their biases and of those biases' sizes."""
    members.sort(axis=1)
    for column in range(members.shape[1] - 1):  # a spin squares to 1
        members[members[:, column] == members[:, column + 1], column : column + 2] = _PAD
    members.sort(axis=1)
    members = members[:, : max(2, np.count_nonzero((members < _PAD).any(axis=0)))]
    members = members[order := np.lexsort(members.T)]
    firsts = np.flatnonzero(np.append(True, (members[1:] != members[:-1]).any(axis=1)))
    return members[firsts], np.add.reduceat(biases[order], firsts), np.add.reduceat(sizes[order], firsts)


def _as_terms(members: Array, biases: Array, kept: Array) -> Terms:
    count, orders, places = len(kept), (members < _PAD).sum(axis=1), kept.searchsorted(members)
    first, second = (places[:, side] for side in np.triu_indices(members.shape[1], 1))
    keys, link = np.unique((first * count + second)[second < count], return_inverse=True)
    couplings = np.bincount(link, np.repeat(biases * (orders == 2), orders * (orders - 1) // 2), len(keys))
    field, higher = np.bincount(places[orders == 1, 0], biases[orders == 1], count), places[orders > 2]
    return build_terms(field, (keys // count, keys % count, couplings))._replace(
        term_start=starts(orders[orders > 2]),
        term_member=higher[higher < count].astype(np.uint32),
        term_bias=biases[orders > 2],
    )
