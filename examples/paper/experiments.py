"""The experiments by name, and the table of what their references rest on."""

from collections.abc import Iterable

from . import cuts, fairness, gaussian, pools, temperature
from .output import Table
from .reference import NUM_RUNS
from .study import Study

EXPERIMENTS = {
    function.__name__: function
    for function in (
        pools.chimera,
        cuts.cuts,
        pools.hamming,
        pools.cubic,
        gaussian.gaussian,
        temperature.temperature,
        fairness.levels,
        fairness.ranks,
        fairness.limit,
    )
}

_PREFACE = """\
# The paper's experiments

No QPU was used: simulated quantum annealing (`PathIntegralAnnealingSampler`) stands in for the paper's reads.
Forward anneals start from random states, and reverse anneals from four of the reference's ground states.
An exact reference is proved, by `dwave.samplers`. Any other is the union of long runs of "auto" and of the
reads: it is the best known, and it flatters "auto". Results that beat their reference: {beaten}.
"""


def _references(study: Study) -> Table:
    rows = []
    for ensemble, instances in study.used.items():
        counts = [instance.count for instance in instances]
        agreeing = sum(instance.runs_agreeing == NUM_RUNS for instance in instances)
        rows.append(
            [
                f"{ensemble.graph}, {ensemble.couplings}",
                ensemble.spins,
                len(instances),
                f"{min(counts)} to {max(counts)}",
                f"{ensemble.annealer}, {ensemble.num_reads} × {ensemble.num_sweeps}",
                f"{sum(len(i.ground_reads) for i in instances) / sum(len(i.reads) for i in instances):.0%}",
                f"all {NUM_RUNS} runs agree on {agreeing}" if ensemble.effort else "exact",
                sum(instance.reads_agree for instance in instances),
            ]
        )
    header = "model", "spins", "instances", "G", "anneals × sweeps", "ground reads", "reference"
    return Table("Instances and references", (*header, "reads and free flips give it all"), rows)


def run(study: Study, names: Iterable[str]) -> str:
    """Run these experiments, draw their figures, and write and return their tables as Markdown."""
    tables = [table for name in names for table in EXPERIMENTS[name](study)]
    if study.used:
        tables.insert(0, _references(study))
    beaten = sum(record.get("beaten", False) for records in study.records.values() for record in records)
    text = "\n".join([_PREFACE.format(beaten=beaten), *(table.markdown() for table in tables)])
    (study.folder / "results.md").write_text(text, encoding="utf-8")
    return text
