"""Permutations of the variables that keep the structure, and the copies of a state that they give.

They come from colour refinement with individualisation, as in McKay's nauty but without backtracking, so
some may be missed. Colours are hashes, so the caller checks the copies' energies.
"""

from collections.abc import Callable

import numpy as np

from ...core import bits
from ...core.jit import Array
from ...core.runs import owner_starts
from .structure import Structure


def _mixed(words: Array) -> Array:
    words = (words ^ words >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return words ^ words >> np.uint64(29)


def _hashed(numbers: Array) -> Array:
    """Equal for numbers that differ by rounding, but for bad luck."""
    return _mixed(_mixed((numbers + 0.0).view(np.uint64) + np.uint64(2**15) >> np.uint64(16)))


class _ColouredGraph:
    """The variables, and a vertex for each sum."""

    def __init__(self, structure: Structure, steps: float) -> None:
        size, edges = structure.num_variables, [structure.pairs()]
        for vertex, entry in enumerate(structure.sums, size):
            hub = np.full(len(entry.members), vertex)
            edges += [(hub, entry.members, entry.coefficients), (entry.members, hub, entry.coefficients)]
        limits = _hashed(np.array([entry[2:] for entry in structure.sums], float).reshape(-1, 4))
        self.colours = np.concatenate(
            [_hashed(structure.objective.field), limits @ np.array([3, 5, 7, 11], np.uint64)]
        )
        everything = np.arange(len(self.colours))
        rows, columns, weights = map(
            np.concatenate, zip(*edges, (everything, everything, np.full(len(everything), np.inf)))
        )
        order = np.argsort(rows, kind="stable")
        self._start, self._neighbour = owner_starts(rows)[:-1], columns[order]
        self._weight = _hashed(weights[order]) | np.uint64(1)
        self.steps = steps

    def refined(self, colours: Array, singled_out: int | None = None) -> Array:
        """Recolour each vertex by its neighbours' colours, until that tells no more of them apart."""
        colours, known = colours.copy(), 0
        if singled_out is not None:
            colours[singled_out] ^= np.uint64(0x5851F42D4C957F2D)
        while known < (known := int(np.count_nonzero(np.diff(np.sort(colours)))) + 1) < len(colours):
            colours = _mixed(np.add.reduceat(_mixed(colours)[self._neighbour] * self._weight, self._start))
            self.steps -= len(self._neighbour) + 10 * len(colours) + 5000
        return colours


def _largest_cell(colours: Array) -> Array:
    values, counts = np.unique(colours, return_counts=True)
    return np.flatnonzero(colours == values[counts.argmax()])


def find_symmetries(
    structure: Structure, steps: float, go_on: Callable[[], bool]
) -> tuple[list[Array], float]:
    """Generators of the symmetries, as far as `steps` links looked at allow; and the steps that it took."""
    from scipy.cluster.hierarchy import DisjointSet

    graph, size = _ColouredGraph(structure, steps), structure.num_variables
    path = [graph.refined(graph.colours)]
    while len(cell := _largest_cell(path[-1][:size])) > 1:
        if graph.steps < 0 or not go_on():
            return [], steps
        path.append(graph.refined(path[-1], cell[0]))
    generators, orbits = [], DisjointSet(range(size))
    for depth in range(len(path) - 2, -1, -1):
        first, *others = _largest_cell(path[depth][:size]).tolist()
        for vertex in others:
            if graph.steps > 0 and not orbits.connected(first, vertex) and go_on():
                images = _match(graph, path[depth:], vertex, size)
                for pair in enumerate([] if images is None else images.tolist()):
                    orbits.merge(*pair)
                generators += [] if images is None else [images]
    return generators, steps - graph.steps


def _match(graph: _ColouredGraph, path: list[Array], vertex: int, size: int) -> Array | None:
    """The permutation from the path's end to where singling out `vertex` instead leads, if they are alike."""
    colours = path[0]
    for expected in path[1:]:
        colours = graph.refined(colours, vertex)
        if colours.sum() != expected.sum():
            return None
        vertex = _largest_cell(colours[:size])[0]
    images = np.empty(size, np.int64)
    images[np.argsort(path[-1][:size])] = np.argsort(colours[:size])
    return images


def closure(states: Array, generators: list[Array], most: int) -> Array:
    """Distinct packed states and their images, until there are `most`."""
    fresh = states
    while generators and len(fresh) and len(states) < most:
        images = [bits.gather(fresh, len(images), images) for images in generators]
        known, states = len(states), bits.distinct(np.concatenate([states, *images]))
        fresh = states[known:]
    return states
