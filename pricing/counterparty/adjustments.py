"""Integrates exposures to valuation adjustments and regulatory averages."""

import numpy as np

from pricing.counterparty.cva_inputs import FundingSpreads
from pricing.counterparty.cva_results import (
    BilateralAdjustments,
    CreditAdjustments,
    ExposureProfile,
    FundingAdjustments,
)
from pricing.counterparty.exposure.problem import ExposureCurve, ExposureProblem, Exposures, Profile
from pricing.counterparty.trades.resolved import ResolvedTrades
from pricing.curves.piecewise import CreditCurve
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.rates.swaps import Swap


def credit_adjustments(
    problem: ExposureProblem, exposures: Exposures, times: FloatArray, profile: Profile, funding: FundingSpreads | None
) -> CreditAdjustments:
    """Everything that follows from one set of exposures."""
    discounts = problem.discount.discount(times)
    pfe = profile.pfe / discounts
    total_exposure = exposures.positive.integral(lambda grid: grid.lengths / problem.discount.discount(grid.times))
    return CreditAdjustments(
        cva=exposures.at_default.integral(problem.counterparty_losses),
        dva=exposures.negative.integral(problem.own_losses),
        bilateral=bilateral_adjustments(problem, exposures),
        epe=total_exposure / problem.horizon,
        effective_epe=_effective_epe(problem, exposures.positive),
        peak_pfe=max(profile.peak_pfe, float(pfe.max())),
        profile=ExposureProfile(
            time=times,
            ee=profile.positive / discounts,
            ene=profile.negative / discounts,
            pfe=pfe,
            discounted_ee=profile.positive,
            discounted_ene=profile.negative,
            ee_standard_error=None if profile.positive_error is None else profile.positive_error / discounts,
            ene_standard_error=None if profile.negative_error is None else profile.negative_error / discounts,
            discounted_initial_margin=profile.posted,
        ),
        mva=margin_adjustment(problem, exposures, funding),
        funding=funding_adjustments(problem, exposures, funding),
    )


def bilateral_adjustments(problem: ExposureProblem, exposures: Exposures) -> BilateralAdjustments:
    """The two defaults are independent, and only the first counts."""
    theirs, ours = problem.counterparty, problem.own
    return BilateralAdjustments(
        cva=exposures.at_default.integral(lambda grid: problem.counterparty_losses(grid) * ours.survival(grid.times)),
        dva=exposures.negative.integral(lambda grid: problem.own_losses(grid) * theirs.survival(grid.times)),
    )


def funding_adjustments(
    problem: ExposureProblem, exposures: Exposures, spreads: FundingSpreads | None
) -> FundingAdjustments | None:
    """∫ spread·discounted exposure·both survivals dt."""
    if spreads is None:
        return None
    return FundingAdjustments(
        cost=spreads.borrowing_spread_bp * BASIS_POINT * exposures.positive.integral(problem.surviving_time),
        benefit=spreads.earned_spread_bp * BASIS_POINT * exposures.negative.integral(problem.surviving_time),
    )


def margin_adjustment(problem: ExposureProblem, exposures: Exposures, spreads: FundingSpreads | None) -> float | None:
    """Return the MVA: the borrowing spread on the initial margin that we post, while both parties survive."""
    if spreads is None or exposures.posted is None:
        return None
    return spreads.borrowing_spread_bp * BASIS_POINT * exposures.posted.integral(problem.surviving_time)


def running_spread_bp(cva: float, trades: ResolvedTrades, counterparty: CreditCurve) -> float | None:
    """Return the CVA over the fixed legs' risky annuity, if all trades are swaps in the reporting currency."""
    if not all(isinstance(trade, Swap) for trade in trades.trades) or any(each.currency for each in trades.scheduled):
        return None
    annuity = 0.0
    for group in trades.scheduled:
        fixed = group.projection.legs.fixed
        coupons = fixed.notional * fixed.accrual * group.projection.fixed_discounts
        annuity += float((coupons * counterparty.survival(fixed.payment)).sum())
    return cva / annuity / BASIS_POINT if annuity > 1e-100 else None


def _effective_epe(problem: ExposureProblem, exposure: ExposureCurve) -> float:
    """EE's running maximum from today's exposure on, averaged over a year or the set's life if that is shorter."""
    grid, discounted = exposure.parts[0]
    first_year = grid.times < 1
    ee = discounted[first_year] / problem.discount.discount(grid.times[first_year])
    effective = np.maximum.accumulate(ee.clip(min=problem.exposures_today[0]))
    return float(np.average(effective, weights=grid.lengths[first_year]))
