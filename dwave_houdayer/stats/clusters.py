"""The Houdayer clusters between pairs of samples, which decide whether moves can gain anything."""

from typing import Any, NamedTuple

import numpy as np

from ..core import bits
from ..core.contraction import refine
from ..core.jit import Array
from ..core.terms import Terms
from ..inputs.model import read_model
from ..inputs.reads import read_samples
from ..options import check_integer


class Clusters(NamedTuple):
    """The connected sets of variables on which pairs of distinct states differ.

    Attributes:
        pairs: How many pairs were examined.
        sizes: The size of every cluster of every pair.
        spanning_share: The share of pairs with a single cluster. It spans their whole difference, so the
            move merely swaps the two states.
        largest_share: The mean share of a pair's differing variables that is in its largest cluster.
    """

    pairs: int
    sizes: Array
    spanning_share: float
    largest_share: float


def _choose_pairs(size: int, most: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Distinct unordered pairs: a state, and one up to half way round from it."""
    total = size * (size - 1) // 2
    steps, first = np.divmod(rng.choice(total, min(most, total), replace=False), size)
    return first, (first + steps + 1) % size


def sample_clusters(terms: Terms, states: Array, num_pairs: int, rng: np.random.Generator) -> Clusters | None:
    """`cluster_sizes` of distinct packed states."""
    if len(states) < 2:
        return None
    num_variables = len(terms.field)
    no_signature, per_pair = np.zeros(num_variables, np.uint64), []
    first, second = _choose_pairs(len(states), num_pairs, rng)
    for start in range(0, len(first), 64):
        differences = states[first[start : start + 64]] ^ states[second[start : start + 64]]
        for differs in bits.unpack(differences, num_variables, low=0):
            sizes = np.bincount(refine(terms, differs.astype(np.int32), no_signature)[differs.view(bool)])
            per_pair.append(sizes[sizes > 0])
    sizes, number = np.concatenate(per_pair), np.array([len(part) for part in per_pair])
    starts = number.cumsum() - number
    largest = np.maximum.reduceat(sizes, starts) / np.add.reduceat(sizes, starts)
    return Clusters(len(per_pair), sizes, float((number == 1).mean()), float(largest.mean()))


def cluster_sizes(
    model: Any, samples: Any, *, num_pairs: int = 100, seed: int | np.random.Generator | None = None
) -> Clusters | None:
    """The Houdayer clusters of random pairs of distinct samples.

    Args:
        model: A BQM or `BinaryPolynomial`.
        samples: A sample set, or any samples-like that `resample` takes.
        num_pairs: How many pairs to examine, or all of them if there are fewer.
        seed: The same seed gives the same pairs.

    Returns:
        The clusters, or None with fewer than two distinct samples.

    Examples:
        >>> import dimod
        >>> path = dimod.BQM.from_ising({}, {(0, 1): 1, (1, 2): 1, (2, 3): 1})
        >>> clusters = cluster_sizes(path, [[1, 1, 1, 1], [-1, -1, 1, -1]])
        >>> clusters.sizes.tolist(), clusters.spanning_share
        ([2, 1], 0.0)
    """
    num_pairs, rng = check_integer("num_pairs", num_pairs, 1), np.random.default_rng(seed)
    checked = read_model(model)
    return sample_clusters(checked.spin, read_samples(checked, samples).states, num_pairs, rng)
