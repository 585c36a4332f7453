"""The method "fair": "auto", then the size of the whole lowest level and new rows from all of it."""

import math
import warnings

import numpy as np

from ..core.budget import Budget
from ..core.jit import Array
from ..core.lanes import LANES
from ..engines.population.annealing import Annealing, Round
from ..engines.population.draws import Draws, are_balanced, estimate_size, marginals_of
from ..engines.population.recapture import draw_from_union, size_by_overlap
from ..engines.population.rounds import FAIR_WORK, MOST_WALKER_VALUES, Rounds
from ..engines.population.walkers import Populate
from ..errors import EquilibrationWarning, callers_level
from ..level.product import Level
from ..search.job import Job
from .outcome import LevelEstimate, Outcome
from .searches import first_search, repeat_search
from .walkers import choose_walkers

# Tuned on the models of the benchmark `fair`.
UNSURE_SHARE = 0.7  # of the work left, for a last round that searches may have to follow
FAIR_PRECISION = 0.06  # half the interval's width, in natural logarithms, at which to stop early
DRAWS_PER_ROW = 2.0  # effective draws for each new row, likewise
PILOT_WALKERS = 64  # walkers in the run that measures the length of the way down
FAIR_PILOT_SHARE = 0.15  # of the work, at most
FIRST_ROUND = 3e8  # work
JUDGING_SHARE = 0.06  # of a time limit, kept back for making sense of the last draws
FAIR_ROUND_GROWTH = 6.0  # times the work of a round that gave no estimate

_LEAST_YIELD = 0.01  # share of a level that draws must amount to, to be worth listing
_UNION_DRAWS = 1024  # from each search, at least


def run_fair(job: Job, budget: Budget) -> Outcome:
    """Find the lowest level, and unless that is proved whole, survey the rest of it."""
    search = first_search(job, budget)
    outcome, has_limit = search.outcome, bool(job.options.time_limit)
    outcome.method = "fair"
    if has_limit and not outcome.level:
        search.resume(budget)
    if outcome.complete or not outcome.level or not job.model.num_variables:
        return outcome
    if populate := choose_walkers(job, outcome):
        with job.runtime.stage("populations"):
            _Survey(job, outcome, populate, budget).run()
    else:
        if has_limit:
            search.resume(budget)
        outcome.doubt = None if outcome.complete else "no fair moves are known for this model's constraints"
    if outcome.doubt and not outcome.estimate:
        advice = ". Allow more work with effort or time_limit" if populate else ""
        message = (
            f"the level's size is not estimated, and the new rows may not be fair draws: {outcome.doubt}"
        )
        warnings.warn(message + advice, EquilibrationWarning, stacklevel=callers_level())
    return outcome


