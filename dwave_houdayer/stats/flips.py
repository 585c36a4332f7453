"""A test of fairness that needs no knowledge of the level.

Flipping a fixed set of variables pairs states off. Where both states of a pair have one energy, a fair
sampler returns them equally often, whatever else the level holds. So among the reads that such a flip
leaves level, the value of a flipped variable is a fair coin. The sets are each variable, each linked
pair (which moves the 1 of a one-hot group), and all variables where the model has that symmetry.
"""

import numpy as np

from ..core import bits
from ..core.jit import Array
from ..core.terms import Terms, owners, size
from ..inputs.model import Model
from .frequencies import MarginalBias, binomial_p_values, count_ones, join_tests

_FEWEST_TOSSES = 8  # fewer cannot reach p < 0.01, and would only blunt the other tests
_WORK = 2**21  # entries of the model, read for all states together
_FEWEST_STATES = 32


def compare_flips(
    model: Model, states: Array, counts: Array, num_worst: int, rng: np.random.Generator
) -> MarginalBias:
    """Test reads of one level. `expected` is a variable's frequency had its ties been split evenly."""
    most = max(_FEWEST_STATES, _WORK // max(1, size(model.spin)))
    if len(states) > most:  # reads are thinned, since a choice of states would favour the rare ones
        counts = rng.binomial(counts, most / counts.sum())
        states, counts = states[counts > 0], counts[counts > 0]
    reads, terms = int(counts.sum()), model.spin
    if reads < _FEWEST_TOSSES:
        return MarginalBias(reads, 0, 1.0, 0.0, [])
    ones = count_ones(states, counts, model.num_variables)
    variable, tosses, heads = _level_flips(terms, states, counts, model.rounding)
    if not terms.field.any() and not (np.diff(terms.term_start) % 2).any():
        everywhere = np.arange(len(ones)), np.full(len(ones), reads), ones
        variable, tosses, heads = map(np.concatenate, zip((variable, tosses, heads), everywhere))
    variable, tosses, heads = (column[tosses >= _FEWEST_TOSSES] for column in (variable, tosses, heads))
    observed = ones[variable] / reads
    expected = observed - (heads - tosses / 2) / reads
    p_values = binomial_p_values(heads, tosses, 0.5)
    return join_tests(reads, model.variables, variable, observed, expected, p_values, num_worst)


def _level_flips(terms: Terms, states: Array, counts: Array, rounding: float) -> tuple[Array, Array, Array]:
    """For each single flip and flip of a pair: a variable of it, the reads that it leaves level, and those
    of them in which the variable is 1.
    """
    n, owner = len(terms.field), owners(terms.link_start)
    in_higher = np.bincount(terms.term_member, minlength=n) > 0
    links = np.flatnonzero((owner < terms.neighbour) & ~(in_higher[owner] & in_higher[terms.neighbour]))
    first, second, coupling = owner[links], terms.neighbour[links], terms.coupling[links]
    tosses, heads = np.zeros((2, n + 2 * len(links)))
    for rows in bits.row_chunks(len(states), 8 * size(terms)):
        spins = bits.unpack(states[rows], n)
        shares = _energy_shares(terms, spins)
        product = spins[:, first] * spins[:, second]
        level = np.abs(shares[:, first] + shares[:, second] - 2 * coupling * product) <= rounding / 2
        level = np.hstack([np.abs(shares) <= rounding / 2, level & (product > 0), level & (product < 0)])
        up = spins > 0
        tosses += counts[rows].astype(float) @ level
        heads += counts[rows].astype(float) @ (level & np.hstack([up, up[:, first], up[:, first]]))
    return np.concatenate([np.arange(n), first, first]), tosses, heads


def _energy_shares(terms: Terms, spins: Array) -> Array:
    """For each state and variable the sum of the terms that hold it; its flip costs -2 times that."""
    fields = np.tile(terms.field, (len(spins), 1))
    linked = np.flatnonzero(np.diff(terms.link_start))
    if len(linked):
        pulls = spins[:, terms.neighbour] * terms.coupling
        fields[:, linked] += np.add.reduceat(pulls, terms.link_start[linked], axis=1)
    shares = fields * spins
    if len(terms.term_bias):
        products = np.multiply.reduceat(spins[:, terms.term_member], terms.term_start[:-1], axis=1)
        values = (products * terms.term_bias)[:, owners(terms.term_start)]
        places = np.arange(len(spins))[:, None] * spins.shape[1] + terms.term_member
        shares += np.bincount(places.ravel(), values.ravel(), shares.size).reshape(shares.shape)
    return shares
