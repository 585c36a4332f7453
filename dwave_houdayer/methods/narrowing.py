"""Bounding wide integers, which defeat every count, by the energy that a short search reaches."""

import math
from dataclasses import replace

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..inputs.bounds import OPEN, unbounded
from ..inputs.encoding import Encoding
from ..inputs.model import Model, encoded_model
from ..inputs.table import Table
from ..search.job import Job
from .decisions import decided_variables
from .dispatch import find
from .reading import read_job

WIDE_INTEGER = 2**12  # values
FIRST_SHARE = 0.2  # of the work and of the time
FAR = 2**48  # an integer without a bound that a search takes this far has no best value
KEPT_STATES = 64
MOST_TRIED = 2**22  # values, in the states that bound the k best


def narrowed_job(job: Job, table: Table, seed: int | None, budget: Budget) -> tuple[Job, float]:
    """The job over fewer bits, and the energy above which states may have been left out."""
    model, options, cqm = job.model, job.options, job.model.cqm
    if not cqm or options.method == "recombine" or not len(_wide(cqm)):
        return job, math.inf
    brief = replace(options, method="auto", effort=FIRST_SHARE * options.effort, max_states=0, k_best=None)
    record = find(job._replace(options=brief), budget.child(share=FIRST_SHARE)).keeper.records[0]
    if not record.level:
        return job, math.inf
    states, ceiling = record.known().states, record.energy + record.tolerance
    best = cqm.values(states[:1])[0]
    endless = ((best > FAR) & (cqm.highest == OPEN)) | ((best < -FAR) & (cqm.lowest == -OPEN))
    if endless.any() and record.energy < -FAR * cqm.own.largest[0] / WIDE_INTEGER:
        raise unbounded([cqm.variables[v] for v in np.flatnonzero(endless)])
    if options.k_best:
        ceiling = max(
            ceiling,
            _kth_energy(model, states, options.k_best, decided_variables(model, options.decision_variables)),
        )
    narrow = cqm.narrowed(ceiling + record.rounding)
    unchecked = replace(table, vectors={name: v for name, v in table.vectors.items() if name != "energy"})
    found = narrow.states(cqm.values(states[:KEPT_STATES]))
    return read_job(
        encoded_model(narrow, model.offset), unchecked, options, seed, job.runtime, found
    ), ceiling


def _wide(cqm: Encoding) -> Array:
    return np.flatnonzero(cqm.is_integer & (cqm.highest - cqm.lowest >= WIDE_INTEGER))


def _kth_energy(model: Model, states: Array, k: int, decided: Array) -> float:
    """An energy that k assignments reach, among these states and changes of one integer in the best."""
    cqm, steps, tried = model.cqm, np.arange(-k, k + 1), [states]
    assert cqm
    for v in _wide(cqm)[: MOST_TRIED // (len(steps) * len(cqm.variables) * (1 + 1000 * cqm.has_reals))]:
        values = np.repeat(cqm.values(states[:1]).astype(float), len(steps), axis=0)
        values[:, v] += steps
        tried.append(cqm.states(values))
    states = np.concatenate(tried)
    states = states[model.violations(states) == 0]
    order = np.argsort(energies := model.energies(states))
    first = np.unique(bits.row_keys(states[order] & bits.pack(decided[None])), return_index=True)[1]
    return float(energies[order[np.sort(first)[k - 1]]]) if len(first) >= k else math.inf