class _Survey:
    """Anneals in ever larger rounds until the figures are good enough or the work is spent."""

    def __init__(self, job: Job, outcome: Outcome, populate: Populate, budget: Budget) -> None:
        self.job, self.outcome, self.populate = job, outcome, populate
        reserve = job.output_seconds(job.options.max_states) + JUDGING_SHARE * (job.options.time_limit or 0)
        self.budget = budget.child(FAIR_WORK * job.options.effort, reserve=reserve)
        self.rounds = Rounds(self.budget)
        self.starts: list[Array] = []  # low states of independent populations
        self.all_arrived = False  # at the level

    def run(self) -> None:
        outcome, rounds = self.outcome, self.rounds
        may_search = not outcome.describe  # searches within constraints would all take the same course
        outcome.doubt = "there was too little time or work to cool the populations"
        if pilot := self.anneal(Round(1, PILOT_WALKERS, 1.0, FAIR_PILOT_SHARE * rounds.left())):
            self.grow(pilot.states)
        least, wanted = rounds.smallest, max(FIRST_ROUND, rounds.smallest)
        while wanted and least <= (left := rounds.left()):
            is_last = wanted > left / 2
            if is_last and may_search and self.starts and not self.all_arrived:
                break  # the rest of the work is better spent on searches
            if is_last:
                wanted = left if outcome.estimate or not may_search else max(least, UNSURE_SHARE * left)
            if (draws := self.anneal(rounds.plan(wanted, self.job.model.num_variables))) is None:
                break
            self.judge(draws)
            least, wanted = 1.5 * wanted, 0.0 if is_last else wanted * self.shortfall()
        if may_search and not outcome.estimate:
            self.search_again()
        self.grow(self.level.best)
        outcome.stop_reason = "estimated" if outcome.estimate else "not_equilibrated"

    @property
    def level(self) -> Level:
        level = self.outcome.level
        assert level
        return level

    @property
    def log_found(self) -> float:
        return self.level.log2_count * math.log(2)

    @property
    def lowest(self) -> float:
        return float(self.job.model.energies(self.level.best)[0])

    @property
    def known(self) -> Array:
        """The given states that are at the level."""
        return self.job.reads.states[self.job.reads.energies <= self.lowest + self.job.tolerance]

    def anneal(self, plan: Round) -> Draws | None:
        job, rounds, lowest = self.job, self.rounds, self.lowest

        def show(spent: float) -> None:
            job.runtime.show(rounds.progress(spent), lowest + job.model.offset, self.level.log2_count)

        annealing = Annealing(job.model, self.populate, plan, job.rng, job.runtime)
        draws = annealing.run(lowest, job.tolerance, self.budget.in_time, show)
        rounds.charge(annealing, finished=draws is not None)
        self.outcome.keeper.tallies["sweeps"] += annealing.sweeps
        if plan.populations > 1:
            self.starts = [some.states()[np.argsort(some.energies)[:LANES]] for some in annealing.populations]
        return draws

    def shortfall(self) -> float:
        """How many times more work the next round should have; 0 if none is needed."""
        whole, options = self.outcome.estimate, self.job.options
        if not whole or not whole.marginals:
            return FAIR_ROUND_GROWTH
        if options.time_limit:
            return math.inf
        width = (whole.size.high - whole.size.low) / 2
        missing = 1 - math.exp(min(0.0, self.log_found - whole.size.high))  # the rest is drawn exactly
        draws = DRAWS_PER_ROW * missing * min(options.max_states, math.exp(min(64.0, whole.size.log)))
        need = max((width / FAIR_PRECISION) ** 2, draws / whole.marginals.typical_draws)
        return min(max(2.0, 1.5 * need), 2 * FAIR_ROUND_GROWTH) if need > 1 else 0.0  # `need` is itself rough

    def grow(self, states: Array) -> None:
        self.outcome.offer(states, "populations")

    def judge(self, draws: Draws) -> None:
        """A round's estimate and rows replace those of the one before, or void them."""
        outcome, arrived = self.outcome, len(np.unique(draws.source))
        self.all_arrived = arrived == draws.num_sources
        if arrived and draws.energies.min() < self.lowest - self.job.model.rounding:
            self.grow(draws.states[[draws.energies.argmin()]])
            is_found, log_found = (
                np.zeros(len(draws.states), bool),
                -math.inf,
            )  # nothing was found without them
        else:
            is_found, log_found = self.level.contains(draws.states), self.log_found
        size = estimate_size(draws, is_found, log_found) if are_balanced(draws) else None
        outcome.estimate = outcome.new_states = outcome.doubt = None
        if size:
            outcome.estimate = LevelEstimate(
                "populations", size, marginals_of(draws, self.job.model.num_variables)
            )
            self.choose_rows(draws, size.log)
        elif self.all_arrived:
            outcome.doubt = "the populations disagree with each other or with the states in hand"
        else:
            outcome.doubt = f"{arrived} of {draws.num_sources} populations reached the lowest energy"
        if not size or size.log < math.log(len(draws.states) / _LEAST_YIELD):
            self.grow(draws.states)

    def search_again(self) -> None:
        """Hand each population to a search of its own, and judge the level by how their finds overlap."""
        job = self.job
        keepers = repeat_search(job, self.outcome.keeper, self.starts, self.budget)
        levels = [level for keeper in keepers if (level := keeper.level)]
        if self.outcome.keeper.adopt(max(keepers, key=lambda keeper: keeper.log2_count), "populations"):
            self.outcome.forget_level()
        if len(levels) > 1:
            rows = min(job.options.max_states, MOST_WALKER_VALUES // job.model.num_variables)
            draws, coverage = draw_from_union(levels, max(_UNION_DRAWS, rows // 2), job.rng)
            if size := size_by_overlap(draws, coverage):
                self.outcome.estimate = LevelEstimate("searches", size, None)
                self.choose_rows(draws, draws.log_size)

    def choose_rows(self, draws: Draws, log_size: float) -> None:
        """The found set gives its share of the rows exactly uniformly, and the draws outside it the rest."""
        job, level, known, most = self.job, self.level, self.known, self.job.options.max_states
        outside = draws.choose(most, ~level.contains(draws.states), job.rng)
        if level.ways + len(outside) > most + len(known):  # or else all that is known fits in the rows
            missing = 1 - math.exp(min(0.0, self.log_found - log_size)) if len(outside) else 0.0
            rows = int(min(most, len(outside) / missing)) if missing else most
            outside = outside[: job.rng.binomial(rows, missing)]
            inside = level.choose(rows - len(outside), known, job.rng)
            self.outcome.new_states = np.concatenate([inside, outside])
        self.grow(outside)
