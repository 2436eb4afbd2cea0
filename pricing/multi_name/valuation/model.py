"""Warnings for inputs of pools that are valid, but probably not what was meant or without effect."""

from collections.abc import Sequence
from datetime import date

from pricing.dates.terms import Term, parse_term
from pricing.dependence.copulas import GaussianCopula, StudentTCopula
from pricing.errors import Notice
from pricing.multi_name.monte_carlo.intensities import CommonIntensity, Contagion
from pricing.multi_name.pool.names import PoolName

_LARGEST_LIKELY_HAZARD = 1.0


def looks_booked(maturity: Term, notional: float | None) -> bool:
    """Whether a trade has the marks of one in a book, and so should have a coupon: a maturity date and an amount."""
    return notional is not None and isinstance(parse_term(maturity), date)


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
