"""What is run: the ensembles of instances, and the budgets."""

from dataclasses import dataclass
from typing import Literal

METHODS = ("moves", "auto")


@dataclass(frozen=True)
class Ensemble:
    """How to make an instance, its reads and its reference.

    Attributes:
        graph: The lattice.
        side: Cells of a Chimera graph, or sites of a cubic lattice, along one axis.
        couplings: As in `dwave_houdayer.problems`.
        annealer: The source of the reads; see `annealers`.
        num_reads: Reads of each instance.
        num_sweeps: Sweeps of each read.
        degeneracy: The fewest and most ground states that an instance may have.
        effort: That of each reference run. With 0 the instance is solved exactly instead.
    """

    graph: Literal["chimera", "cubic"]
    side: int
    couplings: Literal["sidon", "gaussian"]
    annealer: Literal["forward", "reverse", "classical"]
    num_reads: int
    num_sweeps: int
    degeneracy: tuple[int, int] = (2, 2)
    effort: float = 0

    @property
    def spins(self) -> int:
        return 8 * self.side**2 if self.graph == "chimera" else self.side**3


@dataclass(frozen=True)
class Settings:
    """The size of a run. Numbers of instances are for each ensemble."""

    chimera: tuple[Ensemble, ...]
    cubic: tuple[Ensemble, ...]
    gaussian: tuple[Ensemble, ...]
    fairness: Ensemble
    instances: int
    subsets: int  # random cuts of each pool
    long_moves: int
    short_moves: int
    thermal_side: int
    thermal_instances: int
    temperatures: tuple[float, float, int]  # lowest, highest, how many


FULL = Settings(
    chimera=(
        Ensemble("chimera", 3, "sidon", "forward", 100, 100, (8, 768)),
        *(Ensemble("chimera", side, "sidon", "reverse", 200, 12, (24, 768), 10) for side in (8, 9, 10, 11)),
    ),
    cubic=tuple(Ensemble("cubic", side, "sidon", "classical", 500, 500, (8, 32), 3) for side in (4, 5, 6)),
    gaussian=(
        Ensemble("chimera", 3, "gaussian", "forward", 20, 200),
        Ensemble("chimera", 4, "gaussian", "forward", 20, 200),
        *(Ensemble("chimera", side, "gaussian", "forward", 20, 200, effort=10) for side in (8, 9, 10)),
    ),
    fairness=Ensemble("chimera", 3, "sidon", "forward", 1500, 100, (8, 768)),
    instances=12,
    subsets=3,
    long_moves=2**20,
    short_moves=2**17,
    thermal_side=6,
    thermal_instances=4,
    temperatures=(0.212, 1.636, 30),
)

QUICK = Settings(
    chimera=(
        Ensemble("chimera", 2, "sidon", "forward", 30, 30, (4, 96)),
        Ensemble("chimera", 5, "sidon", "reverse", 30, 12, (12, 768), 1),
    ),
    cubic=(Ensemble("cubic", 4, "sidon", "classical", 100, 100, (4, 32), 0.3),),
    gaussian=(
        Ensemble("chimera", 3, "gaussian", "forward", 10, 30),
        Ensemble("chimera", 5, "gaussian", "forward", 10, 30, effort=1),
    ),
    fairness=Ensemble("chimera", 2, "sidon", "forward", 400, 30, (4, 96)),
    instances=3,
    subsets=1,
    long_moves=2**14,
    short_moves=2**13,
    thermal_side=3,
    thermal_instances=1,
    temperatures=(0.8, 1.636, 4),
)
