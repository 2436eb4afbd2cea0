"""Prices an option on a CDS or an index, or implies its volatility, and finds its Greeks."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from pricing.checks import require_non_negative
from pricing.credit.curve_report import curve_nodes
from pricing.credit.quoted_amounts import side_sign
from pricing.credit.roots import root_between
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import CalibrationError, InputError, Located, Notice
from pricing.market.built_curves import BuiltCredit, BuiltRates
from pricing.market.curve_sets import CurveSet
from pricing.market.moves import Move
from pricing.market.risk import CS01, CdsRisk, risk_fields, sensitivities
from pricing.numerics import BASIS_POINT, Checkpoint, never_stop
from pricing.results import Result
from pricing.single_name.cds import CdsDiagnostics, CdsMarket
from pricing.single_name.options.models import Forward, OptionModel
from pricing.single_name.options.terms import (
    MAX_VOLATILITY,
    CdsOption,
    CdsOptionModel,
    IndexDefault,
    check_terms,
    index_shares,
    option_schedules,
    term_warnings,
)

_VOLATILITY_POINT = 0.01
_LIKELY_VOLATILITIES = (0.05, 2.5)
"""Spread volatilities trade from about 0.25 to 1.5. Outside these, one was normal, or a premium not in money."""
_FARTHEST_LIKELY_STRIKE = 20.0
"""A strike of this many times the forward spread, or of its inverse, is probably in another unit."""
_PREMIUM_SLACK = 1e-12
"""A premium within this share of notional of the intrinsic value is that value, but for floating-point error."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsOptionRisk(CdsRisk):
    """Changes in `value`, in money, with the volatility held.

    `hedge_ratio` is `cs01` over that of today's CDS bought on the current notional. `gamma` is the change in CS01 per
    basis point, `vega` is for a rise of 0.01 in volatility, and `theta` for one calendar day on unchanged curves.
    """

    hedge_ratio: float | None
    gamma: float | None
    vega: float
    theta: float


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsOptionResult(Result):
    """`value` is to the trade's side, in money; `premium_bp` is its size over the notional that was struck.

    `forward_value` is a bought payer less a bought receiver. `front_end_protection` is the present value of losses
    up to expiry, whether or not the option gets them. `risky_annuity` is clean, of the forward CDS, per unit of current
    notional. `strike_upfront` is what the buyer of protection pays on exercise, as a share of the notional struck.
    """

    value: float
    premium_bp: float
    volatility: float
    forward_spread_bp: float | None
    adjusted_forward_spread_bp: float | None
    forward_value: float
    front_end_protection: float
    risky_annuity: float
    strike_upfront: float
    current_notional: float
    expiry_date: date | None
    maturity_date: date | None
    risk: CdsOptionRisk | None
    diagnostics: CdsDiagnostics


def price_cds_option(
    trade: CdsOption,
    market: CdsMarket,
    model: CdsOptionModel | None = None,
    *,
    premium: float | None = None,
    index_factor: float | None = None,
    defaults: Sequence[IndexDefault] = (),
    risk: bool = False,
    checkpoint: Checkpoint = never_stop,
) -> CdsOptionResult:
    """Value an option at the `model`'s volatility, or at the one implied by a `premium` in money, paid today.

    For an index, the market has the curve of the names that survive, which are `index_factor` of the original, and
    `defaults` are those since the option was traded.
    """
    _check_volatility(model, premium)
    with Located("trade"):
        check_terms(trade)
        size, schedules = side_sign(trade.side) * trade.notional, option_schedules(trade, market.valuation_date)
    (spot, at_expiry, time), shares = schedules, index_shares(trade, index_factor, defaults)
    with Located("market", "discount_curve"):
        rates = BuiltRates(market.discount_curve, market.valuation_date, checkpoint)
    with Located("market", "credit_curve"):
        credit = BuiltCredit(market.credit_curve, rates, spot)
    fitted, is_index, option = credit.fitted, trade.underlying == "index", OptionModel(trade, schedules, shares)
    if fitted.default and is_index:
        message = "an index has the curve of its survivors: send that, and list the others in `defaults`"
        raise InputError(message, "market", "credit_curve")
    forward = option.forward(credit.today, time)
    volatility = model.volatility if model else _implied_volatility(forward, time, trade.notional, premium or 0.0)

    def value(curves: CurveSet, volatility: float = volatility, time: float = time) -> float:
        return size * _unit_value(option.forward(curves, time), volatility, time)

    def hedge_value(curves: CurveSet) -> float:
        protection, annuity = curves.legs(spot)
        return trade.notional * shares.surviving * (protection - option.coupon * annuity)

    today, horizon, greeks = size * _unit_value(forward, volatility, time), spot.maturity_time, None
    warnings = credit.warnings(horizon, {spot.dates is not None}) + rates.curve.warnings(horizon)
    warnings += [
        each for each in spot.warnings if each not in warnings and not (is_index and each.code == "maturity_roll")
    ]
    warnings += term_warnings(trade, defaults) + ([] if fitted.default else _level_warnings(trade, forward, volatility))
    if risk:
        common = risk_fields(sensitivities((credit,), value, horizon, warnings))
        hedge_cs01 = sensitivities((credit,), hedge_value, horizon, warnings, [CS01], by_bucket=False)["cs01"]
        greeks = CdsOptionRisk(
            **common,
            hedge_ratio=common["cs01"] / hedge_cs01 + 0.0 if common["cs01"] is not None and hedge_cs01 else None,
            gamma=_gamma(lambda steps: value(credit.moved(Move(spread_shift=steps * BASIS_POINT), horizon)), warnings),
            vega=value(credit.today, volatility + _VOLATILITY_POINT) - today,
            theta=value(credit.today, time=max(time - 1 / DAYS_PER_YEAR, 0.0)) - today,
        )
    adjusted, nodes = forward.adjusted_spread(), [] if fitted.default else curve_nodes(fitted)
    return CdsOptionResult(
        value=today + 0.0,
        premium_bp=abs(today) / (trade.notional * shares.struck) / BASIS_POINT,
        volatility=volatility,
        forward_spread_bp=None if fitted.default else forward.spread / BASIS_POINT,
        adjusted_forward_spread_bp=adjusted / BASIS_POINT if adjusted < math.inf else None,
        forward_value=trade.notional * forward.value,
        front_end_protection=trade.notional * forward.front_end_protection,
        risky_annuity=forward.annuity,
        strike_upfront=forward.strike_upfront,
        current_notional=trade.notional * shares.surviving,
        expiry_date=at_expiry.dates.today if at_expiry.dates else None,
        maturity_date=at_expiry.dates.maturity if at_expiry.dates else None,
        risk=greeks,
        diagnostics=CdsDiagnostics(
            method="pedersen" if is_index else "black",
            warnings=warnings,
            curve_method=fitted.method,
            credit_curve=nodes,
        ),
    )


