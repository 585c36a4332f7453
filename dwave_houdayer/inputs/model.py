"""dimod's models in: checked, ordered and turned into arrays."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dimod
import numpy as np

from .. import limits
from ..core.jit import Array
from ..core.runs import per_run
from ..core.terms import Terms, build_terms, energies, starts
from ..core.ties import rounding_tolerance
from .cqm import read_cqm
from .dqm import read_dqm
from .encoding import Encoding
from .foreign import as_dimod
from .rounding import exact_halves

_DENSE = 8  # entries of a full matrix for each coupling: up to here it takes no more memory than sorting


@dataclass(frozen=True, eq=False)
class Model:
    """A snapshot of a model. Energies inside the package leave the offset out, so it cannot blur ties."""

    variables: list[Hashable]
    vartype: dimod.Vartype
    offset: float
    native: Terms  # the biases as given: reported energies come from these
    spin: Terms  # the same function of spins, less a constant: kernels search on these
    rounding: float  # energies this close differ by rounding alone
    single_precision: bool
    is_polynomial: bool
    cqm: Encoding | None = None  # of a constrained model: `variables` are its bits, the terms its objective

    @property
    def labels(self) -> list[Hashable]:
        """The variables as the user knows them."""
        return self.cqm.variables if self.cqm else self.variables

    @property
    def num_variables(self) -> int:
        return len(self.variables)

    @property
    def low(self) -> int:
        """The value that a clear bit stands for."""
        return 0 if self.vartype is dimod.BINARY else -1

    def energies(self, states: Array) -> Array:
        """Energies of packed states, without the offset."""
        if self.cqm:
            return self.cqm.judge(self.cqm.energies, states)
        binary = self.vartype is dimod.BINARY
        if self._halves:
            return energies(self._halves[0], states, binary) + energies(self._halves[1], states, binary)
        return energies(self.native, states, binary)

    @cached_property
    def _halves(self) -> tuple[Terms, Terms] | None:
        return None if self.single_precision else exact_halves(self.native)

    def violations(self, states: Array) -> Array:
        """How far packed states are from being feasible; 0 for those that are."""
        return self.cqm.judge(self.cqm.violations, states) if self.cqm else np.zeros(len(states))

    def rounding_near(self, state: Array) -> float:
        """Like `rounding`, for the `energies` of the states that tie with this packed row.

        Large values of integers make it larger. Whole biases make it 0, even where a search rounds them.
        """
        if self.cqm:
            return self.cqm.rounding_near(state)
        if not self._halves:
            return self.rounding
        spacing = float(np.spacing(abs(self.energies(state)[0])))
        return spacing if spacing > 1 else 0.0


def read_problem(model: Any) -> Model:
    """Like `read_model`, but also for a constrained or a discrete quadratic model."""
    if isinstance(model, dimod.ConstrainedQuadraticModel):
        return encoded_model(read_cqm(model, _ordered(model.variables)), float(model.objective.offset))
    if isinstance(model, dimod.DiscreteQuadraticModel):
        return encoded_model(read_dqm(model, _ordered(model.variables)), float(model.offset))
    return read_model(model)


def encoded_model(cqm: Encoding, offset: float) -> Model:
    """A constrained model over its bits."""
    objective = cqm.over_bits(cqm.own.only(np.arange(cqm.own.num_rows) == 0))
    pairs = objective.pair_first, objective.pair_second, objective.pair_bias
    native = _quadratic_terms(objective.linear.toarray()[0], pairs)
    spin = _over_spins(native)
    return Model(cqm.bit_labels(), dimod.BINARY, offset, native, spin, cqm.least_rounding, False, False, cqm)


def read_model(model: Any) -> Model:
    """Check a BQM or `BinaryPolynomial` and copy it into arrays."""
    model = as_dimod(model)
    if isinstance(model, dimod.BinaryQuadraticModel):
        return _read_quadratic(model)
    if isinstance(model, dimod.BinaryPolynomial):
        return _read_polynomial(model)
    if isinstance(model, dimod.ConstrainedQuadraticModel):
        advice = "give it to sample_cqm or resample, or convert it with dimod.cqm_to_bqm"
    elif isinstance(model, dimod.DiscreteQuadraticModel):
        advice = "give it to sample_dqm or resample"
    elif isinstance(model, dimod.QuadraticModel):
        advice = "make it the objective of a dimod.CQM, or if its variables are binary, build a dimod.BQM"
    elif isinstance(model, dimod.SampleSet):
        advice = "the model comes first and the samples second"
    elif isinstance(model, Mapping | np.ndarray):
        advice = "wrap biases with dimod.BQM.from_qubo, dimod.BQM.from_ising or dimod.BinaryPolynomial"
    else:
        advice = "build one of those first"
    raise TypeError(
        "the model must be a dimod.BinaryQuadraticModel or dimod.BinaryPolynomial, "
        f"not {type(model).__name__}: {advice}"
    )


def _label_key(label: Any) -> tuple[Any, ...]:
    """A sort key for labels of mixed types that does not depend on PYTHONHASHSEED."""
    if isinstance(label, int | float | np.integer | np.floating):
        return 0, label
    if isinstance(label, str):
        return 1, label
    if isinstance(label, tuple):
        return 2, [_label_key(part) for part in label]
    if isinstance(label, frozenset):
        return 3, sorted(map(_label_key, label))
    # A default repr holds an address, which changes from run to run.
    return 4, type(label).__name__, "" if type(label).__repr__ is object.__repr__ else repr(label)


def _ordered(labels: Iterable[Hashable]) -> list[Hashable]:
    """One order for one set of labels, so that a seed's result survives saving and reloading the model."""
    labels = list(labels)
    limits.check("the number of variables", len(labels), limits.MAX_VARIABLES, "split the model")
    plain = set(map(type, labels)) in ({int}, {str})
    return sorted(labels, key=None if plain else _label_key)  # type: ignore[type-var, arg-type]


