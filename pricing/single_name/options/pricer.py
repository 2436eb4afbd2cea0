"""Prices an option on a CDS or an index, or implies its volatility, and finds its Greeks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

from annotated_types import Interval, MaxLen

from pricing.credit.curve_report import curve_nodes
from pricing.credit.quotes import CreditQuotes, ParSpreads, QuotedSpreads, Upfronts
from pricing.credit.roots import root_between
from pricing.dates.premium_schedule import index_convention
from pricing.errors import CalibrationError, InputError, Located
from pricing.fields import Form, Money
from pricing.market.built_curves import BuiltCredit, BuiltRates
from pricing.market.risk import CdsRisk, known, risk_fields, sensitivities
from pricing.numerics import BASIS_POINT, Checkpoint, never_stop
from pricing.results import Result
from pricing.single_name.cds import CdsDiagnostics, CdsMarket
from pricing.single_name.options.built import BuiltOption
from pricing.single_name.options.models import Forward
from pricing.single_name.options.terms import (
    MAX_VOLATILITY,
    CdsOption,
    CdsOptionModel,
    IndexDefault,
    index_shares,
    term_warnings,
)

MAX_DEFAULTS = 2_000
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
        option = BuiltOption(trade, market.valuation_date)
    shares, is_index = index_shares(trade, index_factor, defaults), trade.underlying == "index"
    spot, at_expiry, time, horizon = option.spot, option.at_expiry, option.expiry_time, option.horizon
    with Located("market", "discount_curve"):
        rates = BuiltRates(market.discount_curve, market.valuation_date, checkpoint)
    with Located("market", "credit_curve"):
        credit = BuiltCredit(_of_index(market.credit_curve) if is_index else market.credit_curve, rates, spot)
    fitted = credit.fitted
    if fitted.default and is_index:
        message = "an index has the curve of its survivors: send that, and list the others in `defaults`"
        raise InputError(message, "market", "credit_curve")
    forward = option.forward(credit.today, shares)
    volatility = model.volatility if model else _implied_volatility(forward, time, trade.notional, premium or 0.0)
    today, greeks = option.size * forward.option_value(volatility, time), None
    warnings = credit.warnings(horizon, {spot.dates is not None}) + rates.curve.warnings(horizon)
    warnings += [each for each in spot.warnings if each not in warnings]
    warnings += term_warnings(trade, defaults) + ([] if fitted.default else option.level_warnings(forward, volatility))
    if risk:
        measures = sensitivities((credit,), lambda curves: option.value(curves, shares, volatility), horizon, warnings)
        own = option.greeks(lambda move: credit.moved(move, horizon), shares, volatility, warnings)
        greeks = CdsOptionRisk(
            **risk_fields(measures),
            hedge_ratio=known(own.hedge_ratio),
            gamma=known(own.gamma),
            vega=own.vega,
            theta=own.theta,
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


def _of_index(quotes: CreditQuotes) -> CreditQuotes:
    """Return the quotes with their tenors read as an index's."""
    if isinstance(quotes, ParSpreads | QuotedSpreads | Upfronts):
        return replace(quotes, convention=index_convention(quotes.convention))
    return quotes


def _implied_volatility(forward: Forward, time: float, notional: float, premium: float) -> float:
    least, most = (notional * forward.option_value(volatility, time) for volatility in (0.0, MAX_VOLATILITY))
    slack = _PREMIUM_SLACK * notional
    if most - least <= slack:
        message = f"this option is worth {least:,.10g} at any volatility, so none is implied: send a model instead"
        raise CalibrationError(message, "premium")
    if not least - slack <= premium <= most:
        message = f"no volatility up to {MAX_VOLATILITY:g} gives {premium:,.10g}"
        raise CalibrationError(f"{message}: send a premium in money from {least:,.10g} to {most:,.10g}", "premium")
    if premium <= least + slack:
        return 0.0
    return root_between(lambda each: notional * forward.option_value(each, time), premium, 0.0, MAX_VOLATILITY)
