"""Published instances and real QPU reads."""

from dwave_houdayer import resample
from dwave_houdayer.core.formatting import format_count

from .harness import Settings, anneal, header, row, statistics, timed

LARGE = 1000  # variables


def main(settings: Settings) -> None:
    if not settings.data:
        print("Skipped: it needs --data.")
        return
    header(
        "Energy above the reference, and in brackets the states found there. The child is the QPU's reads, "
        "or else neal's 100 reads × 1,000 sweeps. "
        f"The time limit is 8 s past {LARGE:,} variables, and else 1 s.",
        *(
            "instance",
            "reference",
            "child",
            '"moves"',
            '"recombine"',
            '"auto"',
            "time_limit",
            "took",
        ),
    )
    for entry, bqm, reads in settings.instances(settings.pick("", "", "qpu_pegasus16")):
        reference, reads = entry["reference_energy"], reads or anneal(bqm, 100, settings.pick(1000, 10))
        if reference is None:
            continue
        limit = settings.pick(8 if len(bqm.variables) > LARGE else 1, 0.1)
        cells = []
        for options in {"method": "moves"}, {"method": "recombine"}, {}, {"time_limit": limit}:
            result, seconds = timed(resample, bqm, reads, seed=1, **options)
            count = format_count(statistics(result)["degeneracy"]["log2_found"])
            cells.append(f"{round(result.first.energy - reference, 6) + 0:.7g} ({count})")
        count = f" ({entry['reference_degeneracy']:,})" if entry["reference_degeneracy"] else ""
        child = f"{round(reads.first.energy - reference, 6) + 0:.7g}"
        took = "solved" if statistics(result)["stop_reason"] == "solved" else f"{seconds:.2f} s"
        row(entry["name"].partition("_")[2], f"{reference + 0:.10g}{count}", child, *cells, took)
