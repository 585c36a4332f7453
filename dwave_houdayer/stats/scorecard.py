"""The figures by which annealers are benchmarked."""

import math
from typing import NamedTuple

import dimod
import numpy as np

from ..core.formatting import count_text, energy_text
from ..options import check_positive
from .provenance import current_report
from .tally import check_child, occurrences, tally


class Scorecard(NamedTuple):
    """How the child's reads did, against the lowest level found. It prints as a table.

    The last three figures are of the reads at that level, over its known states; None without such reads.

    Attributes:
        reads: All of the child's reads, feasible or not.
        lowest_energy: The level's energy.
        log2_states: Its size: the states found, or the low end of their estimate if that is more.
        complete: Whether it is proved to be the ground level, and whole. If not, `success` may be too high.
        success: The share of the reads that are in it.
        success_interval: The 95 % Clopper-Pearson interval of that.
        reads_to_solution: The reads that reach it with a chance of 99 %: ``ln 0.01 / ln(1 - success)``, at
            least 1, and infinite if no read did.
        time_to_solution: That many reads in seconds; None without `seconds_per_read`.
        residual_energy: How far above it the feasible reads are on average; None if there are none.
        entropy: Shannon's, over that of equal shares of all its states: 1 is even.
        chi_squared: Pearson's, against equal shares. A fair sampler's is on average the states less 1.
        min_max_ratio: The reads of its rarest state over those of its commonest: 0 if one was never read.
    """

    reads: int
    lowest_energy: float
    log2_states: float
    complete: bool
    success: float
    success_interval: tuple[float, float]
    reads_to_solution: float
    time_to_solution: float | None
    residual_energy: float | None
    entropy: float | None
    chi_squared: float | None
    min_max_ratio: float | None

    def __repr__(self) -> str:
        def figure(value: float | None) -> str:
            return "none" if value is None else f"{value:.4g}"

        low, high = (f"{100 * end:.3g}" for end in self.success_interval)
        states, seconds = count_text(None, self.log2_states), self.time_to_solution
        needed = f"{self.reads_to_solution:,.1f} reads" + (f", {seconds:.3g} s" if seconds else "")
        rows = {
            "reads": f"{self.reads:,}",
            "lowest energy": energy_text(self.lowest_energy) + f" ({'not ' * (not self.complete)}proved)",
            "states at that level": states if self.complete else f"at least {states}",
            "success": f"{100 * self.success:.3g} % (95 % interval: {low} to {high} %)",
            "time to solution (99 %)": needed if self.success else "unknown: no read reached the level",
            "mean residual energy": figure(self.residual_energy),
            "entropy (1 is even)": figure(self.entropy),
            "chi-squared": figure(self.chi_squared),
            "min/max ratio": figure(self.min_max_ratio),
        }
        return "\n".join(f"{name:25}{value}" for name, value in rows.items())


def scorecard(result: dimod.SampleSet, seconds_per_read: float | None = None) -> Scorecard:
    """Score the child's reads against the lowest level found. Reads are taken to be independent.

    Args:
        result: A result of `resample` or the composite. A sampler's raw output is scored against itself.
        seconds_per_read: What one read costs, such as the annealing time, for `time_to_solution`.

    Examples:
        >>> reads = dimod.SampleSet.from_samples(
        ...     [[0, 1], [1, 0], [1, 1]], "BINARY", energy=[0, 0, 2], num_occurrences=[30, 10, 60]
        ... )
        >>> scorecard(reads, seconds_per_read=20e-6)
        reads                    100
        lowest energy            0 (not proved)
        states at that level     at least 2
        success                  40 % (95 % interval: 30.3 to 50.3 %)
        time to solution (99 %)  9.0 reads, 0.00018 s
        mean residual energy     1.2
        entropy (1 is even)      0.8113
        chi-squared              10
        min/max ratio            0.3333
    """
    from scipy.special import betaincinv

    seconds = None if seconds_per_read is None else check_positive("seconds_per_read", seconds_per_read)
    table, report = tally(result), current_report(result)
    reads, lowest = int(occurrences(result, check_child(result, True)).sum()), report.get("lowest_energy")
    if not reads or (lowest is None and not len(table.energies)):
        raise ValueError(f"there is no {'feasible state' if reads else 'read'}, so there is nothing to score")
    lowest = float(table.energies[0] if lowest is None else lowest)
    in_level = table.energies <= lowest + table.tolerance
    counts = table.child_counts[in_level & (table.child_counts > 0)].astype(float)
    degeneracy, hits = report.get("degeneracy", {}), int(counts.sum())
    size = max(table.lowest_size or 1, table.least_size, int(in_level.sum()))
    log2_states = max(math.log2(min(size, 1e308)), degeneracy.get("log2_found") or 0)

    low = float(betaincinv(hits, reads - hits + 1, 0.025)) if hits else 0.0
    high = float(betaincinv(hits + 1, reads - hits, 0.975)) if hits < reads else 1.0
    needed, entropy, chi_squared, ratio = math.inf, None, None, None
    if hits:
        needed = max(1.0, math.log(0.01) / math.log1p(-hits / reads)) if hits < reads else 1.0
        entropy = float(counts @ np.log2(hits / counts)) / hits / log2_states if log2_states else 1.0
        chi_squared = max(0.0, size * float(counts @ counts) / hits - hits)
        ratio = float(counts.min() / counts.max()) if len(counts) == size else 0.0
    feasible = int(table.child_counts.sum())
    residual = float(np.where(in_level, 0, table.energies - lowest) @ table.child_counts)
    return Scorecard(
        *(reads, lowest, log2_states, bool(degeneracy.get("complete")), hits / reads, (low, high)),
        *(needed, seconds and seconds * needed, residual / feasible if feasible else None),
        *(entropy, chi_squared, ratio),
    )
