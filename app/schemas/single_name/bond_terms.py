"""Bonds, floaters, loans and notes in requests, tagged by `type`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import TERM_FORMS, Calendar, Date, Input, Notional, Term
from app.schemas.curves.discount import Rate
from pricing.curves.discount_quotes import MIN_RATE
from pricing.dates.terms import Frequency
from pricing.single_name.bonds import terms as core
from pricing.single_name.bonds.models import RecoveryModel
from pricing.single_name.bonds.terms import MAX_FLOATER_SPREAD_BP

MAX_REPAYMENTS = 1_200

CouponRate = Annotated[float, Field(ge=MIN_RATE, le=core.MAX_COUPON_RATE)]
FloaterSpread = Annotated[float, Field(ge=-MAX_FLOATER_SPREAD_BP, le=MAX_FLOATER_SPREAD_BP)]
BondPrice = Annotated[float, Field(gt=0, le=core.MAX_PRICE)]
BondRecoveryModel = Annotated[
    RecoveryModel,
    Field(
        description="Of what the recovery is a share (face value, or value just before default), and when it is paid."
    ),
]

_COUPON_RATE = "Fixed coupon per year, as a decimal (0.05 is 5%)."
_SPREAD = "Margin over the floating rate, in basis points per year."
_FIXING = "Floating rate of the running period, without the margin, as a decimal; needed once that period has begun."


class _Debt(Input):
    maturity: Term = Field(
        description=f"The last coupon date: {TERM_FORMS}. A tenor counts from settlement; a number gives an idealised "
        "schedule."
    )
    frequency: Frequency = Field(description="How often coupons are paid.")
    notional: Notional = Field(1.0, description="Face value outstanding at settlement, in money.")
    day_count: core.BondDayCount | None = Field(None, description="Day count of the coupons; needed if dated.")
    start: Date | None = Field(
        None, description="When interest begins to accrue. A bond that is not yet issued settles then."
    )
    first_coupon_date: Date | None = Field(
        None, description="The first coupon date, where it makes a long first period."
    )
    end_of_month: bool = Field(False, description="Whether every coupon date is the last day of its month.")
    calendar: Calendar | None = Field(None, description="Business-day calendar, or a list to join; weekends if absent.")
    settlement_days: int = Field(
        0, ge=0, le=core.MAX_SETTLEMENT_DAYS, description="Business days from the valuation date to settlement."
    )

    def to_core(self) -> core.Bond:
        return self.mirror(core.Bond)


class FixedBond(_Debt):
    """A bond with a fixed coupon, repaid at maturity."""

    type: Literal["fixed"] = Field(description="The kind of debt.")
    coupon_rate: CouponRate = Field(description=_COUPON_RATE)


class FloatingBond(_Debt):
    """A floating-rate note, repaid at maturity."""

    type: Literal["floating"] = Field(description="The kind of debt.")
    spread_bp: FloaterSpread = Field(description=_SPREAD)
    fixing: Rate | None = Field(None, description=_FIXING)


class _FixedOrFloating(_Debt):
    coupon_rate: CouponRate | None = Field(None, description=f"{_COUPON_RATE} Send this or `spread_bp`.")
    spread_bp: FloaterSpread | None = Field(None, description=_SPREAD)
    fixing: Rate | None = Field(None, description=_FIXING)


class Repayment(Input):
    """Principal that is repaid before maturity."""

    term: Term = Field(description=f"The coupon date on which it is repaid: {TERM_FORMS}.")
    amount: Notional = Field(description="The principal, in money.")

    def to_core(self) -> core.Repayment:
        return self.mirror(core.Repayment)


class AmortisingLoan(_FixedOrFloating):
    """A loan, or a sinking-fund bond, that is repaid in instalments."""

    type: Literal["amortising_loan"] = Field(description="The kind of debt.")
    amortisation: core.Amortisation | None = Field(
        None, description="`linear` repays equal principal, `annuity` makes equal payments. Send this or `repayments`."
    )
    repayments: list[Repayment] | None = Field(
        None, max_length=MAX_REPAYMENTS, description="Instalments to come; the rest is due at maturity."
    )

    @model_validator(mode="after")
    def _amortises(self) -> Self:
        if self.amortisation is None and not self.repayments:
            raise ValueError("send amortisation or repayments; a loan repaid at maturity is of type fixed or floating")
        return self


class CreditLinkedNote(_FixedOrFloating):
    """Funded protection: when the reference entity defaults, coupons stop and its recovery is paid."""

    type: Literal["credit_linked_note"] = Field(description="The kind of debt.")

    def to_core(self) -> core.CreditLinkedNote:
        return self.mirror(core.CreditLinkedNote)


Bond = Annotated[FixedBond | FloatingBond | AmortisingLoan | CreditLinkedNote, Field(discriminator="type")]
