"""Seeded generators of problems with many ground states.

Spin glasses are SPIN models without fields, so their ground states come in spin-reversed pairs.
The other problems are BINARY, and have exactly one ground state for each solution.
"""

from .graphs import graph_coloring, independent_set
from .satisfiability import cnf, random_ksat
from .spin_glasses import chimera, cubic, grid, pegasus, spin_glass, zephyr

__all__ = [
    "chimera",
    "cnf",
    "cubic",
    "graph_coloring",
    "grid",
    "independent_set",
    "pegasus",
    "random_ksat",
    "spin_glass",
    "zephyr",
]
