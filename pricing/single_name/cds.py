"""Prices one credit default swap."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pricing.curves.discount_quotes import DiscountQuotes
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention, premium_schedule
from pricing.dates.terms import Term
from pricing.errors import Located, Notice
from pricing.single_name.cash_flows import CdsCashFlow, cash_flow_table
from pricing.single_name.credit_quotes import CreditQuotes, CurveContext
from pricing.single_name.curve_report import CurveNode, curve_nodes, curve_warnings
from pricing.single_name.legs import unit_legs
from pricing.single_name.valuation import Side, Valuation, valuation_fields, value_legs


@dataclass(frozen=True, slots=True, kw_only=True)
class Cds:
    """The terms of a CDS. A date or tenor as maturity gives the ISDA standard contract, a number an idealised one.

    With no `coupon_bp` the trade is at par. A `start` after step-in makes it a forward that a default cancels.
    """

    maturity: Term
    start: Term | None = None
    side: Side = "buy"
    notional: float = 1.0
    coupon_bp: float | None = None
    convention: CdsConvention = STANDARD_CONVENTION


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsMarket:
    """The curves of one name. Dates and tenors need `valuation_date`."""

    discount_curve: DiscountQuotes
    credit_curve: CreditQuotes
    valuation_date: date | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsDiagnostics:
    """How a CDS was priced, and on which credit curve."""

    method: str
    warnings: Sequence[Notice]
    curve_method: str
    credit_curve: Sequence[CurveNode]


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsResult(Valuation):
    """The price of a CDS; see `Valuation` for units and signs."""

    diagnostics: CdsDiagnostics
    cash_flows: Sequence[CdsCashFlow] | None = None


def price_cds(trade: Cds, market: CdsMarket, *, cash_flows: bool = False) -> CdsResult:
    """Build the curves and value the trade; `cash_flows` adds the table of periods."""
    with Located("trade"):
        schedule = premium_schedule(trade.maturity, trade.convention, market.valuation_date, trade.start)
    with Located("market", "discount_curve"):
        discount = market.discount_curve.build(market.valuation_date)
    with Located("market", "credit_curve"):
        fitted = market.credit_curve.build(CurveContext(discount, market.valuation_date, schedule))
    with Located("trade"):
        legs = unit_legs(schedule, discount, fitted.curve)
        valuation = value_legs(
            *legs, schedule, discount, side=trade.side, notional=trade.notional, coupon_bp=trade.coupon_bp
        )
    table = None
    if cash_flows:
        table = cash_flow_table(schedule, discount, fitted.curve, trade.notional, valuation.coupon_bp)
    diagnostics = CdsDiagnostics(
        method="isda_standard_model" if schedule.dates else "idealised_schedule",
        warnings=curve_warnings(fitted, schedule.maturity_time),
        curve_method=fitted.method,
        credit_curve=curve_nodes(fitted),
    )
    return CdsResult(**valuation_fields(valuation), diagnostics=diagnostics, cash_flows=table)
