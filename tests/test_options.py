import dataclasses
import json
import math
from fractions import Fraction

import numpy as np
import pytest

from dwave_houdayer import limits
from dwave_houdayer.options import Options, derive_seed, parse_options

DEFAULTS = dataclasses.asdict(Options())
INTEGERS = ["levels", "num_moves", "max_states", "seed", "num_threads", "max_pool", "max_width"]
INTEGERS += ["patience", "target_count", "num_sweeps", "k_best"]
REALS = ["flip_fraction", "beta", "time_limit", "energy_tolerance", "effort", "target_energy"]


def test_every_option_accepts_its_default():
    assert parse_options(DEFAULTS) == parse_options({}) == Options()


@pytest.mark.parametrize("name", DEFAULTS)
@pytest.mark.parametrize("value", [object(), "nonsense", {1: 2}, 1j, np.ones((2, 2)), math.nan])
def test_nonsense_is_refused_by_name(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        parse_options({name: value})


@pytest.mark.parametrize("name", INTEGERS)
def test_integers(name):
    for value in (np.uint8(3), np.array(3)):
        parsed = getattr(parse_options({name: value}), name)
        assert parsed == 3 and type(parsed) is int
    for value in (True, np.True_, 3.0, 2.5):
        with pytest.raises(TypeError, match=f"{name} must be an integer"):
            parse_options({name: value})
    with pytest.raises(ValueError, match=f"{name} must be at least"):
        parse_options({name: -1})


@pytest.mark.parametrize("name", REALS)
def test_reals(name):
    for value in (np.float32(0.5), Fraction(1, 2), 1):
        parsed = getattr(parse_options({name: value}), name)
        assert parsed == value and type(parsed) is float
    for value in (True, math.inf, -math.inf, 10**400):
        with pytest.raises((TypeError, ValueError), match=name):
            parse_options({name: value})


@pytest.mark.parametrize(
    "name, inside, outside",
    [
        ("levels", 1, 0),
        ("max_states", 0, -1),
        ("max_states", limits.MAX_ROWS, 10**12),
        ("max_pool", 2, 1),
        ("max_width", limits.MAX_WIDTH, limits.MAX_WIDTH + 1),
        ("num_threads", 1, 0),
        ("num_threads", limits.MAX_THREADS, limits.MAX_THREADS + 1),
        ("num_moves", 2**62, 2**63),
        ("flip_fraction", 1, 1.01),
        ("time_limit", 1e-9, 0),
        ("beta", 0, -1),
        ("effort", 0, -0.1),
        ("energy_tolerance", 0, -1e-9),
        ("seed", 10**100, -1),
    ],
)
def test_ranges(name, inside, outside):
    assert getattr(parse_options({name: inside}), name) == inside
    with pytest.raises(ValueError, match=name):
        parse_options({name: outside})


def test_numpy_values_become_plain():
    given = {"method": np.str_("moves"), "progress": np.True_, "energy_window": np.array([1, 2])}
    plain = json.loads(json.dumps(dataclasses.asdict(parse_options(given))))
    assert [plain[name] for name in given] == ["moves", True, [1, 2]]


def test_near_misses_get_a_suggestion():
    with pytest.raises(TypeError, match="'max_state' .did you mean 'max_states'"):
        parse_options({"max_state": 1})
    with pytest.raises(ValueError, match="did you mean 'recombine'"):
        parse_options({"method": "Recombination"})
    with pytest.raises(TypeError, match="write 1000000"):
        parse_options({"num_moves": 1e6})


def test_windows():
    assert parse_options({"energy_window": [-math.inf, 3]}).energy_window == (-math.inf, 3.0)
    assert parse_options({"energy_window": (2, 2)}).energy_window == (2.0, 2.0)
    with pytest.raises(ValueError, match=r"write \(-9.0, -5.0\)"):
        parse_options({"energy_window": (-5, -9)})
    for window in [(1,), (1, 2, 3), (math.nan, 1), (None, 1), (math.inf, math.inf), 3]:
        with pytest.raises((TypeError, ValueError), match="energy_window"):
            parse_options({"energy_window": window})


def test_overrides_are_laid_over_the_base_and_checked_with_it():
    base = parse_options({"beta": "auto", "seed": 4})
    with pytest.raises(ValueError, match="beta and energy_window"):
        parse_options({"energy_window": (0, 1)}, base)
    merged = parse_options({"energy_window": (0, 1), "beta": None}, base)
    assert merged == Options(seed=4, energy_window=(0, 1))


def test_series_of_neighbouring_seeds_do_not_overlap():
    seeds = [derive_seed(seed, position) for seed in range(20) for position in range(50)]
    assert len(set(seeds)) == len(seeds) and max(seeds) < 2**53
    assert derive_seed(7, 0) == 7


def test_decision_variables_become_a_tuple_without_repeats():
    for given in [2, 0, 2], np.array([2, 0]), iter([2, 0]), {2: 1, 0: 1}.keys():
        assert parse_options({"decision_variables": given}).decision_variables == (2, 0)
    with pytest.raises(ValueError, match="decision_variables is empty"):
        parse_options({"decision_variables": []})


@pytest.mark.parametrize("asked", [{"k_best": 3}, {"decision_variables": [0]}])
@pytest.mark.parametrize("other", [{"beta": 1}, {"energy_window": (0, 1)}, {"method": "fair"}])
def test_combinations_that_make_no_sense(asked, other):
    with pytest.raises(ValueError, match=f"{[*asked][0]} and {[*other][0]}.* cannot be used together"):
        parse_options(asked, parse_options(other))
