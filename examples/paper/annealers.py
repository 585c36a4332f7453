"""Where the reads come from. No QPU is used: simulated quantum annealing stands in for the paper's."""

import dimod
import numpy as np
from dwave.samplers import PathIntegralAnnealingSampler, SimulatedAnnealingSampler

_NUM_STARTS = 4


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def in_order(sampleset: dimod.SampleSet) -> np.ndarray:
    """The rows of a sample set over the variables 0, 1, ..., with their columns in that order."""
    return sampleset.record.sample[:, np.argsort(list(sampleset.variables))]


def _typical_coupling(bqm: dimod.BQM) -> float:
    return float(np.sqrt(np.mean(np.square(bqm.to_numpy_vectors().quadratic.biases))))


def classical(bqm: dimod.BQM, num_reads: int, num_sweeps: int, rng: np.random.Generator) -> np.ndarray:
    """Simulated annealing from random states."""
    betas = np.array([0.3, 6.0]) / _typical_coupling(bqm)
    sampleset = SimulatedAnnealingSampler().sample(
        bqm, num_reads=num_reads, num_sweeps=num_sweeps, beta_range=list(betas), seed=draw_seed(rng)
    )
    return in_order(sampleset)


def forward(bqm: dimod.BQM, num_reads: int, num_sweeps: int, rng: np.random.Generator) -> np.ndarray:
    """Simulated quantum annealing from random states."""
    starts = rng.choice(np.array([-1, 1], np.int8), (num_reads, bqm.num_variables))
    return _path_integral(bqm, starts, np.geomspace(0.5, 9, num_sweeps), 1.0, rng)


def reverse(
    bqm: dimod.BQM, num_reads: int, num_sweeps: int, rng: np.random.Generator, ground_states: np.ndarray
) -> np.ndarray:
    """Short quantum anneals from a few ground states, each in either orientation.

    From random states, affordable anneals end far above the ground level of hundreds of spins.
    """
    few = rng.permutation(ground_states)[:_NUM_STARTS]
    starts = rng.choice(few, num_reads) * rng.choice(np.array([-1, 1], np.int8), (num_reads, 1))
    return _path_integral(bqm, starts, np.linspace(6, 12, num_sweeps), 4.0, rng)


def _path_integral(
    bqm: dimod.BQM, starts: np.ndarray, problem: np.ndarray, transverse: float, rng: np.random.Generator
) -> np.ndarray:
    """Anneal while the transverse field falls to 0. Both fields are in units of the temperature."""
    sampleset = PathIntegralAnnealingSampler().sample(
        bqm,
        initial_states=(starts, range(bqm.num_variables)),
        beta_schedule_type="custom",
        Hp_field=problem / _typical_coupling(bqm),
        Hd_field=np.linspace(transverse, 0, len(problem)),  # without this the sampler is classical
        seed=draw_seed(rng),
    )
    return in_order(sampleset)
