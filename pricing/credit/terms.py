"""The fields that credit curves and default swaps share, with their units and ranges."""

from typing import Annotated

from annotated_types import Interval

from pricing.credit.quoted_amounts import MAX_SPREAD_BP, Side
from pricing.dates.premium_schedule import CdsConvention
from pricing.dates.terms import Term
from pricing.fields import Fraction

MAX_UPFRONT = 1e6
"""This bound only keeps the arithmetic finite. An upfront may lie beyond ±1, and the fit refuses what it must."""

SpreadBp = Annotated[float, Interval(ge=0, le=MAX_SPREAD_BP)]
CouponBp = Annotated[SpreadBp, "Running coupon, in basis points per year."]
Upfront = Annotated[
    float, Interval(ge=-MAX_UPFRONT, le=MAX_UPFRONT), "Clean upfront paid by the buyer, as a decimal share of notional."
]
Recovery = Annotated[Fraction, "Share of notional recovered on default, as a decimal (0.4 is 40%)."]

Maturity = Annotated[Term, "End of protection. A tenor means the standard maturity; a number an idealised schedule."]
ProtectionSide = Annotated[Side, "Whether protection is bought or sold."]
Convention = Annotated[CdsConvention, "Payment convention; the standard one if absent."]
