"""Boolean satisfiability, with clauses in the DIMACS convention."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import dimod
import numpy as np

from .. import limits
from ..options import check_integer


def _literals(position: int, clause: Any) -> set[int]:
    if not isinstance(clause, Iterable):
        raise TypeError(f"clause {position} must be a sequence of literals such as (1, -2), not {clause!r}")
    most = limits.MAX_VARIABLES
    literals = {check_integer(f"a literal of clause {position}", value, -most, most) for value in clause}
    if 0 in literals:
        raise ValueError(f"clause {position} holds 0: number variables from 1, and leave out the closing 0")
    return literals


def cnf(
    clauses: Iterable[Iterable[int]], *, num_variables: int | None = None, vartype: Any = "BINARY"
) -> dimod.BinaryPolynomial:
    """A polynomial whose energy is the number of violated clauses.

    Variables that no clause constrains stay in the polynomial with a bias of zero, so its states of
    energy 0 are exactly the formula's models.

    Args:
        clauses: Each a sequence of literals: ``3`` for variable 3 and ``-3`` for its negation.
            An empty clause is always violated.
        num_variables: The variables are ``1..num_variables``; by default, up to the largest that occurs.
        vartype: ``"BINARY"`` or ``"SPIN"``. The value 1 is true in both.

    Examples:
        >>> polynomial = cnf([(1, 2), (-1, 3), (-2, -3)])
        >>> float(polynomial.energy({1: 1, 2: 0, 3: 1})), float(polynomial.energy({1: 1, 2: 1, 3: 1}))
        (0.0, 1.0)
    """
    vartype = dimod.as_vartype(vartype)
    formula = [_literals(position, clause) for position, clause in enumerate(clauses)]
    largest = max((abs(literal) for literals in formula for literal in literals), default=0)
    if num_variables is None:
        num_variables = largest
    elif check_integer("num_variables", num_variables, 0, limits.MAX_VARIABLES) < largest:
        raise ValueError(f"the clauses use variable {largest}, but num_variables is {num_variables}")
    biases: dict[tuple[int, ...], float] = {(v,): 0.0 for v in range(1, num_variables + 1)}
    for position, literals in enumerate(formula):
        if any(-literal in literals for literal in literals):
            continue  # always true
        what = f"the length of clause {position}"
        limits.check(what, len(literals), limits.MAX_DEGREE, "split it with a new variable")
        factors = [_is_false(literal, vartype) for literal in sorted(literals, key=abs)]
        for choice in itertools.product(*factors):
            term = tuple(v for members, _ in choice for v in members)
            biases[term] = biases.get(term, 0.0) + math.prod(factor for _, factor in choice)
    return dimod.BinaryPolynomial({t: bias for t, bias in biases.items() if bias or len(t) == 1}, vartype)


def _is_false(literal: int, vartype: dimod.Vartype) -> list[tuple[tuple[int, ...], float]]:
    """The terms of the polynomial that is 1 where the literal is false, and else 0."""
    variable = (abs(literal),)
    if vartype is dimod.SPIN:
        return [((), 0.5), (variable, -0.5 if literal > 0 else 0.5)]
    return [((), 1.0), (variable, -1.0)] if literal > 0 else [(variable, 1.0)]


def random_ksat(
    num_variables: int, num_clauses: int, k: int = 3, *, seed: int | np.random.Generator | None = None
) -> list[tuple[int, ...]]:
    """The clauses of a uniformly random k-SAT formula, for `cnf` or any DIMACS tool.

    A variable may happen to be in no clause, so give `cnf` the same `num_variables`.

    Args:
        num_variables: The variables are ``1..num_variables``.
        num_clauses: Large 3-SAT formulas are nearly always satisfiable below 4.27 clauses a variable.
        k: Distinct variables in each clause.
        seed: The same seed gives the same clauses.

    Examples:
        >>> polynomial = cnf(random_ksat(20, 60, seed=1), num_variables=20)
        >>> len(polynomial.variables), polynomial.degree
        (20, 3)
    """
    num_variables = check_integer("num_variables", num_variables, 1, limits.MAX_VARIABLES)
    num_clauses = check_integer("num_clauses", num_clauses, 0, limits.MAX_TERMS)
    if check_integer("k", k, 1) > num_variables:
        raise ValueError(f"k is {k}, but there are only {num_variables} variables to choose from")
    rng = np.random.default_rng(seed)
    signs = rng.choice((-1, 1), (num_clauses, k))
    return [tuple(((rng.choice(num_variables, k, replace=False) + 1) * row).tolist()) for row in signs]
