"""Fair sampling: Θmax by level, rank histograms, and the curve that a fair histogram tends to."""

from collections.abc import Iterator

import dimod
import numpy as np

from dwave_houdayer import stats

from . import reference
from .instances import Instance
from .output import COLORS, GUIDE, MARKS, Table, by_method, panels, save_figure
from .settings import METHODS
from .study import Record, Study, column, values, where

_NUM_LEVELS, _NUM_ENUMERATED = 21, 8192
_FEWEST_READS = 10  # of a level, for its Θmax to be shown
_SIGNIFICANT = 0.01
_LIMIT_STATES, _LIMIT_READS = 96, (10**5, 10**6)


def _level_sizes(instance: Instance) -> list[tuple[float, int]]:
    """The exact energy and size of the lowest levels. Counting only the states read would hide bias."""
    states = reference.lowest_states(instance.bqm, _NUM_ENUMERATED)
    energies, sizes = np.unique(reference.energies(instance.bqm, states), return_counts=True)
    return list(zip(energies.tolist(), sizes.tolist()))[:-1][:_NUM_LEVELS]  # the last may be cut short


def _counts(result: dimod.SampleSet, energy: float, vector: str) -> np.ndarray:
    return result.record[vector][np.abs(result.record.energy - energy) <= reference.TIE]


def _measure_levels(study: Study, instances: list[Instance], method: str) -> Iterator[Record]:
    pools = [(instance.bqm, instance.reads) for instance in instances]
    results = study.resample(pools, method, num_moves=study.settings.short_moves)
    for result, sizes in zip(results, study.map(_level_sizes, instances)):
        for level, (energy, size) in enumerate(sizes):
            reads = _counts(result, energy, "child_occurrences")
            if reads.sum() >= _FEWEST_READS:
                after = stats.fairness(_counts(result, energy, "num_occurrences"), size).theta_max
                yield {"level": level, **stats.fairness(reads, size)._asdict(), "after": after}


def _mean(records: list[Record], key: str = "after") -> str:
    return f"{column(records, key).mean():.3f}"


def _before_and_after(records: list[Record]) -> list[object]:
    once = where(records, method="moves")
    biased = int((column(once, "p_value") < _SIGNIFICANT).sum())
    return [len(once), biased, _mean(once, "baseline"), _mean(once, "theta_max"), *by_method(records, _mean)]


_HEADER = "instances", f"biased (p < {_SIGNIFICANT})", "fair baseline", "reads", *METHODS


def levels(study: Study) -> list[Table]:
    """Θmax of each energy level, against a fair sampler's."""
    records = study.measure("levels", _measure_levels, [study.settings.fairness])
    shown = values(records, "level")

    def means(method: str, key: str) -> list[float]:
        return [column(where(records, method=method, level=level), key).mean() for level in shown]

    figure, [[ax]] = panels(1, 1, 3.2)
    figure.set_figwidth(7)
    ax.plot(shown, means("moves", "theta_max"), label="reads", **MARKS["reads"])
    ax.plot(shown, means("moves", "baseline"), label="fair baseline", **GUIDE)
    for method in METHODS:
        ax.plot(shown, means(method, "after"), label=method, linewidth=0.7, **MARKS[method])
    ax.set(xlabel="level above the ground level", ylabel="mean Θmax", xticks=shown[::2])
    save_figure(figure, study.folder / "levels.png")
    rows = [[level, *_before_and_after(where(records, level=level))] for level in shown]
    return [Table("Mean Θmax by level", ("level", *_HEADER), rows)]


def _measure_ranks(study: Study, instances: list[Instance], method: str) -> Iterator[Record]:
    settings = study.settings
    instances = [instance for instance in instances if len(instance.ground_reads)]
    pools = [(instance.bqm, instance.ground_reads) for instance in instances]
    for instance, result in zip(instances, study.resample(pools, method, num_moves=settings.short_moves)):
        before, after = (
            _counts(result, instance.energy, v) for v in ("child_occurrences", "num_occurrences")
        )
        size = max(instance.count, len(after))
        if before.any():  # else the result lies below the reference
            yield {
                "annealer": instance.ensemble.annealer,
                **stats.fairness(before, size)._asdict(),
                "after": stats.fairness(after, size).theta_max,
                "ranks_before": stats.rank_histogram(before, size).tolist(),
                "ranks_after": stats.rank_histogram(after, size).tolist(),
            }


