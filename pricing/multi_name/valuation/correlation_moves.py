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


def with_correlations_stepped(pricer: PoolPricer) -> tuple[PoolPricer, float] | None:
    """Return the problem with every correlation 0.01 higher, and 1; or lower, and −1, if there is no room above.

    None for a model with no correlations of its own.
    """
    copula, names = pricer.model.copula, pricer.pool.names
    if isinstance(copula, BaseCorrelation):
        return with_points_stepped(pricer, copula, slice(None))
    if names.have_loadings or not isinstance(copula, GaussianCopula | StudentTCopula | DoubleTCopula | NigCopula):
        return None
    if isinstance(copula, GaussianCopula | StudentTCopula) and copula.correlation_matrix is not None:
        matrix = np.array(copula.correlation_matrix, dtype=np.float64)
        apart = ~np.eye(len(matrix), dtype=bool)
        matrix[apart], sign = _stepped(matrix[apart], -1.0)
        copula = replace(copula, correlation_matrix=matrix.tolist(), repair_matrix=False)
        return _with(pricer, copula, names.correlations), sign
    moved, sign = _stepped(names.correlations_or(copula.correlation))
    return _with(pricer, copula, moved), sign


def with_points_stepped(pricer: PoolPricer, curve: BaseCorrelation, chosen: slice) -> tuple[PoolPricer, float]:
    """Return the same for some points of a base correlation curve."""
    points = list(curve.points)
    moved, sign = _stepped(np.array([point.correlation for point in points[chosen]]))
    points[chosen] = [
        replace(point, correlation=new) for point, new in zip(points[chosen], moved.tolist(), strict=True)
    ]
    return replace(pricer, model=replace(pricer.model, copula=replace(curve, points=points))), sign


def _stepped(correlations: FloatArray, least: float = 0.0) -> tuple[FloatArray, float]:
    sign = 1.0 if (correlations + _STEP <= 1 + 1e-12).all() else -1.0
    return (correlations + sign * _STEP).clip(least, 1.0), sign


def _with(pricer: PoolPricer, copula: PoolDependence, correlations: FloatArray) -> PoolPricer:
    return replace(pricer, pool=pricer.pool.with_correlations(correlations), model=replace(pricer.model, copula=copula))
