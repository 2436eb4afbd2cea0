"""The copulas. Each binds to a list of names and gives a `FactorModel`; nothing after that knows which it was."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Protocol

import numpy as np
from annotated_types import Interval, Len, MaxLen

from pricing.dependence.correlation_matrices import MAX_MATRIX_SIZE, Matrix, checked_matrix, square_root
from pricing.dependence.factor_model import FactorModel
from pricing.dependence.integrated_laws import log_stable_law, nig_law, symmetric_sum_law
from pricing.dependence.laws import (
    EXTREME_VALUE,
    NORMAL,
    Law,
    LogProbabilityLaw,
    NameLaws,
    log_gamma_law,
    student_law,
)
from pricing.dependence.name_fields import MAX_FACTORS
from pricing.errors import InputError, LimitError, Located, Notice
from pricing.fields import Form, Fraction, Identifier, implemented_by
from pricing.numerics import Checkpoint, FloatArray, IntArray, never_stop

COPULA_PATH = ("model", "copula")
MAX_DEGREES_OF_FREEDOM = 1e6
MAX_THETA = 100.0
MAX_NIG_SKEW = 0.99
MAX_DISTINCT_CORRELATIONS = 1001

_Correlation = Annotated[Fraction | None, "Pairwise asset correlation, as a decimal, of the names that give none."]
_UnitVarianceDegrees = Annotated[float, Interval(ge=2.01, le=MAX_DEGREES_OF_FREEDOM)]

_INDEPENDENT = 1e-8
"""An Archimedean parameter this close to independence is independence."""


@dataclass(frozen=True, slots=True, eq=False)
class NameDependence:
    """What the names say about their own dependence. `field` is the request's list of them, for errors.

    `correlations` is NaN where a name gives none. `factor_loadings` is empty if no name gives any.
    """

    field: str
    counts: FloatArray
    correlations: FloatArray
    factor_loadings: Sequence[Sequence[float] | None] = ()

    def __post_init__(self) -> None:
        stated = [row if row is not None and len(row) else None for row in self.factor_loadings]
        object.__setattr__(self, "factor_loadings", stated)  # generated clients send an empty list for none

    @property
    def have_loadings(self) -> bool:
        """Whether any name gives factor loadings."""
        return any(loadings is not None for loadings in self.factor_loadings)

    def correlations_or(self, fallback: float | None) -> FloatArray:
        """Return each name's correlation, with the copula's for those that give none."""
        self._refuse_loadings()
        missing = np.isnan(self.correlations)
        if fallback is None and missing.any():
            message = "no correlation was given: send one here, or for all names as /model/copula/correlation"
            raise InputError(message, self.field, int(missing.argmax()), "correlation")
        return np.where(missing, fallback or 0.0, self.correlations)

    def overruled_by(self, what: str) -> list[Notice]:
        """Return the warning for names that give a correlation although `what` sets the dependence."""
        self._refuse_loadings()
        return self.unused_correlations(what)

    def unused_correlations(self, what: str) -> list[Notice]:
        """Return the warning of `overruled_by`, where factor loadings are allowed."""
        if np.isnan(self.correlations).all():
            return []
        return [Notice("correlation_not_used", f"the names' own correlations play no part with {what}")]

    def _refuse_loadings(self) -> None:
        for index, loadings in enumerate(self.factor_loadings):
            if loadings is not None:
                message = "factor loadings need a gaussian or student_t copula with no correlation_matrix: remove them"
                raise InputError(message, self.field, index, "factor_loadings")


@implemented_by(
    "pricing.dependence.copulas:GaussianCopula",
    "pricing.dependence.copulas:StudentTCopula",
    "pricing.dependence.copulas:DoubleTCopula",
    "pricing.dependence.copulas:NigCopula",
    "pricing.dependence.copulas:ClaytonCopula",
    "pricing.dependence.copulas:GumbelCopula",
)
class Copula(Protocol):
    """A way to join default probabilities."""

    def bind(self, names: NameDependence, checkpoint: Checkpoint = never_stop) -> FactorModel:
        """Return the model for these names. Errors lead into /model/copula or into the names' field."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SegmentCorrelation:
    """The correlation between the factors of two segments."""

    between: Annotated[Sequence[Identifier], Len(2, 2), "The two segments."]
    correlation: Annotated[float, Interval(ge=-1, le=1), "The correlation of their factors, as a decimal."]


