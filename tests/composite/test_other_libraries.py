"""Children with methods, models and keywords of their own, and hosts with streams and disks of their own."""

import io
import sys
from types import SimpleNamespace

import dimod
import neal
import numpy as np
import pytest

from dwave_houdayer import HoudayerResamplingComposite, ResamplingWarning, resample
from tests.cases import RING, ring_reads

pytestmark = pytest.mark.filterwarnings("error::dwave_houdayer.errors.ResamplingWarning")
TERMS = {(0, 1, 2): -1, (2, 3): 1}


class LikeOpenJij(dimod.Sampler):
    parameters, properties = {}, {}

    def sample(self, bqm, seed=None):
        assert isinstance(bqm, SimpleNamespace)
        return ring_reads()

    def sample_ising(self, h, J, seed=None):
        return ring_reads()

    def sample_qubo(self, Q, **parameters):
        return dimod.ExactSolver().sample_qubo(Q).truncate(1)

    def sample_hubo(self, J, vartype=None, num_sweeps=1000):
        return dimod.ExactPolySolver().sample_poly(dimod.BinaryPolynomial(J, vartype)).truncate(1)


def test_a_childs_own_methods_and_models_are_used():
    sampler = HoudayerResamplingComposite(LikeOpenJij())
    own = SimpleNamespace(linear=RING.linear, quadratic=RING.quadratic, offset=0, vartype=dimod.SPIN)
    assert len(sampler.sample(own, seed=1)) == len(sampler.sample_ising({}, RING.quadratic, seed=1)) == 10
    assert len(sampler.sample_qubo({(0, 1): 1})) == 3
    for result in (
        sampler.sample_hubo(TERMS, "SPIN"),
        sampler.sample_hubo(J=TERMS, vartype="SPIN", num_sweeps=1),
    ):
        assert result.vartype is dimod.SPIN and result.record.energy.tolist() == [-2] * 4


def test_openjij_itself():
    oj = pytest.importorskip("openjij")
    annealer, J = HoudayerResamplingComposite(oj.SASampler()), dict(RING.quadratic)
    for result, energy, count in [
        (annealer.sample_hubo(TERMS, "SPIN", seed=1), -2, 4),
        (annealer.sample_hubo(TERMS, vartype="BINARY"), -1, 1),
        (annealer.sample_hubo(oj.BinaryPolynomialModel(TERMS, "SPIN")), -2, 4),
        (annealer.sample(oj.BinaryQuadraticModel({}, J, "SPIN"), num_sweeps=10), -30, 10),
        (annealer.sample_qubo(np.array([[-1.0, 2.0], [1.0, -1.0]])), -1, 2),
        (HoudayerResamplingComposite(oj.SQASampler()).sample_ising({}, J), -30, 10),
        (HoudayerResamplingComposite(oj.CSQASampler()).sample_ising({}, J, num_sweeps=10), -30, 10),
    ]:
        assert (result.first.energy, len(result.lowest())) == (energy, count)


def test_an_option_that_goes_astray_is_named():
    sampler = HoudayerResamplingComposite(dimod.TrackingComposite(neal.Neal()))
    with pytest.warns(ResamplingWarning, match="resampling_parameters={'effort': ...}") as caught:
        sampler.sample(RING, effort=20, seed=1, num_sweeps=5)
    assert caught[0].filename == __file__


def closed_stream():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("progress", ["auto", True])
@pytest.mark.parametrize("stream", [None, SimpleNamespace(write=len), closed_stream()])
def test_no_stderr_costs_a_result(monkeypatch, stream, progress):
    monkeypatch.setattr(sys, "stderr", stream)
    assert len(resample(RING, ring_reads(), method="moves", num_moves=999, progress=progress)) > 1
