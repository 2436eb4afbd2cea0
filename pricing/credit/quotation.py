"""One quote of a CDS or an index, as a spread, an upfront or a price."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricing.checks import require_between
from pricing.credit.bootstrap import Pillar
from pricing.credit.quotes import MAX_SPREAD_BP, MAX_UPFRONT, require_loss
from pricing.credit.unit_warnings import cds_coupon_warnings, spread_warnings, upfront_warnings
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.dates.terms import Term
from pricing.errors import InputError, Notice
from pricing.numerics import BASIS_POINT

MAX_PRICE = 100 * MAX_UPFRONT


@dataclass(frozen=True, slots=True, kw_only=True)
class Quotation:
    """A running coupon, and exactly one of a quoted spread, a clean upfront paid by the buyer and a price per 100."""

    coupon_bp: float
    quoted_spread_bp: float | None = None
    upfront: float | None = None
    price: float | None = None
    recovery: float = 0.4

    def pillar(self, term: Term, schedule: PremiumSchedule, *path: str | int) -> Pillar:
        """What a curve must reprice; `path` leads to this quote."""
        require_loss(self.recovery)
        require_between(self.coupon_bp, 0, MAX_SPREAD_BP, "coupon_bp")
        coupon = self.coupon_bp * BASIS_POINT
        match self.quoted_spread_bp, self.upfront, self.price:
            case spread, None, None if spread is not None:
                require_between(spread, 0, MAX_SPREAD_BP, "quoted_spread_bp")
                return Pillar(term, schedule, coupon, None, (*path, "quoted_spread_bp"), spread * BASIS_POINT)
            case None, upfront, None if upfront is not None:
                require_between(upfront, -MAX_UPFRONT, MAX_UPFRONT, "upfront")
                return Pillar(term, schedule, coupon, upfront, (*path, "upfront"))
            case None, None, price if price is not None:
                require_between(price, -MAX_PRICE, MAX_PRICE, "price")
                return Pillar(term, schedule, coupon, 1 - price / 100, (*path, "price"))
        raise InputError("send exactly one of quoted_spread_bp, upfront and price")


def quote_warnings(quotes: Sequence[Quotation]) -> list[Notice]:
    """Warnings of spreads, upfronts and coupons that are probably in another unit."""
    spreads = [quote.quoted_spread_bp for quote in quotes if quote.quoted_spread_bp is not None]
    warnings = spread_warnings(spreads) + cds_coupon_warnings(quote.coupon_bp for quote in quotes)
    return warnings + upfront_warnings((quote.upfront, quote.coupon_bp) for quote in quotes)
