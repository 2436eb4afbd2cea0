"""The market of an operation whose credit curves, if it has any, come with its names."""

from dataclasses import dataclass

from pricing.curves.discount_quotes import DiscountCurveQuotes
from pricing.dates.terms import ValuationDate, settle_date_field


@dataclass(frozen=True, slots=True, kw_only=True)
class DiscountMarket:
    """A discount curve. Dates and tenors need `valuation_date`."""

    discount_curve: DiscountCurveQuotes
    valuation_date: ValuationDate = None

    def __post_init__(self) -> None:
        settle_date_field(self, "valuation_date")
