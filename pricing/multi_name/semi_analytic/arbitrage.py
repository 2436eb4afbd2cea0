"""Finds tranche losses that no distribution of losses could give, as base correlations can."""

import numpy as np

from pricing.errors import CalibrationError, Notice
from pricing.multi_name.pool.payoffs import TrancheStrikes
from pricing.multi_name.semi_analytic.time_integration import IntegratedLegs
from pricing.multi_name.semi_analytic.time_panels import LOST
from pricing.numerics import FloatArray

_VISIBLE_SHARE = 1e-4
"""Any rising curve gives slightly negative losses in the first days; smaller ones than this pass unremarked."""
_NUMERICAL_SHARE = 1e-6
"""A senior tranche may lose this much more than its junior through the quadrature's error alone."""


def require_possible_loss(share: float, label: str) -> None:
    """Refuse a tranche whose expected loss by maturity, a share of its notional, is visibly outside 0 to 1."""
    if not -_VISIBLE_SHARE <= share <= 1 + _VISIBLE_SHARE:
        raise CalibrationError(
            f"the base correlations give {label} an expected loss of {share:.4g} times its notional, which is "
            "impossible: imply them on this pool, or send their own pool as the copula's `index`, and leave "
            "`interpolation` out",
            code="impossible_tranche_loss",
        )


def arbitrage_warnings(tranches: TrancheStrikes, integral: IntegratedLegs, claimed: FloatArray) -> list[Notice]:
    """Warn of each tranche whose expected loss falls with time, or exceeds a junior's. `claimed` is lost already."""
    times = integral.grid.times.ravel()
    losses = integral.values[LOST].reshape(times.size, -1) + claimed
    falls, warnings = np.maximum.accumulate(losses) - losses, []
    for index in np.flatnonzero((falls.max(axis=0) > _VISIBLE_SHARE) | (losses[-1] < -1e-8)).tolist():
        message = (
            f"the curve gives {_label(tranches, index)} a negative loss: by {times[falls[:, index].argmax()]:.3g} "
            f"years its expected loss has fallen by {falls[:, index].max():.3g} of its notional. No distribution of "
            "losses fits these correlations"
        )
        warnings.append(Notice("negative_tranche_loss", message))
    return warnings + _seniority_warnings(tranches, losses[-1])


def _seniority_warnings(tranches: TrancheStrikes, shares: FloatArray) -> list[Notice]:
    """Warn of the worst pair only."""
    is_senior = (tranches.points[:, :, None] >= tranches.points[:, None, :]).all(axis=0)
    excess = (shares[:, None] - shares) * is_senior
    senior, junior = divmod(int(excess.argmax()), shares.size)
    if excess[senior, junior] <= _NUMERICAL_SHARE:
        return []
    message = (
        f"{_label(tranches, senior)} is expected to lose {shares[senior]:.4g} of its notional, more than the "
        f"{shares[junior]:.4g} of {_label(tranches, junior)} below it. No distribution of losses does that: leave "
        "`interpolation` out, and if the warning stays, check the curve's own points"
    )
    return [Notice("senior_loss_above_junior", message)]


def _label(tranches: TrancheStrikes, index: int) -> str:
    return f"the tranche from {tranches.points[0, index]:g} to {tranches.points[1, index]:g}"
