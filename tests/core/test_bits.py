import numpy as np
import pytest

from dwave_houdayer.core import bits


@pytest.mark.parametrize("rows", [0, 1, 64, 130])
@pytest.mark.parametrize("width", [0, 1, 63, 64, 65, 200])
def test_layouts_agree_with_plain_arrays(rows, width):
    rng = np.random.default_rng(0)
    values = rng.choice(np.array([-1, 1], np.int8), (rows, width))
    states = bits.pack(values)
    assert np.array_equal(bits.unpack(states, width), values)
    assert np.array_equal(bits.unpack(states, width, low=0), values > 0)
    columns = bits.to_columns(states, width)
    for row in range(rows):
        assert np.array_equal(columns[row // 64] >> np.uint64(row % 64) & np.uint64(1), values[row] > 0)
    assert np.array_equal(bits.from_columns(columns, rows), states)
    sources = rng.integers(width, size=70) if width else np.arange(0)
    assert np.array_equal(bits.gather(states, width, sources), bits.pack(values[:, sources]))


def test_find_and_distinct():
    states = bits.pack(np.eye(70)[[5, 69, 5, 0]])
    assert np.array_equal(bits.distinct(states), states[[0, 1, 3]])
    assert bits.find(states, states[[3, 1]]).tolist() == [-1, 1, -1, 0]
    assert bits.find(states, states[:0]).tolist() == [-1] * 4


def test_max_min_distance():
    values = np.random.default_rng(0).integers(2, size=(60, 150))
    expected = (values[:40, None] != values[None, 40:]).sum(axis=2).min(axis=1).max()
    assert bits.max_min_distance(bits.pack(values[:40]), bits.pack(values[40:])) == expected
