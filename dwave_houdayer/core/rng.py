"""An inline generator (SplitMix64) whose whole state is one word, held in a kernel's local variable."""

from typing import Any

import numpy as np

from .jit import inner

_STEP = np.uint64(0x9E3779B97F4A7C15)


def kernel_seed(rng: np.random.Generator) -> np.uint64:
    """A starting state for `next_word`."""
    return np.uint64(rng.bit_generator.random_raw())


@inner
def next_word(state: Any) -> tuple[Any, Any]:
    """The next state, and 64 random bits."""
    state += _STEP
    word = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, word ^ (word >> np.uint64(31))


@inner
def next_unit(state: Any) -> tuple[Any, Any]:
    """The next state, and a uniform float in [0, 1)."""
    state, word = next_word(state)
    return state, np.int64(word >> np.uint64(11)) * 2.0**-53


@inner
def next_below(state: Any, bound: int) -> tuple[Any, Any]:
    """The next state, and a uniform integer in [0, bound)."""
    state, unit = next_unit(state)
    return state, np.int64(unit * bound)
