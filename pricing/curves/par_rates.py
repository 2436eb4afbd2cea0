"""A curve bootstrapped from deposits, FRAs, futures and par swaps: on its own, or against a discount curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Self

import numpy as np
from annotated_types import Interval, MaxLen

from pricing.curves.discount_quotes import (
    MAX_FORWARD_RATE,
    DiscountQuotes,
    Rate,
    RatePoint,
    shifted_points,
)
from pricing.curves.indices import IndexKind, IndexName, index_named
from pricing.curves.par_bootstrap import END, PAYMENT, bootstrap
from pricing.curves.par_instruments import Layout, QuoteRules, QuoteTerms, lay_out
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.calendars import Calendars, calendar_named
from pricing.dates.day_counts import DayCount
from pricing.dates.rolls import SPOT_DAYS, LagDays
from pricing.dates.terms import Frequency, Term, periods_per_year, year_fraction
from pricing.errors import CalibrationError, InputError, Notice
from pricing.fields import Assumed, Form
from pricing.numerics import BASIS_POINT, frozen

MIN_FUTURE_PRICE, MAX_FUTURE_PRICE = 50.0, 110.0
MAX_CONVEXITY_BP = 1_000
MAX_PAR_RATES = 200
_CONVEXITY_FREE_YEARS = 1.0
"""At a normal volatility of 100 bp, a future that starts by then has a convexity of at most 0.6 bp."""
_LEAST_LIKELY_CONVEXITY_BP = 0.001
"""Adjustments are quoted to a hundredth of a basis point, whereas 5 bp as a decimal is 0.0005."""
_NO_NODES = frozen(np.empty((3, 0)))


@dataclass(frozen=True, slots=True)
class FraQuote:
    """A forward rate agreement's quote. Both terms count from spot: a 3x9 starts at `3M` and ends at `9M`."""

    start: Annotated[Term, "The start of the period."]
    end: Annotated[Term, "The end of the period."]
    rate: Annotated[Rate, "Simple rate per year, as a decimal (0.03 is 3%)."]


@dataclass(frozen=True, slots=True)
class FutureQuote:
    """The price of a future on a term rate, or on an overnight rate compounded."""

    start: Annotated[date, "The first day of the period that the rate covers, usually an IMM date."]
    price: Annotated[float, Interval(ge=MIN_FUTURE_PRICE, le=MAX_FUTURE_PRICE), "100 less the rate in per cent."]
    end: Annotated[date | None, "Its end; if absent three months on, or the next IMM date for an overnight rate."] = (
        None
    )
    convexity_bp: Annotated[
        float | None,
        Interval(ge=0, le=MAX_CONVEXITY_BP),
        "The futures rate less the forward rate, in basis points; needed if it starts in over a year.",
    ] = None


@Form(tag="par_rates")
@dataclass(frozen=True, slots=True, kw_only=True)
class ParRates:
    """Deposits, FRAs, futures and par swaps, bootstrapped. With no `index`, the curve of the ISDA standard model."""

    deposits: Annotated[Sequence[RatePoint], MaxLen(MAX_PAR_RATES), "Simple rates from spot."] = ()
    swaps: Annotated[Sequence[RatePoint], MaxLen(MAX_PAR_RATES), "Fixed rates of par swaps from spot."] = ()
    fixed_frequency: Annotated[Frequency | None, "How often the fixed legs pay; needed with swaps."] = None
    fixed_day_count: Annotated[DayCount | None, "Day count of the fixed legs; needed with dated swaps."] = None
    spot_days: Annotated[LagDays | None, Assumed(SPOT_DAYS), "Business days to spot; the index's, or else 2."] = None
    calendar: Annotated[
        Calendars | None, Assumed("weekends"), "Calendar, or a list to join; the index's if absent."
    ] = None
    deposit_day_count: Annotated[DayCount | None, "Day count of deposits, FRAs and futures; `ACT/360` if absent."] = (
        None
    )
    fras: Annotated[Sequence[FraQuote], MaxLen(MAX_PAR_RATES), "Forward rate agreements."] = ()
    futures: Annotated[Sequence[FutureQuote], MaxLen(MAX_PAR_RATES), "Interest rate futures."] = ()
    index: Annotated[IndexName | None, "The quotes' floating rate, whose conventions stand for those left out."] = None
    float_frequency: Annotated[
        Frequency | None, "How often a forward curve's floating legs pay; if absent, as the leg that it forecasts."
    ] = None
    payment_lag_days: Annotated[LagDays | None, "Business days from a swap period's end to its payment."] = None

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        """The curve that discounts its own instruments to par, with a node at each one's last payment."""
        return _fit(self, _rules(self, valuation_date, self.index is None, None), None)

    def shifted(self, shift: float) -> Self:
        """Every rate raised by `shift`."""
        return replace(
            self,
            deposits=shifted_points(self.deposits, shift),
            swaps=shifted_points(self.swaps, shift),
            fras=[replace(fra, rate=fra.rate + shift) for fra in self.fras],
            futures=[replace(future, price=future.price - 100 * shift) for future in self.futures],
        )


