"""The composite: any dimod sampler, with its results resampled."""

import copy
import threading
import traceback
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import dimod

from .errors import ResamplingError
from .inputs.child import SAMPLING_METHODS, defines, keywords_of, warn_of_stray_options
from .inputs.foreign import as_dimod
from .inputs.model import Model, read_model, read_problem
from .inputs.penalties import PenaltyModel
from .options import Options, check_positive, derive_seed, fresh_seed, parse_options
from .pipeline import check_request, run

__all__ = ["HoudayerResamplingComposite"]

_INTERRUPT_NOTE = (
    "The child's samples are kept: see this exception's `.sampleset` or the composite's "
    "`.rescued_sampleset`, or read the result again to start the resampling afresh."
)


def _from_child(name: str) -> Any:
    """An attribute that the composite has exactly when its child does."""
    return property(lambda self: getattr(self.child, name), doc=f"The child's ``{name}``, if it has one.")


class HoudayerResamplingComposite(dimod.ComposedSampler, dimod.ComposedPolySampler):
    r"""Get more ground states, lower energies and bias statistics from any dimod sampler.

    Where two samples :math:`s` and :math:`t` differ, the differing variables fall into connected
    clusters. Swapping one cluster between them gives :math:`s'` and :math:`t'` with
    :math:`E(s') + E(t') = E(s) + E(t)`: two ground states give two more, and otherwise one of
    the pair may fall. The composite applies such moves to its child's samples, as `resample` does.

    Sampling does not block. The child is called at once, and the resampling runs when the result
    is first read.

    Args:
        child: A `dimod.Sampler`, or a `dimod.PolySampler` for polynomials.
        **options: The options of `resample`. The first call uses `seed` itself and each later one
            a seed derived from it, which ``info["houdayer"]["seed"]`` reports.

    Attributes:
        rescued_sampleset: The child's result from the latest call whose resampling failed or was
            interrupted, or None if there has been no such call.

    Examples:
        One read of each of two ground states of three separate pairs gives all eight.

        >>> import dimod
        >>> from dwave_houdayer import HoudayerResamplingComposite
        >>> bqm = dimod.BQM.from_ising({}, {(0, 1): -1, (2, 3): -1, (4, 5): -1})
        >>> sampler = HoudayerResamplingComposite(dimod.IdentitySampler(), seed=1)
        >>> sampleset = sampler.sample(bqm, initial_states=[[1] * 6, [-1] * 6])
        >>> len(sampleset), sampleset.info["houdayer"]["degeneracy"]["child"]
        (8, 2)
    """

    nodelist = _from_child("nodelist")
    edgelist = _from_child("edgelist")
    adjacency = _from_child("adjacency")
    structure = _from_child("structure")
    to_networkx_graph = _from_child("to_networkx_graph")
    valid_bqm_graph = _from_child("valid_bqm_graph")

    def __init__(self, child: Any, **options: Any) -> None:
        if isinstance(child, type):
            raise TypeError(f"the child must be a sampler, not a class: write {child.__name__}()")
        if not any(callable(getattr(child, name, None)) for name in SAMPLING_METHODS):
            raise TypeError(
                f"the child must be a dimod sampler, not {type(child).__name__}: "
                "for samples that you already have, use resample"
            )
        self._children = [child]
        self._options = parse_options(options)
        self._num_calls = 0
        self._lock = threading.Lock()
        self.rescued_sampleset: dimod.SampleSet | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = {**state, "_lock": threading.Lock()}

    @property
    def children(self) -> list[Any]:
        """A list of the one child."""
        return self._children

    @property
    def parameters(self) -> dict[str, Any]:
        """The child's parameters, and ``resampling_parameters``."""
        return {**self.child.parameters, "resampling_parameters": []}

    @property
    def properties(self) -> dict[str, Any]:
        """The child's properties, under ``"child_properties"``."""
        return {"child_properties": dict(self.child.properties)}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        resampling_parameters: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Sample a binary quadratic model with the child, and resample the result.

        Args:
            bqm: The model. Changing it after the call does not affect the result.
            resampling_parameters: Options that replace the constructor's for this call.
            **parameters: Passed to the child, ``seed``, ``beta`` and ``time_limit`` included.

        Returns:
            A sample set as from `resample`. Reading it raises the child's own errors unchanged, and
            `ResamplingError` if the child's samples cannot be processed.
        """
        if isinstance(bqm, dimod.BinaryPolynomial):
            raise TypeError("sample takes a BinaryQuadraticModel: pass a BinaryPolynomial to sample_poly")
        return self._call("sample", read_model(bqm), [bqm], resampling_parameters, parameters)

    def sample_ising(
        self, h: Any, J: Any, *, resampling_parameters: Mapping[str, Any] | None = None, **parameters: Any
    ) -> dimod.SampleSet:
        """Like `sample`, for fields `h` and couplings `J`. A list `h` means what it means to the child."""
        bqm = dimod.BinaryQuadraticModel.from_ising(h, J)
        if not defines(self.child, "sample_ising") and not (
            isinstance(h, list) and hasattr(self.child, "sample_ising")
        ):
            return self.sample(bqm, resampling_parameters=resampling_parameters, **parameters)
        model = read_model(bqm)

        def solved_model(samples: dimod.SampleSet) -> Model:
            # A QPU takes the list's zeros, and its entries for missing qubits, as mere padding.
            absent = [v for v in bqm.variables if v not in samples.variables and not bqm.degree(v)]
            qubits = set(getattr(self.child, "nodelist", absent))
            padding = [v for v in absent if not bqm.get_linear(v) or v not in qubits]
            return _without(bqm, padding) if padding and len(samples) else model

        solved = solved_model if isinstance(h, list) else None
        return self._call("sample_ising", model, [h, J], resampling_parameters, parameters, solved)

    def sample_qubo(
        self, Q: Any, *, resampling_parameters: Mapping[str, Any] | None = None, **parameters: Any
    ) -> dimod.SampleSet:
        """Like `sample`, for the coefficients of a QUBO."""
        bqm = dimod.BinaryQuadraticModel.from_qubo(Q)
        if not defines(self.child, "sample_qubo"):
            return self.sample(bqm, resampling_parameters=resampling_parameters, **parameters)
        return self._call("sample_qubo", read_model(bqm), [Q], resampling_parameters, parameters)

    def sample_poly(
        self,
        polynomial: dimod.BinaryPolynomial,
        *,
        resampling_parameters: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Like `sample`, for a polynomial and a `dimod.PolySampler` child.

        ``sample_hising`` and ``sample_hubo`` build the polynomial from dicts.
        """
        if isinstance(polynomial, dimod.BinaryQuadraticModel):
            raise TypeError("sample_poly takes a BinaryPolynomial: pass a BinaryQuadraticModel to sample")
        model = read_model(polynomial)
        return self._call("sample_poly", model, [polynomial], resampling_parameters, parameters)

    def sample_hubo(
        self,
        H: Any = None,
        *arguments: Any,
        resampling_parameters: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Like `sample_poly`, for a dict of terms.

        They are BINARY, unless the child's own ``sample_hubo`` takes a vartype next, as OpenJij's does.
        """
        H = parameters.pop("J", None) if H is None else H  # OpenJij's name for it
        if not defines(self.child, "sample_hubo"):
            polynomial = dimod.BinaryPolynomial.from_hubo(H)
            return self.sample_poly(
                polynomial, *arguments, resampling_parameters=resampling_parameters, **parameters
            )
        polynomial = as_dimod(H)
        if not isinstance(polynomial, dimod.BinaryPolynomial):
            vartype = arguments[0] if arguments else parameters.get("vartype")
            polynomial = dimod.BinaryPolynomial(H, vartype or dimod.BINARY)
        return self._call(
            "sample_hubo", read_model(polynomial), [H, *arguments], resampling_parameters, parameters
        )

    def sample_cqm(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        *,
        lagrange_multiplier: float | None = None,
        resampling_parameters: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Like `sample`, for a constrained model. The result is in its own variables.

        A child that has ``sample_cqm`` gets the model. Any other gets a BQM, in which missing a constraint by
        one costs `lagrange_multiplier`: by default ten times the objective's largest bias. That affects only
        the child's reads, as the resampling keeps the constraints themselves.
        """
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise TypeError(f"sample_cqm takes a dimod.ConstrainedQuadraticModel, not {type(cqm).__name__}")
        return self._call_constrained(cqm, lagrange_multiplier, resampling_parameters, parameters)

    def sample_dqm(
        self,
        dqm: dimod.DiscreteQuadraticModel,
        *,
        lagrange_multiplier: float | None = None,
        resampling_parameters: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Like `sample_cqm`, for a discrete model. The result holds case numbers.

        A child that has ``sample_dqm`` gets the model. Any other gets a CQM or a BQM with a variable for each
        case. A read that sets no case of a variable, or several, is mended, and not counted as the child's.
        """
        if not isinstance(dqm, dimod.DiscreteQuadraticModel):
            raise TypeError(f"sample_dqm takes a dimod.DiscreteQuadraticModel, not {type(dqm).__name__}")
        return self._call_constrained(dqm, lagrange_multiplier, resampling_parameters, parameters)

    def _call_constrained(
        self,
        given: Any,
        multiplier: float | None,
        overrides: Mapping[str, Any] | None,
        parameters: dict[str, Any],
    ) -> dimod.SampleSet:
        """Give the child the nearest form of the model that it takes."""
        model = read_problem(given)
        assert model.cqm
        if multiplier is not None:
            multiplier = check_positive("lagrange_multiplier", multiplier)
        name = "sample_dqm" if model.cqm.is_dqm and hasattr(self.child, "sample_dqm") else "sample_cqm"
        if hasattr(self.child, name):
            if multiplier and "lagrange_multiplier" in keywords_of(self.child):
                parameters["lagrange_multiplier"] = multiplier
            if name == "sample_cqm":
                given = (
                    dimod.CQM.from_discrete_quadratic_model(given)
                    if model.cqm.is_dqm
                    else copy.deepcopy(given)
                )
            return self._call(name, model, [given], overrides, parameters)
        penalties = PenaltyModel(model.cqm, model.offset, multiplier)
        if parameters.get("initial_states") is not None:
            parameters["initial_states"] = penalties.samples(parameters["initial_states"])
        return self._call("sample", model, [penalties.bqm], overrides, parameters)

    def _call(
        self,
        name: str,
        model: Model,
        arguments: list[Any],
        overrides: Mapping[str, Any] | None,
        parameters: dict[str, Any],
        solved_model: Callable[[dimod.SampleSet], Model] | None = None,
    ) -> dimod.SampleSet:
        """Check all that can be checked, and only then call the child's method of that name."""
        method = self._child_method(name)
        warn_of_stray_options(self.child, parameters)
        options = self._call_options(model, overrides)
        # A pending child may read its model later, when the caller has changed the original.
        copies = [value.copy() if hasattr(value, "copy") else value for value in arguments]
        return self._resampled(method(*copies, **parameters), solved_model or (lambda _: model), options)

    def _child_method(self, name: str) -> Any:
        if hasattr(self.child, name):
            return getattr(self.child, name)
        uses = {
            "sample_poly": "polynomials, so use sample_poly, sample_hising or sample_hubo",
            "sample_cqm": "constrained models, so use sample_cqm, with dimod.CQM.from_bqm for a BQM",
            "sample_dqm": "discrete models, so use sample_dqm",
            "sample": "BQMs: wrap it in dimod.HigherOrderComposite to sample polynomials",
        }
        order = list(uses)[:: 1 if name == "sample" else -1]
        takes = next((uses[other] for other in order if hasattr(self.child, other)), "other models")
        raise TypeError(f"the child, {type(self.child).__name__}, has no {name}: it takes {takes}")

    def _call_options(self, model: Model, overrides: Mapping[str, Any] | None) -> Options:
        """One call's options, with its seed fixed now, so that the order of reading does not matter."""
        overrides = {} if overrides is None else overrides
        if not isinstance(overrides, Mapping):
            raise TypeError(
                f"resampling_parameters must be a dict of options, not {type(overrides).__name__}"
            )
        options = parse_options(overrides, self._options)
        check_request(model, options)
        if options.seed is None:
            return replace(options, seed=fresh_seed())
        if "seed" in overrides:
            return options
        with self._lock:
            position = self._num_calls
            self._num_calls += 1
        return replace(options, seed=derive_seed(options.seed, position))

    def _resampled(
        self, child_result: dimod.SampleSet, model_of: Callable[[dimod.SampleSet], Model], options: Options
    ) -> dimod.SampleSet:
        """A lazy sample set. Its hook can run again after any failure, with the same outcome."""

        def hook(samples: dimod.SampleSet) -> dimod.SampleSet:
            try:
                if isinstance(samples, dimod.SampleSet):
                    samples.resolve()  # the child's own errors pass through
                try:
                    return run(model_of(samples), samples, options)
                except Exception as error:
                    self.rescued_sampleset = samples
                    if isinstance(error, MemoryError):
                        traceback.clear_frames(error.__traceback__)  # their arrays would outlive the call
                    raise ResamplingError(
                        f"could not resample the child's samples ({type(error).__name__}: {error}). They "
                        "are kept in this error's `.sampleset` and the composite's `.rescued_sampleset`",
                        samples,
                    ) from error
            except KeyboardInterrupt as interrupt:
                # A nested composite has already attached the samples that were paid for.
                self.rescued_sampleset = vars(interrupt).setdefault("sampleset", samples)
                vars(interrupt).setdefault("__notes__", [_INTERRUPT_NOTE])  # shown from Python 3.11 on
                raise

        return dimod.SampleSet.from_future(child_result, hook)


def _without(bqm: dimod.BinaryQuadraticModel, variables: list[Hashable]) -> Model:
    smaller = bqm.copy()
    smaller.remove_variables_from(variables)
    return read_model(smaller)
