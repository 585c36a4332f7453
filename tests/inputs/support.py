import dimod
import numpy as np

from dwave_houdayer.core import bits
from dwave_houdayer.inputs.model import read_model
from dwave_houdayer.inputs.reads import read_samples


def instance(labels=range(5), vartype="SPIN"):
    """A model, and 40 reads of it with repeats, counts and a vector."""
    rng = np.random.default_rng(0)
    labels = list(labels)
    couplings = {pair: rng.integers(1, 9) / 7 for pair in zip(labels, labels[1:])}
    bqm = dimod.BQM({v: rng.integers(-2, 3) for v in labels}, couplings, 3, vartype)
    values = rng.choice(sorted(bqm.vartype.value), (40, len(labels))).astype(np.int8)
    vectors = {"num_occurrences": rng.integers(1, 9, 40), "chain_break_fraction": np.zeros(40)}
    return bqm, dimod.SampleSet.from_samples_bqm((values, labels), bqm, sort_labels=False, **vectors)


def read(model, samples):
    return read_samples(read_model(model), samples)


def histogram(source, samples):
    """What was read, as a count for each assignment."""
    model = read_model(source)
    reads = read_samples(model, samples)
    rows = bits.unpack(reads.states, model.num_variables, model.low).tolist()
    return {frozenset(zip(model.variables, row)): count for row, count in zip(rows, reads.counts)}


def plain_histogram(sampleset, weighted=True):
    counts = {}
    for sample, count in sampleset.data(["sample", "num_occurrences"]):
        key = frozenset(sample.items())
        counts[key] = counts.get(key, 0) + (count if weighted else 1)
    return counts
