"""The tree along which sites are assigned: every link and every sum lies on one path from a root."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import Array, kernel
from ...core.rng import kernel_seed, next_unit
from ...core.runs import owner_starts
from ...core.terms import build_terms, owners
from ...limits import MAX_WIDTH
from ..exact.ordering import min_fill
from ..sites.sites import SiteModel

PATHS = 8  # orders to try, from different first sites
PATH_STEPS = 3 * 10**7  # links looked at, for all of them
PATH_HANDICAP = 0.5  # bits, by which the guess flatters a path: measured on colourings of 14 graphs

_SMALL_SUM = 8  # sites; a larger sum is a number to carry along rather than a clique


class Tree(NamedTuple):
    """Sites from the roots down, and what each inherits from those above it."""

    order: list[int]
    parent: list[int]  # by site, -1 for a root
    fringe: list[int]  # by site, as bits: itself, and the sites below it that are linked to one above it
    open_sums: list[int]  # likewise: the sums with members both above it and in or below it
    log2_nodes: float  # a rough guess at the work


def _bit_sets(rows: Array, columns: Array, count: int, width: int) -> list[int]:
    matrix = np.zeros((count, width), bool)
    matrix[rows, columns] = True
    return [
        int.from_bytes(row, "little") for row in map(bytes, np.packbits(matrix, axis=1, bitorder="little"))
    ]


def members_of(bit_set: int) -> Array:
    """The positions of an integer's set bits."""
    as_bytes = np.frombuffer(bit_set.to_bytes(-(-bit_set.bit_length() // 8), "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(as_bytes, bitorder="little"))


def choose_tree(model: SiteModel, plain: SiteModel, last: Array, rng: np.random.Generator) -> Tree:
    """The most promising of an elimination tree and some paths that keep the frontier small.

    Args:
        model: The model to assign.
        plain: The same without the conflicts that its sums imply, which would hide its shape.
        last: Which sites to put at the leaves.
        rng: Breaks ties.
    """
    count, num_sums = len(model.sizes), len(model.low)
    pair_site, pair_sum = np.divmod(
        np.unique(model.entry_site * num_sums + model.entry_sum), max(1, num_sums)
    )
    choices = np.add.reduceat(np.isfinite(model.cost), model.value_start[:-1], dtype=int)
    per_site = float(np.log2(choices).mean())
    reach = np.bincount(model.entry_sum, np.abs(model.entry_coefficient), num_sums)
    per_sum = float(np.log2(1 + np.minimum(reach, np.abs(model.high))).mean()) if num_sums else 0.0
    own, sums = owners(plain.link_start), _bit_sets(pair_site, pair_sum, count, num_sums)
    links = _bit_sets(owners(model.link_start), model.link_site, count, count)
    plain_links = _bit_sets(own, plain.link_site, count, count)

    orders = [_by_elimination(plain, pair_site, pair_sum)]
    strength = (
        np.add.reduceat(plain.table != 0, plain.link_table[:-1], dtype=float) if len(own) else np.empty(0)
    )
    graph = (
        plain.link_start,
        plain.link_site,
        strength,
        owner_starts(pair_site, count),
        pair_sum,
    )
    affordable = PATH_STEPS // (count * (count + len(own) + len(pair_sum)))
    for first in rng.permutation(count)[: min(PATHS, affordable)].tolist():
        orders.append(np.empty(count, np.int64))
        waiting = np.diff(plain.link_start), np.bincount(pair_sum, minlength=num_sums)
        _narrow_path(
            graph,
            *waiting,
            np.log2(choices) / max(per_site, 0.1),
            per_sum / max(per_site, 0.1),
            first,
            kernel_seed(rng),
            orders[-1],
        )
    eliminated, *paths = [
        _grow(
            order[np.argsort(last[order], kind="stable")].tolist(),
            links,
            plain_links,
            sums,
            per_site,
            per_sum,
        )
        for order in orders
    ]
    path = min(paths[::-1], key=lambda tree: tree.log2_nodes, default=eliminated)
    lead = eliminated.log2_nodes - path.log2_nodes
    return path if abs(lead) < 1e-9 or lead > PATH_HANDICAP else eliminated  # all orders tie on a clique


def _by_elimination(model: SiteModel, pair_site: Array, pair_sum: Array) -> Array:
    count, keys = len(model.sizes), [owners(model.link_start) * len(model.sizes) + model.link_site]
    by_sum = np.argsort(pair_sum, kind="stable")
    entry, site = pair_sum[by_sum], pair_site[by_sum]
    small = np.bincount(entry)[entry] <= _SMALL_SUM
    entry, site = entry[small], site[small]
    keys += [
        (site[:-step] * count + site[step:])[entry[:-step] == entry[step:]] for step in range(1, _SMALL_SUM)
    ]
    rows, columns = np.divmod(np.unique(np.concatenate(keys)), count)
    once = rows < columns
    order, held = min_fill(
        build_terms(np.zeros(count), (rows[once], columns[once], np.ones(once.sum()))), MAX_WIDTH
    )
    return np.concatenate([held[::-1], order[::-1]]).astype(np.int64)


@kernel
def _narrow_path(
    graph: tuple[Array, Array, Array, Array, Array],
    links_left: Array,
    members_left: Array,
    width: Array,
    sum_width: float,
    site: int,
    state: np.uint64,
    order: Array,
) -> None:
    """Take next the site that widens the frontier least, has fewest values, and is most tied to it.

    The frontier is the sites taken that still have a link to come, and the sums begun but not ended.
    """
    link_start, link_site, strength, pair_start, pair_sum = graph
    taken, begun = np.zeros(len(order)), np.zeros(len(members_left))
    for place in range(len(order)):
        order[place], taken[site] = site, 1.0
        for link in range(link_start[site], link_start[site + 1]):
            links_left[link_site[link]] -= 1
        for pair in range(pair_start[site], pair_start[site + 1]):
            members_left[pair_sum[pair]] -= 1
            begun[pair_sum[pair]] += 1
        best = np.inf
        for rival in range(len(order)):
            if taken[rival]:
                continue
            growth, tied, loose = width[rival] * (links_left[rival] > 0), 0.0, 0.0
            for link in range(link_start[rival], link_start[rival + 1]):
                other = link_site[link]
                growth -= taken[other] * width[other] * (links_left[other] == 1)
                tied += taken[other] * strength[link]
                loose += (1 - taken[other]) * strength[link]
            for pair in range(pair_start[rival], pair_start[rival + 1]):
                entry = pair_sum[pair]
                growth += sum_width * ((begun[entry] == 0) * 1.0 - (members_left[entry] == 1) * 1.0)
                tied, loose = tied + begun[entry], loose + members_left[entry]
            state, lot = next_unit(state)
            score = (
                growth - (tied + 1e-3 * lot) / (1 + tied + loose) + width[rival] - 100 * (width[rival] == 0)
            )
            if score < best:
                best, site = score, rival


def _grow(
    order: list[int],
    links: list[int],
    plain_links: list[int],
    sums: list[int],
    per_site: float,
    per_sum: float,
) -> Tree:
    """The elimination tree of an order. From the end, each site adopts the subtrees that it has a tie to."""
    count = len(order)
    above, linked_above, sums_above = [0] * count, [0] * count, [0] * count
    seen = reached = begun = 0
    for site in order:
        above[site], linked_above[site], sums_above[site] = seen, reached, begun
        seen, reached, begun = seen | 1 << site, reached | links[site], begun | sums[site]
    parent, fringe, open_sums, work = [-1] * count, [0] * count, [0] * count, 0.0
    subtrees: dict[int, tuple[int, int, int]] = {}  # by root: its sites, their plain links, and their sums
    for place in range(count - 1, -1, -1):
        site = order[place]
        below, context, touched = 1 << site, plain_links[site], sums[site]
        for root in [
            r for r, (some, _, theirs) in subtrees.items() if some & links[site] or theirs & sums[site]
        ]:
            some, linked, theirs = subtrees.pop(root)
            parent[root], below, context, touched = site, below | some, context | linked, touched | theirs
        subtrees[site] = below, context, touched
        fringe[site], open_sums[site] = below & linked_above[site] | 1 << site, touched & sums_above[site]
        width = per_site * (context & above[site]).bit_count() + per_sum * open_sums[site].bit_count()
        work += 2.0 ** min(width, per_site * place, 1000) * fringe[site].bit_count()
    return Tree(order, parent, fringe, open_sums, math.log2(work))
