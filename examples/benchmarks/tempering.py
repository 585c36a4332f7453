"""Tempering: speed against peapods, and what cluster moves do to the autocorrelation time."""

import importlib.util
import multiprocessing
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from dwave_houdayer import problems
from dwave_houdayer.core.budget import Budget
from dwave_houdayer.core.runtime import Runtime, available_cores
from dwave_houdayer.engines.thermal.chains import Stepper, group_seeds, new_chains, plain_ladder
from dwave_houdayer.engines.thermal.ladders import default_betas
from dwave_houdayer.engines.thermal.pacing import Pacer
from dwave_houdayer.engines.thermal.trial_moves import rungs_where_moves_pay
from dwave_houdayer.engines.thermal.updates import make_graph, make_scratch
from dwave_houdayer.errors import EquilibrationWarning
from dwave_houdayer.inputs.model import read_model
from dwave_houdayer.tempering import HoudayerTemperingSampler

from .harness import Settings, timed

SIDE = 8
TEMPERATURES = np.geomspace(0.8, 2.5, 30)


def random_groups(rng, groups, n):
    return rng.integers(2**16, size=(groups, 1, n), dtype=np.uint16)


def peapods_rate(couplings, threads, chains, sweeps, repeats):
    """Spin updates per second. It needs a process of its own, as its thread pool is sized only once."""
    os.environ["RAYON_NUM_THREADS"] = str(threads)
    import peapods

    model = peapods.Ising((SIDE,) * 3, couplings, TEMPERATURES, n_replicas=chains)
    # All but the last sweep count as warm-up, in which peapods gathers no statistics.
    moves = {"pt_interval": 1, "overlap_cluster_update_interval": 1, "warmup_ratio": 1 - 1 / sweeps}
    seconds = timed(model.sample, sweeps, repeats=repeats, **moves)[1]
    return chains * sweeps * len(TEMPERATURES) * SIDE**3 / seconds


def peapods_couplings(bqm):
    """The same torus for peapods, whose energy has the opposite sign."""
    sites = np.arange(SIDE**3).reshape((SIDE,) * 3)
    pairs = np.stack([np.stack([sites, np.roll(sites, -1, axis)], axis=-1) for axis in range(3)], axis=3)
    biases = [bqm.get_quadratic(u, v) for u, v in pairs.reshape(-1, 2).tolist()]
    return -np.reshape(biases, (*sites.shape, 3))


def chain_rate(bqm, threads, chains, sweeps, repeats):
    graph, rng = make_graph(read_model(bqm).spin), np.random.default_rng(0)
    ladder = plain_ladder(np.sort(1 / TEMPERATURES))
    ladder.cluster_moves[:] = True
    groups = chains // 16
    state = new_chains(random_groups(rng, groups, SIDE**3), len(TEMPERATURES), group_seeds(rng, groups))
    with Runtime(num_threads=threads) as runtime:
        stepper = Stepper(graph, Pacer(graph, Budget(runtime)))
        stepper.advance_all(state, ladder, 1)  # compiles
        seconds = timed(stepper.advance_all, state, ladder, sweeps, repeats=repeats)[1]
    return chains * sweeps * len(TEMPERATURES) * SIDE**3 / seconds


def whole_call_rate(bqm, threads, chains, sweeps):
    """The trial run is charged for its time, and gets no credit for its updates."""
    settings = {"betas": 1 / TEMPERATURES, "cluster_moves": True, "num_threads": threads, "progress": False}
    sample = HoudayerTemperingSampler().sample
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EquilibrationWarning)
        sample(bqm, num_reads=1, num_sweeps=1, **settings)  # compiles
        seconds = timed(sample, bqm, num_reads=chains, num_sweeps=sweeps, **settings)[1]
    return chains * sweeps * len(TEMPERATURES) * SIDE**3 / seconds


def speed_table(quick):
    bqm = problems.cubic(SIDE, couplings="pm1", seed=0)
    sweeps, repeats = (4, 1) if quick else (100, 3)
    print(f"Million spin updates per second: {SIDE}³ ±1 torus, {len(TEMPERATURES)} temperatures, swaps and")
    print(
        "Houdayer moves at every temperature after every sweep. peapods has its best of 2 and 32 replicas.\n"
    )
    print("| threads | peapods | our chains | ratio | our whole call, with its trial run | ratio |")
    print("|---|---|---|---|---|---|")
    for threads in [1] if quick else sorted({1, available_cores()}):
        theirs = np.nan
        if importlib.util.find_spec("peapods"):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                runs = [(peapods_couplings(bqm), threads, chains, sweeps, repeats) for chains in (2, 32)]
                theirs = max(process.submit(peapods_rate, *run).result() for run in runs)
        ours = chain_rate(bqm, threads, 32 * threads, sweeps, repeats)
        whole = np.nan if quick else whole_call_rate(bqm, threads, 1024, sweeps)
        cells = [theirs / 1e6, ours / 1e6, ours / theirs, whole / 1e6, whole / theirs]
        print(f"| {threads} |", " | ".join("not run" if np.isnan(c) else f"{c:.1f}" for c in cells), "|")


