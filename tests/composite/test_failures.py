import pickle
import warnings
from concurrent.futures import Future

import dimod
import pytest

from dwave_houdayer import HoudayerResamplingComposite, ResamplingError, composite
from dwave_houdayer.errors import ResamplingWarning

from .support import Canned, assert_faithful, opposite_states, pairs_model


@pytest.fixture
def fail_once(monkeypatch):
    """Make the next resampling raise the given exception."""

    def arm(error):
        def fail(*_):
            monkeypatch.undo()
            raise error

        monkeypatch.setattr(composite, "run", fail)

    return arm


def test_unusable_samples_are_handed_back_on_every_read():
    given = opposite_states(pairs_model(3))
    sampler = HoudayerResamplingComposite(Canned(given))
    result = sampler.sample(pairs_model(4))
    assert sampler.rescued_sampleset is None
    for _ in range(2):
        with pytest.raises(ResamplingError, match="variables 6, 7") as caught:
            result.resolve()
        assert caught.value.sampleset is given is sampler.rescued_sampleset
    assert pickle.loads(pickle.dumps(caught.value)).sampleset == given


@pytest.mark.parametrize("error", [MemoryError(), AttributeError("bug"), StopIteration(), RecursionError()])
def test_any_failure_of_ours_carries_the_samples(fail_once, error):
    given = opposite_states(pairs_model())
    result = HoudayerResamplingComposite(Canned(given)).sample(pairs_model())
    fail_once(error)
    with pytest.raises(ResamplingError, match=type(error).__name__) as caught:
        len(result)
    assert caught.value.sampleset is given and caught.value.__cause__ is error
    assert_faithful(result, pairs_model(), given)


def test_a_warning_made_an_error_carries_the_samples():
    given = opposite_states(2 * pairs_model())
    result = HoudayerResamplingComposite(Canned(given)).sample(pairs_model())
    with warnings.catch_warnings(), pytest.raises(ResamplingError, match="stored energies") as caught:
        warnings.simplefilter("error")
        result.resolve()
    assert caught.value.sampleset is given
    with pytest.warns(ResamplingWarning) as warned:
        assert result.first.energy == -4
    assert warned[0].filename == __file__


@pytest.mark.parametrize("nested", [False, True])
def test_ctrl_c_stays_ctrl_c_and_loses_nothing(fail_once, nested):
    given = opposite_states(pairs_model())
    child = Canned(given)
    sampler = HoudayerResamplingComposite(HoudayerResamplingComposite(child) if nested else child)
    result = sampler.sample(pairs_model())
    fail_once(KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt) as caught:
        result.resolve()
    assert caught.value.sampleset is given is sampler.rescued_sampleset
    assert len(result) == 16 and len(child.calls) == 1


def test_ctrl_c_while_waiting_keeps_the_pending_job():
    steps = [opposite_states(pairs_model())]

    def wait(_):
        if len(steps) == 1:
            steps.append("interrupted")
            raise KeyboardInterrupt
        return steps[0]

    sampler = HoudayerResamplingComposite(Canned(dimod.SampleSet.from_future(Future(), wait)))
    with pytest.raises(KeyboardInterrupt):
        sampler.sample(pairs_model()).resolve()
    assert sampler.rescued_sampleset == steps[0]


def test_the_childs_own_errors_pass_through():
    error, failed = ValueError("the child's"), Future()
    failed.set_exception(error)
    sampler = HoudayerResamplingComposite(Canned(dimod.SampleSet.from_future(failed)))
    result = sampler.sample(pairs_model())
    for _ in range(2):
        with pytest.raises(ValueError) as caught:
            result.resolve()
        assert caught.value is error
    assert sampler.rescued_sampleset is None
    structured = HoudayerResamplingComposite(dimod.StructureComposite(dimod.ExactSolver(), [0], []))
    with pytest.raises(dimod.exceptions.BinaryQuadraticModelStructureError):
        structured.sample(pairs_model())
