"""A structure over *sites*: disjoint sets of variables with at most one 1, each a many-valued variable.

A site's *value* 0 is that none of its variables is 1, and value ``k`` that its ``k``-th is. A free variable
is a site of its own. The sites are the only guess: on states that respect them, the energy is exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.jit import Array
from ...core.runs import owner_starts, ranges, run_starts
from ...core.terms import owners
from .structure import Structure, Sum

MOST_SITE_TABLE_ENTRIES = 2**24  # of 8 bytes each


class Sites(NamedTuple):
    """The variables of each site, the price of leaving it empty, and the sums that remain."""

    members: list[Array]
    empty_cost: Array
    sums: list[Sum]


class SiteModel(NamedTuple):
    """The arrays that kernels read. Values are numbered through all sites; all indices are int64."""

    value_start: Array  # [sites + 1]
    variable: Array  # [values], -1 for the empty value
    cost: Array  # [values]
    link_start: Array  # [sites + 1]
    link_site: Array  # every link is listed from both ends
    link_table: Array  # where its table starts: a row for each own value, a column for each of the other's
    table: Array
    entry_start: Array  # [values + 1], the sums that a value adds to
    entry_sum: Array
    entry_coefficient: Array
    low: Array  # [sums]
    high: Array
    weight: Array
    linear_weight: Array

    @property
    def sizes(self) -> Array:
        return np.diff(self.value_start)

    @property
    def entry_site(self) -> Array:
        return owners(self.value_start)[owners(self.entry_start)]


class SiteForm(NamedTuple):
    """A structure, with its sites and their tables."""

    structure: Structure
    sites: Sites
    tables: SiteModel


def _ranked(keys: Array, bound: int) -> tuple[Array, Array]:
    """The distinct keys, all below `bound`, and the place of each among them. Quick if they are dense."""
    if bound > len(keys):
        return np.unique(keys, return_inverse=True)
    seen = np.zeros(bound, bool)
    seen[keys] = True
    return np.flatnonzero(seen), (seen.cumsum() - 1)[keys]


def choose_sites(structure: Structure) -> Sites:
    """Disjoint one-hot groups, then what is left of the other groups and exclusive sets, then the rest."""
    groups = [entry for entry in structure.sums if entry.is_one_hot and (entry.is_hard or structure.guessed)]
    chosen = _best_family(structure, groups) if groups else []
    members, empty_cost = [entry.members for entry in chosen], [entry.weight for entry in chosen]
    free = np.ones(structure.num_variables, bool)
    for some in members:
        free[some] = False
    for some in sorted([entry.members for entry in groups] + structure.exclusive, key=len, reverse=True):
        if len(some := some[free[some]]) > 1:
            members.append(some)
            free[some] = False
    members += list(np.flatnonzero(free)[:, None])
    taken = set(map(id, chosen))
    sums = [entry for entry in structure.sums if id(entry) not in taken]
    return Sites(members, np.pad(np.array(empty_cost, float), (0, len(members) - len(chosen))), sums)


def _best_family(structure: Structure, groups: list[Sum]) -> list[Sum]:
    """Disjoint groups that cover most variables and link fewest sites: a tour's stops, not its cities."""
    from scipy.sparse import csr_array

    start, flat = run_starts([len(g.members) for g in groups]), np.concatenate([g.members for g in groups])
    incidence = csr_array((np.ones(len(flat)), flat, start), (len(groups), structure.num_variables))
    memberships = np.bincount(flat, minlength=structure.num_variables)
    if memberships.max() == 1:
        return groups
    crossing, (rows, columns, _) = incidence @ incidence.T, structure.pairs()
    shared = (memberships > 1) | (np.diff(structure.objective.link_start) > 0)  # slack need not be covered

    span = len(groups) + 1

    def demerit(family: list[int]) -> tuple[int, int]:
        site = np.full(structure.num_variables, -1)
        for group in family:
            site[groups[group].members] = group
        links = _ranked((site[rows] + 1) * span + site[columns] + 1, span**2)[0]
        return int((shared & (site < 0)).sum()), len(links)

    firsts = sorted(owners(start)[flat == memberships.argmax()], key=lambda g: -len(groups[g].members))
    families = [_parallel_groups(crossing.indptr, crossing.indices, np.diff(start), g) for g in firsts[:4]]
    return [groups[group] for group in min(families, key=demerit)]