@dataclass(frozen=True, slots=True)
class _TradedParRates:
    """Par rates whose swaps are scheduled as traded ones are: discounted on `discount` if given, and paying `kind`."""

    quotes: ParRates
    discount: DiscountQuotes | None
    kind: IndexKind | None

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        discount = self.discount.build(valuation_date) if self.discount and self.quotes.swaps else None
        return _fit(self.quotes, _rules(self.quotes, valuation_date, False, self.kind), discount)

    def shifted(self, shift: float) -> Self:
        return replace(self, quotes=self.quotes.shifted(shift), discount=self.discount and self.discount.shifted(shift))


def traded_quotes(quotes: DiscountQuotes) -> DiscountQuotes:
    """A discount curve's quotes, such that a swap traded on the valuation date at its quoted rate is worth 0."""
    return _TradedParRates(quotes, None, None) if isinstance(quotes, ParRates) else quotes


def forward_quotes(quotes: DiscountQuotes, discount: DiscountQuotes, kind: IndexKind = "semiannual") -> DiscountQuotes:
    """A forward curve's quotes, such that par swaps are discounted on `discount`; shifting them shifts that too.

    Swaps that name neither their index nor their floating frequency are taken to pay the rate of `kind`.
    """
    return _TradedParRates(quotes, discount, kind) if isinstance(quotes, ParRates) else quotes


def _rules(quotes: ParRates, today: date | None, is_isda: bool, forecast: IndexKind | None) -> QuoteRules:
    """`forecast` is the kind of rate that a forward curve is wanted for, and None for a discount curve."""
    index = index_named(quotes.index, "index")
    spot_days = (index.spot_days if index else SPOT_DAYS) if quotes.spot_days is None else quotes.spot_days
    lag = quotes.payment_lag_days
    lag = (index.payment_lag_days if index else 0) if lag is None else lag
    frequency = quotes.fixed_frequency or (index and "annual")
    day_count = quotes.fixed_day_count or (index and index.fixed_day_count)
    if quotes.swaps and not frequency:
        message = 'swaps need the frequency of their fixed leg, such as "annual", or the name of their index'
        raise InputError(message, "fixed_frequency")
    if not day_count and any(isinstance(swap.term, str | date) for swap in quotes.swaps):
        raise InputError('swaps need the day count of their fixed leg, such as "30/360"', "fixed_day_count")
    stated_day_count = quotes.deposit_day_count or (index and index.day_count)
    _require_dates(day_count, "swaps", "term", [swap.term for swap in quotes.swaps])
    _require_dates(stated_day_count, "deposits", "term", [deposit.term for deposit in quotes.deposits])
    _require_dates(stated_day_count, "fras", "start", [fra.start for fra in quotes.fras])
    kind = index.kind if index else forecast
    if index and kind != "overnight" and quotes.float_frequency not in (None, kind):
        raise InputError(
            f"swaps on {quotes.index} pay {kind}: leave this out, or name another index", "float_frequency"
        )
    fixed_per_year = periods_per_year(frequency or "annual", "fixed_frequency")
    floating = quotes.float_frequency or (None if kind == "overnight" else kind)
    float_per_year = periods_per_year(floating, "float_frequency") if floating else fixed_per_year
    return QuoteRules(
        valuation_date=today,
        calendar=calendar_named(quotes.calendar or (index.calendar if index else "weekends")),
        spot_days=spot_days,
        is_isda=is_isda,
        is_named=index is not None,
        is_overnight=kind == "overnight",
        deposit_day_count=stated_day_count or "ACT/360",
        fixed_day_count=day_count or "ACT/365F",
        fixed_per_year=fixed_per_year,
        float_per_year=float_per_year if forecast or lag else 0,
        payment_lag_days=lag,
    )


