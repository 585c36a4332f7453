"""An instance with its reads and its reference: how it is made, and how it is stored."""

import hashlib
import itertools
import zlib
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

import dimod
import numpy as np

from dwave_houdayer import problems

from . import annealers, reference
from .reference import TIE, Level
from .settings import Ensemble


def make_model(ensemble: Ensemble, seed: int) -> dimod.BQM:
    return getattr(problems, ensemble.graph)(ensemble.side, couplings=ensemble.couplings, seed=seed)


@dataclass
class Instance:
    """A model, by its seed, with the annealer's reads and the reference level."""

    ensemble: Ensemble
    seed: int
    reads: np.ndarray
    energy: float
    count: int
    runs_agreeing: int  # reference runs that each found the whole level; none are made for an exact one
    reads_agree: bool  # whether the reads and their free flips are the whole level

    @cached_property
    def bqm(self) -> dimod.BQM:
        return make_model(self.ensemble, self.seed)

    @cached_property
    def excess(self) -> np.ndarray:
        """Each read's energy above the reference."""
        return reference.energies(self.bqm, self.reads) - self.energy

    @property
    def ground_reads(self) -> np.ndarray:
        return self.reads[self.excess <= TIE]

    @property
    def excited_reads(self) -> np.ndarray:
        """The reads of the lowest level that was read above the reference."""
        above = self.excess > TIE
        return self.reads[above & (self.excess <= self.excess[above].min(initial=np.inf) + TIE)]

    def ground_rows(self, result: dimod.SampleSet) -> dimod.SampleSet:
        """The rows of a result at the reference energy."""
        at_level = np.abs(result.record.energy - self.energy) <= TIE
        return dimod.SampleSet(result.record[at_level], result.variables, {}, result.vartype)

    def is_beaten_by(self, result: dimod.SampleSet) -> bool:
        """Whether a result shows the reference to be wrong."""
        lower = result.record.energy.min() < self.energy - TIE
        return bool(lower or len(self.ground_rows(result)) > self.count)


def make_instance(ensemble: Ensemble, number: int) -> Instance:
    """Draw models until one has the degeneracy that is asked for, and anneal it."""
    rng = np.random.default_rng([zlib.crc32(repr(ensemble).encode()), number])
    fewest, most = ensemble.degeneracy
    for seed in (annealers.draw_seed(rng) for _ in itertools.count()):
        bqm = make_model(ensemble, seed)
        # Gaussian couplings have one ground state and its mirror image.
        count = 2 if ensemble.couplings == "gaussian" else _rough_count(bqm, ensemble, rng)
        if not fewest <= count <= most:
            continue
        if ensemble.effort:
            runs = [reference.search(bqm, ensemble.effort, most, rng) for _ in range(reference.NUM_RUNS)]
            level = reference.union(bqm, *(run.states for run in runs))
        else:
            runs, level = [], reference.lowest_level(bqm, reference.lowest_states(bqm, count))
        reads = _anneal(bqm, ensemble, level, rng)
        level = reference.union(bqm, level.states, reads)
        if fewest <= len(level.states) <= most:
            break
    runs_agreeing = sum(reference.same(run, level) for run in runs)
    lowest_read = reference.lowest_level(bqm, reads)
    reads_agree = lowest_read.energy <= level.energy + TIE and reference.same(
        reference.with_free_flips(bqm, lowest_read), level
    )
    return Instance(ensemble, seed, reads, level.energy, len(level.states), runs_agreeing, reads_agree)


def _rough_count(bqm: dimod.BQM, ensemble: Ensemble, rng: np.random.Generator) -> int:
    if not ensemble.effort:
        return reference.exact_count(bqm)
    return len(reference.search(bqm, ensemble.effort / 10, ensemble.degeneracy[1], rng).states)


def _anneal(bqm: dimod.BQM, ensemble: Ensemble, level: Level, rng: np.random.Generator) -> np.ndarray:
    arguments = bqm, ensemble.num_reads, ensemble.num_sweeps, rng
    if ensemble.annealer == "reverse":
        return annealers.reverse(*arguments, level.states)
    return getattr(annealers, ensemble.annealer)(*arguments)


def cache_path(folder: Path, ensemble: Ensemble, number: int) -> Path:
    """A file whose name changes with any setting of the ensemble."""
    digest = hashlib.sha256(repr(ensemble).encode()).hexdigest()[:8]
    return folder / f"{ensemble.graph}{ensemble.side}-{ensemble.couplings}-{digest}-{number:04}.npz"


def save(instance: Instance, path: Path) -> None:
    unfinished = path.with_suffix(".part")
    with unfinished.open("wb") as file:
        np.savez_compressed(file, **{f.name: getattr(instance, f.name) for f in fields(instance)[1:]})
    unfinished.replace(path)


def load(ensemble: Ensemble, path: Path) -> Instance:
    with np.load(path) as stored:
        return Instance(ensemble, **{name: a if a.ndim else a.item() for name, a in stored.items()})