def autocorrelation_time(series):
    """The integrated time of series in columns, summed up to six times itself (Sokal's window)."""
    centred = series - series.mean()
    power = np.abs(np.fft.rfft(centred, 2 * len(series), axis=0)) ** 2
    covariance = np.fft.irfft(power.sum(axis=1))[: len(series)]
    times = np.cumsum(covariance / covariance[0]) - 0.5
    closed = np.flatnonzero(np.arange(len(times)) >= 6 * times)
    return times[closed[0]] if len(closed) else np.nan


def watch(stepper, chains, ladder, sweeps):
    """Autocorrelation times of a pair's energy and squared overlap, and the seconds per sweep.

    A cluster move keeps both, so merely trading spins within a pair earns it nothing here.
    """
    stepper.advance_all(chains, ladder, sweeps // 4)
    scratch, energies, overlaps, seconds = make_scratch(stepper.num_variables), [], [], 0.0
    for _ in range(sweeps):
        begun = time.perf_counter()
        stepper.advance(chains, ladder, 1, scratch)
        seconds += time.perf_counter() - begun
        coldest = chains.states[:, -1]
        differing = np.unpackbits((coldest ^ coldest >> 8).astype(np.uint8)[..., None], axis=-1)
        overlaps.append((1 - 2 * differing.mean(axis=1)).ravel() ** 2)
        energies.append((chains.energies[:, -1, :8] + chains.energies[:, -1, 8:]).ravel())
    return (
        autocorrelation_time(np.array(energies)),
        autocorrelation_time(np.array(overlaps)),
        seconds / sweeps,
    )


def autocorrelation_table(quick):
    side, cells, cube, sweeps = (5, 1, 3, 200) if quick else (16, 4, 6, 10_000)
    cases = [
        (f"2-D, {side}²", problems.grid(side, side, periodic=True, couplings="gaussian", seed=0), 2.5),
        (f"Chimera, {8 * cells**2} spins", problems.chimera(cells, couplings="gaussian", seed=0), 2.5),
        (f"3-D, {cube}³", problems.cubic(cube, couplings="gaussian", seed=0), 1.5),
    ]
    print("Integrated autocorrelation times τ in sweeps, at the coldest rung of the default ladder: one")
    print(f"instance with Gaussian couplings each, 16 pairs of chains, {sweeps:,} sweeps.\n")
    print("| model | beta | cluster moves | at rungs | τ of energy | τ of overlap² | time per sweep | gain |")
    print("|---|---|---|---|---|---|---|---|")
    for name, bqm, beta in cases:
        graph, rng = make_graph(read_model(bqm).spin), np.random.default_rng(0)
        stepper = Stepper(graph, Pacer(graph, Budget(Runtime(num_threads=1))))
        starts = random_groups(rng, 2, bqm.num_variables)
        ladder = plain_ladder(default_betas(stepper, beta, starts, rng))
        chains = new_chains(starts, len(ladder.betas), group_seeds(rng, 2))
        stepper.advance_all(chains, ladder, 64)
        paying = rungs_where_moves_pay(graph, chains, rng)
        for label, rungs in {"none": False, "everywhere": True, "auto": paying}.items():
            ladder.cluster_moves[:] = rungs
            energy, overlap, seconds = watch(stepper, chains, ladder, sweeps)
            if label == "none":
                plain_overlap, plain_seconds = overlap, seconds
            print(
                f"| {name} | {beta} | {label} | {ladder.cluster_moves.sum()} of {len(ladder.betas)} "
                f"| {energy:.1f} | {overlap:.1f} | {seconds / plain_seconds:.2f} "
                f"| {plain_overlap * plain_seconds / (overlap * seconds):.2f} |"
            )
    print("\nTime is relative to no cluster moves. The gain is in independent overlaps per second.")


def main(settings: Settings) -> None:
    speed_table(settings.quick)
    print()
    autocorrelation_table(settings.quick)
