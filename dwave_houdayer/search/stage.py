"""What a stage is told, what it hands in, and what the loop may ask of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple

import numpy as np

from ..core.budget import Budget
from ..core.jit import Array
from ..inputs.model import Model
from ..level.product import Level
from ..options import Options
from ..views.view import Form, View


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Components of the model that are searched together. States and energies are over these alone."""

    variables: Array  # the whole model's bits that it covers
    model: Model
    samples: Array  # distinct feasible states to start from, lowest first
    infeasible: Array  # the reads that break a constraint, closest first
    tolerance: float  # how much of the level's width it may use
    options: Options
    views: list[View[Any]]


class Known(NamedTuple):
    """What the keeper knew of a subproblem when a turn was given. A stage must not change it."""

    energy: float  # the lowest; infinite while no state is feasible
    tolerance: float  # states up to this much higher are in the level
    level: Level | None
    states: Array  # the lowest distinct feasible states, lowest first
    energies: Array
    local_minima: Array  # the best feasible state of each recent turn, latest first: these differ more
    near_misses: Array  # infeasible states, closest first
    lower_bound: float
    exhausted: bool  # the level is whole if the detected constraints are real: it steers, and claims nothing
    is_lowest: bool  # that no state is lower is proved, or likewise follows from those constraints
    rest: float = 0.0  # the offset and the other subproblems' energies: what the user's energy has besides
    spent: float = 0.0  # work of all the stages so far
    stalled: float = 0.0  # how much of that was done since the energy last fell
    deadline: float = math.inf  # the loop's, which moves if time that was kept back is handed to it


class Find(NamedTuple):
    """What a turn brought, over the subproblem's bits and in its energies. The keeper checks all of it."""

    states: Array | None = None  # any packed states, feasible or not
    level: Level | None = None  # states of one energy, in one part
    rounding: float = 0.0  # by how much rounding may have blurred that level
    lower_bound: float = -math.inf  # proved; infinite where no state is feasible
    complete: bool = False  # proved: no state is lower than the level, and none of its energy is missing
    exhausted: bool = False  # see `Known`
    likely_bound: float = -math.inf  # a lower bound if the detected constraints are real
    tallies: Mapping[str, int] = {}  # "sweeps", "moves" or "symmetries", for the report


class Stage(Generic[Form]):
    """One way to improve on what is known. The loop makes one for each view that it `applies` to.

    A turn may run on any thread, beside those of other stages. So that a seed gives one result, it may
    depend only on its `Known`, its own earlier turns and `rng`, and on the clock only through its budget.
    The constructor and the questions run in the loop itself: leave all real work to `run`.
    """

    form: ClassVar[type]  # of the views that it takes
    source: ClassVar[str]  # its key in the report's ``sources`` and ``timing``
    counts: ClassVar[bool] = False  # whether it is there to fill the level, and not to lower it
    parallel: ClassVar[bool] = False  # whether more copies of it, each with its own `rng`, should run at once

    def __init__(self, subproblem: Subproblem, view: View[Form], rng: np.random.Generator) -> None:
        self.subproblem, self.view, self.rng = subproblem, view, rng

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Form]) -> bool:
        """Whether it is of any use on a view of its form."""
        return True

    @property
    def default_work(self) -> float:
        """What it adds to the work of a call at an effort of 1, for as long as it wants turns."""
        return 0.0

    @property
    def setup_work(self) -> float:
        """What its first turn takes besides, before it can gain. Cheaper stages go first."""
        return 0.0

    def request(self, known: Known, offer: float) -> float:
        """The work that it wants for its next turn, or 0 to pass. A larger turn is longer in coming."""
        return offer

    def priority(self, known: Known) -> float:
        """A factor on its share: below 1 while its turn is premature, above 1 if it gains late."""
        return 1.0

    def run(self, known: Known, budget: Budget) -> Find:
        """Go on from where it left off, telling the budget what it spends."""
        raise NotImplementedError
