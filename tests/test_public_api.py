"""What releases promise. public_api.txt may gain lines, and change none in a way that breaks code."""

import dataclasses
import inspect
import pickle
from pathlib import Path

import pytest

import dwave_houdayer
from dwave_houdayer import HoudayerTemperingSampler, plots, problems, solution_space, stats, summary
from dwave_houdayer.options import Options
from dwave_houdayer.results import storage
from dwave_houdayer.results.summary import STOP_REASONS
from tests.cases import KINDS, case
from tests.oracles import triangles

HERE = Path(__file__).parent


def signature(function):
    found = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=parameters, return_annotation=found.empty))


def names():
    for module in dwave_houdayer, stats, plots, problems:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path + (signature(value) if inspect.isfunction(value) else "")
            for member, item in vars(value).items() if inspect.isclass(value) else ():
                if member[0] != "_" or (member == "__init__" and name != "SolutionSpace"):
                    yield f"{path}.{member}" + (signature(item) if inspect.isfunction(item) else "")


def keys(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from () if key == "timing" else keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")


def surface():
    yield from names()
    yield from (f"option {field.name}={field.default!r}" for field in dataclasses.fields(Options))
    yield from (f"stop_reason {reason}" for reason in STOP_REASONS)
    for kind in KINDS:
        yield from keys(case(kind)[2].info["houdayer"], "info")
    yield from (f"vector {name}" for name in case("biased")[2].data_vectors)
    yield from (f"summary.{name}" for name in vars(summary(case("biased")[2])))
    tempered = HoudayerTemperingSampler().sample(triangles(1), cluster_histogram=True, seed=1)
    yield from keys(tempered.info["houdayer"], "tempering info")
    space = solution_space(triangles(1), [[1, 1, 1]])
    yield from keys(space.diverse(2).info, "diverse info")
    yield from keys(space.sample_where(lambda rows: rows[:, 0] > 0, 1).info, "sample_where info")


def test_the_public_surface_is_the_pinned_one():
    assert set(surface()) == set((HERE / "public_api.txt").read_text().splitlines())


def test_every_result_has_the_same_top_level_keys():
    assert len({frozenset(case(kind)[2].info["houdayer"]) for kind in KINDS}) == 1


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_space_of_an_earlier_format_opens_whole(version):
    """30 frustrated triangles, solved exactly, beside a ferromagnet of 10 that was too wide for that."""
    space = pickle.loads((HERE / "stored" / f"space_format_{version}.pickle").read_bytes())
    assert (space.energy, space.count, space.complete) == (-30 - 45, 2 * 6**30, False)
    assert space.variables == list(range(100)) and space.backbone() == {}
    assert set(space.marginals().values()) == {0.5}
    assert list(range(90, 100)) in space.free_clusters()
    for drawn in space.sample(20, seed=0), space.diverse(3, seed=0):
        rows = drawn.record.sample
        assert (abs(rows[:, :90].reshape(-1, 3).sum(axis=1)) == 1).all() and (
            rows[:, 90:] == rows[:, 99:]
        ).all()
    assert next(space.states()) in space


def test_the_current_format_has_a_stored_pickle():
    assert (HERE / "stored" / f"spaces_format_{storage.FORMAT}.pickle").exists()


def test_a_later_format_asks_for_an_upgrade():
    space = solution_space(triangles(1), [[1, 1, 1]])
    with pytest.raises(ValueError, match="upgrade"):
        space.__setstate__(space.__getstate__() | {"format": storage.FORMAT + 1})
