"""All the lowest states that respect the sites, by dynamic programming down a tree and back."""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.jit import Array
from ...core.runs import owner_starts, run_starts
from ...core.terms import owners
from ..sites.sites import SiteModel
from .branching import SUM_COSTS, Assignment, Branches, Nodes, find_branches, masks_of, merge_branches
from .lower_bound import contributions
from .tree import Tree, members_of

LAYER_WORK = 1.5e5  # work, for the Python around one site
BRANCH_WORK = 80  # work
BRANCH_WORK_PER_COST = 1.5  # work, for each number in a state
EXACT_LAYER_SHARE = 0.6  # of the work left, that one layer of an exact count may take
ENCODING_WORK_PER_VALUE = 70  # work, for a branch that stays, and each value of its site
BEAM_SHARE = 0.3  # of the work, besides, once the count is cut
LEAST_BRANCHES = 32  # in a layer, whatever the work
BRANCHES_PER_CALL = 2**18  # of up to `COSTS_PER_BRANCH`, or fewer of more
COSTS_PER_BRANCH = 16
LEAST_PIECE, MOST_PIECES = 2**18, 4  # costs to read, that are worth a thread; and pieces of one call
MOST_BRANCHES = 2**23  # in all layers, of about 20 bytes each, and a few times that in the diagram
MOST_LAYER_COSTS = 2**24  # in the states below one layer, of 8 bytes each
MOST_DIAGRAM_NODES = 6 * 10**6  # about, of 100 bytes each while they are counted


class Layer(NamedTuple):
    """The branches of one site, sorted by node, and the node that each leads to in each child."""

    num_nodes: int
    node: Array
    value: Array
    cost: Array
    links: dict[int, Array]

    def only(self, kept: Array) -> "Layer":
        links = {child: link[kept] for child, link in self.links.items()}
        return Layer(self.num_nodes, self.node[kept], self.value[kept], self.cost[kept], links)


class Count(NamedTuple):
    """What one pass found."""

    layers: dict[int, Layer] | None  # by site, with the branches of the lowest states; None without any
    finished: bool  # whether no branch was given up
    depth: float = 0.0  # the share of the sites that were assigned before one was
    work: float = 0.0
    floor: float = -math.inf  # no state is lower


