"""Proofs that no ground state has two ones in a site, which is all that the count takes on trust."""

import numpy as np

from ...core.jit import Array
from ...level.part import Part
from ..sites.sites import Sites
from ..sites.structure import Structure
from .qubo import Qubo

_MOST_CHECKED = 2**22  # variables times states


def sites_are_safe(
    structure: Structure, sites: Sites, qubo: Qubo, level: Part | None, energy: float, rounding: float
) -> bool:
    """Whether the lowest states that respect the sites are all the ground states.

    Args:
        structure: The structure.
        sites: Its sites.
        qubo: The whole model, penalties included.
        level: All the lowest states that respect the sites, if they are known.
        energy: Theirs, by the structure.
        rounding: Energies this close may be equal.
    """
    # What clearing a bit saves at least, before the 1 beside it in its site is counted.
    saving = qubo.linear + np.bincount(qubo.rows, qubo.quadratic.clip(max=0), qubo.size)
    doubtful, floor = [], structure.floor()
    for members, weight in zip(sites.members, sites.empty_cost):
        # A second 1 in a one-hot group costs its weight, and no other term is below its least.
        if len(members) == 1 or floor + weight > energy + rounding:
            continue
        margins = qubo.block(members) + np.maximum.outer(saving[members], saving[members])
        margin = margins[~np.eye(len(members), dtype=bool)].min()
        if margin < 0:
            return False
        if margin <= rounding:
            doubtful.append(members)
    return not doubtful or level is not None and _no_free_addition(structure, qubo, level, doubtful, rounding)


def _no_free_addition(
    structure: Structure, qubo: Qubo, level: Part, sites: list[Array], rounding: float
) -> bool:
    """Clearing surplus ones never raises the energy here, so from any ground state that leads into the level.

    Its last step, backwards, adds a 1 to a filled site of a member at no cost. Tours are of this kind.
    """
    from scipy.sparse import csr_array

    if level.ways * qubo.size > _MOST_CHECKED:
        return False
    ones = structure.values(level.unrank(np.arange(level.ways)))
    couplings = csr_array((qubo.quadratic, qubo.columns, qubo.start), (qubo.size,) * 2)
    free = (ones == 0) & ((couplings @ ones.T).T + qubo.linear <= rounding)
    return not any((free[:, members].any(axis=1) & ones[:, members].any(axis=1)).any() for members in sites)
