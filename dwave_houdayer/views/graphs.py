"""A program as a graph of spins, for the searches of spin glasses and polynomials."""

import itertools
from collections import defaultdict

import numpy as np

from ..core import bits, terms
from ..core.budget import Budget
from ..core.jit import Array
from ..core.program import Program
from ..core.terms import Terms, build_terms
from ..core.ties import rounding_tolerance
from ..inputs.bit_rows import binding
from ..inputs.model import Model, polynomial_terms
from .own import bit_program, own_graph
from .view import View

MOST_LINKS, MOST_LINKS_PER_ENTRY = 20_000, 8  # that penalties may add, in all and for each entry of the model
MOST_MONOMIALS, MOST_DEGREE = 200_000, 6  # that are multiplied out for a polynomial

Polynomial = dict[frozenset[int], float]  # over spins


def graph_views(model: Model, program: View[Program], budget: Budget) -> list[View[Terms]]:
    """The objective where no constraint binds. Else any graph with penalties, or any polynomial."""
    over_bits = bit_program(model)
    if not over_bits or not model.num_variables:
        return []
    binds = binding(over_bits.form)
    if not binds.any():
        return [own_graph(model)] if over_bits.exact else []
    view = _penalty_graph(model, over_bits.form.only(np.append(True, binds[1:])))
    view = view or (_polynomial(program) if budget.in_time() else None)
    return [view] if view else []


def _penalty_graph(model: Model, program: Program) -> View[Terms] | None:
    """Where each row is an equality or lets at most one bit be set, and is hard or else priced by its square.

    A hard row's strength is what the strongest of its bits can gain. That is a guess: states are checked.
    """
    from scipy.sparse import diags_array, triu

    linear, row, count = program.linear, program.entry_row, program.num_rows
    sizes, side = np.diff(linear.indptr), program.high - program.constant
    is_equality = (program.low == program.high) & (program.hard | program.squared)
    # With the bits of negative coefficients inverted, x <= y and x + y >= 1 are of this kind too.
    ones = np.bincount(row, np.abs(linear.data) == 1, count)
    least = np.bincount(row, linear.data.clip(max=0), count)
    counts = program.hard & (ones == sizes)
    at_most_one = counts & (program.low <= least) & (side == least + 1)
    all_but_one = counts & (side >= least + sizes) & (program.low == least + sizes - 1)
    in_hard_rows = linear.data[program.hard[row]]
    if (
        program.pair_row.any()
        or not (is_equality | at_most_one | all_but_one)[1:].all()
        or (in_hard_rows != np.rint(in_hard_rows)).any()
        or (sizes[1:] ** 2.0).sum() / 2 > MOST_LINKS + MOST_LINKS_PER_ENTRY * program.size
    ):
        return None
    native, size = model.native, model.num_variables
    gains = np.abs(native.field) + np.bincount(terms.owners(native.link_start), np.abs(native.coupling), size)
    strength = np.zeros(count)
    np.maximum.at(strength, row, gains[linear.indices])
    strength = np.where(program.hard, 1.25 * np.maximum(strength, gains.mean() or 1.0), program.weight)
    # (total - low) * (total - high) is 0 at both limits. Over spins a total is `middle` plus half its terms.
    strength /= np.where(is_equality, 1, 2)
    middle = program.constant + linear.sum(axis=1) / 2
    offsets = np.append(0.0, middle[1:] - (program.low[1:] + program.high[1:]) / 2)
    spin, weighted = model.spin, diags_array(strength) @ linear
    graph = type(linear)((spin.coupling, spin.neighbour, spin.link_start), (size, size))
    pairs = triu(graph + linear.T @ weighted / 2, 1).tocoo()
    form = build_terms(spin.field + offsets @ weighted, (pairs.row, pairs.col, pairs.data))
    own = own_graph(model)
    constant = strength[1:] @ (offsets[1:] ** 2 - (program.high[1:] - program.low[1:]) ** 2 / 4)
    constant += strength[row] @ linear.data**2 / 4
    # The graph's levels may hold infeasible states: a lift of its own has each state checked.
    return View("graph with penalties", form, False, own.shift + constant, _rounding(form), lift=np.copy)