class Pass:
    """One pass. Where a layer would pass its share of the work, it keeps its most promising branches."""

    def __init__(
        self,
        model: SiteModel,
        multiplier: Array,
        tree: Tree,
        gap: float,
        work: float,
        budget: Budget,
    ) -> None:
        self._model, self._tree, self._left, self._budget = model, tree, work, budget
        self._beam_work = BEAM_SHARE * work
        self._room, self._finished, self._spent = float(MOST_BRANCHES), True, 0.0
        count, num_sums = len(model.sizes), len(model.low)
        self._children: dict[int, list[int]] = {site: [] for site in range(-1, count)}
        for site in tree.order:
            self._children[tree.parent[site]].append(site)
        pair_site, self._pair_sum, self._pair_least, self._pair_most = contributions(model)
        self._pair_start = owner_starts(pair_site, count)
        self._members_left = np.bincount(self._pair_sum, minlength=num_sums)
        least, most = (
            np.tile(np.bincount(self._pair_sum, ends, num_sums).astype(float), (2, 1))
            for ends in (self._pair_least, self._pair_most)
        )
        places = np.full(count, -1), np.full(num_sums, -1), np.full(count, -1)
        nothing, added = np.empty(0, np.int64), np.zeros((model.sizes.max(), num_sums))
        self._step = Assignment(
            0, gap, multiplier, *places, nothing, nothing, least, most, added, *masks_of(model)
        )
        self._masked = len(self._step.site_masks) > 0
        self._widths = np.ones(count, np.int64) if self._masked else model.sizes
        self._entry_value, self._sizes = owners(model.entry_start), model.sizes
        self._salt = (
            np.random.default_rng(0).integers(2**63, size=len(model.cost) + num_sums, dtype=np.uint64) * 2 + 1
        )

    def run(self, tolerance: float) -> Count:
        """Go down the tree and back, unless the budget's time runs out."""
        model, done = self._model, np.zeros(len(self._sizes), bool)
        layers: dict[int, Layer] = {}
        waiting, exact_layers = [], 0
        for root in self._children[-1]:
            own = (
                self._step.site_masks[[root]]
                if self._masked
                else model.cost[slice(*model.value_start[root : root + 2])]
            )
            waiting.append((root, Nodes(own[None].astype(float), np.zeros(1), np.ones(1))))
        while waiting:
            site, nodes = waiting.pop()
            done[site] = True
            layers[site], below = self._assign(self._enter(site, done), nodes, len(done) - len(layers))
            exact_layers += self._finished
            self._finished &= (in_time := self._budget.in_time())
            if not len(layers[site].node) or not in_time:
                return Count(None, self._finished, exact_layers / len(done), self._spent)
            waiting += below
        lowest = self._lowest(layers, tolerance)
        return Count(lowest, self._finished, exact_layers / len(done), self._spent)

    def _spend(self, work: float) -> None:
        self._left -= work
        self._spent += work

    def _layout(self, site: int) -> tuple[Array, Array]:
        return members_of(self._tree.fringe[site]), members_of(self._tree.open_sums[site])

    def _enter(self, site: int, done: Array) -> Assignment:
        model, step = self._model, self._step
        fringe, sums = self._layout(site)
        start = run_starts(self._widths[fringe])
        step.site_place[:] = step.sum_place[:] = step.table_at[:] = -1
        step.site_place[fringe], step.sum_place[sums] = start[:-1], start[-1] + np.arange(len(sums))
        links = np.arange(*model.link_start[site : site + 2])
        links = links[~done[model.link_site[links]]]
        step.table_at[model.link_site[links]] = model.link_table[links]

        pairs = slice(*self._pair_start[site : site + 2])
        touched = self._pair_sum[pairs]
        step.added[:, step.touched] = 0
        if len(touched):
            self._members_left[touched] -= 1
            for ends, own in (step.least, self._pair_least[pairs]), (step.most, self._pair_most[pairs]):
                ends[0, touched] = ends[1, touched]
                ends[1, touched] = np.where(self._members_left[touched], ends[1, touched] - own, np.nan)
            entries = slice(*model.entry_start[model.value_start[site : site + 2]])
            values = self._entry_value[entries] - model.value_start[site]
            step.added[values, model.entry_sum[entries]] = model.entry_coefficient[entries]
        self._step = step._replace(site=site, linked=model.link_site[links], touched=touched)
        return self._step

    def _assign(
        self, step: Assignment, nodes: Nodes, sites_left: int
    ) -> tuple[Layer, list[tuple[int, Nodes]]]:
        layouts = {child: self._layout(child) for child in self._children[step.site]}
        widths = {
            child: int(self._widths[fringe].sum()) + len(sums) for child, (fringe, sums) in layouts.items()
        }
        numbers = sum(widths.values()) + 2 * sum(
            len(sums) for _, sums in layouts.values()
        )  # totals are dearer
        each = BRANCH_WORK + BRANCH_WORK_PER_COST * numbers
        each += ENCODING_WORK_PER_VALUE * min(5, self._sizes[step.site]) * self._masked
        if widths:
            # Exact layers differ much in size. Once the count is cut, the rest share work of their own alike.
            was_finished, fitting = self._finished, MOST_LAYER_COSTS / sum(widths.values())
            exact = EXACT_LAYER_SHARE * min(self._left / each, self._room)
            even = min((self._beam_work if was_finished else self._left) / each / 2, self._room) / sites_left
            most, cut_to = (int(max(LEAST_BRANCHES, min(fitting, n))) for n in (exact, even))
            branches = self._branches(step, nodes, max(most * was_finished, cut_to), cut_to)
            self._left = self._beam_work if was_finished and not self._finished else self._left
        else:
            branches = self._branches(step, nodes, math.inf, 0)
        count = len(branches.node)
        self._spend(LAYER_WORK + each * count)
        self._room -= count
        links, below = {}, []
        for child, layout in layouts.items():
            new = Nodes(np.empty((count, widths[child])), np.empty(count), np.empty(count))
            index = (
                np.full(1 << (2 * count).bit_length(), -1, np.int32),
                new.states.view(np.uint64),
                self._salt[: widths[child]],
            )
            links[child] = np.empty(count, np.int32)
            used = merge_branches(self._model, step, nodes.states, branches, layout, new, index, links[child])
            paths = new.paths[:used]
            below.append(
                (
                    child,
                    Nodes(new.states[:used], new.bound[:used], paths / paths.max(initial=1e-300) + 1e-300),
                )
            )
        return Layer(len(nodes.bound), branches.node, branches.value, branches.cost, links), below

    def _branches(self, step: Assignment, nodes: Nodes, most: float, cut_to: int) -> Branches:
        """The affordable branches; the best `cut_to` of them if there are more than `most`."""
        size, found, count = int(self._sizes[step.site]), [], 0
        costs = self._widths[step.linked].sum() + SUM_COSTS * len(step.touched)
        per_call = 1 + int(BRANCHES_PER_CALL / size / max(1, costs / COSTS_PER_BRANCH))
        for first in range(0, len(nodes.bound), per_call):
            end = min(first + per_call, len(nodes.bound))
            pieces = min(MOST_PIECES, 1 + int((end - first) * size * costs / LEAST_PIECE))
            ends = [first + (end - first) * piece // pieces for piece in range(pieces + 1)]
            for branches, work in self._budget.runtime.map(partial(self._find, step, nodes), pairwise(ends)):
                self._spend(BRANCH_WORK_PER_COST * work)
                found.append(branches)
                count += len(branches.node)
            if count > most:
                found, count, self._finished = [_best(_joined(found), cut_to, step.gap)], cut_to, False
                most = cut_to
            if end < len(nodes.bound) and (
                self._left < 0 and not self._finished or not self._budget.in_time()
            ):
                self._finished = False
                break
        return _joined(found)

    def _find(self, step: Assignment, nodes: Nodes, span: tuple[int, int]) -> tuple[Branches, int]:
        room = (span[1] - span[0]) * int(self._sizes[step.site])
        out = Branches(*np.empty((2, room), np.int32), *np.empty((4, room)))
        used, work = find_branches(self._model, step, nodes, *span, out)
        return Branches(*(column[:used].copy() for column in out)), work

    def _lowest(self, layers: dict[int, Layer], tolerance: float) -> dict[int, Layer] | None:
        """Keep the branches near their node's lowest cost, priced by their miss, that a root leads to."""
        lowest: dict[int, Array] = {}
        for site in reversed(layers):
            layer = layers[site]
            totals = layer.cost + sum(lowest.pop(child)[link] for child, link in layer.links.items())
            lowest[site] = np.full(layer.num_nodes, np.inf)
            np.minimum.at(lowest[site], layer.node, totals)
            regrets = totals - np.nan_to_num(lowest[site], posinf=0.0)[layer.node]
            layers[site] = layer._replace(cost=regrets).only(regrets <= tolerance)
        if not all(np.isfinite(cost[0]) for cost in lowest.values()):
            return None
        self._keep_reached(layers, math.inf)
        nodes = sum(len(layer.node) * self._sizes[site] / 2 for site, layer in layers.items())
        if nodes > MOST_DIAGRAM_NODES:
            self._finished = False
            self._keep_reached(layers, 2 * MOST_DIAGRAM_NODES / self._sizes.sum())
        return layers

    def _keep_reached(self, layers: dict[int, Layer], most: float) -> None:
        """Keep the branches that a root leads to: each node's first, and others up to `most` in a layer."""
        reached = {root: np.ones(1, bool) for root in self._children[-1]}
        for site, layer in layers.items():
            layer = layer.only(reached.pop(site)[layer.node])
            if len(layer.node) > most:
                is_first = np.diff(layer.node, prepend=-1) > 0
                layer = layer.only(is_first | (np.cumsum(~is_first) <= most - is_first.sum()))
            layers[site] = layer
            for child, link in layer.links.items():
                reached[child] = np.zeros(layers[child].num_nodes, bool)
                reached[child][link] = True


def _joined(parts: list[Branches]) -> Branches:
    return parts[0] if len(parts) == 1 else Branches(*map(np.concatenate, zip(*parts)))


def _best(branches: Branches, count: int, gap: float) -> Branches:
    """The branches of lowest bound, and among equals those that promise most states."""
    rank = branches.bound / (gap or 1.0) - 1e-6 * (np.log(branches.paths) + branches.freedom)
    kept = np.sort(np.argpartition(rank, count - 1)[:count])
    return Branches(*(column[kept] for column in branches))
