"""A CDS option's terms, their resolution to schedules and shares of notional, and warnings of their units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal, NamedTuple

from annotated_types import Interval

from pricing.credit.quoted_amounts import Side
from pricing.credit.terms import Convention, SpreadBp
from pricing.credit.unit_warnings import basis_point_warnings, cds_coupon_warnings
from pricing.dates.calendars import as_date, as_days, calendar_named
from pricing.dates.premium_schedule import STANDARD_CONVENTION, PremiumSchedule, index_convention, premium_schedule
from pricing.dates.terms import DAYS_PER_YEAR, Tenor, Term, parse_term, term_time, year_fraction
from pricing.errors import InputError, Located, Notice
from pricing.fields import Form, Fraction, Identifier, Notional
from pricing.market.labels import check_labels

OptionUnderlying = Literal["single_name", "index"]
CdsOptionType = Literal["payer", "receiver"]

MAX_VOLATILITY = 5.0
"""Spread volatilities peaked near 1.5 in crises; beyond this one was surely sent in per cent."""
SpreadVolatility = Annotated[
    float, Interval(ge=0, le=MAX_VOLATILITY), "Lognormal volatility of the spread, as a decimal: 45% is 0.45."
]

_LIKELY_PRICES = (50.0, 150.0)
"""A strike outside is more likely a decimal or a spread than a price per 100."""
_MOST_LIKELY_WEIGHT = 0.1
"""The smallest traded indices have 25 names; a larger weight is more likely in per cent."""
_SHARE_SLACK = 1e-9
"""Factors and weights that add up to 1 but for floating-point error are accepted."""


@Form("CdsOptionTrade")
@dataclass(frozen=True, slots=True, kw_only=True)
class CdsOption:
    """A European option to enter a CDS or an index trade."""

    underlying: Annotated[OptionUnderlying, "What the CDS is written on."]
    type: Annotated[CdsOptionType, "A `payer` is the right to buy protection, a `receiver` to sell it."]
    expiry: Annotated[Term, "When the option is exercised. A tenor rolls to a business day."]
    maturity: Annotated[Term, "End of protection, counted from today. A tenor means today's standard maturity."]
    side: Annotated[Side, "Whether the option is bought or sold."] = "buy"
    notional: Annotated[Notional, "Notional, in money; for an index, before any default."] = 1.0
    strike_bp: Annotated[SpreadBp | None, "The strike as a quoted spread, in basis points per year."] = None
    strike_price: Annotated[
        float | None, Interval(ge=0, le=1000), "The strike as a clean price per 100, in place of `strike_bp`."
    ] = None
    coupon_bp: Annotated[
        SpreadBp | None,
        "Running coupon, in basis points per year. For a single name struck on spread, the strike if absent.",
    ] = None
    knock_out: Annotated[bool | None, "Single names: whether a default before expiry cancels it; true if absent."] = (
        None
    )
    convention: Convention = STANDARD_CONVENTION


@dataclass(frozen=True, slots=True)
class CdsOptionModel:
    """How the spread moves."""

    volatility: SpreadVolatility


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexDefault:
    """A constituent that has defaulted since the option was traded."""

    weight: Annotated[float, Interval(gt=0, lt=1), "Its share of the original notional, as a decimal: 1/125 is 0.008."]
    recovery: Annotated[Fraction, "Its auction's final price, or an estimate of that, as a decimal."]
    id: Annotated[Identifier | None, "A label, unique in the list."] = None


class OptionSchedules(NamedTuple):
    """The CDS if it were traded today, and as it is traded at expiry, whose times count from `expiry_time`."""

    spot: PremiumSchedule
    at_expiry: PremiumSchedule
    expiry_time: float


class IndexShares(NamedTuple):
    """The shares of original notional that survive, that survived when the option was traded, and were lost since."""

    surviving: float = 1.0
    struck: float = 1.0
    lost: float = 0.0


def check_terms(trade: CdsOption) -> None:
    """Refuse a strike and a coupon that do not go together. Errors lead to the trade's fields."""
    if (trade.strike_bp is None) == (trade.strike_price is None):
        raise InputError("send exactly one of strike_bp and strike_price", "strike_bp")
    if trade.coupon_bp is None and (trade.underlying == "index" or trade.strike_bp is None):
        what = "an index trades at" if trade.underlying == "index" else "a price refers to"
        raise InputError(f"{what} a fixed coupon: send it, such as 100 or 500", "coupon_bp")


