"""The k lowest states that respect a model's sites."""

from collections.abc import Callable

import numpy as np

from ...core.jit import Array
from ..counting.counter import SiteCounter
from ..counting.ranking import lowest_values
from ..sites.cooling import objective_range
from ..sites.sites import SiteForm, to_ones
from .shortlist import lowest_distinct

RANKING_COUNTS = 18  # under ever higher ceilings
RANKED_PER_ASSIGNMENT = 16  # states, under decision variables
MOST_RANKED_VALUES = 2**22  # sites times states


def rank_by_counts(
    form: SiteForm,
    counter: SiteCounter,
    known: Array,
    k: int,
    mask: Array | None,
    work: float,
    rng: np.random.Generator,
    go_on: Callable[[], bool],
) -> tuple[Array, bool]:
    """Low states, and whether they hold the `k` lowest that differ in the packed `mask`.

    Counts under ever higher ceilings, of `work` each, are exact for as long as they finish. The `known`
    energies, lowest first, tell where to start.
    """
    structure, _, model = form
    widest, rounding, found = objective_range(model), counter.rounding, []
    excess, beam = 0.0, k if mask is None else RANKED_PER_ASSIGNMENT * k
    step = (known[known > known[0] + rounding] - known[0]).min(initial=widest)
    for _ in range(RANKING_COUNTS):
        layers, finished, *_ = counter.count(known[0], excess, work, rng, go_on)
        values = lowest_values(layers, beam, excess + rounding + 1e-12 * widest) if layers else np.empty(0)
        if len(values):
            states = structure.states(to_ones(model, values, structure.num_variables))
            best = lowest_distinct(states, structure.energies(states), k, mask)
            found.append(states[best])
            if finished and (len(best) == k or (excess >= widest and len(states) < beam)):
                return states[best], True
        if finished and len(values) == beam and beam * len(model.sizes) < MOST_RANKED_VALUES:
            beam *= 4  # few assignments have many completions
        elif not finished or len(values) == beam or excess >= widest:
            break
        else:
            excess = min(widest, 3 * excess or max(widest / 3 ** (RANKING_COUNTS - 6), step / 9))
    return np.concatenate([structure.states(np.zeros((0, structure.num_variables), np.int8)), *found]), False
