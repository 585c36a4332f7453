"""The stages of each method that searches. A new stage is a module in `stages/` and a line here."""

from ..search.loop import Method
from ..stages.backtracking import Backtracking
from ..stages.cluster_moves import ClusterMoves
from ..stages.counting import Counting
from ..stages.crossover import Crossover
from ..stages.elimination import Elimination
from ..stages.enumeration import Enumeration
from ..stages.excitations import Excitations
from ..stages.mip import Mip
from ..stages.mip_neighbourhoods import MipNeighbourhoods
from ..stages.recombination import Recombination
from ..stages.site_annealing import SiteAnnealing
from ..stages.slices import Slices
from ..stages.symmetry import Symmetry
from ..stages.tabu import Tabu
from ..stages.weighting import Weighting

AUTO = Method(
    opening=[Enumeration, Elimination, Tabu, Counting, Crossover, Weighting, Recombination],
    turns=[
        Tabu,
        Weighting,
        SiteAnnealing,
        Backtracking,
        Mip,
        MipNeighbourhoods,
        Crossover,
        Excitations,
        Counting,
        Enumeration,
        Symmetry,
    ],
    closing=[Symmetry],
    proofs=[Slices],
)
RECOMBINE = Method(opening=[Crossover, Recombination, ClusterMoves])
