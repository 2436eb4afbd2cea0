"""Turns the two legs of any default swap (CDS, tranche or basket) into the amounts that a desk quotes."""

import math
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from typing import Annotated, Any, Literal

from pricing.checks import require_between, require_choice, require_positive
from pricing.curves.piecewise import DiscountCurve, integral_at
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.errors import InputError, Notice
from pricing.numerics import BASIS_POINT
from pricing.results import Result

MAX_SPREAD_BP = 1e7

Side = Literal["buy", "sell"]
"""Whether protection is bought or sold."""

CleanUpfront = Annotated[float, "Clean upfront paid by the buyer at cash settlement, as a share of notional."]
UpfrontAmount = Annotated[float, "Clean upfront paid by the buyer at cash settlement, in money."]
Accrued = Annotated[float, "Premium accrued up to step-in, paid back to the buyer, in money."]
CashSettlement = Annotated[float, "`upfront_amount` − `accrued`, paid by the buyer, in money."]
RiskyAnnuity = Annotated[float, "Clean present value of 1 a year, per unit of notional, in years."]
CleanPrice = Annotated[float, "Clean price per 100 of notional: 100·(1 − `upfront`)."]
ParSpreadBp = Annotated[float, "The coupon for no upfront, in basis points per year; 0 if the trade has ended."]
QuotedSpreadBp = Annotated[float, "Par spread on the flat hazard rate that gives the upfront, in basis points a year."]
MaturityDate = Annotated[date | None, "The last protected day; dated trades only."]


@dataclass(frozen=True, slots=True, kw_only=True)
class Valuation(Result):
    """The price of a default swap. `value` is to the trade's side, and all else is seen from the buyer."""

    par_spread_bp: ParSpreadBp
    coupon_bp: Annotated[float, "The coupon that was priced, in basis points per year."]
    value: Annotated[float, "Dirty present value to `side` at the valuation date, in money."]
    upfront: CleanUpfront
    upfront_amount: UpfrontAmount
    accrued: Accrued
    accrued_days: Annotated[int, "Days of accrued premium."]
    cash_settlement: CashSettlement
    protection_leg: Annotated[float, "Present value of the protection, in money."]
    premium_leg: Annotated[float, "Present value of all remaining coupons (dirty), in money."]
    risky_annuity: RiskyAnnuity
    price: CleanPrice
    maturity_date: MaturityDate
    settlement_date: Annotated[date | None, "The cash settlement date; dated trades only."]


_FIELD_VALUES = attrgetter(*Valuation.__slots__)


def side_sign(side: Side) -> float:
    """+1 for a buyer of protection and −1 for a seller."""
    require_choice(side, ("buy", "sell"), "side")
    return 1.0 if side == "buy" else -1.0


def value_legs(
    protection: float,
    dirty_annuity: float,
    schedule: PremiumSchedule,
    discount: DiscountCurve,
    *,
    side: Side,
    notional: float,
    coupon_bp: float | None,
    has_ended: bool = False,
) -> Valuation:
    """Value legs given per unit of `notional`; with no coupon the trade is at par. Errors lead to the arguments.

    A trade that `has_ended`, by default or maturity, is given a par spread of 0.
    """
    require_positive(notional, "notional")
    settlement_discount = math.exp(-integral_at(discount.nodes, schedule.settlement_time))
    annuity = dirty_annuity - schedule.accrued * settlement_discount
    if not (annuity > 0 or has_ended):
        raise no_par_spread()
    if has_ended and coupon_bp is None and protection:
        raise no_par_coupon()
    par_spread_bp = 0.0 if has_ended else protection / annuity / BASIS_POINT
    if coupon_bp is None:
        coupon_bp, upfront = par_spread_bp, 0.0
    else:
        require_between(coupon_bp, 0, MAX_SPREAD_BP, "coupon_bp")
        upfront = (protection - coupon_bp * BASIS_POINT * annuity) / settlement_discount
    annual_premium = coupon_bp * BASIS_POINT * notional
    accrued = annual_premium * schedule.accrued
    cash_settlement = upfront * notional - accrued
    return Valuation(
        par_spread_bp=par_spread_bp,
        coupon_bp=coupon_bp,
        value=side_sign(side) * cash_settlement * settlement_discount + 0.0,  # never −0.0
        upfront=upfront,
        upfront_amount=upfront * notional,
        accrued=accrued,
        accrued_days=schedule.accrued_days,
        cash_settlement=cash_settlement,
        protection_leg=protection * notional,
        premium_leg=annual_premium * dirty_annuity,
        risky_annuity=annuity,
        price=100 * (1 - upfront),
        maturity_date=schedule.dates.maturity if schedule.dates else None,
        settlement_date=schedule.dates.settlement if schedule.dates else None,
    )


def valuation_fields(valuation: Valuation) -> dict[str, Any]:
    """The fields by name, to build a result class that extends `Valuation`."""
    return dict(zip(Valuation.__slots__, _FIELD_VALUES(valuation), strict=True))


def no_par_spread() -> InputError:
    """Refuse a contract whose clean annuity is not above 0."""
    return InputError(
        "no premium is expected beyond the accrued, so there is no par spread: check the credit curve and the "
        "maturity, and whether premium accrues on default",
        code="no_par_spread",
    )


def no_par_coupon() -> InputError:
    """Refuse a trade at par on a name that has defaulted."""
    return InputError("a name that has defaulted has no par spread: send the coupon", "coupon_bp", code="no_par_spread")


def priced_at_par(what: str = "the trade") -> Notice:
    """Warn of a trade that looks booked, but has no coupon."""
    message = f"{what} has no coupon_bp, so it is valued at today's par spread, with no gain or loss: send its coupon"
    return Notice("priced_at_par", message)
