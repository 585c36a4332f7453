"""Degeneracy, fairness and diversity statistics of any sample set.

These work on a sampler's raw output as well as on results of `resample`, whose ``info["houdayer"]``
already holds the main ones.
"""

from .clusters import Clusters, cluster_sizes
from .distances import max_min_hamming, nearest_distances
from .marginals import MarginalBias, VariableBias, marginal_bias
from .scorecard import Scorecard, scorecard
from .spectrum import LevelStats, by_level
from .tally import level_counts
from .uniformity import Fairness, fairness, rank_histogram, rank_limit
from .unseen import Estimate, estimate_degeneracy

__all__ = [
    "Clusters",
    "Estimate",
    "Fairness",
    "LevelStats",
    "MarginalBias",
    "Scorecard",
    "VariableBias",
    "by_level",
    "cluster_sizes",
    "estimate_degeneracy",
    "fairness",
    "level_counts",
    "marginal_bias",
    "max_min_hamming",
    "nearest_distances",
    "rank_histogram",
    "rank_limit",
    "scorecard",
]
