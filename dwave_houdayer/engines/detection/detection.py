"""Reading the constraints off a penalty model. The result is a guess, which may steer but never claim."""

import numpy as np

from ...core.contraction import components
from ...core.jit import Array
from ...core.terms import Terms, owners
from ..sites.structure import Structure
from .plain_sums import PlainSums
from .qubo import Qubo
from .weighted_sums import peel_weighted_sums

_PROBES = 48
_LEAST_IN_TRIANGLES = 0.15  # share of the probes
_LEAST_POSITIVE = 0.85  # share of their triangles
_LEAST_EXPLAINED = 0.4  # share of a component's variables, or of its squared couplings


def may_have_constraints(spin: Terms) -> bool:
    """A quick look that spares spin glasses the rest.

    Within a squared sum the three couplings of any triangle have a positive product; in a spin glass half
    do. Without fields every state ties with its mirror image, which leaves only sums over most of a graph.
    """
    degrees = np.diff(spin.link_start)
    if len(spin.term_bias) or degrees.max(initial=0) < 2:
        return False
    if np.abs(spin.field).max() <= 1e-9 * np.abs(spin.coupling).max():
        component = components(spin)
        if not ((2 * degrees >= np.bincount(component)[component]) & (degrees > 3)).any():
            return False
    rng, strength = np.random.default_rng(0), np.abs(spin.coupling).cumsum()
    to_first, signs = np.zeros(len(degrees)), []
    for link in np.searchsorted(strength, rng.random(_PROBES) * strength[-1]).tolist():
        first, second = np.searchsorted(spin.link_start, np.uint32(link), "right") - 1, spin.neighbour[link]
        ours, theirs = (slice(*spin.link_start[v : v + 2]) for v in (first, second))
        to_first[spin.neighbour[ours]] = spin.coupling[ours]
        sides = to_first[spin.neighbour[theirs]], spin.coupling[theirs]
        to_first[spin.neighbour[ours]] = 0
        third = np.abs(sides).min(axis=0).argmax()
        signs.append(np.sign([spin.coupling[link], sides[0][third], sides[1][third]]).prod())
    triangles = len(signs) - signs.count(0)
    return triangles >= _LEAST_IN_TRIANGLES * _PROBES and signs.count(1) >= _LEAST_POSITIVE * triangles


def detect(terms: Terms, binary: bool, exact: bool) -> Structure:
    """The structure of quadratic terms over zeros and ones if `binary`, else over spins.

    Args:
        terms: The model.
        binary: Its vartype.
        exact: Whether all sums of its biases are exact, as they must then stay.
    """
    spin_fields = terms.field.sum() + binary * terms.coupling.sum() / 2
    inverted = bool(spin_fields < -1e-9 * np.abs(terms.coupling).sum())  # one-hot groups push spins down
    qubo = Qubo(terms, binary, inverted)
    sums = peel_weighted_sums(qubo, exact)  # first: their walls would stop the anneals that judge the others
    plain = PlainSums(qubo, exact)
    sums += plain.sums
    if plain.sums:
        sums += peel_weighted_sums(qubo, exact)
    grouped = np.zeros(qubo.size, bool)
    for entry in sums:
        grouped[entry.members] |= entry.is_one_hot
    exclusive = []
    for members in sorted(plain.exclusive, key=len, reverse=True):
        if len(members := members[~grouped[members]]) > 1:
            exclusive.append(members)
            grouped[members] = True
    return Structure(qubo.terms(), sums, exclusive, inverted)


def explained_variables(spin: Terms, structure: Structure) -> Array:
    """The variables of the components that the structure says much about."""
    component, covered = components(spin), np.zeros(len(spin.field), bool)
    for members in [entry.members for entry in structure.sums] + structure.exclusive:
        covered[members] |= len(members) > 2
    unit = np.abs(spin.coupling).max()
    before, after = (
        np.bincount(component[owners(terms.link_start)], (terms.coupling / scale) ** 2, component.max() + 1)
        for terms, scale in ((spin, unit), (structure.objective, 4 * unit))
    )
    by_variables = np.bincount(component, covered) >= _LEAST_EXPLAINED * np.bincount(component)
    return np.flatnonzero((by_variables | (after < (1 - _LEAST_EXPLAINED) * before))[component])
