"""Fresh random numbers in every lane, from one generator each (Doty-Humphrey's SFC32).

A probability that is decided with them is right to about one part in a million, or 2**-32.
"""

from typing import Any

import numpy as np

from ...core import lanes
from ...core.jit import Array, inner
from ...core.lanes import LANES, add, divide, load, multiply, shift_left, shift_right, splat, subtract, xor
from ...core.rng import next_word

GENERATOR_SIZE = 4 * LANES  # uint32

_LOG_2 = float(np.log(2))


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
    """Floats in (0, 2**31], from all but the lowest bit."""
    return add(lanes.to_float(shift_right(words, 1)), 0.5)


@inner
def _log_ratio(larger: Any, smaller: Any) -> Any:
    """``log(larger / smaller)``: doublings that bring the two close, and a series for the rest."""
    bits = lanes.float_bits(smaller)
    doublings = shift_right(add(subtract(lanes.float_bits(larger), bits), 2**22), 23)
    close = lanes.float_from_bits(add(bits, shift_left(doublings, 23)))
    z = divide(subtract(larger, close), add(larger, close))
    square = multiply(z, z)
    series = add(multiply(add(multiply(add(multiply(square, 2 / 7), 2 / 5), square), 2 / 3), square), 2.0)
    return add(multiply(z, series), multiply(lanes.to_float(doublings), _LOG_2))


@inner
def exponential(generators: Array) -> Any:
    """Standard exponential noise, in float32."""
    return _log_ratio(splat(np.float32(2**31)), _uniform(_next_words(generators)))


@inner
def logistic(generators: Array) -> Any:
    """Standard logistic noise, in float32. Its sign is drawn apart, so that both tails are as fine."""
    words = _next_words(generators)
    tail = _uniform(words)
    size = _log_ratio(subtract(splat(np.float32(2**32)), tail), tail)
    return lanes.float_from_bits(xor(lanes.float_bits(size), shift_left(words, 31)))
