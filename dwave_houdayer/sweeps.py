"""Single-spin-flip sweeps over 16 replicas at once, for searching; `thermal` has the exact ones.

A sweep runs in 16-bit integers where they hold the biases exactly, or its temperatures are too
high to feel their rounding. That is almost twice as fast as float32, which does the other sweeps.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from . import lanes
from .jit import Array, inner, kernel
from .lanes import LANES, add, load, multiply, splat, store, subtract
from .rng import next_word
from .terms import Terms, incidence, owners, starts

_NOISE_BITS = 11  # the table stays in the first-level cache
_NOISE_POINT = 13  # binary places of the integer noise; temperatures get the other 3 of 16
_LARGEST_SHORT = 2**15 - 1
_ROUNDING_MARGIN = 4  # integer sweeps need a temperature this many times their worst error in a field


class Layout(NamedTuple):
    """Terms in one number type, as sweeps read them. A *row* is a variable's position in flat spins."""

    field: Array
    link_start: Array  # uint32[n + 1]; every variable has an even number of links
    link_row: Array  # uint32
    coupling: Array
    incident_start: Array  # uint32[n + 1], the higher terms of each variable
    incident_term: Array  # uint32
    term_start: Array  # uint32[terms + 1]
    term_row: Array  # uint32
    term_bias: Array


class SweepModel(NamedTuple):
    """Terms divided by `unit`, a power of two, so that biases of any size fit."""

    unit: float
    coarse: Layout  # int16
    fine: Layout  # float32
    coldest_coarse: float  # the lowest temperature at which `coarse` will do, over `unit`


def lay_out(terms: Terms) -> Layout:
    """The terms in float64. Links without a coupling are left out, and odd numbers of links padded."""
    kept = terms.coupling != 0
    owner = owners(terms.link_start)[kept]
    degree = np.bincount(owner, minlength=len(terms.field))
    link_start = starts(degree + degree % 2)
    place = np.arange(len(owner)) + np.cumsum(degree % 2)[owner]
    neighbour, coupling = owners(link_start), np.zeros(link_start[-1])
    neighbour[place], coupling[place] = terms.neighbour[kept], terms.coupling[kept]
    link_row, term_row = ((LANES * variable).astype(np.uint32) for variable in (neighbour, terms.term_member))
    return Layout(
        terms.field,
        link_start,
        link_row,
        coupling,
        *incidence(terms),
        terms.term_start,
        term_row,
        terms.term_bias,
    )


def _map_biases(layout: Layout, change: Any) -> Layout:
    return layout._replace(
        **{name: change(getattr(layout, name)) for name in ("field", "coupling", "term_bias")}
    )


def _largest_field(layout: Layout) -> float:
    """The largest sum of the sizes of one variable's biases."""
    sums = np.abs(layout.field)
    incident = layout.term_bias[layout.incident_term]
    for start, biases in (layout.link_start, layout.coupling), (layout.incident_start, incident):
        filled = start[:-1] < start[1:]
        sums[filled] += np.add.reduceat(np.abs(biases), start[:-1][filled])
    return float(sums.max(initial=0.0))


def prepare(terms: Terms) -> SweepModel:
    """Lay out terms in spin form for `anneal`."""
    layout = lay_out(terms)
    unit = math.ldexp(1.0, max(math.frexp(_largest_field(layout))[1] - 15, -1074))
    layout = _map_biases(layout, lambda biases: biases / unit)
    rounded = _map_biases(layout, np.rint)
    error = _largest_field(_map_biases(layout, lambda biases: biases - np.rint(biases)))
    return SweepModel(
        unit,
        _map_biases(rounded, lambda biases: biases.clip(max=_LARGEST_SHORT).astype(np.int16)),
        # Subnormal numbers are slow.
        _map_biases(layout, lambda biases: np.where(np.abs(biases) < 1e-30, 0, biases).astype(np.float32)),
        _ROUNDING_MARGIN * error if _largest_field(rounded) <= _LARGEST_SHORT else math.inf,
    )


def replicas(columns: Array) -> Array:
    """int16 spins of shape ``(n, LANES)``: lane ``r`` is +1 where a column has bit ``r`` set, else -1."""
    spins = lanes.aligned((len(columns), LANES), np.int16)
    ones = np.unpackbits(columns.astype("<u2").view(np.uint8), bitorder="little").view(np.int8)
    spins.reshape(-1)[:] = 2 * ones - 1
    return spins


def columns(spins: Array) -> Array:
    """The inverse of `replicas`."""
    return np.packbits(spins.reshape(-1) > 0, bitorder="little").view("<u2").astype(np.uint64)


