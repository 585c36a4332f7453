"""The temperature that samples appear to have, by Ocean's maximum pseudo-likelihood estimator."""

import numpy as np

from ...core import bits
from ...core.jit import Array
from ...inputs.model import Model

_DROPPED_BITS = 14  # of a float32, which leaves bins a fifth of a percent wide
_COLDEST = 1e30  # beta times the largest cost of a flip


def _flip_gains(model: Model, states: Array, counts: Array, unit: float) -> tuple[Array, Array]:
    """A histogram of the energy, over `unit`, that flipping one variable of one read would release.

    Ocean would hold one float for every variable of every read, and ignore `num_occurrences`.
    """
    from scipy.sparse import csr_array

    spin, n = model.spin, model.num_variables
    couplings = csr_array((spin.coupling, spin.neighbour, spin.link_start), shape=(n, n))
    weights, totals = np.zeros((2, 2 ** (32 - _DROPPED_BITS)))
    for rows in bits.row_chunks(len(states), n):
        spins = np.ascontiguousarray(bits.unpack(states[rows], n).T, np.float64)
        gains = 2 * spins * (couplings @ spins + spin.field[:, None])
        gains[np.abs(gains) <= model.rounding] = 0  # or a tie would pass for a tiny excitation
        gains /= unit
        bins = (gains.astype(np.float32).view(np.uint32) >> _DROPPED_BITS).ravel().astype(np.intp)
        weights += np.bincount(bins, np.tile(counts[rows], n), len(weights))
        totals += np.bincount(bins, (gains * counts[rows]).ravel(), len(weights))
    filled = weights > 0
    return totals[filled] / weights[filled], weights[filled]


def effective_beta(model: Model, states: Array, counts: Array) -> float:
    """The estimate of beta: infinite where no flip lowers an energy, 0 where the states are no better
    than random ones, and NaN where nothing bears on it.
    """
    from dwave.system.temperatures import maximum_pseudolikelihood

    unit = max(np.abs(biases).max(initial=0.0) for biases in (model.spin.field, model.spin.coupling))
    if not unit:
        return np.nan
    gains, weights = _flip_gains(model, states, counts, unit)
    if not gains.any():
        return np.nan
    if gains.max() <= 0:
        return np.inf
    if gains @ weights >= 0:
        return 0.0
    # Bisection, because the default of Newton's method strays where the biases differ much in size.
    search = {"bracket": (-_COLDEST, 0.0), "xtol": 1 / _COLDEST, "rtol": 1e-9, "maxiter": 300}
    minus_beta, _ = maximum_pseudolikelihood(
        en1=gains[:, None],
        sample_weights=weights / weights.sum(),
        optimize_method="bisect",
        kwargs_opt=search,
        degenerate_fields=False,
    )
    return -float(minus_beta) / float(unit)