def _check_volatility(model: CdsOptionModel | None, premium: float | None) -> None:
    if (model is None) == (premium is None):
        message = "send either a model with its volatility, or a premium from which to imply that"
        raise InputError(message, "premium" if model else "model")
    require_non_negative(premium or 0.0, "premium")
    if model and not 0 <= model.volatility <= MAX_VOLATILITY:
        message = f"found {model.volatility:g}, but it must be from 0 to {MAX_VOLATILITY:g}: 45% is 0.45"
        raise InputError(message, "model", "volatility")


def _unit_value(forward: Forward, volatility: float, time: float) -> float:
    return forward.intrinsic + forward.time_value(volatility * math.sqrt(time))


def _implied_volatility(forward: Forward, time: float, notional: float, premium: float) -> float:
    least, most = (notional * _unit_value(forward, volatility, time) for volatility in (0.0, MAX_VOLATILITY))
    slack = _PREMIUM_SLACK * notional
    if most - least <= slack:
        message = f"this option is worth {least:,.10g} at any volatility, so none is implied: send a model instead"
        raise CalibrationError(message, "premium")
    if not least - slack <= premium <= most:
        message = f"no volatility up to {MAX_VOLATILITY:g} gives {premium:,.10g}"
        raise CalibrationError(f"{message}: send a premium in money from {least:,.10g} to {most:,.10g}", "premium")
    if premium <= least + slack:
        return 0.0
    return root_between(lambda each: notional * _unit_value(forward, each, time), premium, 0.0, MAX_VOLATILITY)


def _gamma(raised: Callable[[int], float], warnings: list[Notice]) -> float | None:
    """A second difference of the value with spreads `raised` by whole basis points: central, if curves fit."""
    for middle in (0, 1, -1):
        with suppress(CalibrationError):
            return raised(middle + 1) - 2 * raised(middle) + raised(middle - 1)
    warnings.append(Notice("risk_unavailable", "no curves fit the spreads moved by 2 bp: gamma is left out"))
    return None


def _level_warnings(trade: CdsOption, forward: Forward, volatility: float) -> list[Notice]:
    warnings, forward_bp = [], forward.spread / BASIS_POINT
    if volatility and not _LIKELY_VOLATILITIES[0] <= volatility <= _LIKELY_VOLATILITIES[1]:
        message = f"the volatility is {volatility:.4g}: it is lognormal, so 45% is 0.45, and a premium is in money"
        warnings.append(Notice("suspicious_unit", message))
    if (strike := trade.strike_bp) and max(strike, forward_bp) > _FARTHEST_LIKELY_STRIKE * min(strike, forward_bp):
        message = f"the strike of {strike:g} bp is far from the forward spread of {forward_bp:.4g} bp: check both units"
        warnings.append(Notice("strike_far_from_forward", message))
    return warnings
