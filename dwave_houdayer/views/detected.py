"""The views that a penalty model has once its constraints are read off it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core import bits
from ..core.budget import Budget
from ..core.jit import Array
from ..core.program import Program
from ..engines.detection.cliques import cover
from ..engines.detection.description import describe_structure
from ..engines.detection.detection import detect, explained_variables, may_have_constraints
from ..engines.detection.program import as_program
from ..engines.detection.qubo import Qubo
from ..engines.detection.safety import sites_are_safe
from ..engines.sites.sites import SiteForm, Sites, choose_sites, site_model
from ..engines.sites.slack import fill_slack, find_slack, slack_variables, without_slack
from ..engines.sites.structure import Structure
from ..inputs.model import Model
from ..level.part import Part
from .view import View


class Detection(NamedTuple):
    """What was read off a model."""

    explained: Array  # the variables of the components that have constraints
    views: Callable[[Budget], list[View[Any]]]  # made only for a model that is searched
    describe: Callable[[Array], dict[str, Any]]  # the entry ``structure``, given the lowest packed states


def detect_constraints(model: Model, budget: Budget) -> Detection | None:
    """None for a model without any, or where the time ran out."""
    if not may_have_constraints(model.spin):
        return None
    structure = detect(model.native, model.low == 0, model.rounding == 0)
    explained = explained_variables(model.spin, structure)
    if not len(explained):
        return None
    sites = choose_sites(structure)

    def certify(level: Part | None, energy: float) -> bool:
        qubo = Qubo(model.native, model.low == 0, structure.inverted)
        return sites_are_safe(structure, sites, qubo, level, energy, 2 * model.rounding)

    def views(budget: Budget) -> list[View[Any]]:
        state = bits.pack(np.full((1, model.num_variables), structure.inverted))
        shift = float(model.energies(state)[0] - structure.energies(state)[0])
        found: list[View[Any]] = list(_programs(model, structure, sites, shift))
        if tables := site_model(structure, sites):
            form = SiteForm(structure, sites, tables)
            found.append(View("sites", form, False, shift, model.rounding, certify=certify))
        return found

    return Detection(explained, views, lambda states: describe_structure(structure, sites, states[:1], []))


def _programs(model: Model, structure: Structure, sites: Sites, shift: float) -> list[View[Program]]:
    size, qubo = model.num_variables, Qubo(model.native, model.low == 0, structure.inverted)
    slacks = find_slack(structure, sites)
    kept = np.delete(np.arange(size), list(slack_variables(slacks)))

    def lift(values: Array) -> Array:
        ones = np.zeros((len(values), size), np.int8)
        ones[:, kept] = values > 0.5
        fill_slack(slacks, ones)
        return structure.states(ones)

    def view(name: str, program: Program, shift: float) -> View[Program]:
        def project(states: Array) -> Array:
            return structure.values(states)[:, kept].astype(float)

        return View(name, program, False, shift, model.rounding, project, lift)

    none, views = np.empty(0, np.int64), []
    rows, columns, biases = structure.pairs()
    packing = len(kept) == size and bool(
        (qubo.quadratic >= -np.maximum(qubo.linear[qubo.rows], qubo.linear[qubo.columns]).clip(max=0)).all()
    )
    if structure.sums and not (packing and structure.objective.field.any()):
        remaining = {id(entry) for entry in sites.sums}
        sums = [entry._replace(weight=np.inf) for entry in structure.sums if id(entry) not in remaining]
        for entry in without_slack(sites, slacks).sums:
            sums.append(entry._replace(weight=np.inf) if entry.is_plain or entry.low < entry.high else entry)
        pairs = rows[rows < columns], columns[rows < columns], biases[rows < columns]
        program = as_program(structure.objective.field, pairs, sums, (np.zeros(1, int), none), kept)
        views.append(view("program", program, shift))
    if packing and (not views or biases.max(initial=0) >= qubo.quadratic.max()):
        once = qubo.rows < qubo.columns
        start, members = cover(size, qubo.rows, qubo.columns)
        covered = np.zeros(len(once), bool)
        for length in np.unique(np.diff(start)):
            cliques = members[start[:-1][np.diff(start) == length, None] + np.arange(length)]
            one, other = np.triu_indices(length, 1)
            cliques.sort(axis=1)
            covered[
                np.searchsorted(qubo.rows * size + qubo.columns, cliques[:, one] * size + cliques[:, other])
            ] = True
        left = np.stack([qubo.rows, qubo.columns], 1)[once & ~covered]
        conflicts = np.append(start, start[-1] + 2 * np.arange(1, len(left) + 1)), np.append(members, left)
        program = as_program(qubo.linear, (none, none, np.empty(0)), [], conflicts, kept)
        views.append(view("packing", program, float(model.energies(lift(np.zeros((1, size))))[0])))
    return views or [
        view(
            "program",
            as_program(
                structure.objective.field,
                (rows[rows < columns], columns[rows < columns], biases[rows < columns]),
                [],
                (np.zeros(1, int), none),
                kept,
            ),
            shift,
        )
    ]