def _parallel_groups(start: Array, crossed: Array, sizes: Array, first: int) -> list[int]:
    """Disjoint groups, from `first` on. The next crosses most of those ruled out, as row does after row."""
    merit, family, group = sizes / (sizes.max() + 1), [], first
    while merit[group] > -np.inf:
        family.append(group)
        rivals = crossed[start[group] : start[group + 1]]
        for rival in rivals[merit[rivals] > -np.inf].tolist():
            merit[crossed[start[rival] : start[rival + 1]]] += 1
        merit[rivals] = -np.inf
        group = int(merit.argmax())
    return family


def site_model(structure: Structure, sites: Sites, more_pairs: Sequence[Sum] = ()) -> SiteModel | None:
    """The tables of these sites, outside which variables are 0; None where they would be too large.

    Args:
        structure: Gives the objective.
        sites: The sites, and the sums among them.
        more_pairs: Sets whose members are all coupled by the set's weight, besides.
    """
    count, sizes = len(sites.members), np.array([len(members) + 1 for members in sites.members], np.int64)
    value_start = run_starts(sizes)
    site_of, variable = owners(value_start), np.full(value_start[-1], -1)
    filled = np.arange(len(variable)) > value_start[site_of]
    variable[filled] = np.concatenate(sites.members)
    value_of = np.full(structure.num_variables, -1)
    value_of[variable[filled]] = np.flatnonzero(filled)
    cost = np.where(filled, structure.objective.field[variable], sites.empty_cost[site_of])

    pairs = [structure.pairs()]
    for entry in more_pairs:
        members, size = entry.members, len(entry.members)
        pairs.append((np.repeat(members, size), np.tile(members, size), np.full(size**2, entry.weight)))
    rows, columns, biases = map(np.concatenate, zip(*pairs))
    rows, columns = value_of[rows], value_of[columns]
    kept = site_of[rows] != site_of[columns]
    rows, columns, biases = rows[kept], columns[kept], biases[kept]
    keys, link = _ranked(site_of[rows] * count + site_of[columns], count**2)
    own, other = np.divmod(keys, count)
    link_table = run_starts(sizes[own] * sizes[other])
    if link_table[-1] > MOST_SITE_TABLE_ENTRIES:
        return None
    places = (rows - value_start[own[link]]) * sizes[other[link]] + columns - value_start[other[link]]
    table = np.bincount(link_table[link] + places, biases, link_table[-1]).astype(float)
    links = owner_starts(own, count), np.ascontiguousarray(other), link_table, table

    values = value_of[np.concatenate([np.empty(0, np.int64), *(entry.members for entry in sites.sums)])]
    order = np.argsort(values, kind="stable")
    entries = (
        owner_starts(values, len(variable)),
        owners(run_starts([len(entry.members) for entry in sites.sums]))[order],
        np.concatenate([np.empty(0), *(entry.coefficients for entry in sites.sums)])[order],
    )
    limits = np.array([entry[2:] for entry in sites.sums], float).reshape(-1, 4).T.copy()
    return SiteModel(value_start, variable, cost, *links, *entries, *limits)


def to_values(model: SiteModel, ones: Array, rng: np.random.Generator) -> Array:
    """Each site's value for rows of zeros and ones. Of several ones in a site, one is picked at random."""
    lots = np.where(model.variable < 0, 0.0, np.where(ones[:, model.variable], 1.0, -2.0))
    lots += rng.random(lots.shape)
    first, (site, value) = model.value_start[:-1], ranges(0, model.sizes)
    winners = lots == np.maximum.reduceat(lots, first, axis=1)[:, site]
    return np.ascontiguousarray(np.maximum.reduceat(winners * value, first, axis=1))


def to_ones(model: SiteModel, values: Array, num_variables: int) -> Array:
    """Rows of zeros and ones from each site's value."""
    ones = np.zeros((len(values), num_variables + 1), np.int8)
    np.put_along_axis(ones, model.variable[model.value_start[:-1] + values], 1, axis=1)
    return ones[:, :-1]