def _rounding(form: Terms) -> float:
    return rounding_tolerance(np.concatenate([form.field, form.coupling, form.term_bias]), False)


def _polynomial(view: View[Program]) -> View[Terms] | None:
    """Where only bits and squared equalities are left once all that is defined is substituted."""
    from ..core.substitution import reduce

    if not (view.form.pair_row.any() and view.form.size < MOST_MONOMIALS):
        return None
    reduction = reduce(view.form)
    program = reduction.program
    factors = _factors(program) if program.binary.all() and (program.lower < program.upper).all() else None
    if factors is None or not (program.hard | (program.squared & (program.low == program.high)))[1:].all():
        return None
    free = np.array([v for v, members in enumerate(factors) if members == {v}], np.int64)
    number = dict(zip(free.tolist(), itertools.count()))
    factors = [frozenset(number[v] for v in members) for members in factors]
    total: Polynomial = defaultdict(float)
    left = MOST_MONOMIALS
    for r in np.flatnonzero(~program.hard).tolist():
        monomials = _monomials(program, r, factors)
        left -= sum(2 ** len(members) for members, _ in monomials)
        if left < 0 or max(len(members) for members, _ in monomials) * (1 + (r > 0)) > MOST_DEGREE:
            return None
        row = _over_spins(monomials)
        left -= len(row) ** 2 // 2 * (r > 0)
        if left < 0:
            return None
        for (a, x), (b, y) in itertools.combinations_with_replacement(row.items(), 2) if r else ():
            total[a ^ b] += program.weight[r] * x * y * (1 if a is b else 2)
        total.update({} if r else row)
    shift = total.pop(frozenset(), 0.0) + view.shift
    form = polynomial_terms({tuple(sorted(key)): bias for key, bias in total.items() if bias}, len(free))

    def lift(states: Array) -> Array:
        values = bits.unpack(states, len(free), low=0)
        products = [values[:, sorted(members)].all(axis=1) for members in factors]
        return view.lift(reduction.complete(np.array(products, float).T))

    def project(states: Array) -> Array:
        return bits.pack(view.project(states)[:, reduction.kept[free]])

    return View("polynomial", form, False, shift, _rounding(form), project, lift) if len(free) else None


def _factors(program: Program) -> list[frozenset[int]] | None:
    """The free bits that each bit is the product of; None unless each hard row says that one is a product."""
    linear, pairs, rows = program.linear, program.pair_start, np.flatnonzero(program.hard)
    if (np.diff(linear.indptr)[rows] != 1).any() or (np.diff(pairs)[rows] != 1).any():
        return None
    entry, pair = linear.indptr[rows], pairs[rows]
    fits = (program.low == program.constant)[rows] & (program.high == program.constant)[rows]
    waiting = dict(
        zip(linear.indices[entry].tolist(), zip(program.pair_first[pair], program.pair_second[pair]))
    )
    if len(waiting) < len(rows) or not (fits & (linear.data[entry] == -program.pair_bias[pair])).all():
        return None
    factors = [frozenset([v]) for v in range(program.num_variables)]
    for _ in range(MOST_DEGREE):
        for v in [v for v, (a, b) in waiting.items() if a not in waiting and b not in waiting]:
            a, b = waiting.pop(v)
            factors[v] = factors[a] | factors[b]
    return None if waiting else factors


def _monomials(program: Program, r: int, factors: list[frozenset[int]]) -> list[tuple[frozenset[int], float]]:
    """A row's total over the free bits, less the value that it should have."""
    members, coefficients = program.row_terms(r)
    first, second, biases = program.row_products(r)
    return [
        (frozenset(), program.constant[r] - (program.low[r] if r else 0.0)),
        *((factors[v], bias) for v, bias in zip(members, coefficients.tolist())),
        *((factors[a] | factors[b], bias) for a, b, bias in zip(first, second, biases.tolist())),
    ]


def _over_spins(monomials: list[tuple[frozenset[int], float]]) -> Polynomial:
    result: Polynomial = defaultdict(float)
    for members, bias in monomials:
        for degree in range(len(members) + 1):
            for some in itertools.combinations(members, degree):
                result[frozenset(some)] += bias / 2 ** len(members)
    return {key: bias for key, bias in result.items() if bias}
