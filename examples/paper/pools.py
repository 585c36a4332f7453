"""Ground states out against in: from ground states, with first excited states, and from those alone."""

from collections.abc import Iterator
from functools import partial

import dimod
import numpy as np

from dwave_houdayer import stats

from .instances import Instance
from .output import GUIDE, MARKS, Table, by_method, count_axis, panels, save_figure, scatter
from .reference import distinct
from .settings import METHODS
from .study import Record, Study, column, values, where

GROUND, BOTH, EXCITED = POOLS = "ground", "ground + excited", "excited"


def _pool(instance: Instance, kind: str) -> np.ndarray:
    ground, excited = instance.ground_reads, instance.excited_reads
    return {GROUND: ground, BOTH: np.concatenate([ground, excited]), EXCITED: excited}[kind]


def _farthest(found: dimod.SampleSet, pool: np.ndarray) -> int | None:
    """The max-min Hamming distance. A mirror image counts as known, or it would hide everything else."""
    known = dimod.SampleSet.from_samples((np.concatenate([pool, -pool]), range(pool.shape[1])), "SPIN", 0)
    return stats.max_min_hamming(found, known) or None


def _measure(
    budgets: dict[str, int], study: Study, instances: list[Instance], method: str
) -> Iterator[Record]:
    for kind, num_moves in budgets.items():
        pools = [(i, pool) for i in instances if len(pool := _pool(i, kind))]
        results = study.resample([(i.bqm, pool) for i, pool in pools], method, num_moves=num_moves)
        for (instance, pool), result in zip(pools, results):
            found = instance.ground_rows(result)
            yield {
                "pool": kind,
                "spins": instance.ensemble.spins,
                "count": instance.count,
                "pool_size": len(distinct(pool)),
                "in": 0 if kind == EXCITED else len(distinct(instance.ground_reads)),
                "out": len(found),
                "hamming": _farthest(found, pool),
                "beaten": instance.is_beaten_by(result),
            }


def _chimera_records(study: Study) -> list[Record]:
    settings = study.settings
    budgets = {GROUND: settings.long_moves, BOTH: settings.short_moves, EXCITED: settings.short_moves}
    return study.measure("chimera", partial(_measure, budgets), settings.chimera)


def _share(records: list[Record], key: str = "out") -> str:
    """The mean share of the reference's states, and the instances that have them all."""
    shares = column(records, key) / column(records, "count")
    return f"{shares.mean():.0%} ({(shares >= 1).sum()})"


def _table(title: str, records: list[Record]) -> Table:
    rows = []
    for kind in POOLS:
        for spins in values(where(records, pool=kind), "spins"):
            some = where(records, pool=kind, spins=spins)
            once = where(some, method="moves")
            reached = by_method(some, lambda r: str(np.count_nonzero(column(r, "out"))))
            cells = len(once), _share(once, "in"), *by_method(some, _share), " / ".join(reached)
            rows.append([kind, spins, *cells])
    header = "pool", "spins", "instances", "reads", *METHODS, "any ground state, moves / auto"
    return Table(f"{title}: mean share of the ground states (instances with all)", header, rows)


def _draw_out_against_in(study: Study, name: str, records: list[Record]) -> None:
    kinds, sizes = [kind for kind in POOLS if where(records, pool=kind)], values(records, "spins")
    figure, axes = panels(len(kinds), len(sizes), 2.3, sharex="row", sharey=True)
    most = max(column(records, "out").max(), column(records, "count").max())
    for kind, row in zip(kinds, axes):
        key = "pool_size" if kind == EXCITED else "in"
        for spins, ax in zip(sizes, row):
            for method in METHODS:
                some = where(records, pool=kind, spins=spins, method=method)
                scatter(ax, method, column(some, key), column(some, "out"))
            if kind != EXCITED:
                ax.plot([0, most], [0, most], label="no gain", **GUIDE)
            count_axis(ax.xaxis, column(where(records, pool=kind), key).max())
            count_axis(ax.yaxis, most)
            ax.set_xlabel("excited states in" if kind == EXCITED else "ground states in")
        row[0].set_ylabel(f"pool: {kind}\nground states out")
    for spins, ax in zip(sizes, axes[0]):
        ax.set_title(f"{spins} spins")
    save_figure(figure, study.folder / f"{name}.png")


def _gain_by_degeneracy(study: Study, records: list[Record]) -> Table:
    figure, axes = panels(1, 2, sharey=True)
    for method in METHODS:
        some = where(records, method=method)
        gain = column(some, "out") / column(some, "in")
        scatter(axes[0, 0], method, column(some, "count"), gain)
        scatter(axes[0, 1], method, column(some, "spins"), gain)
    axes[0, 0].set(xscale="log", xlabel="ground states, G", ylabel="ground states out / in")
    axes[0, 1].set(xlabel="spins", xticks=values(records, "spins"))
    save_figure(figure, study.folder / "gain.png")
    rows = []
    for low, high in ((2, 23), (24, 95), (96, 383), (384, 768)):
        if some := [record for record in records if low <= record["count"] <= high]:
            gains = by_method(some, lambda r: f"{np.mean(column(r, 'out') / column(r, 'in')):.2f}")
            rows.append([f"{low} to {high}", len(some) // len(METHODS), *gains])
    return Table("Chimera, from ground states: mean of out / in", ("G", "instances", *METHODS), rows)


def chimera(study: Study) -> list[Table]:
    """Ground states out against in, on Chimera with Sidon couplings."""
    records = _chimera_records(study)
    _draw_out_against_in(study, "chimera", records)
    return [_table("Chimera", records), _gain_by_degeneracy(study, where(records, pool=GROUND))]


def cubic(study: Study) -> list[Table]:
    """Ground states from first excited states alone, on cubic lattices."""
    budgets = {EXCITED: study.settings.long_moves}
    records = study.measure("cubic", partial(_measure, budgets), study.settings.cubic)
    _draw_out_against_in(study, "cubic", records)
    return [_table("Cubic lattices", records)]


def hamming(study: Study) -> list[Table]:
    """How far the new ground states lie from the pool."""
    records = [record for record in _chimera_records(study) if record["hamming"]]
    sizes = [ensemble.spins for ensemble in study.settings.chimera]
    figure, axes = panels(1, len(POOLS), sharey=True)
    rows = []
    for kind, ax in zip(POOLS, axes[0]):
        for method, shift in zip(METHODS, (-0.18, 0.18)):
            for position, spins in enumerate(sizes):
                found = column(where(records, pool=kind, method=method, spins=spins), "hamming")
                scatter(ax, method, position + shift + np.linspace(-0.07, 0.07, len(found)), found)
                if len(found):
                    ends = position + shift - 0.17, position + shift + 0.17
                    ax.hlines(np.median(found), *ends, MARKS[method]["color"], linewidth=2.5)
        ax.set(title=f"pool: {kind}", xlabel="spins", yscale="log")
        ax.set_xticks(range(len(sizes)), sizes)
        ax.yaxis.set_major_formatter("{x:g}")
        rows += [[kind, n, *by_method(where(records, pool=kind, spins=n), _spread)] for n in sizes]
    axes[0, 0].set_ylabel("max-min Hamming distance")
    save_figure(figure, study.folder / "hamming.png")
    title = "Max-min Hamming distance: median, largest (instances with new states)"
    return [Table(title, ("pool", "spins", *METHODS), rows)]


def _spread(records: list[Record]) -> str:
    found = column(records, "hamming")
    return f"{np.median(found):g}, {found.max():g} ({len(found)})" if records else "none"
