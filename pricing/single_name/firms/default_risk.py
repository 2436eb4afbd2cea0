"""A firm's default risk, by one of the structural models."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from typing import Annotated

import numpy as np
from scipy.special import ndtri_exp

from pricing.checks import require_between
from pricing.credit.cds_legs import clean_legs
from pricing.credit.curve_report import hazard_quotes
from pricing.credit.quotes import MAX_HAZARD_RATE
from pricing.credit.unit_warnings import decimal_warnings
from pricing.curves.discount_market import DiscountMarket
from pricing.curves.piecewise import CreditCurve, rates_from_integrals
from pricing.curves.sampling import sample_times
from pricing.dates.premium_schedule import STANDARD_CONVENTION, premium_schedule
from pricing.dates.terms import DAYS_PER_YEAR, MAX_YEARS, term_time
from pricing.errors import CalibrationError, InputError, Located, Notice
from pricing.fields import Form
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.single_name.firms.claims import FirmClaims, uncertain_barrier_logs
from pricing.single_name.firms.terms import (
    MAX_LEVERAGE,
    Firm,
    FirmDiagnostics,
    FirmModel,
    FirmResult,
    FirstPassage,
    Merton,
    RealWorldRisk,
    UncertainBarrier,
)

SAMPLING_TOLERANCE = 1e-6
"""The largest error in survival, between the nodes that stand for a barrier model's formula."""

_DAY = 1 / DAYS_PER_YEAR
_VALUES_AND_VOLATILITIES = ["equity_value", "equity_volatility", "asset_value", "asset_volatility"]
_CURVE_YEARS = 30.0
_MAX_CALIBRATION_ERROR = 1e-6
# Beyond these an input is more often in another unit than meant.
_LEAST_LIKELY_EQUITY_VOLATILITY, _MOST_LIKELY_VOLATILITY = 0.05, 2.0
_MOST_LIKELY_GROWTH = 0.5
_MOST_LIKELY_LEVERAGE = 200.0


@dataclass(frozen=True, slots=True, kw_only=True)
class _FirmState:
    """What the models differ in. The probabilities are of default, and of none, by maturity."""

    method: str
    assets: float
    volatility: float
    equity: float
    equity_volatility: float | None
    log_default: float
    log_survival: float
    recovery: float
    curve: CreditCurve
    calibration_error: float | None = None
    real_world: RealWorldRisk | None = None
    warnings: list[Notice] = field(default_factory=list)


def firm_default_risk(
    firm: Firm,
    market: Annotated[DiscountMarket, Form("QuoteMarket")],
    model: Annotated[FirmModel | None, "The model; `merton` if absent."] = None,
) -> FirmResult:
    """Distance to default, debt value, spread and a credit curve, from a firm's equity or assets.

    The risk-free rate is taken as constant, at the zero rate to the debt's maturity.
    """
    today, model = market.valuation_date, model or Merton()
    with Located("market", "discount_curve"):
        discount = market.discount_curve.build(today)
    with Located("firm"):
        maturity = _checked_maturity(firm, market)
    claims = FirmClaims(firm.debt, maturity, float(discount.integral(maturity)) / maturity)
    if isinstance(model, UncertainBarrier):
        found = _uncertain_barrier(firm, model, maturity)
    else:
        found = _option_model(firm, model, claims)

    probability = math.exp(found.log_default)
    log_repaid = math.log1p(-probability * (1 - found.recovery)) if probability < 0.5 else found.log_survival
    if probability >= 0.5 and found.recovery > 0:
        log_repaid = float(np.logaddexp(log_repaid, math.log(found.recovery) + found.log_default))
    default_point = (firm.debt + (firm.debt if firm.short_term_debt is None else firm.short_term_debt)) / 2
    is_dated = isinstance(firm.maturity, str | date)
    end = today + timedelta(round(maturity * DAYS_PER_YEAR)) if today and is_dated else maturity
    with Located("firm"):
        protection, annuity = clean_legs(premium_schedule(end, STANDARD_CONVENTION, today), discount, found.curve)
    warnings = found.warnings + _unit_warnings(firm, model) + discount.warnings(maturity)
    return FirmResult(
        asset_value=found.assets,
        asset_volatility=found.volatility,
        equity_value=found.equity,
        equity_volatility=found.equity_volatility,
        distance_to_default=_distance(found.log_default, found.log_survival),
        kmv_distance_to_default=(1 - default_point / found.assets) / found.volatility,
        default_probability=probability,
        debt_value=claims.risk_free_debt * math.exp(log_repaid),
        put_value=-claims.risk_free_debt * math.expm1(log_repaid) + 0.0,
        spread_bp=-log_repaid / maturity / BASIS_POINT + 0.0,
        par_spread_bp=protection / annuity / BASIS_POINT if annuity > 0 else None,
        real_world=found.real_world,
        credit_curve=hazard_quotes(found.curve, None),
        diagnostics=FirmDiagnostics(found.calibration_error, method=found.method, warnings=warnings),
    )


