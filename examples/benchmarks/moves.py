"""The paper's moves, against dwave-hybrid's isoenergetic cluster move."""

import importlib.util
import math

import dimod
import numpy as np

from dwave_houdayer import problems, resample, solution_space

from .harness import Settings, anneal, header, peak_bytes, row, statistics, timed


def hybrid_seconds_per_move(bqm: dimod.BQM, pool: dimod.SampleSet, moves: int) -> float:
    if not importlib.util.find_spec("hybrid"):
        return math.nan
    import hybrid

    rng, mover = np.random.default_rng(0), hybrid.IsoenergeticClusterMove(seed=0)
    states = [
        hybrid.State(problem=bqm, samples=pool.slice(i, i + 1, sorted_by=None)) for i in range(len(pool))
    ]
    pairs = [
        hybrid.States(*(states[i] for i in rng.choice(len(pool), 2, replace=False))) for _ in range(moves)
    ]
    return timed(lambda: [mover.next(pair) for pair in pairs], repeats=3)[1] / moves


def main(settings: Settings) -> None:
    chimera = problems.chimera(settings.pick(11, 2), seed=1)
    pegasus = problems.pegasus(settings.pick(16, 2), couplings="pm1", seed=1)
    chimera_reads, pegasus_reads = anneal(chimera, 100, 300), anneal(pegasus, 100, 100)
    many, few = settings.pick((2**20, 2**17), (2**10, 2**10))
    # A model without fields has both orientations of each lowest state, so uniform draws hold both.
    cases = [
        (
            "Chimera, lowest states",
            chimera,
            solution_space(chimera, chimera_reads, seed=1).sample(30, 1),
            many,
        ),
        ("Chimera, annealing reads", chimera, chimera_reads, few),
        (
            "Pegasus, lowest states",
            pegasus,
            solution_space(pegasus, pegasus_reads, seed=1).sample(30, 1),
            few,
        ),
        ("Pegasus, annealing reads", pegasus, pegasus_reads, few),
    ]
    columns = "pool", "spins", "moves", "whole call", "per move", "dwave-hybrid per move", "ratio"
    header("Speed of the moves.", *columns)
    for name, bqm, pool, moves in cases:
        pool = pool.aggregate()
        resample(bqm, pool, method="moves", num_moves=100)
        result, seconds = timed(resample, bqm, pool, method="moves", num_moves=moves, seed=1, repeats=3)
        ours = seconds / statistics(result)["work"]["moves"]
        theirs = hybrid_seconds_per_move(bqm, pool, settings.pick(30, 2))
        times = f"{seconds:.3f} s", f"{1e6 * ours:.3f} µs", f"{1e3 * theirs:.1f} ms"
        row(name, f"{len(bqm.variables):,}", f"{moves:,}", *times, f"{theirs / ours:,.0f}")

    header("Peak allocation of a call whose pool fills up.", "spins", "n/8", "max_pool", "bytes per state")
    for bqm, reads in (chimera, chimera_reads), (pegasus, pegasus_reads):
        size = settings.pick(2**17, 2**8)
        options = {"method": "moves", "max_pool": size, "max_states": 0, "seed": 1}
        extra = peak_bytes(resample, bqm, reads, num_moves=2 * size, **options)
        extra -= peak_bytes(resample, bqm, reads, num_moves=0, **options)
        row(f"{len(bqm.variables):,}", len(bqm.variables) // 8, f"{size:,}", f"{extra / size:.0f}")