@dataclass(frozen=True, slots=True, kw_only=True)
class _Elliptical:
    correlation: _Correlation = None
    correlation_matrix: Annotated[
        Matrix | None,
        MaxLen(MAX_MATRIX_SIZE),
        "Asset correlations, as decimals, with a row for each name in order. Needs `monte_carlo`.",
    ] = None
    factor_correlation_matrix: Annotated[
        Matrix | None,
        MaxLen(MAX_FACTORS),
        "Correlations, as decimals, of the factors in the names' `factor_loadings`; 0 if absent.",
    ] = None
    repair_matrix: Annotated[
        bool, "Whether a matrix that is not positive semi-definite is replaced by the nearest that is."
    ] = False
    segment_correlation: Annotated[
        float | None,
        Interval(ge=-1, le=1),
        "For loans: gives each `segment` a factor, on which its loans load √`correlation`. This is the correlation "
        "between the factors of any two that are not listed, as a decimal.",
    ] = None
    segment_correlations: Annotated[
        Sequence[SegmentCorrelation], MaxLen(MAX_FACTORS**2), "For loans: the same, for particular pairs of segments."
    ] = ()

    @property
    def segment_field(self) -> str | None:
        """The field that gives each segment a factor, if one does."""
        if self.segment_correlations:
            return "segment_correlations"
        return None if self.segment_correlation is None else "segment_correlation"

    def __post_init__(self) -> None:
        for name in ("correlation_matrix", "factor_correlation_matrix"):
            if isinstance(rows := getattr(self, name), list | tuple) and not rows:
                object.__setattr__(self, name, None)

    def _normal_model(self, names: NameDependence, checkpoint: Checkpoint) -> FactorModel:
        if self.segment_field:  # a portfolio of loans binds its segments itself
            raise InputError("only loans have segments: send factor_loadings instead", *COPULA_PATH, self.segment_field)
        if self.factor_correlation_matrix is not None and not names.have_loadings:
            message = "no name has factor_loadings: send them, or remove this matrix"
            raise InputError(message, *COPULA_PATH, "factor_correlation_matrix")
        if self.correlation is not None and (self.correlation_matrix is not None or names.have_loadings):
            message = "a correlation_matrix or factor_loadings already set the dependence: remove this correlation"
            raise InputError(message, *COPULA_PATH, "correlation")
        if self.correlation_matrix is not None:
            return self._from_matrix(self.correlation_matrix, names, checkpoint)
        if names.have_loadings:
            return self._from_loadings(names, checkpoint)
        return one_factor(names.correlations_or(self.correlation))

    def _from_matrix(self, rows: Matrix, names: NameDependence, checkpoint: Checkpoint) -> FactorModel:
        warnings = names.overruled_by("a correlation_matrix")
        for index in np.flatnonzero(names.counts != 1)[:1].tolist():
            message = "a correlation_matrix has a row for each name: list the names one by one, or use factor_loadings"
            raise InputError(message, names.field, index, "count")
        with Located(*COPULA_PATH, "correlation_matrix"):
            matrix, repairs = checked_matrix(rows, names.counts.size, "name", self.repair_matrix, checkpoint)
        smallest = float(np.linalg.eigvalsh(matrix)[0])
        own_variance = smallest if smallest > 1e-9 else 0.0
        return FactorModel(
            loadings=square_root(matrix - own_variance * np.eye(len(matrix))),
            residuals=np.full(len(matrix), math.sqrt(own_variance)),
            simulation_only="a correlation_matrix",
            warnings=warnings + repairs,
        )

    def _from_loadings(self, names: NameDependence, checkpoint: Checkpoint) -> FactorModel:
        factors = max(len(row) for row in names.factor_loadings if row is not None)
        for index, row in enumerate(names.factor_loadings):
            if row is None or len(row) != factors:
                message = f"every name needs a loading on each factor: send {factors} numbers"
                raise InputError(message, names.field, index, "factor_loadings")
        loadings = np.array(names.factor_loadings, dtype=np.float64).T
        warnings = names.unused_correlations("factor_loadings")
        if (rows := self.factor_correlation_matrix) is not None:
            with Located(*COPULA_PATH, "factor_correlation_matrix"):
                matrix, repairs = checked_matrix(rows, factors, "factor", self.repair_matrix, checkpoint)
            loadings, warnings = np.einsum("fg,gn->fn", square_root(matrix), loadings), warnings + repairs
        explained = (loadings**2).sum(axis=0)
        for index in np.flatnonzero(~(explained <= 1 + 1e-9))[:1].tolist():
            message = f"the factors would explain {explained[index]:.6g} of a variance of 1: send smaller loadings"
            raise InputError(message, names.field, index, "factor_loadings")
        is_one_factor = factors == 1 and not loadings.min() < 0 < loadings.max()
        is_mirrored = bool(is_one_factor and loadings.min() < 0)
        return FactorModel(
            loadings=np.ascontiguousarray(np.abs(loadings) if is_mirrored else loadings),
            residuals=np.sqrt((1 - explained).clip(min=0.0)),
            simulation_only=None if is_one_factor else "factor_loadings on several factors, or of both signs,",
            warnings=warnings,
            is_mirrored=is_mirrored,
        )


