"""The same valuation problem at other correlations."""

from dataclasses import replace

import numpy as np

from pricing.dependence.copulas import DoubleTCopula, GaussianCopula, NigCopula, StudentTCopula
from pricing.errors import InputError
from pricing.multi_name.pool.base_correlation import BaseCorrelation
from pricing.multi_name.valuation.model import PoolDependence
from pricing.multi_name.valuation.pricer import PoolPricer
from pricing.numerics import FloatArray

_STEP = 0.01


def at_correlation(pricer: PoolPricer, correlation: float) -> PoolPricer:
    """Return the problem with one correlation for all names, in the same family of copulas."""
    copula = pricer.model.copula
    if isinstance(copula, BaseCorrelation):
        copula = GaussianCopula()
    elif isinstance(copula, GaussianCopula | StudentTCopula):
        copula = replace(copula, correlation_matrix=None, factor_correlation_matrix=None)
    elif not isinstance(copula, DoubleTCopula | NigCopula):
        raise InputError("this model has no correlation to sweep: remove the list, or send another copula")
    return _with(pricer, copula, np.full(pricer.pool.groups.size, correlation))


def with_correlations_shifted(pricer: PoolPricer, shift: float) -> PoolPricer:
    """Return the problem with `shift` on every correlation, as far as there is room. The model must have some."""
    copula, names = pricer.model.copula, pricer.pool.names
    if (correlations := _correlations(pricer)) is None:
        raise InputError("this model has no correlation to move", "correlation_shift")
    if isinstance(copula, BaseCorrelation):
        return _with_points(pricer, copula, (correlations + shift).clip(0.0, 1.0))
    if isinstance(copula, GaussianCopula | StudentTCopula) and copula.correlation_matrix is not None:
        matrix = np.eye(len(copula.correlation_matrix))
        matrix[matrix == 0] = (correlations + shift).clip(-1.0, 1.0)
        copula = replace(copula, correlation_matrix=matrix.tolist(), repair_matrix=False)
        return _with(pricer, copula, names.correlations)
    return _with(pricer, copula, (correlations + shift).clip(0.0, 1.0))


def with_correlations_stepped(pricer: PoolPricer) -> tuple[PoolPricer, float] | None:
    """Return the problem with every correlation 0.01 higher, and 1; or lower, and −1, if there is no room above.

    None for a model with no correlations of its own.
    """
    if (correlations := _correlations(pricer)) is None:
        return None
    sign = _direction(correlations.max(initial=0.0))
    return with_correlations_shifted(pricer, sign * _STEP), sign


def with_point_stepped(pricer: PoolPricer, curve: BaseCorrelation, place: int) -> tuple[PoolPricer, float]:
    """Return the same for one point of a base correlation curve."""
    correlations = np.array([point.correlation for point in curve.points])
    sign = _direction(correlations[place])
    correlations[place] = min(correlations[place] + sign * _STEP, 1.0)
    return _with_points(pricer, curve, correlations), sign


def _correlations(pricer: PoolPricer) -> FloatArray | None:
    """Return those of a curve's points, of a matrix off its diagonal, or of the names."""
    copula, names = pricer.model.copula, pricer.pool.names
    if isinstance(copula, BaseCorrelation):
        return np.array([point.correlation for point in copula.points])
    if names.have_loadings or not isinstance(copula, GaussianCopula | StudentTCopula | DoubleTCopula | NigCopula):
        return None
    if isinstance(copula, GaussianCopula | StudentTCopula) and copula.correlation_matrix is not None:
        return np.array(copula.correlation_matrix, dtype=np.float64)[
            ~np.eye(len(copula.correlation_matrix), dtype=bool)
        ]
    return names.correlations_or(copula.correlation)


def _direction(correlation: float) -> float:
    return 1.0 if correlation + _STEP <= 1 + 1e-12 else -1.0


def _with_points(pricer: PoolPricer, curve: BaseCorrelation, correlations: FloatArray) -> PoolPricer:
    points = [
        point if point.correlation == new else replace(point, correlation=new)
        for point, new in zip(curve.points, correlations.tolist(), strict=True)
    ]
    return replace(pricer, model=replace(pricer.model, copula=replace(curve, points=points)))


def _with(pricer: PoolPricer, copula: PoolDependence, correlations: FloatArray) -> PoolPricer:
    return replace(pricer, pool=pricer.pool.with_correlations(correlations), model=replace(pricer.model, copula=copula))