def anneal(model: SweepModel, spins: Array, temperatures: Array, seed: np.uint64) -> None:
    """Make one Metropolis sweep in place for each row of `temperatures`, which has a column per lane.

    At temperature 0 only flips that lower the energy are made. The noise comes from a small table,
    which is good for a search but gives no exact sample.
    """
    if spins.shape != (len(model.fine.field), LANES) or spins.dtype != np.int16 or not spins.flags.carray:
        raise ValueError("the spins must come from replicas(), with one row for each variable")
    scaled = np.empty((len(temperatures), LANES))
    with np.errstate(over="ignore"):
        np.divide(temperatures, model.unit, out=scaled)
    fixed_point = scaled.clip(max=1e30) * 2 ** (16 - _NOISE_POINT - 1)
    coarse = ((scaled >= model.coldest_coarse) & (fixed_point < 2**16)).all(axis=1)
    edges = [0, *(np.flatnonzero(coarse[1:] != coarse[:-1]) + 1), len(coarse)] if len(coarse) else []
    for first, last in zip(edges, edges[1:]):
        state = np.uint64(seed) ^ np.uint64(first)
        if coarse[first]:
            halves = fixed_point[first:last].astype(np.uint16).view(np.int16)
            _coarse_sweeps(model.coarse, spins, halves, _COARSE_NOISE, state)
        else:
            wide = lanes.aligned(spins.shape, np.float32)
            wide[:] = spins
            halves = (scaled[first:last].clip(max=1e30) / 2).astype(np.float32)
            _fine_sweeps(model.fine, wide, halves, _FINE_NOISE, state)
            spins[:] = wide


def _noise_tables() -> tuple[Array, Array]:
    """Evenly spaced quantiles of the exponential distribution, shuffled, in fixed and floating point."""
    size = 2**_NOISE_BITS
    quantiles = -np.log((np.random.default_rng(0).permutation(size) + 0.5) / size)
    table = np.resize(quantiles, size + LANES)
    fixed_point = (table * 2**_NOISE_POINT).clip(max=2**16 - 1).astype(np.uint16)
    return fixed_point.view(np.int16), table.astype(np.float32)


_COARSE_NOISE, _FINE_NOISE = _noise_tables()


@inner
def coupled_field(layout: Layout, spins: Array, i: int) -> Any:
    """The field on variable `i` in each lane, from its own bias and its couplings."""
    even = splat(layout.field[i])
    odd = lanes.zero_like(even)  # two sums, so that neither waits for the other
    link, end = np.uint64(layout.link_start[i]), np.uint64(layout.link_start[i + 1])
    while link < end:
        even = add(even, multiply(splat(layout.coupling[link]), load(spins, layout.link_row[link])))
        link += np.uint64(1)
        odd = add(odd, multiply(splat(layout.coupling[link]), load(spins, layout.link_row[link])))
        link += np.uint64(1)
    return add(even, odd)


@inner
def _sweeps(layout: Layout, spins: Array, half_temperatures: Array, noise: Array, state: Any) -> None:
    higher = len(layout.term_bias) > 0
    for sweep in range(len(half_temperatures)):
        half_temperature = load(half_temperatures, LANES * sweep)
        state, word = next_word(state)
        for i in range(len(layout.field)):
            spin = load(spins, LANES * i)
            half_cost = multiply(subtract(lanes.zero_like(spin), spin), coupled_field(layout, spins, i))
            if higher:
                for entry in range(layout.incident_start[i], layout.incident_start[i + 1]):
                    term = layout.incident_term[entry]
                    product = splat(layout.term_bias[term])
                    for member in range(layout.term_start[term], layout.term_start[term + 1]):
                        product = multiply(product, load(spins, layout.term_row[member]))
                    half_cost = subtract(half_cost, product)
            word = word * np.uint64(6364136223846793005) + np.uint64(1)  # Knuth's MMIX multiplier
            allowed = lanes.scale(half_temperature, load(noise, word >> np.uint64(64 - _NOISE_BITS)))
            store(spins, LANES * i, lanes.negate_where_less(spin, half_cost, allowed))


@kernel
def _coarse_sweeps(layout: Layout, spins: Array, half_temperatures: Array, noise: Array, state: Any) -> None:
    _sweeps(layout, spins, half_temperatures, noise, state)


@kernel
def _fine_sweeps(layout: Layout, spins: Array, half_temperatures: Array, noise: Array, state: Any) -> None:
    _sweeps(layout, spins, half_temperatures, noise, state)