@Form(tag="gaussian")
@dataclass(frozen=True, slots=True, kw_only=True)
class GaussianCopula(_Elliptical):
    """Asset values are normal."""

    def bind(self, names: NameDependence, checkpoint: Checkpoint = never_stop) -> FactorModel:
        """Return the model for these names."""
        return self._normal_model(names, checkpoint)


@Form(tag="student_t")
@dataclass(frozen=True, slots=True, kw_only=True)
class StudentTCopula(_Elliptical):
    """Normal asset values are all divided by one common √(χ²/ν)."""

    degrees_of_freedom: Annotated[
        float, Interval(ge=1, le=MAX_DEGREES_OF_FREEDOM), "Degrees of freedom ν; fewer give more joint defaults."
    ]

    def bind(self, names: NameDependence, checkpoint: Checkpoint = never_stop) -> FactorModel:
        """Return the model for these names."""
        degrees = self.degrees_of_freedom
        latent, log_scale = NameLaws((student_law(degrees),)), log_gamma_law(degrees / 2, 0.5)
        return replace(
            self._normal_model(names, checkpoint), latent=latent, log_scale=log_scale, degrees_of_freedom=degrees
        )


@Form(tag="double_t")
@dataclass(frozen=True, slots=True, kw_only=True)
class DoubleTCopula:
    """The market's and each name's own factor are Student t, scaled to unit variance (Hull and White, 2004)."""

    market_degrees_of_freedom: Annotated[_UnitVarianceDegrees, "Degrees of freedom of the common factor."]
    name_degrees_of_freedom: Annotated[_UnitVarianceDegrees, "Degrees of freedom of each name's own factor."]
    correlation: _Correlation = None

    def bind(self, names: NameDependence, checkpoint: Checkpoint = never_stop) -> FactorModel:
        """Return the model for these names."""
        market = _unit_student(self.market_degrees_of_freedom)
        own = _unit_student(self.name_degrees_of_freedom)
        correlations = names.correlations_or(self.correlation)
        distinct, classes = _classes(correlations, names)
        sums = []
        for correlation in distinct:
            checkpoint()
            sums.append(symmetric_sum_law(market, own, correlation))
        return replace(one_factor(correlations), factor=market, own=NameLaws((own,)), latent=NameLaws(sums, classes))


