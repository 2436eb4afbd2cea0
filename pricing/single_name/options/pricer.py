"""Prices an option on a CDS or an index, or implies its volatility, and finds its Greeks."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from annotated_types import Interval, MaxLen

from pricing.credit.curve_report import curve_nodes
from pricing.credit.quoted_amounts import side_sign
from pricing.credit.roots import root_between
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import CalibrationError, InputError, Located, Notice
from pricing.fields import Form, Money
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

MAX_DEFAULTS = 2_000
_VOLATILITY_POINT = 0.01
_LIKELY_VOLATILITIES = (0.05, 2.5)
"""Spread volatilities trade from about 0.25 to 1.5. Outside these, one was normal, or a premium not in money."""
_FARTHEST_LIKELY_STRIKE = 20.0
"""A strike of this many times the forward spread, or of its inverse, is probably in another unit."""
_PREMIUM_SLACK = 1e-12
"""A premium within this share of notional of the intrinsic value is that value, but for floating-point error."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsOptionRisk(CdsRisk):
    """Sensitivities of `value`, with the volatility held. For an index, jump to default is for all names."""

    hedge_ratio: Annotated[
        float | None, "Delta: `cs01` over that of today's CDS bought on `current_notional`, as a decimal."
    ]
    gamma: Annotated[float | None, "Change in CS01, in money, per 1 bp rise in all credit quotes."]
    vega: Annotated[float, "Change in `value`, in money, when the volatility rises 0.01."]
    theta: Annotated[float, "Change in `value`, in money, over one calendar day on unchanged curves."]


@Form("CdsOptionResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class CdsOptionResult(Result):
    """The price of an option."""

    value: Annotated[float, "Present value to `side` at the valuation date, in money."]
    premium_bp: Annotated[float, "The price, in basis points of the notional that survived at the trade date."]
    volatility: Annotated[float, "The volatility that was sent or implied, as a decimal."]
    forward_spread_bp: Annotated[float | None, "Par spread of the CDS that starts at expiry, in basis points."]
    adjusted_forward_spread_bp: Annotated[
        float | None,
        "Indices: the quoted spread, in basis points, of the forward with the expected losses before expiry.",
    ]
    forward_value: Annotated[float, "A bought payer less a bought receiver, in money."]
    front_end_protection: Annotated[float, "Present value of losses up to expiry, `defaults` included, in money."]
    risky_annuity: Annotated[float, "Clean value of 1 a year from expiry to maturity, per unit of current notional."]
    strike_upfront: Annotated[
        float, "Clean upfront that the buyer of protection pays, as a share of the notional struck."
    ]
    current_notional: Annotated[float, "The notional that survives today, in money."]
    expiry_date: Annotated[date | None, "The day of exercise; dated trades only."]
    maturity_date: Annotated[date | None, "The last protected day; dated trades only."]
    risk: Annotated[CdsOptionRisk | None, "The Greeks, if asked for."]
    diagnostics: CdsDiagnostics


def price_cds_option(
    trade: CdsOption,
    market: Annotated[CdsMarket, "Market data. For an index, the credit curve is that of its survivors."],
    model: Annotated[CdsOptionModel | None, "The volatility. Send this or `premium`."] = None,
    *,
    premium: Annotated[Money | None, "The price today, in money and positive, to imply the volatility."] = None,
    index_factor: Annotated[
        float | None,
        Interval(gt=0, le=1),
        "The share of original notional that survives; all but `defaults` if absent.",
    ] = None,
    defaults: Annotated[Sequence[IndexDefault], MaxLen(MAX_DEFAULTS), "The index's defaults since the trade."] = (),
    risk: Annotated[bool, "Whether to return the Greeks."] = False,
    checkpoint: Checkpoint = never_stop,
) -> CdsOptionResult:
    """Value, implied volatility and Greeks of a payer or receiver option on a single name or an index."""
    if (model is None) == (premium is None):
        message = "send either a model with its volatility, or a premium from which to imply that"
        raise InputError(message, "premium" if model else "model")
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
