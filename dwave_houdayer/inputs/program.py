"""A constrained quadratic model as a `Program`."""

import math
from collections.abc import Hashable

import dimod
import numpy as np

from ..core.program import Program

_RELATIVE, _ABSOLUTE = 1e-6, 1e-8  # by how much dimod lets a sample miss a constraint


def read_program(cqm: dimod.ConstrainedQuadraticModel, variables: list[Hashable]) -> Program:
    """The model over these variables, in this order. A spin becomes a variable from 0 to 1."""
    from scipy.sparse import coo_array

    if any(cqm.vartype(v) is dimod.SPIN for v in variables):
        cqm = cqm.spin_to_binary()
    index = {label: i for i, label in enumerate(variables)}
    constraints = list(cqm.constraints.values())
    sides = [cqm.objective, *(constraint.lhs for constraint in constraints)]
    linear = [
        (row, index[v], bias) for row, side in enumerate(sides) for v, bias in side.iter_linear() if bias
    ]
    pairs = [
        (row, index[u], index[v], bias)
        for row, side in enumerate(sides)
        for u, v, bias in side.iter_quadratic()
        if bias
    ]
    entries, products = np.array(linear).reshape(-1, 3).T, np.array(pairs).reshape(-1, 4).T
    integral = np.array([cqm.vartype(v) is not dimod.REAL for v in variables], bool)
    lower, upper = (
        np.array([bound(v) for v in variables], float) for bound in (cqm.lower_bound, cqm.upper_bound)
    )
    return Program(
        np.where(integral, np.ceil(lower), lower),
        np.where(integral, np.floor(upper), upper),
        integral,
        np.array([side.offset for side in sides], float),
        coo_array((entries[2], entries[:2].astype(np.int64)), (len(sides), len(variables))).tocsr(),
        products[0].astype(np.int64),
        products[1].astype(np.int64),
        products[2].astype(np.int64),
        products[3].copy(),
        np.array([-math.inf, *(-math.inf if c.sense is dimod.sym.Sense.Le else c.rhs for c in constraints)]),
        np.array([math.inf, *(math.inf if c.sense is dimod.sym.Sense.Ge else c.rhs for c in constraints)]),
        np.array([0.0, *(_ABSOLUTE + _RELATIVE * abs(c.rhs) for c in constraints)]),
        np.array([0.0, *(c.lhs.weight() for c in constraints)]),
        np.array([False, *(c.lhs.penalty() == "quadratic" for c in constraints)]),
    )
