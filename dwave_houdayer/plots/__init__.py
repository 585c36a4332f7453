"""Pictures of results and of any sample set. They need matplotlib, which the ``plots`` extra installs.

Each function draws on the axes that it is given, or on a new figure, and returns them. The child is
orange and the result blue throughout.
"""

from .bias import rank_histogram, theta_by_level
from .figure import overview
from .gains import degeneracy, energies, hamming_distances
from .structure import backbone

__all__ = [
    "backbone",
    "degeneracy",
    "energies",
    "hamming_distances",
    "overview",
    "rank_histogram",
    "theta_by_level",
]
