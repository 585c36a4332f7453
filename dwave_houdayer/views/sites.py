"""A CQM or a DQM over sites, for counting and for fair draws; and what kinds of constraint it has."""

from typing import Any

import numpy as np

from ..core.budget import Budget
from ..engines.sites.hard_rows import count_permutations, counting_rows, hard_sums
from ..engines.sites.sites import SiteForm, choose_sites, site_model
from ..engines.sites.soft_rows import soft_sums
from ..engines.sites.structure import Structure
from ..inputs.model import Model
from .own import bit_program
from .view import View


def site_views(model: Model, budget: Budget) -> list[View[SiteForm]]:
    """The view, unless a constraint cannot be written as sums, the tables are too large or time runs out."""
    if not budget.in_time() or not model.num_variables or not (bits := bit_program(model)):
        return []
    if not (soft := soft_sums(bits.form, model.native)) or not (hard := hard_sums(bits.form, budget.in_time)):
        return []
    sums, conflicts = hard[0] + soft.sums, hard[1]
    if not (sums or conflicts.size or soft.objective is not model.native):
        return []
    exclusive = [each.members for each in sums if each.is_at_most_one]
    structure = Structure(soft.objective, sums, exclusive, guessed=False, conflicts=conflicts)
    sites = choose_sites(structure)
    if not budget.in_time() or not (tables := site_model(structure, sites)):
        return []
    form = SiteForm(structure, sites, tables)
    return [View("sites", form, bits.exact, bits.shift + soft.constant, bits.rounding + soft.error)]


def describe_constraints(model: Model) -> dict[str, Any]:
    """The entry ``structure`` of a CQM's result. Each constraint is of one kind; bounds are of none."""
    assert model.cqm
    program = model.cqm.program
    fewest, most = counting_rows(program)
    one_hot, at_most_one = (fewest == 1) & (most == 1), (fewest == 0) & (most == 1)
    num_hard, num_counting = int(program.hard.sum()), int(np.isfinite(most).sum())
    num_quadratic = int(program.hard[np.unique(program.pair_row)].sum())
    groups = [program.row_terms(row)[0] for row in np.flatnonzero(one_hot).tolist()]
    return {
        "stated": True,
        "one_hot": int(one_hot.sum()),
        "at_most_one": int(at_most_one.sum()),
        "permutations": count_permutations(groups),
        "cardinality": num_counting - int((one_hot | at_most_one).sum()),
        "weighted_sums": num_hard - num_counting - num_quadratic,
        "quadratic": num_quadratic,
        "soft": program.num_rows - 1 - num_hard,
    } | dict.fromkeys(["conflicts", "slack_variables", "product_variables", "symmetries", "broken"], 0)