def _require_dates(day_count: DayCount | None, field: str, term_field: str, terms: Sequence[Term]) -> None:
    """Refuse a number of years beside the one day count under which a year does not accrue 1."""
    for place, term in enumerate(terms if day_count == "ACT/360" else ()):
        if not isinstance(term, str | date):
            raise InputError(
                f'the number {term:g} is an idealised term, but ACT/360 accrues 1.4% more: send a tenor such as "5Y", '
                "or for idealised terms leave the day count and `index` out",
                *(field, place, term_field),
            )


def _rates(quotes: ParRates) -> list[float]:
    """In the order of `QuoteTerms`."""
    rates = [point.rate for point in (*quotes.deposits, *quotes.swaps)] + [fra.rate for fra in quotes.fras]
    return rates + [1 - future.price / 100 - (future.convexity_bp or 0.0) * BASIS_POINT for future in quotes.futures]


def _fit(quotes: ParRates, rules: QuoteRules, discount: DiscountCurve | None) -> DiscountCurve:
    rates = np.array(_rates(quotes), dtype=np.float64)
    if not rates.size:
        raise InputError("found no rates: send deposits, FRAs, futures or swaps", "swaps")
    _require_convexities(quotes.futures, rules.valuation_date)
    terms = QuoteTerms(
        tuple([point.term for point in quotes.deposits]),
        tuple([point.term for point in quotes.swaps]),
        tuple([(fra.start, fra.end) for fra in quotes.fras]),
        tuple([(future.start, future.end) for future in quotes.futures]),
    )
    layout = lay_out(terms, rules, END if discount else PAYMENT)
    rates, discount_nodes = rates[layout.order], discount.nodes if discount else _NO_NODES
    nodes, solved = bootstrap(layout.times, layout.coupons, layout.offsets, rates, discount_nodes)
    if solved < rates.size:
        field, position, label = layout.names[solved]
        raise CalibrationError(
            f"no forward rate within ±{MAX_FORWARD_RATE:.0%} fits {rates[solved]:g} at {label}: "
            "check it against the shorter rates, and that all are decimals",
            *(field, position, "price" if field == "futures" else "rate"),
        )
    nodes.flags.writeable = False
    return DiscountCurve(nodes, float(layout.times[-1]), _notices(quotes, rules, layout, discount is not None))


def _notices(quotes: ParRates, rules: QuoteRules, layout: Layout, is_forward: bool) -> tuple[Notice, ...]:
    dated, dated_swaps, dated_simple = layout.dated, "swaps" in layout.dated, layout.dated - {"swaps"}
    needless = {
        "fixed_frequency": quotes.fixed_frequency and not quotes.swaps,
        "fixed_day_count": quotes.fixed_day_count and not dated_swaps,
        "float_frequency": quotes.float_frequency and not (quotes.swaps and (is_forward or rules.payment_lag_days)),
        "payment_lag_days": quotes.payment_lag_days and not dated_swaps,
        "deposit_day_count": quotes.deposit_day_count and not dated_simple,
        "calendar": not dated and calendar_named(quotes.calendar or "weekends").has_holidays,
        "spot_days": not dated and quotes.spot_days not in (None, 0, SPOT_DAYS),
    }
    notices = []
    if unused := [field for field, is_needless in needless.items() if is_needless]:
        message = f"no quote depends on {', '.join(unused)}: a term given as a number has no dates"
        notices.append(Notice("conventions_not_used", f"{message}, and a discount curve's floating legs are at par"))
    if any(0 < (future.convexity_bp or 0) < _LEAST_LIKELY_CONVEXITY_BP for future in quotes.futures):
        notices.append(Notice("suspicious_unit", "a convexity_bp is nearly 0: it is in basis points, not a decimal"))
    return tuple(notices)


def _require_convexities(futures: Sequence[FutureQuote], today: date | None) -> None:
    for place, future in enumerate(futures):
        if future.convexity_bp is None and today and year_fraction(today, future.start) > _CONVEXITY_FREE_YEARS:
            raise InputError(
                f"the future of {future.start} starts in over a year, where its rate lies above the forward rate: "
                "send that gap as convexity_bp, or 0 if the price is already adjusted",
                *("futures", place, "convexity_bp"),
            )
