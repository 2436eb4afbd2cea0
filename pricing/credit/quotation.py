"""One quote of a CDS or an index, as a spread, an upfront or a price."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from pricing.credit.bootstrap import Pillar
from pricing.credit.quotes import require_loss
from pricing.credit.terms import MAX_UPFRONT, CouponBp, SpreadBp, Upfront
from pricing.credit.unit_warnings import cds_coupon_warnings, require_basis_points, spread_warnings, upfront_warnings
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.dates.terms import Term
from pricing.errors import InputError, Notice
from pricing.fields import Fraction
from pricing.numerics import BASIS_POINT
from pricing.rows import Rows

MAX_PRICE = 100 * MAX_UPFRONT


@dataclass(frozen=True, slots=True, kw_only=True)
class Quotation:
    """A coupon, and exactly one of `quoted_spread_bp`, `upfront` and `price`."""

    coupon_bp: CouponBp
    quoted_spread_bp: Annotated[SpreadBp | None, "Quoted (conventional) spread, in basis points per year."] = None
    upfront: Upfront | None = None
    price: Annotated[float | None, Interval(ge=-MAX_PRICE, le=MAX_PRICE), "Clean price per 100: 100·(1 − upfront)."] = (
        None
    )
    recovery: Annotated[Fraction, "The recovery by which the contract is quoted, as a decimal."] = 0.4

    def pillar(self, term: Term, schedule: PremiumSchedule, *path: str | int) -> Pillar:
        """What a curve must reprice; `path` leads to this quote."""
        require_loss(self.recovery)
        coupon = self.coupon_bp * BASIS_POINT
        match self.quoted_spread_bp, self.upfront, self.price:
            case spread, None, None if spread is not None:
                require_basis_points(spread, "quoted_spread_bp")
                return Pillar(term, schedule, coupon, None, (*path, "quoted_spread_bp"), spread * BASIS_POINT)
            case None, upfront, None if upfront is not None:
                return Pillar(term, schedule, coupon, upfront, (*path, "upfront"))
            case None, None, price if price is not None:
                return Pillar(term, schedule, coupon, 1 - price / 100, (*path, "price"))
        raise InputError("send exactly one of quoted_spread_bp, upfront and price")


def quote_warnings(quotes: Sequence[Quotation]) -> list[Notice]:
    """Warn of spreads, upfronts and coupons that are probably in another unit."""
    rows = Rows.of(Quotation, quotes)
    warnings = spread_warnings([spread for spread in rows.quoted_spread_bp if spread is not None])
    warnings += cds_coupon_warnings(set(rows.coupon_bp))
    return warnings + upfront_warnings(zip(rows.upfront, rows.coupon_bp, strict=True))
