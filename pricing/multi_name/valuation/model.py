"""The model of a pool: how its defaults depend on each other, and which method prices its contracts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

from annotated_types import Interval

from pricing.dependence.copulas import Copula, GaussianCopula, StudentTCopula
from pricing.errors import InputError, Notice
from pricing.fields import Form, Fraction, Seed
from pricing.multi_name.monte_carlo.intensities import CommonIntensity, Contagion
from pricing.multi_name.monte_carlo.simulation import MAX_PATHS, MIN_PATHS
from pricing.multi_name.pool.base_correlation import BaseCorrelation
from pricing.multi_name.pool.terms import (
    PoolName,
)
from pricing.numerics import DEFAULT_SEED

_LARGEST_LIKELY_HAZARD = 1.0


PoolDependence = Copula | BaseCorrelation | CommonIntensity | Contagion
MinimumRecovery = Annotated[
    Fraction | None,
    "Makes every recovery fall with the common factor, down to this decimal, while each name keeps its expected loss. "
    "It is for `exact` and `large_pool`.",
]
_DEPENDENCE = "How defaults depend on each other; if absent, Gaussian with the names' own correlations."


@Form("TrancheModel")
@dataclass(frozen=True, slots=True, kw_only=True)
class PoolModel:
    """How defaults depend on each other, and how the contracts are priced."""

    method: Annotated[
        Literal["exact", "large_pool", "monte_carlo"],
        "The finite pool's own distribution, the limit of many small names, or simulation.",
    ] = "exact"
    copula: Annotated[PoolDependence, _DEPENDENCE] = field(default_factory=GaussianCopula)
    paths: Annotated[
        int | None,
        Interval(ge=MIN_PATHS, le=MAX_PATHS),
        "Number of simulated paths, rounded up to a multiple of 100; 100,000 if absent.",
    ] = None
    seed: Annotated[Seed | None, "Seed of the simulation; a fixed one if absent."] = None
    variance_reduction: Annotated[
        bool | None, "Whether to use importance sampling, strata and control variates; true if absent."
    ] = None
    minimum_recovery: MinimumRecovery = None

    @property
    def used_seed(self) -> int:
        """The seed, or the default one."""
        return DEFAULT_SEED if self.seed is None else self.seed

    @property
    def reduces_variance(self) -> bool:
        """Whether variance is reduced, as it is unless switched off."""
        return self.variance_reduction is not False


@Form(without=("minimum_recovery",))
@dataclass(frozen=True, slots=True, kw_only=True)
class BasketModel(PoolModel):
    """How defaults depend on each other, and how baskets are priced."""

    method: Annotated[Literal["exact", "monte_carlo"], "Quadrature or simulation."] = "exact"
    copula: Annotated[Copula | CommonIntensity | Contagion, _DEPENDENCE] = field(default_factory=GaussianCopula)


def checked_model(model: PoolModel, is_basket: bool) -> PoolModel:
    """Refuse settings that do not belong to the method, and settle how base correlations are interpolated."""
    for name in ("paths", "seed", "variance_reduction"):
        if model.method != "monte_carlo" and getattr(model, name) is not None:
            raise InputError(f'only a simulation has {name}: remove it, or send the method "monte_carlo"', name)
    if model.minimum_recovery is not None and is_basket:
        raise InputError("a recovery that falls with the factor is for tranches: remove it", "minimum_recovery")
    if model.minimum_recovery is not None and model.method == "monte_carlo":
        message = 'it sets the losses by each date, not those of a path: send the method "exact" or "large_pool"'
        raise InputError(message, "minimum_recovery")
    if isinstance(model.copula, BaseCorrelation):
        return replace(model, copula=model.copula.with_interpolation())
    return model


def model_warnings(copula: object, entries: Sequence[PoolName], recovery_averages_out: bool) -> list[Notice]:
    """Warn of fields that play no part, and of hazard rates that look like percentages."""
    warnings = []
    if recovery_averages_out and any(entry.recovery_standard_deviation for entry in entries):
        message = "recovery_standard_deviation plays no part: in a basket or a large pool only the mean recovery counts"
        warnings.append(Notice("fields_not_used", message))
    if getattr(copula, "correlation", None) is not None and all(entry.correlation is not None for entry in entries):
        message = "the copula's correlation plays no part, since every name has its own"
        warnings.append(Notice("correlation_not_used", message))
    if isinstance(copula, GaussianCopula | StudentTCopula):
        has_matrix = copula.correlation_matrix is not None or copula.factor_correlation_matrix is not None
        if copula.repair_matrix and not has_matrix:
            warnings.append(Notice("fields_not_used", "repair_matrix plays no part, since there is no matrix"))
    hazard = 0.0
    if isinstance(copula, CommonIntensity):
        hazard = max(copula.hazard_rate, copula.long_run_hazard_rate)
    elif isinstance(copula, Contagion):
        hazard = max((link.hazard_jump for link in copula.links), default=0.0)
    if hazard > _LARGEST_LIKELY_HAZARD:
        message = (
            f"the model has a hazard rate of {hazard:g} a year: it is a decimal, so {hazard:g}% is {hazard / 100:g}"
        )
        warnings.append(Notice("suspicious_unit", message))
    return warnings
