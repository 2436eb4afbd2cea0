"""The terms of a bond, a loan or a note."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

from annotated_types import Interval, MaxLen

from pricing.curves.discount_quotes import MIN_RATE, Rate
from pricing.dates.calendars import Calendars
from pricing.dates.day_counts import DayCount
from pricing.dates.terms import Frequency, Term
from pricing.errors import InputError
from pricing.fields import Assumed, Form, Notional
from pricing.numerics import BASIS_POINT

BondDayCount = Literal[DayCount, "ACT/ACT ICMA", "30/360 US"]
Amortisation = Literal["linear", "annuity"]

MAX_SETTLEMENT_DAYS = 30
MAX_COUPON_RATE = 1.0
MAX_FLOATER_SPREAD_BP = MAX_COUPON_RATE / BASIS_POINT
MAX_PRICE = 100_000.0
MAX_REPAYMENTS = 1_200

BondPrice = Annotated[float, Interval(gt=0, le=MAX_PRICE), "Clean price per 100 of outstanding notional."]


@dataclass(frozen=True, slots=True)
class Repayment:
    """Principal that is repaid before maturity."""

    term: Annotated[Term, "The coupon date on which it is repaid."]
    amount: Annotated[Notional, "The principal, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class Bond:
    """A debt that pays a fixed `coupon_rate`, or a floating rate plus `spread_bp`, on its outstanding `notional`.

    A number as maturity gives an idealised schedule, which takes none of the fields from `start` on. A dated one
    rolls back from maturity. Principal is due at maturity, unless `amortisation` or `repayments` say otherwise.
    """

    maturity: Annotated[Term, "The last coupon date. A tenor counts from `start`, or else from settlement."]
    frequency: Annotated[Frequency, "How often coupons are paid."]
    coupon_rate: Annotated[
        float | None, Interval(ge=MIN_RATE, le=MAX_COUPON_RATE), "Fixed coupon per year, as a decimal (0.05 is 5%)."
    ] = None
    spread_bp: Annotated[
        float | None,
        Interval(ge=-MAX_FLOATER_SPREAD_BP, le=MAX_FLOATER_SPREAD_BP),
        "Margin over the floating rate, in basis points per year, in place of a fixed coupon.",
    ] = None
    fixing: Annotated[Rate | None, "The running period's floating rate, without the margin, as a decimal."] = None
    notional: Annotated[Notional | None, Assumed(1.0), "Face value outstanding at settlement, in money."] = None
    amortisation: Annotated[
        Amortisation | None,
        "`linear` repays equal principal, `annuity` makes equal payments. Send this or `repayments`.",
    ] = None
    repayments: Annotated[
        Sequence[Repayment], MaxLen(MAX_REPAYMENTS), "Instalments to come; the rest is due at maturity."
    ] = ()
    start: Annotated[date | None, "When interest begins to accrue. A bond that is not yet issued settles then."] = None
    first_coupon_date: Annotated[date | None, "The first coupon date, where it makes a long first period."] = None
    day_count: Annotated[BondDayCount | None, "Day count of the coupons; needed if dated."] = None
    calendar: Annotated[Calendars | None, "Business-day calendar, or a list to join; weekends if absent."] = None
    settlement_days: Annotated[
        int, Interval(ge=0, le=MAX_SETTLEMENT_DAYS), "Business days from the valuation date to settlement."
    ] = 0
    end_of_month: Annotated[
        bool | None,
        "Whether every coupon date is the last day of its month. If absent, it is if the maturity is one, unless "
        "`start` or `first_coupon_date` shows another day.",
    ] = None

    @property
    def face_value(self) -> float:
        """The notional, which is 1 if it was left out."""
        return self.notional or 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class AmortisingLoan(Bond):
    """A loan, or a sinking-fund bond, that is repaid in instalments."""

    def __post_init__(self) -> None:
        if self.amortisation is None and not self.repayments:
            raise InputError("send amortisation or repayments; a loan repaid at maturity is of type fixed or floating")


@dataclass(frozen=True, slots=True, kw_only=True)
class CreditLinkedNote(Bond):
    """Funded protection: when the reference entity defaults, coupons stop and its recovery is paid."""


_INSTALMENTS = ("amortisation", "repayments")
Debt = Annotated[
    Bond,
    Form(
        "FixedBond",
        "fixed",
        "A bond with a fixed coupon, repaid at maturity.",
        without=("spread_bp", "fixing", *_INSTALMENTS),
        required=("coupon_rate",),
    ),
    Form(
        "FloatingBond",
        "floating",
        "A floating-rate note, repaid at maturity.",
        without=("coupon_rate", *_INSTALMENTS),
        required=("spread_bp",),
    ),
    Form(tag="amortising_loan", kind=AmortisingLoan),
    Form(tag="credit_linked_note", kind=CreditLinkedNote, without=_INSTALMENTS),
    "The debt.",
]
