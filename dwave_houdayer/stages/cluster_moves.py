"""The paper's random moves, which reach states across the hubs that an elimination held."""

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.terms import HELD, Terms
from ..engines.moves.kernels import Rules
from ..engines.moves.pool import Pool
from ..search.stage import Find, Known, Subproblem
from ..views.view import View, same
from .champion import Champion
from .graph import GraphStage

MOST_LISTED = 2**17  # a level much larger than this gains nothing from states found one at a time
MOVE_SEEDS = 256


class ClusterMoves(GraphStage):
    """Moves among members of the level and the lowest samples."""

    source = "moves"

    @classmethod
    def applies(cls, subproblem: Subproblem, view: View[Terms]) -> bool:
        return view.project is same

    def run(self, known: Known, budget: Budget) -> Find:
        champion, level = Champion.of(self, known), known.level
        if not level or not (level.parts[0].blocks == HELD).any() or level.ways >= 8 * MOST_LISTED:
            return Find()
        problem, members = champion.incumbent.problem, level.choose(MOVE_SEEDS, level.best, self.rng)
        found = bits.distinct(np.concatenate([level.best, members, champion.samples[:MOVE_SEEDS]]))
        if len(found) < 2:
            return Find()
        rules = Rules(tolerance=problem.tolerance)
        pool = Pool(problem.terms, found, rules, self.subproblem.options.max_pool, self.rng)
        for until in np.linspace(0, min(MOST_LISTED, 4 * pool.moves_per_call), 17, dtype=int)[1:]:
            if budget.seconds_left() > champion.reserve(budget):
                pool.move(int(until))
        find = champion.settle(pool.states(pool.best_rows()), 1.0, budget)
        return find._replace(tallies={"moves": int(pool.tally["moves"])})