def _as_float(bias: Any, what: str) -> float:
    try:
        if isinstance(bias, str | bytes | complex | np.complexfloating):
            raise TypeError
        value = float(bias)
    except TypeError:
        raise TypeError(f"{what} must be a real number, not {bias!r}") from None
    except OverflowError:
        value = math.inf
    if not abs(value) <= limits.MAX_BIAS:
        raise ValueError(f"{what} is {value}: make it finite and at most {limits.MAX_BIAS:g} in size")
    return value


def _checked_biases(biases: Array, variables: list[Hashable], *members: Array) -> Array:
    suspects = biases.dtype.kind not in "iuf" or not (np.abs(biases.astype(float)) <= limits.MAX_BIAS).all()
    if suspects:
        for position, bias in enumerate(biases):
            names = " and ".join(repr(variables[indices[position]]) for indices in members)
            _as_float(bias, f"the bias of {names}")
    return biases.astype(np.float64)


def _read_quadratic(bqm: dimod.BinaryQuadraticModel) -> Model:
    variables = _ordered(bqm.variables)
    limits.check("the number of interactions", bqm.num_interactions, limits.MAX_TERMS, "split the model")
    offset = _as_float(bqm.offset, "the offset")
    if bqm.dtype == object:  # dimod casts the offset to the fields' type, which may be int and overflow
        bqm = bqm.copy()
        bqm.offset = 0
    linear, (rows, columns, quadratic), _ = bqm.to_numpy_vectors(variables)
    single_precision = bqm.dtype == np.float32 or (
        bqm.dtype == object and any(isinstance(b, np.float32) for b in bqm.quadratic.values())
    )
    linear = _checked_biases(linear, variables, np.arange(len(variables)))
    quadratic = _checked_biases(quadratic, variables, rows, columns)
    kept = slice(None) if quadratic.all() else quadratic != 0
    native = _quadratic_terms(linear, (rows[kept], columns[kept], quadratic[kept]))
    spin = _over_spins(native) if bqm.vartype is dimod.BINARY else native
    rounding = rounding_tolerance(np.concatenate([linear, quadratic]), single_precision)
    return Model(variables, bqm.vartype, offset, native, spin, rounding, single_precision, False)


