import numba
import numpy as np
import pytest
from scipy import stats

from dwave_houdayer.core.lanes import LANES, store
from dwave_houdayer.engines.thermal import noise


@numba.njit
def draw(generators, exponential, logistic):
    for row in range(len(exponential)):
        store(exponential, LANES * row, noise.exponential(generators))
        store(logistic, LANES * row, noise.logistic(generators))


def slow_words(generators):
    a, b, c, counter = generators.reshape(4, LANES).copy()
    while True:
        words = a + b + counter
        a, b, c, counter = b ^ b >> 9, c + (c << 3), (c << 21 | c >> 11) + words, counter + 1
        yield words


def drawn(generators, rows):
    result = np.empty((2, rows, LANES), np.float32)
    draw(generators.copy(), *result)
    return result


@pytest.fixture
def generators():
    return np.random.default_rng(0).integers(2**32, size=noise.GENERATOR_SIZE, dtype=np.uint32)


def test_noise_equals_its_slow_twin_out_to_the_tails(generators):
    generators[:] = np.where(np.arange(noise.GENERATOR_SIZE) % LANES < 2, 0, generators)
    generators[1] = 2**32 - 1  # the first two lanes begin with the least and the greatest word
    stream = slow_words(generators)
    words = np.array([next(stream) for _ in range(2000)])
    uniform = ((words >> 1) + 0.5) / 2**31
    exponential, logistic = drawn(generators, 1000)
    np.testing.assert_allclose(exponential, -np.log(uniform[::2]), rtol=2e-7, atol=5e-7)
    sign = np.where(words[1::2] & 1, -1, 1)
    np.testing.assert_allclose(logistic, sign * np.log(2 / uniform[1::2] - 1), rtol=2e-7, atol=5e-7)


def test_noise_has_its_distribution_and_lanes_are_uncorrelated(generators):
    exponential, logistic = drawn(generators, 20_000)
    assert stats.kstest(exponential.ravel(), "expon").pvalue > 1e-3
    assert stats.kstest(logistic.ravel(), "logistic").pvalue > 1e-3
    correlations = np.corrcoef(np.hstack([logistic[1:], logistic[:-1]]).T) - np.eye(2 * LANES)
    assert np.abs(correlations).max() < 4.5 / 20_000**0.5