def option_schedules(trade: CdsOption, today: date | None) -> OptionSchedules:
    """A tenor counts from today: to the standard maturity, or to an expiry on a business day. Errors lead to fields."""
    convention = index_convention(trade.convention) if trade.underlying == "index" else trade.convention
    spot = premium_schedule(trade.maturity, convention, today)
    with Located("expiry"):
        expiry, time = parse_term(trade.expiry), term_time(trade.expiry, today)
        if time < 0:
            raise InputError(f"the option expired at {trade.expiry}: send an expiry from the valuation date on")
        if (dates := spot.dates) and isinstance(expiry, float):
            raise InputError(f"found the number {expiry:g} with a dated maturity: send the expiry as a date or a tenor")
        if dates and isinstance(expiry, Tenor):
            expiry = as_date(calendar_named(trade.convention.calendar).following(as_days(expiry.after(dates.today))))
            time = year_fraction(dates.today, expiry)
        if time > spot.maturity_time - 0.5 / DAYS_PER_YEAR:
            end = dates.maturity if dates else f"{spot.maturity_time:g} years"
            raise InputError(
                f"found {trade.expiry}, but it must be before the maturity, which counts from today: {end}"
            )
    if dates and isinstance(expiry, date):
        return OptionSchedules(spot, premium_schedule(dates.maturity, trade.convention, expiry), time)
    return OptionSchedules(spot, premium_schedule(spot.maturity_time - time, trade.convention, None), time)


def index_shares(trade: CdsOption, index_factor: float | None, defaults: Sequence[IndexDefault]) -> IndexShares:
    """With no factor, no name had defaulted before these. Errors lead to "index_factor" and "defaults"."""
    if trade.underlying != "index" and (defaults or index_factor not in (None, 1)):
        message = 'only an index has this: leave it out, and for a name that has defaulted send a "defaulted" curve'
        raise InputError(message, "defaults" if defaults else "index_factor")
    check_labels([default.id for default in defaults], None, "defaults", field="id")
    gone = math.fsum(default.weight for default in defaults)
    if gone >= 1:
        raise InputError(f"the weights add up to {gone:g}: they are shares, so one name of 125 is 0.008", "defaults")
    surviving = 1 - gone if index_factor is None else index_factor
    if surviving + gone > 1 + _SHARE_SLACK:
        message = f"found {surviving:g}, but it is today's factor, after the defaults: send at most {1 - gone:g}"
        raise InputError(message, "index_factor")
    return IndexShares(surviving, surviving + gone, math.fsum(each.weight * (1 - each.recovery) for each in defaults))


def term_warnings(trade: CdsOption, defaults: Sequence[IndexDefault]) -> list[Notice]:
    """Warn of unlikely units, and of a field that has no effect."""
    warnings = cds_coupon_warnings((trade.coupon_bp,)) + basis_point_warnings("a strike", (trade.strike_bp,))
    if trade.strike_price is not None and not _LIKELY_PRICES[0] <= trade.strike_price <= _LIKELY_PRICES[1]:
        message = f"a strike_price of {trade.strike_price:g} was priced: it is per 100, and a spread goes in strike_bp"
        warnings.append(Notice("suspicious_unit", message))
    if (weight := max((default.weight for default in defaults), default=0.0)) > _MOST_LIKELY_WEIGHT:
        message = f"a default has {weight:.0%} of the index: its weight is a decimal, so one name of 125 is 0.008"
        warnings.append(Notice("suspicious_unit", message))
    if trade.underlying == "index" and trade.knock_out:
        warnings.append(Notice("fields_not_used", "an index option never knocks out: leave knock_out out"))
    return warnings
