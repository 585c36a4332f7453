import dimod
import numpy as np

from tests.inputs.support import plain_histogram


def pairs_model(count=4):
    """Separate ferromagnetic pairs: 2**count ground states, all within reach of two opposite ones."""
    return dimod.BQM.from_ising({}, {(2 * i, 2 * i + 1): -1 for i in range(count)})


def opposite_states(bqm, **extras):
    values = np.outer([1, min(bqm.vartype.value)], np.ones(len(bqm), np.int8))
    return dimod.SampleSet.from_samples_bqm((values, bqm.variables), bqm, **extras)


class Canned(dimod.Sampler):
    """Returns the given sample set, or else two opposite states, and records its calls."""

    parameters = properties = None

    def __init__(self, result=None):
        self.result, self.calls, self.closed = result, [], 0
        self.parameters, self.properties = {"num_reads": []}, {"chip": "first"}

    def sample(self, bqm, **parameters):
        self.calls.append(parameters)
        return opposite_states(bqm) if self.result is None else self.result

    def close(self):
        self.closed += 1


def assert_faithful(result, model, child_result):
    """True, sorted energies of distinct states, with all that the child returned."""
    assert result.vartype is model.vartype and set(result.variables) == set(model.variables)
    np.testing.assert_allclose(result.record.energy, model.energies(result), atol=1e-9)
    assert (np.diff(result.record.energy) >= 0).all()
    rows = result.data(["sample", "child_occurrences"])
    child_counts = {frozenset(sample.items()): count for sample, count in rows}
    assert len(child_counts) == len(result)
    assert {state: count for state, count in child_counts.items() if count} == plain_histogram(child_result)
    assert set(child_result.info) <= set(result.info)
    assert set(child_result.data_vectors) <= set(result.data_vectors)


def fingerprint(result):
    """What a seed should repeat."""
    return result.record.tobytes(), list(result.variables), {**result.info["houdayer"], "timing": None}
