"""Reading the constraints off a penalty model. The result is a guess, which may steer but never claim."""

import numpy as np

from ...core.budget import Budget
from ...core.contraction import components
from ...core.jit import Array
from ...core.terms import Terms, owners
from ..sites.structure import Structure, Sum
from .cliques import cover
from .plain_sums import peel_plain_sums
from .qubo import ALIKE, Qubo
from .weighted_sums import peel_weighted_sums

_PROBES, _MORE_PROBES = 48, 960  # the latter where the first leave doubt
_LEAST_IN_TRIANGLES = 0.15  # share of the probes
_SURELY_POSITIVE, _LEAST_POSITIVE = 0.95, 0.75  # shares of their triangles; a biased glass has about 0.67
_LEAST_EXPLAINED = 0.4  # share of a component's variables, or of its squared couplings


def may_have_constraints(spin: Terms) -> bool:
    """A quick look that spares spin glasses the rest.

    Within a squared sum the three couplings of any triangle have a positive product; in a spin glass half
    do. Without fields every state ties with its mirror image, which leaves only sums over most of a graph.
    """
    degrees = np.diff(spin.link_start)
    if degrees.max(initial=0) < 2 or not spin.coupling.any():
        return False
    if np.abs(spin.field).max() <= 1e-9 * np.abs(spin.coupling).max():
        component = components(spin)
        if not ((2 * degrees >= np.bincount(component)[component]) & (degrees > 3)).any():
            return False
    share = _positive_share(spin, _PROBES)
    if _LEAST_POSITIVE - 0.1 < share < _SURELY_POSITIVE:
        share = _positive_share(spin, _MORE_PROBES)
    return share >= _LEAST_POSITIVE


def _positive_share(spin: Terms, probes: int) -> float:
    """Among the strongest triangles on some links, which are drawn by strength; 0 if few are in any."""
    rng, strength = np.random.default_rng(0), np.abs(spin.coupling).cumsum()
    to_first, signs = np.zeros(len(spin.field)), []
    for link in np.searchsorted(strength, rng.random(probes) * strength[-1]).tolist():
        first, second = np.searchsorted(spin.link_start, np.uint32(link), "right") - 1, spin.neighbour[link]
        ours, theirs = (slice(*spin.link_start[v : v + 2]) for v in (first, second))
        to_first[spin.neighbour[ours]] = spin.coupling[ours]
        sides = to_first[spin.neighbour[theirs]], spin.coupling[theirs]
        to_first[spin.neighbour[ours]] = 0
        third = np.abs(sides).min(axis=0).argmax()
        signs.append(np.sign([spin.coupling[link], sides[0][third], sides[1][third]]).prod())
    triangles = len(signs) - signs.count(0)
    return signs.count(1) / triangles if triangles >= _LEAST_IN_TRIANGLES * probes else 0.0


def detect(terms: Terms, binary: bool, exact: bool, budget: Budget) -> Structure | None:
    """The structure of quadratic terms over zeros and ones if `binary`, else over spins; if any.

    Args:
        terms: The model.
        binary: Its vartype.
        exact: Whether all sums of its biases are exact, as they must then stay.
        budget: Once its time is up, what is still undetected stays in the objective.
    """
    inverted = _push(terms.field, terms.coupling, binary) < 0
    qubo = Qubo(terms, binary, inverted, exact)
    sums = peel_weighted_sums(qubo, budget)  # first: their walls would stop the anneals that judge the others
    if inverted and sums:  # their targets may have outweighed the groups
        plain = sum(e.weight * len(e.members) * (len(e.members) - 2 * e.low) for e in sums if e.is_plain)
        if plain + _push(qubo.linear, qubo.quadratic, True) * qubo.quadratic.any() <= 0:
            qubo, inverted = Qubo(terms, binary, False, exact), False
            sums = peel_weighted_sums(qubo, budget)
    if groups := peel_plain_sums(qubo, sums, budget):
        sums += groups + peel_weighted_sums(qubo, budget)
    exclusive = _exclusive_sets(qubo, sums) if budget.in_time() else []
    return Structure(qubo.terms(), sums, exclusive, inverted) if sums or exclusive else None


def _push(linear: Array, couplings: Array, binary: bool) -> float:
    """The sum of the fields in spin form, beyond rounding. One-hot groups make it positive."""
    return float(linear.sum() + binary * couplings.sum() / 2 + 1e-9 * np.abs(couplings).sum())


def conflicts(qubo: Qubo, sums: list[Sum]) -> Array:
    """The links whose ends a state that meets the sums gains nothing by having both at 1."""
    worth = -qubo.linear - qubo.per_variable(qubo.quadratic.clip(max=0))
    for entry in sums:
        worth[entry.members] += entry.weight * entry.coefficients**2
    return (qubo.quadratic > 0) & (
        qubo.quadratic >= (1 - ALIKE) * np.minimum(worth[qubo.rows], worth[qubo.columns])
    )


def _exclusive_sets(qubo: Qubo, sums: list[Sum]) -> list[Array]:
    """Disjoint cliques of conflicts, among variables that something draws to 1, but no one-hot group."""
    free, sets = qubo.linear < 0, []
    for entry in sorted(sums, key=lambda entry: entry.is_one_hot):
        free[entry.members] |= entry.is_plain
        free[entry.members] &= not entry.is_one_hot
    if not free.any():
        return []
    links = conflicts(qubo, sums) & free[qubo.rows] & free[qubo.columns]
    start, members = cover(qubo.size, qubo.rows[links], qubo.columns[links])
    for clique in np.argsort(-np.diff(start), kind="stable")[: np.count_nonzero(np.diff(start) > 2)].tolist():
        if np.count_nonzero(free[some := members[start[clique] : start[clique + 1]]]) > 1:
            sets.append(np.sort(some[free[some]]))
            free[some] = False
    return sets


def explained_variables(spin: Terms, structure: Structure) -> Array:
    """The variables of the components that the structure says much about."""
    component, covered = components(spin), np.zeros(len(spin.field), bool)
    for members in [entry.members for entry in structure.sums] + structure.exclusive:
        covered[members] |= len(members) > 2
    explained = np.bincount(component, covered) >= _LEAST_EXPLAINED * np.bincount(component)
    if structure.sums and not explained.all():
        unit = np.abs(spin.coupling).max()
        before, after = (
            np.bincount(component[owners(terms.link_start)], (terms.coupling / scale) ** 2, len(explained))
            for terms, scale in ((spin, unit), (structure.objective, 4 * unit))
        )
        explained |= after < (1 - _LEAST_EXPLAINED) * before
    return np.flatnonzero(explained[component])
