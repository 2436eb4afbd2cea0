"""Prices one credit default swap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pricing.credit.curve_report import CurveNode, curve_nodes
from pricing.credit.quoted_amounts import Valuation, valuation_fields
from pricing.credit.quotes import CreditQuotes, Defaulted
from pricing.curves.discount_quotes import DiscountCurveQuotes
from pricing.dates.terms import ValuationDate, settle_date_field
from pricing.errors import Located
from pricing.fields import Form
from pricing.market.built_curves import BuiltCredit, BuiltRates, Underlying
from pricing.market.risk import CdsRisk, RiskMeasureNames, risk_fields, wanted_measures
from pricing.market.scenarios import Scenarios, ScenarioValues
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Diagnostics
from pricing.single_name.cash_flows import CdsCashFlow, cash_flow_table
from pricing.single_name.contracts import Cds, remaining_cds
from pricing.single_name.position import CdsPosition

QuotedSpreadOfTrade = Annotated[
    float | None, "Spread of the flat curve that gives `upfront`, in basis points per year; absent if none does."
]


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsMarket:
    """The curves of one name."""

    discount_curve: DiscountCurveQuotes
    credit_curve: Annotated[CreditQuotes, "The reference entity's curve and recovery."]
    valuation_date: ValuationDate = None

    def __post_init__(self) -> None:
        settle_date_field(self, "valuation_date")


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsDiagnostics(Diagnostics):
    """How a CDS was priced, and on which credit curve."""

    curve_method: Annotated[str, "How the credit curve was built, such as `bootstrap` or `given`."]
    credit_curve: Annotated[Sequence[CurveNode], "The credit curve's nodes, ascending."]


@Form("CdsResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class CdsResult(Valuation):
    """The price of a CDS."""

    diagnostics: CdsDiagnostics
    risk: Annotated[CdsRisk | None, "Sensitivities, if asked for."] = None
    scenarios: ScenarioValues = None
    cash_flows: Annotated[Sequence[CdsCashFlow] | None, "The remaining periods, if asked for."] = None
    quoted_spread_bp: QuotedSpreadOfTrade = None
    current_notional: Annotated[
        float | None, "With `notional_steps`: the running period's notional, of which `upfront` is a share, in money."
    ] = None


def price_cds(
    trade: Cds,
    market: CdsMarket,
    *,
    risk: Annotated[bool, "Whether to return sensitivities."] = False,
    scenarios: Scenarios = (),
    cash_flows: Annotated[bool, "Whether to return the table of coupon periods."] = False,
    risk_measures: RiskMeasureNames = (),
    checkpoint: Checkpoint = never_stop,
) -> CdsResult:
    """Par spread, upfront, cash settlement and risk of a CDS, by the ISDA standard model or an idealised schedule.

    Under `risk` and `scenarios`, a trade with no coupon keeps today's par spread as its coupon.
    """
    default_date = market.credit_curve.default_date if isinstance(market.credit_curve, Defaulted) else None
    with Located("trade"):
        left = remaining_cds(trade, market.valuation_date, default_date)
    with Located("market", "discount_curve"):
        rates = BuiltRates(market.discount_curve, market.valuation_date, checkpoint)
    with Located("market", "credit_curve"):
        name = BuiltCredit(market.credit_curve, rates, left.schedule)
    position = CdsPosition(trade, left, Underlying((name,)), rates)
    valuation, fitted, curve = position.valuation, name.fitted, name.fitted.curve
    wanted = wanted_measures(risk, risk_measures)
    measures = CdsRisk(**risk_fields(position.measures(wanted))) if wanted else None
    values = position.scenario_values(scenarios) if scenarios else None
    table = None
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
