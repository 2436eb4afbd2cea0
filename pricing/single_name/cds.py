"""Prices one credit default swap."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pricing.credit.curve_report import CurveNode, curve_nodes
from pricing.credit.quoted_amounts import Valuation, valuation_fields
from pricing.credit.quotes import CreditQuotes, Defaulted
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.dates.terms import settle_date_field
from pricing.errors import Located, Notice
from pricing.market.built_curves import BuiltCredit, BuiltRates, Underlying
from pricing.market.risk import CdsRisk, risk_fields
from pricing.market.scenarios import Scenario, ScenarioValue
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Result
from pricing.single_name.cash_flows import CdsCashFlow, cash_flow_table
from pricing.single_name.contracts import Cds, contract
from pricing.single_name.position import Position

__all__ = ["Cds", "CdsDiagnostics", "CdsMarket", "CdsResult", "price_cds"]


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsMarket:
    """The curves of one name. Dates and tenors need `valuation_date`."""

    discount_curve: DiscountQuotes
    credit_curve: CreditQuotes
    valuation_date: date | None = None

    def __post_init__(self) -> None:
        settle_date_field(self, "valuation_date")


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsDiagnostics(Result):
    """How a CDS was priced, and on which credit curve."""

    method: str
    warnings: Sequence[Notice]
    curve_method: str
    credit_curve: Sequence[CurveNode]


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsResult(Valuation):
    """The price of a CDS; see `Valuation` for units and signs.

    `quoted_spread_bp` is the spread of the flat curve that gives the upfront, if any does. With notional steps, shares
    of notional are shares of the `current_notional`.
    """

    diagnostics: CdsDiagnostics
    risk: CdsRisk | None = None
    scenarios: Sequence[ScenarioValue] | None = None
    cash_flows: Sequence[CdsCashFlow] | None = None
    quoted_spread_bp: float | None = None
    current_notional: float | None = None


def price_cds(
    trade: Cds,
    market: CdsMarket,
    *,
    risk: bool = False,
    scenarios: Sequence[Scenario] = (),
    cash_flows: bool = False,
    checkpoint: Checkpoint = never_stop,
) -> CdsResult:
    """Build the curves and value the trade; `cash_flows` adds the table of periods.

    Under `risk` and `scenarios`, a trade with no coupon keeps today's par spread as its coupon.
    """
    default_date = market.credit_curve.default_date if isinstance(market.credit_curve, Defaulted) else None
    with Located("trade"):
        left = contract(trade, market.valuation_date, default_date)
    with Located("market", "discount_curve"):
        rates = BuiltRates(market.discount_curve, market.valuation_date, checkpoint)
    with Located("market", "credit_curve"):
        name = BuiltCredit(market.credit_curve, rates, left.schedule)
    position, fitted, table = Position(trade, left, Underlying((name,)), rates), name.fitted, None
    valuation, curve = position.valuation, fitted.curve
    measures = CdsRisk(**risk_fields(position.measures())) if risk else None
    values = position.scenario_values(scenarios) if scenarios else None
    if cash_flows:
        terms = position.notional, valuation.coupon_bp, curve.recovery if trade.recovery is None else trade.recovery
        table = [] if position.has_ended else cash_flow_table(left.schedule, rates.curve, curve, *terms)
    diagnostics = CdsDiagnostics(
        method="isda_standard_model" if left.schedule.dates else "idealised_schedule",
        warnings=position.warnings,
        curve_method=fitted.method,
        credit_curve=[] if fitted.default else curve_nodes(fitted),
    )
    return CdsResult(
        **valuation_fields(valuation),
        quoted_spread_bp=position.quoted_spread_bp(curve.recovery),
        current_notional=position.notional if trade.notional_steps else None,
        diagnostics=diagnostics,
        risk=measures,
        scenarios=values,
        cash_flows=table,
    )
