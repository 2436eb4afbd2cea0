"""The model of a pool: how its defaults depend on each other, and which method prices its contracts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from pricing.checks import require_between, require_choice
from pricing.dependence.copulas import Copula, GaussianCopula, StudentTCopula
from pricing.errors import InputError, Notice
from pricing.multi_name.monte_carlo.intensities import CommonIntensity, Contagion
from pricing.multi_name.monte_carlo.simulation import MAX_PATHS, MIN_PATHS
from pricing.multi_name.pool.base_correlation import BaseCorrelation
from pricing.multi_name.pool.names import PoolName
from pricing.numerics import DEFAULT_SEED

_LARGEST_LIKELY_HAZARD = 1.0


PoolMethod = Literal["exact", "large_pool", "monte_carlo"]
PoolDependence = Copula | BaseCorrelation | CommonIntensity | Contagion


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolModel:
    """How defaults depend on each other, and how the legs are computed.

    `exact` is the finite pool's own distribution, and `large_pool` its limit of infinitely many small names. With a
    `minimum_recovery`, their recoveries fall with the common factor, down to that. `paths`, `seed` and
    `variance_reduction` are for `monte_carlo`: by default 100,000 paths, a fixed seed, and variance reduction.
    """

    method: PoolMethod = "exact"
    copula: PoolDependence = field(default_factory=GaussianCopula)
    paths: int | None = None
    seed: int | None = None
    variance_reduction: bool | None = None
    minimum_recovery: float | None = None

    @property
    def used_seed(self) -> int:
        """The seed, or the default one."""
        return DEFAULT_SEED if self.seed is None else self.seed

    @property
    def reduces_variance(self) -> bool:
        """True unless switched off."""
        return self.variance_reduction is not False


def check_model(model: PoolModel) -> None:
    """Refuse settings that do not belong to the method."""
    require_choice(model.method, ("exact", "large_pool", "monte_carlo"), "method")
    for name in ("paths", "seed", "variance_reduction"):
        if model.method != "monte_carlo" and getattr(model, name) is not None:
            raise InputError(f'only a simulation has {name}: remove it, or send the method "monte_carlo"', name)
    if model.paths is not None:
        require_between(model.paths, MIN_PATHS, MAX_PATHS, "paths")
    require_between(model.used_seed, 0, 2**63, "seed")
    if model.minimum_recovery is not None:
        require_between(model.minimum_recovery, 0, 1, "minimum_recovery")
        if model.method == "monte_carlo":
            message = 'it sets the losses by each date, not those of a path: send the method "exact" or "large_pool"'
            raise InputError(message, "minimum_recovery")


def model_warnings(copula: object, entries: Sequence[PoolName], recovery_averages_out: bool) -> list[Notice]:
    """For fields that play no part, and hazard rates that look like percentages."""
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