def _unit_warnings(firm: Firm, model: FirmModel) -> list[Notice]:
    warnings, messages = [], []
    for owner, name, most in (
        (firm, "equity_volatility", _MOST_LIKELY_VOLATILITY),
        (firm, "asset_volatility", _MOST_LIKELY_VOLATILITY),
        (model, "asset_drift", _MOST_LIKELY_GROWTH),
        (model, "barrier_growth", _MOST_LIKELY_GROWTH),
    ):
        warnings += decimal_warnings(f"the {name}", getattr(owner, name, None), most)
    if (firm.equity_volatility or math.inf) < _LEAST_LIKELY_EQUITY_VOLATILITY:
        messages.append(f"an equity_volatility of {firm.equity_volatility:g} looks like a daily one: it is per √year")
    if (
        not 1 / _MOST_LIKELY_LEVERAGE
        < (firm.equity_value or firm.asset_value or 0.0) / firm.debt
        < _MOST_LIKELY_LEVERAGE
    ):
        messages.append(
            "the debt and the firm's value are far apart: send both for the whole firm, in one unit of money"
        )
    for name, amount in (("short_term_debt", firm.short_term_debt), ("barrier", getattr(model, "barrier", None))):
        if amount and amount <= min(1, firm.debt / 20):
            messages.append(f"a {name} of {amount:g} is tiny against the debt: it is in money, not a share")
    return warnings + [Notice("suspicious_unit", message) for message in messages]


def _checked_maturity(firm: Firm, market: DiscountMarket) -> float:
    if firm.short_term_debt is not None:
        require_between(firm.short_term_debt, 0, firm.debt, "short_term_debt")
    given = [name for name in _VALUES_AND_VOLATILITIES if getattr(firm, name) is not None]
    if given not in (_VALUES_AND_VOLATILITIES[:2], _VALUES_AND_VOLATILITIES[2:]):
        raise InputError("send equity_value with equity_volatility, or asset_value with asset_volatility")
    require_between(getattr(firm, given[0]), firm.debt / MAX_LEVERAGE, firm.debt * MAX_LEVERAGE, given[0])
    with Located("maturity"):
        maturity = term_time(firm.maturity, market.valuation_date)
        if not _DAY <= maturity <= MAX_YEARS - 1:
            raise InputError(f"found {firm.maturity}, but the debt must be due in 1 day to {MAX_YEARS - 1} years")
    return maturity


def _option_model(firm: Firm, model: Merton, claims: FirmClaims) -> _FirmState:
    """Solve Merton's model or first passage, in which equity is an option on the assets."""
    with Located("model"):
        claims = _with_barrier(claims, model)
    with Located("firm"):
        assets, volatility, error = _assets(firm, claims)
    equity, slope = claims.equity(assets, volatility)
    log_default = claims.log_default_probability(assets, volatility, claims.rate)
    log_survival = claims.log_survival(assets, volatility, claims.rate)
    recovery, warnings, real_world = model.recovery, [], None
    if recovery is None:
        recovery = math.exp(claims.log_assets_in_default(assets, volatility) - log_default) / claims.risk_free_debt
        if recovery > 1 + 1e-6 and claims.barrier:
            message = "the barrier pays lenders more than the risk-free debt, so the curve's recovery is capped at 1"
            warnings.append(Notice("recovery_above_one", f"{message}: send a recovery to allow for bankruptcy costs"))
    if (drift := model.asset_drift) is not None:
        logs = claims.log_default_probability(assets, volatility, drift), claims.log_survival(assets, volatility, drift)
        real_world = RealWorldRisk(_distance(*logs), math.exp(logs[0]))
    if claims.barrier:
        hazard = partial(claims.barrier_hazard, assets, volatility)
        curve = _sampled(hazard, claims.maturity, -log_survival, min(recovery, 1.0))
    else:
        hazard_rate = min(-log_survival / claims.maturity, MAX_HAZARD_RATE) + 0.0
        curve = CreditCurve.from_hazard_rates([claims.maturity], [hazard_rate], min(recovery, 1.0))
    return _FirmState(
        method="first_passage" if claims.barrier else "merton",
        assets=assets,
        volatility=volatility,
        equity=firm.equity_value or max(equity, 0.0),
        equity_volatility=firm.equity_volatility or (volatility * slope / equity if equity > 1e-12 * assets else None),
        log_default=log_default,
        log_survival=log_survival,
        recovery=recovery,
        curve=curve,
        calibration_error=error,
        real_world=real_world,
        warnings=warnings,
    )


