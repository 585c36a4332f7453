"""A constrained quadratic model in: checked, and written over bits."""

import math
from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np

from .. import limits
from ..core.jit import Array
from ..core.terms import starts
from .labels import listed
from .statement import Statement

_RELATIVE, _ABSOLUTE = 1e-6, 1e-8  # by how much dimod lets a sample miss a constraint
_DECIMALS = 6

Row = tuple[Array, Array, float, float]


def read_statement(cqm: dimod.ConstrainedQuadraticModel, variables: list[Hashable]) -> Statement:
    """The variables, in this order, and the constraints. Whatever is not supported is refused by name."""
    _refuse_unsupported(cqm)
    vartypes = [cqm.vartype(v).name for v in variables]
    lowest = np.array([math.ceil(cqm.lower_bound(v)) for v in variables], np.int64)
    highest = np.array([math.floor(cqm.upper_bound(v)) for v in variables], np.int64)
    weights = [
        [2] if vartype == "SPIN" else [1 << place for place in range(max(1, span.bit_length()))]
        for vartype, span in zip(vartypes, (highest - lowest).tolist())
    ]
    bit_start = starts(list(map(len, weights))).astype(np.int64)
    bit_weight = np.array([weight for some in weights for weight in some], np.int64)
    index = {label: i for i, label in enumerate(variables)}

    def row(linear: dict[int, float], low: float, high: float) -> Row:
        places = [
            (bit, linear[v]) for v in sorted(linear) if linear[v] for bit in range(*bit_start[v : v + 2])
        ]
        members = np.array([bit for bit, _ in places], np.int64)
        shift = math.fsum(bias * lowest[v] for v, bias in linear.items())
        return _simplified(
            members, bit_weight[members] * [bias for _, bias in places], low - shift, high - shift
        )

    rows = []
    for label, constraint in cqm.constraints.items():
        linear = {index[v]: float(bias) for v, bias in constraint.lhs.iter_linear()}
        target, leeway = constraint.rhs - constraint.lhs.offset, _ABSOLUTE + _RELATIVE * abs(constraint.rhs)
        if not all(abs(number) <= limits.MAX_BIAS for number in (target, *linear.values())):
            raise ValueError(
                f"constraint {label!r} has a number that is not finite, or above {limits.MAX_BIAS:g}"
            )
        low = -math.inf if constraint.sense is dimod.sym.Sense.Le else target - leeway
        rows.append(row(linear, low, math.inf if constraint.sense is dimod.sym.Sense.Ge else target + leeway))
    rows += [
        row({v: 1.0}, -math.inf, highest[v])
        for v, some in enumerate(weights)
        if sum(some) > highest[v] - lowest[v]
    ]
    return Statement(
        *(variables, vartypes, lowest, highest, bit_start, bit_weight, list(cqm.constraints)),
        starts([len(members) for members, *_ in rows]).astype(np.int64),
        np.concatenate([np.empty(0, np.int64), *(entry[0] for entry in rows)]),
        np.concatenate([np.empty(0), *(entry[1] for entry in rows)]),
        *np.array([entry[2:] for entry in rows], float).reshape(-1, 2).T,
    )


def _refuse_unsupported(cqm: dimod.ConstrainedQuadraticModel) -> None:
    if real := [v for v in cqm.variables if cqm.vartype(v) is dimod.REAL]:
        raise ValueError(
            f"the model has the real-valued {listed(real)}, whose states cannot be counted: use integers"
        )
    bounds = {v: max(-cqm.lower_bound(v), cqm.upper_bound(v)) for v in cqm.variables}
    if wide := [v for v, bound in bounds.items() if bound > limits.MAX_INTEGER]:
        raise ValueError(
            f"the model has the unbounded integer {listed(wide)}: set lower_bound and upper_bound, "
            f"within ±{limits.MAX_INTEGER:,}"
        )
    for label, constraint in cqm.constraints.items():
        if any(bias for *_, bias in constraint.lhs.iter_quadratic()):
            raise ValueError(
                f"constraint {label!r} is quadratic, which is not supported: give each product a variable"
            )
        if constraint.lhs.is_soft():
            raise ValueError(
                f"constraint {label!r} is soft, which is not supported: put its penalty in the objective"
            )


def _simplified(members: Array, coefficients: Array, low: float, high: float) -> Row:
    """The same constraint with limits within reach, and coefficients whose sums are exact.

    Those are the smallest whole numbers in the same ratios, or else lie on a very fine grid.
    """
    if (coefficients < 0).all():
        coefficients, low, high = -coefficients, -high, -low
    if len(members):
        scale, unit, divisor = 1.0, 2.0 ** (math.frexp(np.abs(coefficients).sum())[1] - 50), 1
        for power in 10.0 ** np.arange(_DECIMALS + 1):
            whole = np.rint(power * coefficients)
            if np.allclose(power * coefficients, whole, rtol=1e-13, atol=0) and np.abs(whole).sum() < 2**50:
                scale, unit, divisor = power, 1.0, np.gcd.reduce(whole.astype(np.int64))
                break
        step = unit * divisor / scale
        coefficients, low, high = (
            unit * np.rint(coefficients / step),
            unit * np.ceil(low / step),
            unit * np.floor(high / step),
        )
    low, high = max(low, coefficients.clip(max=0).sum()), min(high, coefficients.clip(min=0).sum())
    return (members, coefficients, low, high) if low <= high else (members[:0], coefficients[:0], 1.0, 1.0)


def objective_over_bits(objective: Any, statement: Statement) -> dimod.BinaryQuadraticModel:
    """The objective as a BINARY model whose variables are the bits' numbers."""
    from scipy.sparse import coo_array, csr_array, triu

    count, size = len(statement.variables), len(statement.bit_weight)
    index, linear = {label: i for i, label in enumerate(statement.variables)}, np.zeros(count)
    for v, bias in objective.iter_linear():
        linear[index[v]] = bias
    terms = np.array([(index[u], index[v], bias) for u, v, bias in objective.iter_quadratic()]).reshape(-1, 3)
    if not (np.abs(np.concatenate([linear, terms[:, 2], [objective.offset]])) <= limits.MAX_BIAS).all():
        raise ValueError(f"the objective has a bias that is not finite, or above {limits.MAX_BIAS:g}")
    quadratic = coo_array((terms[:, 2], terms[:, :2].astype(int).T), (count, count)).tocsr()
    weights = csr_array(
        (statement.bit_weight.astype(float), np.arange(size), statement.bit_start), (count, size)
    )
    lowest, products = statement.lowest.astype(float), weights.T @ quadratic @ weights
    pairs = triu(products + products.T, 1).tocoo()
    fields = weights.T @ (linear + (quadratic + quadratic.T) @ lowest) + products.diagonal()
    offset = objective.offset + linear @ lowest + lowest @ (quadratic @ lowest)
    return dimod.BQM.from_numpy_vectors(fields, (pairs.row, pairs.col, pairs.data), offset, "BINARY")
