"""The k lowest states that respect a model's sites."""

import numpy as np

from ...core.budget import Budget
from ...core.jit import Array
from ..counting.counter import SiteCounter
from ..counting.ranking import lowest_values
from ..sites.cooling import energy_range
from ..sites.sites import SiteForm, to_ones
from .shortlist import lowest_distinct

ROUND_SHARE = 0.4  # of the work left, for one count
RANKED_PER_ASSIGNMENT = 16  # states, under decision variables
MOST_RANKED_VALUES = 2**22  # sites times states


def rank_by_counts(
    form: SiteForm,
    counter: SiteCounter,
    known: Array,
    k: int,
    mask: Array | None,
    rng: np.random.Generator,
    budget: Budget,
) -> tuple[Array, bool]:
    """Low states, and whether they hold the `k` lowest that differ in the packed `mask`.

    Counts under ever higher ceilings are exact for as long as they finish. The energies of the `known`
    states, which are distinct and lowest first, tell where to start and how high to go.
    """
    structure, _, model = form
    widest, rounding = energy_range(model), counter.rounding
    beam = k if mask is None else RANKED_PER_ASSIGNMENT * k
    found = [structure.states(np.zeros((0, structure.num_variables), np.int8))]
    enough = known[k - 1] - known[0] if len(known) >= k else widest
    step = (known[known > known[0] + rounding] - known[0]).min(initial=widest / 27) / 3
    excess = 0.0
    while budget.left() > 0:
        count = counter.count(known[0], excess, ROUND_SHARE * budget.left(), rng, budget)
        budget.spend(count.work)
        values = lowest_values(count.layers, beam, excess + rounding) if count.layers else np.empty(0)
        if len(values):
            states = structure.states(to_ones(model, values, structure.num_variables))
            found.append(states[lowest_distinct(states, np.arange(len(states)), k, mask)])
            if count.finished and (len(found[-1]) == k or (excess >= widest and len(states) < beam)):
                return found[-1], True
        if count.finished and len(values) == beam and beam * len(model.sizes) < MOST_RANKED_VALUES:
            beam *= 4  # few assignments have many completions
        elif not count.finished or len(values) == beam or excess >= widest:
            break
        else:
            excess = min(enough if excess < enough else widest, 3 * excess or step)
    return np.concatenate(found), False
