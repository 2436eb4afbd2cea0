"""A name that has defaulted, and whose contracts are not yet settled."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

from pricing.credit.quotes.fitted import CurveContext, DefaultEvent, FittedCurve
from pricing.curves.piecewise import CreditCurve
from pricing.dates.terms import require_valuation_date, settle_date_field, year_fraction
from pricing.errors import InputError, Located, Notice
from pricing.fields import Form, Fraction


@Form(tag="defaulted")
@dataclass(frozen=True, slots=True)
class Defaulted:
    """A name that has defaulted, and whose contracts are not yet settled."""

    recovery: Annotated[Fraction, "The auction's final price, or the one expected, as a decimal."]
    default_date: Annotated[date | None, "The last day that accrues; the valuation date if absent."] = None
    settlement_date: Annotated[date | None, "When the loss is paid; the valuation date if absent."] = None

    def __post_init__(self) -> None:
        settle_date_field(self, "default_date")
        settle_date_field(self, "settlement_date")

    def build(self, context: CurveContext) -> FittedCurve:
        """A curve with no risk left, and the default."""
        if not context.takes_defaults:
            raise InputError(
                "a name that has defaulted has no curve, and only the CDS, book and index routes value the claim on "
                "it: leave the name out, or list it among a tranche's defaulted_names",
                "type",
            )
        days_ago, payment_time = 0, 0.0
        if self.default_date:
            with Located("default_date"):
                days_ago = (require_valuation_date(context.valuation_date, self.default_date) - self.default_date).days
                if days_ago < 0:
                    raise InputError(f"found {self.default_date}, which is still to come: send a date up to today")
        if self.settlement_date:
            with Located("settlement_date"):
                today = require_valuation_date(context.valuation_date, self.settlement_date)
                payment_time = year_fraction(today, self.settlement_date)
                if payment_time < 0:
                    raise InputError(f"the contracts were settled on {self.settlement_date}: leave them out")
        message = (
            f"a name has defaulted: protection on it is worth the loss, less the premium up to "
            f"{self.default_date or 'today'}, and has no par spread of its own"
        )
        curve = CreditCurve.from_hazard_rates((1.0,), (0.0,), self.recovery)
        warnings, default = [Notice("name_defaulted", message)], DefaultEvent(days_ago, payment_time)
        return FittedCurve(curve, "defaulted", (None,), warnings=warnings, default=default)
