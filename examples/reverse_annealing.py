"""A dwave-hybrid workflow: anneal, resample, and start each next reverse anneal from the best states.

It needs the ``hybrid`` extra. Run as a script it uses a classical stand-in; for a QPU, pass a
``DWaveSampler()`` to `workflow`. It shows the wiring only: any gain on a real QPU is unmeasured.
"""

import hybrid
from dwave.system.testing import MockDWaveSampler

from dwave_houdayer import problems
from dwave_houdayer.hybrid import HoudayerResampler

REVERSE = [[0, 1], [5, 0.5], [15, 0.5], [20, 1]]  # microseconds, and the share of the anneal


def workflow(qpu, rounds=2, starts=2, num_reads=20, **options):
    """For a problem on the QPU's own graph. It submits ``1 + rounds * starts`` problems."""

    def anneal(_, state):
        return state.updated(samples=qpu.sample(state.problem, num_reads=num_reads))

    def anneal_in_reverse(_, state):
        best = state.samples.truncate(starts)
        settings = {"num_reads": num_reads, "anneal_schedule": REVERSE, "reinitialize_state": True}
        reads = [qpu.sample(state.problem, initial_state=dict(start), **settings) for start in best.samples()]
        rows = [row for each in (best, *reads) for row in each.samples()]
        return state.updated(samples=hybrid.SampleSet.from_samples_bqm(rows, state.problem))

    resampler = HoudayerResampler(**options)
    again = hybrid.Lambda(anneal_in_reverse) | resampler
    return hybrid.Lambda(anneal) | resampler | hybrid.Loop(again, max_iter=rounds)


if __name__ == "__main__":
    qpu = MockDWaveSampler(topology_type="pegasus", topology_shape=[4], parameter_warnings=False)
    bqm = problems.spin_glass(qpu.to_networkx_graph(), couplings="pm1", seed=1)
    state = workflow(qpu, seed=1).run(hybrid.State(problem=bqm)).result()
    print(f"The lowest energy is {state.samples.first.energy:g}.")
