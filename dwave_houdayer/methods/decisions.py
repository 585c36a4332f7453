"""Counting as one the states that agree on the decision variables."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..core.budget import Budget
from ..core.jit import Array
from ..inputs.labels import listed
from ..inputs.model import Model
from ..search.job import Job
from .outcome import Outcome


def decided_variables(model: Model, labels: Sequence[Hashable] | None) -> Array:
    """For each variable whether it is among the `decision_variables`; without any, all are."""
    if labels is None:
        return np.ones(model.num_variables, bool)
    known, chosen = set(model.labels), set(labels)
    if unknown := [label for label in labels if label not in known]:
        raise ValueError(f"decision_variables has {listed(unknown)}, which the model lacks")
    if model.cqm:
        model.cqm.refuse_reals("decision_variables", labels)
    decided = np.array([variable in chosen for variable in model.labels], bool)
    return decided[model.cqm.owner] if model.cqm else decided


def project_outcome(job: Job, outcome: Outcome, decided: Array, members: Array | None = None) -> None:
    """Make the outcome's level one of assignments. It keeps the reads and `members` that it has."""
    if outcome.level is None or decided.all():
        return
    with job.runtime.stage("projection"):
        known = job.reads.states if members is None else np.concatenate([job.reads.states, members])
        outcome.keeper.project(decided, known, Budget(job.runtime))
    # These tell of whole states, few of which may still hold all the assignments.
    outcome.thin = outcome.spread = False
    outcome.new_states = outcome.estimate = None
