"""Fresh random numbers in every lane, from one generator each (Doty-Humphrey's SFC32).

A probability that is decided with them is right to about one part in a million, or 2**-32.
"""

from typing import Any

import numpy as np

from .. import lanes
from ..jit import Array, inner
from ..lanes import LANES, add, divide, load, multiply, shift_left, shift_right, splat, subtract, xor
from ..rng import next_word

GENERATOR_SIZE = 4 * LANES  # uint32

_BITS_OF_ROOT_HALF = int(np.float32(0.5**0.5).view(np.uint32))


@inner
def seed_generators(generators: Array, state: Any) -> Any:
    """Fill the generators from the scalar generator's `state`, and return its next one."""
    for position in range(GENERATOR_SIZE):
        state, word = next_word(state)
        generators[position] = word >> np.uint64(32)
    return state


@inner
def _next_words(generators: Array) -> Any:
    a, b, c = load(generators, 0), load(generators, LANES), load(generators, 2 * LANES)
    counter = load(generators, 3 * LANES)
    words = add(add(a, b), counter)
    lanes.store(generators, 0, xor(b, shift_right(b, 9)))
    lanes.store(generators, LANES, add(c, shift_left(c, 3)))
    lanes.store(generators, 2 * LANES, add(xor(shift_left(c, 21), shift_right(c, 11)), words))
    lanes.store(generators, 3 * LANES, add(counter, 1))
    return words


@inner
def _uniform(words: Any) -> Any:
    """Floats in (0, 1], from all but the lowest bit."""
    return multiply(add(lanes.to_float(shift_right(words, 1)), 0.5), 2.0**-31)


@inner
def _log(values: Any) -> Any:
    """Logarithms of floats from 1 up: the exponent, and a series for a mantissa close to 1."""
    bits = lanes.float_bits(values)
    exponent = shift_right(subtract(bits, _BITS_OF_ROOT_HALF), 23)
    mantissa = lanes.float_from_bits(subtract(bits, shift_left(exponent, 23)))
    z = divide(subtract(mantissa, 1.0), add(mantissa, 1.0))
    square = multiply(z, z)
    series = add(multiply(add(multiply(add(multiply(square, 2 / 7), 2 / 5), square), 2 / 3), square), 2.0)
    return add(multiply(z, series), multiply(lanes.to_float(exponent), np.log(2.0)))


@inner
def exponential(generators: Array) -> Any:
    """Standard exponential noise, in float64."""
    return lanes.widen(_log(divide(splat(np.float32(1)), _uniform(_next_words(generators)))))


@inner
def logistic(generators: Array) -> Any:
    """Standard logistic noise, in float64. Its sign is drawn apart, so that both tails are as fine."""
    words = _next_words(generators)
    size = _log(subtract(divide(splat(np.float32(2)), _uniform(words)), 1.0))
    return lanes.widen(lanes.float_from_bits(xor(lanes.float_bits(size), shift_left(words, 31))))
