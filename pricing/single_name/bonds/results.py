"""What pricing a bond returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from pricing.credit.curve_report import CurveNode
from pricing.fields import Form
from pricing.market.risk import CdsRisk
from pricing.results import Diagnostics, Result
from pricing.single_name.bonds.flows import BondFlows
from pricing.single_name.bonds.models import UnitValues

StreetYield = Annotated[
    float | None,
    "A fixed coupon's yield, as a decimal, compounded at the coupon frequency on its day count and unadjusted dates.",
]
DiscountMarginBp = Annotated[
    float | None, "The margin over the floating rate that discounts a floater to its price, in basis points per year."
]


@dataclass(frozen=True, slots=True, kw_only=True)
class BondCashFlow(Result):
    """One coupon period."""

    accrual_start: Annotated[date | None, "First day that accrues; dated bonds only."]
    accrual_end: Annotated[date | None, "First day of the next period; dated bonds only."]
    payment_date: Annotated[date | None, "When the period is paid; dated bonds only."]
    payment_time: Annotated[float, "When the period is paid, in ACT/365F years."]
    accrual_fraction: Annotated[float, "Length of the period, in years of its day count."]
    outstanding: Annotated[float, "Principal that bears interest, in money."]
    coupon_rate: Annotated[float, "Fixed or forecast rate per year, margin included, as a decimal."]
    coupon: Annotated[float, "Interest promised, in money."]
    principal: Annotated[float, "Repayment promised, in money."]
    value: Annotated[float, "Present value of the period, any recovery included, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class BondDiagnostics(Diagnostics):
    """How a bond was priced."""

    credit_curve: Annotated[Sequence[CurveNode] | None, "The credit curve's nodes, if one was used."]


@Form("BondResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class BondResult(Result):
    """The price of a debt to its holder. Yield and spreads are those of the market's price, or else of the model's."""

    value: Annotated[float, "Dirty present value at the valuation date, in money."]
    clean_price: Annotated[float, "Price at settlement without accrued interest, per 100 of notional."]
    dirty_price: Annotated[float, "Price at settlement with accrued interest, per 100 of notional."]
    accrued: Annotated[float, "Interest accrued up to settlement, in money."]
    risk_free_value: Annotated[float, "Present value of the promised flows with no default, in money."]
    par_coupon_rate: Annotated[float | None, "The fixed coupon for a clean price of 100, as a decimal."]
    par_spread_bp: Annotated[float | None, "A floater's margin for a clean price of 100, in basis points."]
    yield_to_maturity: Annotated[float | None, "Yield of the promised flows on ACT/365F time, as a decimal."]
    street_yield: StreetYield
    discount_margin_bp: DiscountMarginBp
    z_spread_bp: Annotated[float | None, "Spread over zero rates that gives the price, in basis points."]
    spread_duration: Annotated[float | None, "Relative fall in dirty price per unit of z-spread, in years."]
    asset_swap_spread_bp: Annotated[float, "Risk-free price less the price, over the annuity, in basis points."]
    implied_cds_spread_bp: Annotated[float, "`asset_swap_spread_bp` plus the repo cost, in basis points."]
    implied_hazard_rate: Annotated[
        float | None, "Given `recovery`: the flat hazard rate per year that gives the price."
    ]
    par_equivalent_spread_bp: Annotated[
        float | None, "CDS par spread on that rate plus the repo cost, in basis points."
    ]
    maturity_date: Annotated[date | None, "The last coupon date, unadjusted; dated bonds only."]
    settlement_date: Annotated[date | None, "The date of the prices; dated bonds only."]
    cash_flows: Annotated[Sequence[BondCashFlow] | None, "The remaining periods, if asked for."]
    diagnostics: BondDiagnostics
    market_value: Annotated[float | None, "Dirty present value at the market's quote, in money."] = None
    hazard_shift: Annotated[
        float | None, "With a quote and a credit curve: what the quote adds to every hazard rate, per year."
    ] = None
    cds_basis_bp: Annotated[
        float | None,
        "The par spread of a CDS to the bond's maturity on the credit curve, less that with `hazard_shift`, in basis "
        "points. It is negative where the bond is cheap.",
    ] = None
    risk: Annotated[
        CdsRisk | None, "Sensitivities of `market_value` with `hazard_shift` held, or else of `value`, if asked for."
    ] = None


def cash_flow_table(flows: BondFlows, units: UnitValues, notional: float, issued: float) -> list[BondCashFlow]:
    """A row for each remaining period; `issued` is the probability that the bond comes to be."""
    schedule, dates, coupons = flows.schedule, flows.schedule.dates, flows.coupons
    return [
        BondCashFlow(
            accrual_start=dates.boundaries[row].item() if dates else None,
            accrual_end=dates.boundaries[row + 1].item() if dates else None,
            payment_date=dates.payments[row].item() if dates else None,
            payment_time=float(schedule.payment_times[row]),
            accrual_fraction=float(schedule.accruals[row]),
            outstanding=notional * float(flows.outstanding[row]),
            coupon_rate=float(flows.rates[row]),
            coupon=notional * float(coupons[row]),
            principal=notional * float(flows.principal[row]),
            value=notional * issued * value,
        )
        for row, value in enumerate(units.by_period(flows).tolist())
    ]
