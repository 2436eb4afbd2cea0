"""Copulas in requests, tagged by `type`, and the fields by which a name states its own dependence."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.base import Fraction, Input
from pricing.dependence import copulas as core
from pricing.dependence.correlation_matrices import MAX_MATRIX_SIZE

MAX_FACTORS = 100

_MatrixRow = Annotated[list[Annotated[float, Field(ge=-1, le=1)]], Field(min_length=1, max_length=MAX_MATRIX_SIZE)]
_UnitVarianceDegrees = Annotated[float, Field(ge=2.01, le=core.MAX_DEGREES_OF_FREEDOM)]


class DependentName(Input):
    """What a name of a pool or a loan of a portfolio may say about its own dependence and recovery."""

    correlation: Fraction | None = Field(
        None, description="Pairwise asset correlation, as a decimal (the loading is its root); the copula's if absent."
    )
    factor_loadings: list[Annotated[float, Field(ge=-10, le=10)]] | None = Field(
        None,
        max_length=MAX_FACTORS,
        description="Loadings on factors of unit variance, as decimals, in place of `correlation`. Needs a `gaussian` "
        "or `student_t` copula, the same number for every name, and `monte_carlo` if that is more than one.",
    )
    recovery_standard_deviation: float | None = Field(
        None,
        ge=0,
        le=0.5,
        description="Makes the recovery beta distributed around its stated value, with this standard deviation, as a "
        "decimal.",
    )


class _Correlated(Input):
    correlation: Fraction | None = Field(
        None, description="Pairwise asset correlation, as a decimal, of the names that give none."
    )


class _Elliptical(_Correlated):
    correlation_matrix: list[_MatrixRow] | None = Field(
        None,
        max_length=MAX_MATRIX_SIZE,
        description="Asset correlations, as decimals, with a row for each name in order. Needs `monte_carlo`.",
    )
    factor_correlation_matrix: list[_MatrixRow] | None = Field(
        None,
        max_length=MAX_FACTORS,
        description="Correlations, as decimals, of the factors in the names' `factor_loadings`; 0 if absent.",
    )
    repair_matrix: bool = Field(
        False, description="Whether a matrix that is not positive semi-definite is replaced by the nearest that is."
    )


class GaussianCopula(_Elliptical):
    """Normal asset values."""

    type: Literal["gaussian"] = Field(description="The kind of dependence.")

    def to_core(self) -> core.GaussianCopula:
        return self.mirror(core.GaussianCopula)


class StudentTCopula(_Elliptical):
    """Normal asset values divided by one common √(χ²/ν)."""

    type: Literal["student_t"] = Field(description="The kind of dependence.")
    degrees_of_freedom: float = Field(
        ge=1, le=core.MAX_DEGREES_OF_FREEDOM, description="Degrees of freedom ν; fewer give more joint defaults."
    )

    def to_core(self) -> core.StudentTCopula:
        return self.mirror(core.StudentTCopula)


class DoubleTCopula(_Correlated):
    """Student t market and name factors, each scaled to unit variance."""

    type: Literal["double_t"] = Field(description="The kind of dependence.")
    market_degrees_of_freedom: _UnitVarianceDegrees = Field(description="Degrees of freedom of the common factor.")
    name_degrees_of_freedom: _UnitVarianceDegrees = Field(description="Degrees of freedom of each name's own factor.")

    def to_core(self) -> core.DoubleTCopula:
        return self.mirror(core.DoubleTCopula)


class NigCopula(_Correlated):
    """Normal inverse Gaussian factors of unit variance."""

    type: Literal["nig"] = Field(description="The kind of dependence.")
    alpha: float = Field(
        ge=0.05,
        le=1000.0,
        description="Tail parameter of the common factor, a pure number; smaller is heavier.",
    )
    beta: float = Field(0.0, description="Skew of the common factor, a pure number of size at most 0.99·`alpha`.")

    def to_core(self) -> core.NigCopula:
        return self.mirror(core.NigCopula)


class ClaytonCopula(Input):
    """Clayton's copula of the default probabilities: early defaults cluster."""

    type: Literal["clayton"] = Field(description="The kind of dependence.")
    theta: float = Field(ge=0, le=core.MAX_THETA, description="A pure number; Kendall's tau is θ/(θ + 2).")

    def to_core(self) -> core.ClaytonCopula:
        return self.mirror(core.ClaytonCopula)


class GumbelCopula(Input):
    """Gumbel's copula of the default probabilities: long survivals cluster."""

    type: Literal["gumbel"] = Field(description="The kind of dependence.")
    theta: float = Field(ge=1, le=core.MAX_THETA, description="A pure number; Kendall's tau is 1 − 1/θ.")

    def to_core(self) -> core.GumbelCopula:
        return self.mirror(core.GumbelCopula)


AnyCopula = GaussianCopula | StudentTCopula | DoubleTCopula | NigCopula | ClaytonCopula | GumbelCopula
Copula = Annotated[AnyCopula, Field(discriminator="type")]
