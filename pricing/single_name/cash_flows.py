"""The period-by-period table behind a CDS price."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

from pricing.credit.cds_legs import legs_by_period
from pricing.curves.piecewise import CreditCurve, DiscountCurve
from pricing.dates.premium_schedule import ACCRUAL, NOTIONAL, PAYMENT, RISK_END, PremiumSchedule
from pricing.numerics import BASIS_POINT
from pricing.results import Result


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsCashFlow(Result):
    """One coupon period. Amounts are unsigned, and over all periods the values add up to the legs."""

    accrual_start: Annotated[date | None, "First day that accrues; dated trades only."]
    accrual_end: Annotated[date | None, "Last day that accrues; dated trades only."]
    payment_date: Annotated[date | None, "When the coupon is paid; dated trades only."]
    payment_time: Annotated[float, "When the coupon is paid, in ACT/365F years."]
    accrual_fraction: Annotated[float, "Length of the period, in years of its day count."]
    notional: Annotated[float, "The period's notional, in money."]
    amount: Annotated[float, "The coupon paid if the name survives, in money."]
    discount_factor: Annotated[float, "Value at the valuation date of 1 paid with the coupon."]
    survival: Annotated[float, "Probability of no default by the period's end, as a decimal."]
    coupon_value: Annotated[float, "Present value of the coupon, in money."]
    accrual_on_default_value: Annotated[float, "Present value of premium accrued to a default, in money."]
    protection_value: Annotated[float, "Present value of protection during the period, in money."]


def cash_flow_table(
    schedule: PremiumSchedule,
    discount: DiscountCurve,
    credit: CreditCurve,
    notional: float,
    coupon_bp: float,
    recovery: float,
) -> list[CdsCashFlow]:
    """Return a row for each remaining period. `recovery` is the one that the contract pays."""
    periods, dates = schedule.periods, schedule.dates
    annual_premium = notional * coupon_bp * BASIS_POINT
    discount_factors, survivals = discount.discount(periods[:, PAYMENT]), credit.survival(periods[:, RISK_END])
    return [
        CdsCashFlow(
            accrual_start=dates.accrual_start(row) if dates else None,
            accrual_end=dates.accrual_end(row) if dates else None,
            payment_date=dates.payment(row) if dates else None,
            payment_time=float(periods[row, PAYMENT]),
            accrual_fraction=float(periods[row, ACCRUAL]),
            notional=notional * float(periods[row, NOTIONAL]),
            amount=annual_premium * float(periods[row, ACCRUAL] * periods[row, NOTIONAL]),
            discount_factor=float(discount_factors[row]),
            survival=float(survivals[row]),
            coupon_value=annual_premium * coupon,
            accrual_on_default_value=annual_premium * accrual,
            protection_value=notional * (1 - recovery) * protection,
        )
        for row, (protection, coupon, accrual) in enumerate(legs_by_period(schedule, discount, credit).tolist())
    ]
