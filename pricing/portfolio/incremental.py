"""What proposed loans add to a portfolio's VaR and shortfall.

The difference between two portfolios' measures carries the errors of both, which can be far larger than a small loan.
The change is then found as the integral of the loans' Euler contribution while they grow from nothing to their full
size. See docs/methods/portfolio-loss.md, "Proposed loans".
"""

from collections.abc import Callable, Sequence

import numpy as np

from pricing.dependence.quadrature import gauss_legendre
from pricing.numerics import FloatArray
from pricing.portfolio.columns import joined
from pricing.portfolio.contributions import RiskContribution
from pricing.portfolio.loans import Loan
from pricing.portfolio.var_results import IncrementalMeasure, IncrementalRisk, RiskMeasure, VarResult
from pricing.rows import Rows

_TOLERANCE = 0.01  # of a change: with a smaller error, no further portfolio is computed
_RADAU_SHARES, _RADAU_WEIGHTS = (1 / 3, 1.0), (3 / 4, 1 / 4)  # exact for a contribution that is quadratic in the share
_RADAU_ERROR = 1.5**3 / 216  # times the cubed log of the two contributions' ratio, if they grow exponentially
_GAUSS_ORDER = 5
_GAUSS_GAIN = 0.1  # its error, as a share of its distance from Radau's rule; a cautious choice
_AGREEMENT = 4  # errors of the plain difference, within which the integral must lie
_FIELDS = (
    ("var", "expected_shortfall"),
    ("var_standard_error", "expected_shortfall_standard_error"),
    ("error_estimate", "shortfall_error_estimate"),
)


def incremental_risk(
    held: VarResult, portfolio: Rows[Loan], proposed: Rows[Loan], solve: Callable[[Rows[Loan]], VarResult]
) -> IncrementalRisk:
    """The change from the `held` result. `solve` gives the result of any portfolio, with its contributions."""

    unmarked = Rows(Loan, portfolio.by_field | {"labels": [None] * len(portfolio)})
    marked = proposed.by_field | {"labels": [{"loans": "proposed"}] * len(proposed)}

    def with_share(share: float) -> VarResult:
        exposures = [share * exposure for exposure in proposed.exposure]
        return solve(joined(unmarked, Rows(Loan, marked | {"exposure": exposures})))

    def slopes(share: float) -> FloatArray:
        return _figures(_proposed_parts(whole if share == 1 else with_share(share))) / share

    whole = with_share(1.0)
    old, new = _figures(held.measures), _figures(whole.measures)
    best = np.array([new[0] - old[0], np.hypot(new[1], old[1]), new[2] + old[2]])
    if (_error(best) > _TOLERANCE * np.abs(best[0])).any():
        found = _integral(slopes, _error(best))
        is_better = (_error(found) < _error(best)) & (np.abs(found[0] - best[0]) <= _AGREEMENT * _error(best))
        best = np.where(is_better, found, best)
    part = _proposed_parts(whole)[0]
    is_simulated = bool(held.diagnostics.paths or whole.diagnostics.paths)
    return IncrementalRisk(
        exposure=part.exposure,
        expected_loss=part.expected_loss,
        measures=[
            _measure(measure.confidence, best[:, place], part.expected_loss, is_simulated)
            for place, measure in enumerate(held.measures)
        ],
    )


def _integral(slopes: Callable[[float], FloatArray], error_to_beat: FloatArray) -> FloatArray:
    """The figures of the integral over shares from 0 to 1. Standard errors add up, as the paths are nearly the same."""
    first, last = map(slopes, _RADAU_SHARES)
    radau = np.average([first, last], axis=0, weights=_RADAU_WEIGHTS)
    growth = np.log(np.abs(last[0]) + 1e-300) - np.log(np.abs(first[0]) + 1e-300)
    radau[2] = np.abs(radau[0]) * (_RADAU_ERROR * np.abs(growth) ** 3).clip(max=1.0)
    if (np.minimum(radau[2], error_to_beat) <= np.maximum(_TOLERANCE * np.abs(radau[0]), radau[1])).all():
        return np.asarray(radau)
    shares, weights = gauss_legendre(_GAUSS_ORDER)
    gauss = np.average(list(map(slopes, shares.tolist())), axis=0, weights=weights)
    gauss[2] = _GAUSS_GAIN * np.abs(gauss[0] - radau[0])
    return np.asarray(gauss)


def _proposed_parts(result: VarResult) -> list[RiskContribution]:
    """The contribution of the marked loans, which come last, at each level."""
    return [measure.labels[-1] for measure in result.measures if measure.labels]


def _figures(measures: Sequence[RiskMeasure | RiskContribution]) -> FloatArray:
    """The values, standard errors and error estimates, each by level, and for VaR and shortfall."""
    return np.array([[[getattr(each, field, None) or 0.0 for field in pair] for each in measures] for pair in _FIELDS])


def _error(figures: FloatArray) -> FloatArray:
    return np.asarray(figures[1] + figures[2])


def _measure(level: float, figures: FloatArray, expected_loss: float, is_simulated: bool) -> IncrementalMeasure:
    (var, shortfall), standard_errors, error_estimates = figures.tolist()
    return IncrementalMeasure(
        confidence=level,
        var=var,
        credit_var=var - expected_loss,
        expected_shortfall=shortfall,
        error_estimate=error_estimates[0],
        shortfall_error_estimate=error_estimates[1],
        var_standard_error=standard_errors[0] if is_simulated else None,
        expected_shortfall_standard_error=standard_errors[1] if is_simulated else None,
    )
