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
from .terms import Terms, incidence, starts

_NOISE_BITS = 11  # the table stays in the first-level cache
_NOISE_POINT = 13  # binary places of the integer noise; temperatures get the other 3 of 16
_LARGEST_SHORT = 2**15 - 1
_SPINS_OF_BYTE = (2 * (np.arange(256)[:, None] >> np.arange(8) & 1) - 1).astype(np.int16)
_EIGHT_TRUE = np.ones(8, bool).view(np.uint64)[0]
_ROUNDING_MARGIN = 4  # integer sweeps need a temperature this many times their worst error in a field


class Layout(NamedTuple):
    """Terms in one number type, with the variables in the order in which a sweep visits them.

    A variable's *row* is where its lanes start among the spins, taken as a flat array.
    """

    row: Array  # uint32[n]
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
    coarse: Layout  # int16, for quadratic models
    fine: Layout  # float32
    coldest_coarse: float  # the lowest temperature at which `coarse` will do, over `unit`


def _reordered(start: Array, order: Array, multiple: int) -> tuple[Array, Array]:
    """Put runs in `order`, padded to a `multiple`: their new starts, and where each entry goes."""
    sizes = np.diff(start).astype(np.int64)
    new_start = starts((sizes + -sizes % multiple)[order])
    shift = np.empty(len(order), np.int64)
    shift[order] = new_start[:-1]
    return new_start, np.arange(start[-1]) + np.repeat(shift - start[:-1], sizes)


def _lay_out(terms: Terms) -> Layout:
    """The terms in float64, without the links that have no coupling."""
    # Successive variables tend to be coupled, and would wait for each other: interleave two halves.
    n = len(terms.field)
    order = np.arange(n) // 2 + np.arange(n) % 2 * ((n + 1) // 2)
    row = (LANES * order).astype(np.uint32)

    kept = np.flatnonzero(terms.coupling != 0)
    link_start, place = _reordered(np.searchsorted(kept, terms.link_start), order, 2)
    link_row, coupling = np.repeat(row, np.diff(link_start)), np.zeros(link_start[-1])
    link_row[place], coupling[place] = LANES * terms.neighbour[kept], terms.coupling[kept]

    incident = incidence(terms)
    incident_start, place = _reordered(incident.start, order, 1)
    incident_term = np.empty_like(incident.term)
    incident_term[place] = incident.term
    higher = incident_start, incident_term, terms.term_start, LANES * terms.term_member, terms.term_bias
    return Layout(row, terms.field[order], link_start, link_row, coupling, *higher)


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
    layout = _lay_out(terms)
    unit = math.ldexp(1.0, max(math.frexp(_largest_field(layout))[1] - 15, -1074))
    layout = _map_biases(layout, lambda biases: biases / unit)
    rounded = _map_biases(layout, np.rint)
    error = _largest_field(_map_biases(layout, lambda biases: biases - np.rint(biases)))
    fits = _largest_field(rounded) <= _LARGEST_SHORT and not len(terms.term_bias)
    return SweepModel(
        unit,
        _map_biases(rounded, lambda biases: biases.clip(max=_LARGEST_SHORT).astype(np.int16)),
        # Subnormal numbers are slow.
        _map_biases(layout, lambda biases: np.where(np.abs(biases) < 1e-30, 0, biases).astype(np.float32)),
        _ROUNDING_MARGIN * error if fits else math.inf,
    )


def replicas(columns: Array) -> Array:
    """int16 spins of shape ``(n, LANES)``: lane ``r`` is +1 where a column has bit ``r`` set, else -1."""
    spins = lanes.aligned((len(columns), LANES), np.int16)
    _SPINS_OF_BYTE.take(columns.astype("<u2").view(np.uint8), axis=0, out=spins.reshape(-1, 8), mode="wrap")
    return spins


def columns(spins: Array) -> Array:
    """The inverse of `replicas`."""
    return np.packbits(spins.reshape(-1) > 0, bitorder="little").view("<u2").astype(np.uint64)


def anneal(model: SweepModel, spins: Array, temperatures: Array, seed: np.uint64) -> None:
    """Make one Metropolis sweep in place for each row of `temperatures`, which has a column per lane.

    At temperature 0 only flips that lower the energy are made, and below 0 only those that lower it by
    about so much. The noise comes from a small table, which is good for a search but gives no exact sample.
    """
    if spins.shape != (len(model.fine.field), LANES) or spins.dtype != np.int16 or not spins.flags.carray:
        raise ValueError("the spins must come from replicas(), with one row for each variable")
    scaled = np.empty((len(temperatures), LANES))
    with np.errstate(over="ignore"):
        np.divide(temperatures, model.unit, out=scaled)
    np.minimum(scaled, 1e30, out=scaled)
    fixed_point = scaled * 2 ** (16 - _NOISE_POINT - 1)
    halves_fit = ((scaled >= model.coldest_coarse) & (fixed_point < 2**16)).view(np.uint64)  # 8 lanes a word
    coarse = halves_fit[:, 0] & halves_fit[:, 1] == _EIGHT_TRUE
    edges = [0, *((coarse[1:] != coarse[:-1]).nonzero()[0] + 1).tolist(), len(coarse)] if len(coarse) else []
    for first, last in zip(edges, edges[1:]):
        state = np.uint64(seed) ^ np.uint64(first)
        if coarse[first]:
            halves = fixed_point[first:last].astype(np.uint16).view(np.int16)
            _coarse_sweeps(model.coarse, spins, halves, _COARSE_NOISE, state)
        else:
            wide = lanes.aligned(spins.shape, np.float32)
            wide[:] = spins
            halves = (scaled[first:last] / 2).astype(np.float32)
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
def _coupled_field(layout: Layout, spins: Array, i: int) -> Any:
    """The field on the `i`-th variable visited in each lane, from its own bias and its couplings."""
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
def _sweeps(layout: Layout, spins: Array, halves: Array, noise: Array, state: Any, higher: bool) -> None:
    """Flip where half the cost is below half the temperature times exponential noise."""
    for sweep in range(len(halves)):
        state, word = next_word(state)
        for i in range(len(layout.field)):
            spin = load(spins, layout.row[i])
            half_cost = multiply(subtract(lanes.zero_like(spin), spin), _coupled_field(layout, spins, i))
            if higher:
                for entry in range(layout.incident_start[i], layout.incident_start[i + 1]):
                    term = layout.incident_term[entry]
                    product = splat(layout.term_bias[term])
                    for member in range(layout.term_start[term], layout.term_start[term + 1]):
                        product = multiply(product, load(spins, layout.term_row[member]))
                    half_cost = subtract(half_cost, product)
            word = word * np.uint64(6364136223846793005) + np.uint64(1)  # Knuth's MMIX multiplier
            offset = word >> np.uint64(64 - _NOISE_BITS)
            allowed = lanes.scale(load(halves, LANES * sweep), load(noise, offset))
            store(spins, layout.row[i], lanes.negate_where_less(spin, half_cost, allowed))


@kernel
def _coarse_sweeps(layout: Layout, spins: Array, halves: Array, noise: Array, state: Any) -> None:
    _sweeps(layout, spins, halves, noise, state, False)


@kernel
def _fine_sweeps(layout: Layout, spins: Array, halves: Array, noise: Array, state: Any) -> None:
    _sweeps(layout, spins, halves, noise, state, len(layout.term_bias) > 0)