def ranks(study: Study) -> list[Table]:
    """Rank histograms of the ground states, before and after."""
    large = [ensemble for ensemble in study.settings.chimera if ensemble.annealer == "reverse"]
    records = study.measure("ranks", _measure_ranks, [study.settings.fairness, *large])
    annealers = values(records, "annealer")
    figure, axes = panels(len(annealers), 1 + len(METHODS), 2.4, sharex=True, sharey=True)
    for annealer, row in zip(annealers, axes):
        for name, ax in zip(("reads", *METHODS), row):
            method, key = ("moves", "ranks_before") if name == "reads" else (name, "ranks_after")
            for record in where(records, annealer=annealer, method=method):
                counts = np.array(record[key])
                edges = np.linspace(0, 1, len(counts) + 1)
                ax.stairs(counts / counts.mean(), edges, baseline=None, color=COLORS[name], label=name)
            ax.set_yscale("symlog", linthresh=1)
            ax.yaxis.set_major_formatter("{x:g}")
        row[0].set_ylabel(f"{annealer} anneals\ncount / even share")
    axes[0, 0].set_ylim(-0.1, None)
    for ax in axes[-1]:
        ax.set_xlabel("rank / G")
    save_figure(figure, study.folder / "ranks.png")
    rows = [[annealer, *_before_and_after(where(records, annealer=annealer))] for annealer in annealers]
    return [Table("Mean Θmax of the ground level, from ground states", ("anneals", *_HEADER), rows)]


def _measure_limit(study: Study, instances: list[Instance], method: str) -> Iterator[Record]:
    """Hits on a model with exactly 96 ground states: a frustrated triangle, and four bonds apart."""
    bonds = {(0, 1): 1, (1, 2): 1, (0, 2): 1} | {(v, v + 1): -1 for v in range(3, 11, 2)}
    bqm = dimod.BQM.from_ising({}, bonds)
    pool = reference.lowest_states(bqm, _LIMIT_STATES)
    for hits in _LIMIT_READS:
        [result] = study.resample([(bqm, pool)], method, num_moves=hits // 2)  # a move gives two states
        yield {"hits": hits, "counts": stats.rank_histogram(result).tolist()}


def limit(study: Study) -> list[Table]:
    """The appendix's limit, for uniform random numbers and for the hits of the moves."""
    records = study.measure("limit", _measure_limit)
    rng, rank = np.random.default_rng(0), (np.arange(_LIMIT_STATES) + 0.5) / _LIMIT_STATES
    figure, axes = panels(1, len(_LIMIT_READS), 3.0, sharey=True)
    rows = []
    for hits, ax in zip(_LIMIT_READS, axes[0]):
        curve = stats.rank_limit(rank, hits, _LIMIT_STATES) * _LIMIT_STATES / hits
        uniform = np.sort(rng.multinomial(hits, np.full(_LIMIT_STATES, 1 / _LIMIT_STATES)))
        counts = {"uniform numbers": uniform}
        counts |= {record["method"]: np.array(record["counts"]) for record in where(records, hits=hits)}
        for name, found in counts.items():
            ax.plot(rank, found / found.mean(), ".", color=COLORS.get(name, COLORS["reads"]), label=name)
        ax.plot(rank, curve, color="black", linewidth=1, label="erf⁻¹ limit")
        ax.set(title=f"{hits:,} hits on {_LIMIT_STATES} states", xlabel="rank / G")
        spreads = [found.std() / found.mean() for found in (curve, *counts.values())]
        rows.append([f"{hits:,}", *(f"{spread:.4f}" for spread in spreads)])
    axes[0, 0].set_ylabel("count / even share")
    save_figure(figure, study.folder / "limit.png")
    header = "hits", "limit", "uniform numbers", *METHODS
    return [Table("Rank histogram: standard deviation / mean", header, rows)]
