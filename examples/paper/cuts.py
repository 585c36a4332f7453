"""Pools cut to a share of the ground states that were read."""

from collections.abc import Iterator

import numpy as np

from .instances import Instance
from .output import Table, by_method, panels, save_figure, scatter
from .reference import distinct
from .settings import METHODS
from .study import Record, Study, column, values, where

SHARES = 0.25, 0.5, 0.75


def _measure(study: Study, instances: list[Instance], method: str) -> Iterator[Record]:
    settings = study.settings
    cases, pools = [], []
    for instance in instances:
        rng, read = np.random.default_rng(instance.seed), distinct(instance.ground_reads)
        for share in SHARES if len(read) else ():
            kept = max(1, round(share * len(read)))
            cases.append((instance, share, len(read), kept))
            pools += [(instance.bqm, rng.permutation(read)[:kept]) for _ in range(settings.subsets)]
    results = study.resample(pools, method, num_moves=settings.long_moves)
    for instance, share, uncut, kept in cases:
        subsets = [next(results) for _ in range(settings.subsets)]
        yield {
            "graph": instance.ensemble.graph,
            "spins": instance.ensemble.spins,
            "count": instance.count,
            "share": share,
            "uncut": uncut,
            "in": kept,
            "out": float(np.mean([len(instance.ground_rows(result)) for result in subsets])),
            "beaten": any(map(instance.is_beaten_by, subsets)),
        }


def _recovered(records: list[Record], key: str = "out") -> str:
    found = column(records, key)
    return f"{np.mean(found / column(records, 'count')):.0%}, {np.mean(found / column(records, 'uncut')):.2f}"


def cuts(study: Study) -> list[Table]:
    """Pools cut to 25, 50 and 75 %, on Chimera and on cubic lattices."""
    records = study.measure("cuts", _measure, study.settings.chimera + study.settings.cubic)
    graphs, rows = values(records, "graph"), []
    figure, axes = panels(len(graphs), len(SHARES), 2.4, sharex="row", sharey=True)
    for graph, row in zip(graphs, axes):
        for share, ax in zip(SHARES, row):
            case = where(records, graph=graph, share=share)
            once = where(case, method="moves")
            scatter(ax, "reads", column(once, "count"), column(once, "in") / column(once, "count"))
            for method in METHODS:
                some = where(case, method=method)
                scatter(ax, method, column(some, "count"), column(some, "out") / column(some, "count"))
            ax.set(title=f"{graph}, {share:.0%} of the pool", xlabel="ground states, G")
            ax.set_xscale("log", base=2)
            ax.xaxis.set_major_formatter("{x:g}")
            cells = len(once), _recovered(once, "in"), *by_method(case, _recovered)
            rows.append([graph, f"{share:.0%}", *cells])
        row[0].set(ylabel="share of G found", ylim=(0, None))
    save_figure(figure, study.folder / "cuts.png")
    title = "Cut pools: mean share of the ground states, mean of out / uncut pool"
    return [Table(title, ("graph", "kept", "instances", "cut pool", *METHODS), rows)]
