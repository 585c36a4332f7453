"""Gaussian couplings: no degeneracy to explore, only energy to gain."""

from collections.abc import Iterator

import numpy as np

from .instances import Instance
from .output import COLORS, Table, by_method, panels, save_figure
from .reference import TIE
from .settings import METHODS
from .study import Record, Study, column, values, where


def _measure(study: Study, instances: list[Instance], method: str) -> Iterator[Record]:
    pools = [(instance.bqm, instance.reads) for instance in instances]
    for instance, result in zip(
        instances, study.resample(pools, method, num_moves=study.settings.short_moves)
    ):
        before, after = float(instance.excess.min()), float(result.first.energy - instance.energy)
        yield {
            "spins": instance.ensemble.spins,
            "before": before,
            "after": after,
            "gain": before - after if before - after > TIE else 0.0,
            "beaten": instance.is_beaten_by(result),
        }


def _solved(records: list[Record], key: str = "after") -> str:
    excess = column(records, key)
    return f"{(excess <= TIE).sum()} ({max(0.0, excess.mean()):.2f})"


def _gained(records: list[Record]) -> str:
    gains = column(records, "gain")
    return f"{gains.mean():.2f} ({np.count_nonzero(gains)})"


def gaussian(study: Study) -> list[Table]:
    """Energy gained and share solved, on Chimera with Gaussian couplings."""
    records = study.measure("gaussian", _measure, study.settings.gaussian)
    sizes, gained, solved = values(records, "spins"), [], []
    figure, axes = panels(1, len(sizes), sharey=True)
    for spins, ax in zip(sizes, axes[0]):
        some = where(records, spins=spins)
        once = where(some, method="moves")
        gains = [column(where(some, method=method), "gain") for method in METHODS]
        edges = np.linspace(0, np.max(gains) or 1, 9)
        ax.hist(gains, edges, color=[COLORS[method] for method in METHODS], label=METHODS)
        ax.set(title=f"{spins} spins", xlabel="energy gained")
        gained.append([spins, len(once), *by_method(some, _gained)])
        solved.append([spins, len(once), _solved(once, "before"), *by_method(some, _solved)])
    axes[0, 0].set_ylabel("instances")
    axes[0, 0].yaxis.get_major_locator().set_params(integer=True)
    save_figure(figure, study.folder / "gaussian.png")
    return [
        Table("Gaussian: mean energy gained (instances improved)", ("spins", "instances", *METHODS), gained),
        Table(
            "Gaussian: instances at the reference energy (mean energy above it)",
            ("spins", "instances", "reads", *METHODS),
            solved,
        ),
    ]