def _quadratic_terms(field: Array, pairs: tuple[Array, Array, Array]) -> Terms:
    """As `build_terms`, for couplings that are not 0. Those of a dense model fall into order in a matrix."""
    (rows, columns, couplings), count = pairs, len(field)
    if count**2 > _DENSE * len(couplings):
        return build_terms(field, pairs)
    matrix = np.zeros((count, count))
    matrix[rows, columns] = matrix[columns, rows] = couplings
    linked = matrix != 0
    return build_terms(field, (rows[:0], columns[:0], couplings[:0]))._replace(
        link_start=starts(linked.sum(axis=1)),
        neighbour=np.broadcast_to(np.arange(count, dtype=np.uint32), matrix.shape)[linked],
        coupling=matrix[linked],
    )


def _over_spins(binary: Terms) -> Terms:
    row_sums = per_run(np.add, binary.coupling, binary.link_start, dtype=np.longdouble)  # penalties cancel
    return binary._replace(
        field=(binary.field / 2 + row_sums / 4).astype(float), coupling=binary.coupling / 4
    )


def _read_polynomial(polynomial: dimod.BinaryPolynomial) -> Model:
    variables = _ordered(dict.fromkeys(v for term in polynomial for v in term))
    index = {label: i for i, label in enumerate(variables)}
    biases = {}
    for term, bias in polynomial.items():
        members = tuple(sorted(index[v] for v in term))
        name = f"the term {tuple(variables[i] for i in members)!r}"
        if value := _as_float(bias, f"the bias of {name}"):
            advice = "reduce it with dimod.make_quadratic"
            limits.check(f"the degree of {name}", len(members), limits.MAX_DEGREE, advice)
            biases[members] = value
    offset = biases.pop((), 0.0)
    native = spin = polynomial_terms(biases, len(variables))
    if polynomial.vartype is dimod.BINARY:
        spin = polynomial_terms(_expand_to_spins(biases), len(variables))
    single_precision = any(isinstance(bias, np.float32) for bias in polynomial.values())
    rounding = rounding_tolerance(np.array(sorted(biases.values())), single_precision)
    return Model(variables, polynomial.vartype, offset, native, spin, rounding, single_precision, True)


def _expand_to_spins(biases: dict[tuple[int, ...], float]) -> dict[tuple[int, ...], float]:
    """Substitute x = (1 + s) / 2. The largest terms never cancel, so the links stay the same."""
    limits.check(
        "the number of spin terms (2**degree for each BINARY term)",
        sum(2 ** len(members) for members in biases),
        limits.MAX_EXPANDED_TERMS,
        "lower the degree with dimod.make_quadratic",
    )
    shares = defaultdict(list)
    for members, bias in biases.items():
        share = bias / 2 ** len(members)
        for degree in range(1, len(members) + 1):
            for subset in itertools.combinations(members, degree):
                shares[subset].append(share)
    return {members: total for members, parts in shares.items() if (total := math.fsum(parts))}


def polynomial_terms(biases: dict[tuple[int, ...], float], num_variables: int) -> Terms:
    field = np.array([biases.get((i,), 0.0) for i in range(num_variables)])
    links = list({pair for members in biases for pair in itertools.combinations(members, 2)})
    rows, columns = np.array(links, np.int64).reshape(-1, 2).T
    couplings = np.array([biases.get(pair, 0.0) for pair in links])
    higher = sorted(item for item in biases.items() if len(item[0]) > 2)
    return build_terms(field, (rows, columns, couplings), higher)
