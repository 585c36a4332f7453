"""Single-spin-flip sweeps over 16 replicas at once, for searching; `thermal` has the exact ones."""

from typing import Any, NamedTuple

import numpy as np

from . import lanes
from .jit import Array, inner, kernel
from .lanes import LANES, add, load, multiply, negate_where_less, splat, store
from .rng import next_word
from .terms import Terms, incidence, owners, starts

_NOISE_SIZE = 2048  # small enough to stay in the first-level cache


class SweepModel(NamedTuple):
    """Terms laid out for sweeps, and divided by `unit`. A *row* is a variable's position in flat spins."""

    unit: float
    field: Array
    link_start: Array  # uint32[n + 1]; every variable has an even number of links
    link_row: Array  # uint32
    coupling: Array
    incident_start: Array  # uint32[n + 1], the higher terms of each variable
    incident_term: Array  # uint32
    term_start: Array  # uint32[terms + 1]
    term_row: Array  # uint32
    term_bias: Array


def prepare(terms: Terms, dtype: Any = np.float32) -> SweepModel:
    """Lay out terms in spin form, scaled by a power of two so that any size of bias fits."""
    largest = max(np.abs(b).max(initial=0.0) for b in (terms.field, terms.coupling, terms.term_bias))
    unit = float(np.ldexp(1.0, np.frexp(largest)[1]))
    link_start, link_row, coupling = _paired_links(terms)

    def scaled(biases: Array) -> Array:
        values = (biases / unit).astype(dtype)
        return np.where(np.abs(values) < np.finfo(dtype).tiny, 0, values)  # subnormal numbers are slow

    return SweepModel(
        unit,
        scaled(terms.field),
        link_start,
        link_row,
        scaled(coupling),
        *incidence(terms),
        terms.term_start,
        terms.term_member * np.uint32(LANES),
        scaled(terms.term_bias),
    )


def _paired_links(terms: Terms) -> tuple[Array, Array, Array]:
    """The nonzero couplings, padded with a zero one where a variable has an odd number."""
    kept = terms.coupling != 0
    owner = owners(terms.link_start)[kept]
    degree = np.bincount(owner, minlength=len(terms.field))
    link_start = starts(degree + degree % 2)
    place = np.arange(len(owner)) + np.cumsum(degree % 2)[owner]
    neighbour, coupling = owners(link_start), np.zeros(link_start[-1])
    neighbour[place], coupling[place] = terms.neighbour[kept], terms.coupling[kept]
    return link_start, (LANES * neighbour).astype(np.uint32), coupling


def replicas(columns: Array) -> Array:
    """Spins of shape ``(n, LANES)``: lane ``r`` is +1 where bit ``r`` of the column is set, else -1."""
    spins = lanes.aligned((len(columns), LANES), np.float32)
    ones = np.unpackbits(columns.astype("<u2").view(np.uint8), bitorder="little").view(np.int8)
    spins.reshape(-1)[:] = 2 * ones - 1
    return spins


def columns(spins: Array) -> Array:
    """The inverse of `replicas`."""
    return np.packbits(spins.reshape(-1) > 0, bitorder="little").view("<u2").astype(np.uint64)


def anneal(model: SweepModel, spins: Array, temperatures: Array, seed: np.uint64) -> None:
    """Make one Metropolis sweep in place for each row of `temperatures`, which has a column per lane.

    At temperature 0 only flips that lower the energy are made. The noise comes from a small table,
    which is good for a search but no exact sample.
    """
    if spins.shape != (len(model.field), LANES) or spins.dtype != np.float32:
        raise ValueError("the spins must come from replicas(), with one row for each variable")
    with np.errstate(over="ignore"):
        halves = np.minimum(np.asarray(temperatures, float) / (2 * model.unit), 1e30)
    halves = np.array(np.broadcast_to(halves, (len(halves), LANES)), np.float32, order="C")
    _anneal(model, spins, halves, _NOISE, np.uint64(seed))


def _noise_table() -> Array:
    """Logarithms of evenly spaced probabilities, shuffled."""
    table = np.log((np.arange(_NOISE_SIZE) + 0.5) / _NOISE_SIZE).astype(np.float32)
    return np.resize(np.random.default_rng(0).permutation(table), _NOISE_SIZE + LANES)


_NOISE = _noise_table()


@inner
def coupled_field(model: SweepModel, spins: Array, i: int) -> Any:
    """The field on variable `i` in each lane, from its own bias and its couplings."""
    even = splat(model.field[i])
    odd = lanes.subtract(even, even)  # two sums, so that neither waits for the other
    link, end = np.uint64(model.link_start[i]), np.uint64(model.link_start[i + 1])
    while link < end:
        even = add(even, multiply(splat(model.coupling[link]), load(spins, model.link_row[link])))
        link += np.uint64(1)
        odd = add(odd, multiply(splat(model.coupling[link]), load(spins, model.link_row[link])))
        link += np.uint64(1)
    return add(even, odd)


@inner
def _add_higher_terms(model: SweepModel, spins: Array, i: int, energy: Any) -> Any:
    for entry in range(model.incident_start[i], model.incident_start[i + 1]):
        term = model.incident_term[entry]
        product = splat(model.term_bias[term])
        for member in range(model.term_start[term], model.term_start[term + 1]):
            product = multiply(product, load(spins, model.term_row[member]))
        energy = add(energy, product)
    return energy


@kernel
def _anneal(model: SweepModel, spins: Array, half_temperatures: Array, noise: Array, state: Any) -> None:
    higher = len(model.term_bias) > 0
    for sweep in range(len(half_temperatures)):
        half_temperature = load(half_temperatures, LANES * sweep)
        state, word = next_word(state)
        for i in range(len(model.field)):
            spin = load(spins, LANES * i)
            energy = multiply(spin, coupled_field(model, spins, i))  # a flip costs -2 times this
            if higher:
                energy = _add_higher_terms(model, spins, i, energy)
            word = word * np.uint64(6364136223846793005) + np.uint64(1)
            threshold = multiply(half_temperature, load(noise, word >> np.uint64(53)))
            store(spins, LANES * i, negate_where_less(spin, threshold, energy))