@Form(tag="nig")
@dataclass(frozen=True, slots=True, kw_only=True)
class NigCopula:
    """The factors are normal inverse Gaussian, of unit variance, as in Kalemanova, Schmid and Werner (2007).

    The market has (α, β). A name's own factor has them times √((1 − ρ)/ρ), so its asset value has them times 1/√ρ.
    """

    alpha: Annotated[
        float, Interval(ge=0.05, le=1000), "Tail parameter of the common factor, a pure number; smaller is heavier."
    ]
    beta: Annotated[float, "Skew of the common factor, a pure number of size at most 0.99·`alpha`."] = 0.0
    correlation: _Correlation = None

    def bind(self, names: NameDependence, checkpoint: Checkpoint = never_stop) -> FactorModel:
        """Return the model for these names."""
        if not abs(self.beta) <= (MAX_NIG_SKEW + 1e-12) * self.alpha:
            message = f"found {self.beta:g}, but its size must be below alpha: at most {MAX_NIG_SKEW * self.alpha:g}"
            raise InputError(message, *COPULA_PATH, "beta")
        correlations = names.correlations_or(self.correlation)
        distinct, classes = _classes(correlations, names)
        own, latent = [], []
        for correlation in distinct:
            checkpoint()
            own.append(self._law(1 - correlation, correlation))
            latent.append(self._law(1.0, correlation))
        model = one_factor(correlations)
        return replace(model, factor=self._law(1, 1), own=NameLaws(own, classes), latent=NameLaws(latent, classes))

    def _law(self, variance: float, correlation: float) -> Law:
        if not variance or correlation < 1e-100:
            return NORMAL
        multiple = math.sqrt(variance / correlation)
        return nig_law(multiple * self.alpha, multiple * self.beta)


@Form(tag="clayton")
@dataclass(frozen=True, slots=True, kw_only=True)
class ClaytonCopula:
    """C(p) = (Σ (pᵢ^−θ − 1) + 1)^(−1/θ) joins the default probabilities, so early defaults cluster."""

    theta: Annotated[float, Interval(ge=0, le=MAX_THETA), "A pure number; Kendall's tau is θ/(θ + 2)."]

    def bind(self, names: NameDependence, checkpoint: Checkpoint = never_stop) -> FactorModel:
        """Return the model for these names."""
        theta = self.theta
        if theta < _INDEPENDENT:
            return _frailty_model(names, "clayton", None)
        log_theta = math.log(theta)
        latent = LogProbabilityLaw(
            lambda values: -np.logaddexp(0.0, log_theta - values) / theta,
            lambda logs: log_theta + theta * logs - np.log(-np.expm1(theta * logs)),
        )
        return _frailty_model(names, "clayton", (log_gamma_law(1 / theta), latent))


@Form(tag="gumbel")
@dataclass(frozen=True, slots=True, kw_only=True)
class GumbelCopula:
    """C(p) = exp(−(Σ (−ln pᵢ)^θ)^(1/θ)) joins the default probabilities, so long survivals cluster."""

    theta: Annotated[float, Interval(ge=1, le=MAX_THETA), "A pure number; Kendall's tau is 1 − 1/θ."]

    def bind(self, names: NameDependence, checkpoint: Checkpoint = never_stop) -> FactorModel:
        """Return the model for these names."""
        theta = self.theta
        if theta - 1 < _INDEPENDENT:
            return _frailty_model(names, "gumbel", None)
        latent = LogProbabilityLaw(lambda values: -np.exp(-values / theta), lambda logs: -theta * np.log(-logs))
        return _frailty_model(names, "gumbel", (log_stable_law(theta), latent))


def one_factor(correlations: FloatArray) -> FactorModel:
    """Return the Gaussian model of names with these pairwise correlations."""
    return FactorModel(loadings=np.sqrt(correlations)[None, :], residuals=np.sqrt(1 - correlations))


def _frailty_model(names: NameDependence, kind: str, laws: tuple[Law, Law] | None) -> FactorModel:
    """Return Marshall and Olkin's form, ln V − ln E, from the laws of ln V and of the sum, or else independence."""
    warnings, ones = names.overruled_by(f"a {kind} copula"), np.ones(names.counts.size)
    if laws is None:
        return replace(one_factor(0 * ones), warnings=warnings)
    own, latent = NameLaws((EXTREME_VALUE,)), NameLaws(laws[1:])
    return FactorModel(
        loadings=ones[None, :], residuals=ones, factor=laws[0], own=own, latent=latent, warnings=warnings
    )


def _unit_student(degrees: float) -> Law:
    return student_law(degrees, math.sqrt((degrees - 2) / degrees))


def _classes(correlations: FloatArray, names: NameDependence) -> tuple[list[float], IntArray]:
    distinct, classes = np.unique(correlations, return_inverse=True)
    if distinct.size > MAX_DISTINCT_CORRELATIONS:
        raise LimitError(
            f"found {distinct.size:,} different correlations, and this copula builds a distribution for each: "
            "round them to three decimals",
            names.field,
        )
    return distinct.tolist(), classes