def _with_barrier(claims: FirmClaims, model: Merton) -> FirmClaims:
    if not isinstance(model, FirstPassage):
        return claims
    require_between(model.barrier, claims.debt / MAX_LEVERAGE, claims.debt, "barrier")
    return replace(claims, barrier=model.barrier, growth=model.barrier_growth)


def _assets(firm: Firm, claims: FirmClaims) -> tuple[float, float, float | None]:
    """The assets' value and volatility, and the misfit if they were calibrated."""
    if firm.equity_value is None or firm.equity_volatility is None:
        assets = firm.asset_value or 0.0
        if assets <= claims.barrier_today * (1 + 1e-9):
            message = f"the firm is already at its barrier of {claims.barrier_today:.6g}: send more, or a lower barrier"
            raise InputError(message, "asset_value")
        return assets, firm.asset_volatility or 0.0, None
    assets, volatility = claims.calibrated(firm.equity_value, firm.equity_volatility)
    equity, slope = claims.equity(assets, volatility)
    implied = volatility * slope / firm.equity_value
    error = max(abs(equity / firm.equity_value - 1), abs(implied / firm.equity_volatility - 1))
    if not error < _MAX_CALIBRATION_ERROR:
        message = "the equity is too thin a slice of the firm to calibrate to: send asset_value and asset_volatility"
        raise CalibrationError(message, "equity_value")
    return assets, volatility, error


def _uncertain_barrier(firm: Firm, model: UncertainBarrier, maturity: float) -> _FirmState:
    """The assets are the equity plus the mean barrier, and carry the equity's risk."""
    require_between(model.barrier_share, 1 / MAX_LEVERAGE, 1, "model", "barrier_share")
    barrier = model.barrier_share * firm.debt
    equity = firm.equity_value or (firm.asset_value or 0.0) - barrier
    if equity <= 0:
        message = f"the firm is already at its mean barrier of {barrier:.6g}: send more, or a lower barrier_share"
        raise InputError(message, "firm", "asset_value")
    assets = equity + barrier
    volatility = firm.asset_volatility or (firm.equity_volatility or 0.0) * equity / assets
    logs = partial(uncertain_barrier_logs, assets / barrier, volatility, model.barrier_uncertainty)
    log_default, log_survival = (float(log[0]) for log in logs(np.array([maturity])))
    return _FirmState(
        method="uncertain_barrier",
        assets=assets,
        volatility=volatility,
        equity=equity,
        equity_volatility=firm.equity_volatility or volatility * assets / equity,
        log_default=log_default,
        log_survival=log_survival,
        recovery=model.recovery,
        curve=_sampled(lambda times: -logs(times)[1], maturity, -log_survival, model.recovery),
    )


def _sampled(hazard: Callable[[FloatArray], FloatArray], maturity: float, total: float, recovery: float) -> CreditCurve:
    """The curve of a cumulative `hazard`, and of what `total` adds to it: default at maturity.

    A step in the default probability, today or at maturity, is spread over the first or the last day.
    """
    times = sample_times(hazard, SAMPLING_TOLERANCE)
    times = np.append(_DAY, times[times > _DAY])
    eve = max(maturity - _DAY, maturity / 2)
    apart = np.minimum(abs(times - eve), abs(times - maturity)) > 1e-8
    times = np.union1d(times[apart & (times <= max(_CURVE_YEARS, maturity + 1))], (eve, maturity, maturity + 0.5))
    times = times[np.diff(times, prepend=0.0) > 2e-9]
    at_maturity = max(total - float(hazard(np.array([maturity]))[0]), 0.0)
    integrals = hazard(times) + at_maturity * ((times - eve) / (maturity - eve)).clip(0.0, 1.0)
    rates = rates_from_integrals(times, np.maximum.accumulate(integrals)).clip(0.0, MAX_HAZARD_RATE)
    return CreditCurve.from_hazard_rates(times, rates + 0.0, recovery)


def _distance(log_default: float, log_survival: float) -> float:
    """−Φ⁻¹(default probability), from whichever logarithm holds more digits."""
    return float(-ndtri_exp(log_default) if log_default < log_survival else ndtri_exp(log_survival))
