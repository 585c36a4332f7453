"""The energy that a cluster move carries at finite temperature, and new states in a narrow window."""

import warnings
from collections.abc import Iterator
from functools import partial

import dimod
import numpy as np
from matplotlib import colormaps

from dwave_houdayer import EquilibrationWarning, HoudayerTemperingSampler, problems

from .annealers import in_order
from .instances import Instance
from .output import Table, by_method, panels, save_figure
from .settings import METHODS, Settings
from .study import Record, Study, column

_NUM_READS, _NUM_SHOWN = 32, 5
_WINDOW = 0.01  # on either side of the mean energy, as a share of it
_SMALL = 0.01  # a change of at most this share of the mean energy counts as small


def _model(settings: Settings, number: int) -> dimod.BQM:
    return problems.cubic(settings.thermal_side, couplings="gaussian", seed=number)


def _temper(settings: Settings, number: int) -> Record:
    """Every rung's histogram, and reads of the middle one."""
    betas = 1 / np.geomspace(*settings.temperatures)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EquilibrationWarning)  # the table tells
        sampleset = HoudayerTemperingSampler().sample(
            _model(settings, number),
            beta=betas[len(betas) // 2],
            betas=betas,
            num_reads=_NUM_READS,
            cluster_histogram=True,
            seed=number,
            num_threads=1,
            progress=False,
        )
    thermal = sampleset.info["houdayer"]["thermal"]
    return {
        **thermal["cluster_histogram"],
        "temperatures": [1 / beta for beta in thermal["betas"]],
        "read_at": 1 / thermal["beta"],
        "equilibrated": thermal["equilibration"]["passed"],
        "energy": float(sampleset.record.energy.mean()),
        "reads": in_order(sampleset).tolist(),
    }


def _measure_changes(study: Study, instances: list[Instance], method: str) -> Iterator[Record]:
    return study.map(partial(_temper, study.settings), range(study.settings.thermal_instances))


def _measure_window(
    runs: list[Record], study: Study, instances: list[Instance], method: str
) -> Iterator[Record]:
    for number, run in enumerate(runs):
        pool = _model(study.settings, number), np.array(run["reads"], np.int8)
        low, high = run["energy"] * (1 + _WINDOW), run["energy"] * (1 - _WINDOW)
        [result] = study.resample(
            [pool], method, energy_window=(low, high), num_moves=study.settings.short_moves
        )
        yield {"new_states": result.info["houdayer"]["window"]["new_states"]}


def _cumulative(runs: list[Record], rung: int, shares: np.ndarray) -> np.ndarray:
    """The part of all moves whose |ΔE| is below each of these shares of the mean energy."""
    below = [
        np.interp(shares * abs(run["energy"]), run["edges"], np.cumsum([0, *run["counts"][rung]]))
        for run in runs
    ]
    return np.sum(below, axis=0) / max(1, sum(sum(run["counts"][rung]) for run in runs))


def temperature(study: Study) -> list[Table]:
    """|ΔE| of cluster moves at finite temperature, on a cubic lattice."""
    runs = study.measure("temperature", _measure_changes, methods=["moves"])
    temperatures, read_at = runs[0]["temperatures"], runs[0]["read_at"]
    rungs = np.unique(np.linspace(0, len(temperatures) - 1, _NUM_SHOWN).round().astype(int))[::-1]
    edges = np.linspace(0, max(run["edges"][-1] / abs(run["energy"]) for run in runs), 41)
    figure, axes = panels(1, 2, 3.0)
    rows = []
    for rung, color in zip(rungs, colormaps["plasma"](np.linspace(0, 0.85, len(rungs)))):
        heights = np.diff(_cumulative(runs, rung, edges))
        for ax in axes[0]:
            ax.stairs(heights, 100 * edges, color=color, linewidth=1.5, label=f"T = {temperatures[rung]:.2f}")
        means = [run["means"][rung] / abs(run["energy"]) for run in runs if run["means"][rung] is not None]
        small, moderate = _cumulative(runs, rung, np.array([_SMALL, 5 * _SMALL]))
        rows.append([f"{temperatures[rung]:.2f}", f"{np.mean(means):.2%}", f"{small:.0%}", f"{moderate:.0%}"])
    for ax, scale in zip(axes[0], ("linear", "log")):
        ax.set(xlabel=f"|ΔE|, in % of |⟨E⟩| at T = {read_at:.2f}", ylabel="share of moves", yscale=scale)
    save_figure(figure, study.folder / "temperature.png")

    windows = study.measure("window", partial(_measure_window, runs))
    new = by_method(windows, lambda records: f"{column(records, 'new_states').mean():.0f}")
    passed = sum(run["equilibrated"] for run in runs)
    return [
        Table(
            f"Energy carried by a move, as a share of the mean energy at T = {read_at:.2f}",
            ("T", "mean", f"moves below {_SMALL:.0%}", f"moves below {5 * _SMALL:.0%}"),
            rows,
        ),
        Table(
            f"Mean number of new states within {_WINDOW:.0%} of that energy, from {_NUM_READS} reads",
            ("spins", "instances", "passed the equilibration check", *METHODS),
            [[study.settings.thermal_side**3, len(runs), passed, *new]],
        ),
    ]
