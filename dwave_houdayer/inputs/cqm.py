"""A constrained quadratic model in: checked, and copied into a `Program`."""

import math
from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np

from .. import limits
from ..core.jit import Array
from ..core.program import Program
from .bounds import falling_variables, unbounded
from .encoding import Encoding
from .labels import listed

_RELATIVE, _ABSOLUTE = 1e-6, 1e-8  # by how much dimod lets a sample miss a constraint
_NO_REAL_BOUND = 1e30  # dimod's stand-in for infinity


def read_cqm(cqm: dimod.ConstrainedQuadraticModel, variables: list[Hashable]) -> Encoding:
    """The model over these variables, in this order, without the objective's offset."""
    vartypes, labels = [cqm.vartype(v).name for v in variables], list(cqm.constraints)
    program = _read_program(cqm, variables, np.array([vartype != "REAL" for vartype in vartypes], bool))
    _check_numbers(program, labels, cqm.objective.offset)
    real = ~program.integral[program.pair_first] & ~program.integral[program.pair_second]
    if names := [variables[v] for v in np.unique(program.pair_first[real])]:
        raise ValueError(f"the real-valued {listed(names)} is multiplied by a real variable: use integers")
    if names := [variables[v] for v in np.flatnonzero(program.lower > program.upper)]:
        raise ValueError(f"no value lies between the bounds of {listed(names)}")
    lowest, highest = (
        np.where(program.integral, end, 0).astype(np.int64) for end in (program.lower, program.upper)
    )
    encoding = Encoding(variables, vartypes, labels, program, lowest, highest).narrowed()
    if len(falling := falling_variables(program, *encoding.box)):
        raise unbounded([variables[v] for v in falling])
    return encoding


def _read_program(
    cqm: dimod.ConstrainedQuadraticModel, variables: list[Hashable], integral: Array
) -> Program:
    from scipy.sparse import coo_array

    index = {label: i for i, label in enumerate(variables)}
    column = np.array([index[v] for v in cqm.variables], np.int64)
    constraints = list(cqm.constraints.values())
    sides = [cqm.objective, *(constraint.lhs for constraint in constraints)]
    # dimod's public iterators take a microsecond for each term; it writes its files from these arrays.
    members, biases = [side._iindices() for side in sides], [side._ilinear() for side in sides]
    rows = np.repeat(np.arange(len(sides)), list(map(len, members)))
    places = rows, column[np.concatenate(members)]
    linear = coo_array((np.concatenate(biases), places), (len(sides), len(variables))).tocsr()
    linear.eliminate_zeros()
    pairs = [
        _products(side, row, column[members[row]])
        for row, side in enumerate(sides)
        if not row or not side.is_linear()
    ]
    pair_row, first, second, bias = map(np.concatenate, zip(*pairs))
    lower, upper = (np.array(list(map(end, variables)), float) for end in (cqm.lower_bound, cqm.upper_bound))
    rhs, senses = np.array([0.0, *(c.rhs for c in constraints)]), [c.sense for c in constraints]
    weight = np.array([0.0, *(side.weight() for side in sides[1:])])
    return Program(
        np.where(integral, np.ceil(lower), np.where(lower > -_NO_REAL_BOUND, lower, -math.inf)),
        np.where(integral, np.floor(upper), np.where(upper < _NO_REAL_BOUND, upper, math.inf)),
        integral,
        np.array([0.0, *(side.offset for side in sides[1:])]),
        linear,
        *(pair_row, first, second, bias),
        np.where([True, *(sense is dimod.sym.Sense.Le for sense in senses)], -math.inf, rhs),
        np.where([True, *(sense is dimod.sym.Sense.Ge for sense in senses)], math.inf, rhs),
        np.append(0.0, _ABSOLUTE + _RELATIVE * np.abs(rhs[1:])),
        weight,
        np.array([0 < w < math.inf and side.penalty() == "quadratic" for w, side in zip(weight, sides)]),
    )


def _products(side: Any, row: int, columns: Array) -> tuple[Array, Array, Array, Array]:
    terms = side._iquadratic()
    terms = terms if terms["bias"].all() else terms[terms["bias"] != 0]
    return np.full(len(terms), row), columns[terms["u"]], columns[terms["v"]], terms["bias"]


def _check_numbers(program: Program, labels: list[Hashable], offset: float) -> None:
    with np.errstate(invalid="ignore"):
        numbers = program.largest, program.constant, program.tolerance / _RELATIVE
        sizes = np.abs([*numbers, np.where(program.hard, 0, program.weight)]).max(axis=0)
    sizes[program.entry_row[np.isnan(program.linear.data)]] = math.nan
    sizes[program.pair_row[np.isnan(program.pair_bias)]] = math.nan
    if not (sizes[0] <= limits.MAX_BIAS and abs(offset) <= limits.MAX_BIAS):
        raise ValueError(f"the objective has a bias that is not finite, or above {limits.MAX_BIAS:g}")
    if len(rows := np.flatnonzero(~(sizes <= limits.MAX_BIAS))):
        label = labels[rows[0] - 1]
        raise ValueError(
            f"constraint {label!r} has a number that is not finite, or above {limits.MAX_BIAS:g}"
        )
