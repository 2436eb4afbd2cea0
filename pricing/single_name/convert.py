"""Converts between quoted spread, upfront and price, by the market's convention of a flat hazard rate."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

import numpy as np
from annotated_types import Len

from pricing.credit.flat_quotes import spread_of, upfront_of
from pricing.credit.quotation import Quotation, quote_warnings
from pricing.credit.quoted_amounts import (
    Accrued,
    CashSettlement,
    CleanPrice,
    CleanUpfront,
    MaturityDate,
    QuotedSpreadBp,
    RiskyAnnuity,
    UpfrontAmount,
    no_par_spread,
)
from pricing.credit.schedule_table import DistinctSchedules, ScheduleTable, float_column
from pricing.credit.terms import Convention, Maturity
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import STANDARD_CONVENTION, PremiumSchedule, premium_schedule
from pricing.errors import Located
from pricing.fields import ByColumn, Form, Identifier, Notional
from pricing.numerics import BASIS_POINT, Checkpoint, IntArray, never_stop
from pricing.results import Diagnostics, Result
from pricing.rows import Rows

MAX_QUOTES = 100_000


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsQuote(Quotation):
    """A contract, and exactly one of `quoted_spread_bp`, `upfront` and `price`."""

    maturity: Maturity
    id: Annotated[Identifier | None, "A label, which is echoed."] = None
    notional: Annotated[Notional, "Notional, in money."] = 1.0
    convention: Convention = STANDARD_CONVENTION


@dataclass(frozen=True, slots=True, kw_only=True)
class ConvertedQuote(Result):
    """One quote in all its forms."""

    id: Annotated[str | None, "The quote's label, if it has one."]
    quoted_spread_bp: QuotedSpreadBp
    upfront: CleanUpfront
    price: CleanPrice
    hazard_rate: Annotated[float, "The flat default intensity per year, as a decimal."]
    upfront_amount: UpfrontAmount
    accrued: Accrued
    cash_settlement: CashSettlement
    risky_annuity: RiskyAnnuity
    maturity_date: MaturityDate


@dataclass(frozen=True, slots=True)
class ConversionDiagnostics(Diagnostics):
    """How quotes were converted."""

    repricing_error: Annotated[float, "Largest repricing error of any quote, as a decimal share of notional."]


@Form("ConversionResponse")
@dataclass(frozen=True, slots=True)
class ConversionResult(Result):
    """Converted quotes."""

    quotes: Annotated[Rows[ConvertedQuote], "The quotes, in request order."]
    diagnostics: ConversionDiagnostics


def convert_quotes(
    quotes: Annotated[Sequence[CdsQuote], Len(1, MAX_QUOTES), ByColumn(), "The quotes."],
    market: Annotated[DiscountMarket, Form("QuoteMarket")],
    *,
    checkpoint: Checkpoint = never_stop,
) -> ConversionResult:
    """Each quote as a quoted spread, an upfront and a price. The first that no hazard rate fits is refused."""
    with Located("market", "discount_curve"):
        discount = market.discount_curve.build(market.valuation_date)
    quotes = Rows.of(CdsQuote, quotes)
    schedules, rows = _contracts(quotes, market.valuation_date, checkpoint)
    table = ScheduleTable(schedules, discount)
    given = np.array([float_column(column) for column in (quotes.quoted_spread_bp, quotes.upfront, quotes.price)])
    coupons_bp, recoveries, notionals = map(float_column, (quotes.coupon_bp, quotes.recovery, quotes.notional))
    # A quoted spread is the coupon of a contract with no upfront.
    running = np.where(np.isnan(given[0]), coupons_bp, given[0]) * BASIS_POINT
    paid = np.nan_to_num(given[1]) + np.nan_to_num(1 - given[2] / 100)
    fits = table.flat_fits(rows, np.column_stack((running, paid, recoveries, 0 * paid)), discount, checkpoint)
    amounts = table.amounts(rows, fits[2:4], notionals, coupons_bp)
    is_unsound = np.isnan(fits[0] + amounts.par_spread_bp) | (np.isnan(given).sum(axis=0) != 2) | (recoveries == 1)
    for place in np.flatnonzero(is_unsound).tolist():
        with Located("quotes", place):
            pillar = quotes[place].pillar(quotes.maturity[place], schedules[rows[place]])
            for conversion in (upfront_of, spread_of):  # one raises, with the range that would work
                conversion(pillar, recoveries[place], discount)
            raise no_par_spread()

    found = (amounts.par_spread_bp, amounts.upfront, 100 * (1 - amounts.upfront))
    spreads, upfronts, prices = np.where(np.isnan(given), found, given)
    columns = {
        "id": quotes.id,
        "quoted_spread_bp": spreads,
        "upfront": upfronts,
        "price": prices,
        "hazard_rate": fits[0],
        "upfront_amount": upfronts * notionals,
        "accrued": amounts.accrued,
        "cash_settlement": upfronts * notionals - amounts.accrued,
        "risky_annuity": amounts.risky_annuity,
        "maturity_date": table.maturity_dates(rows),
    }
    error = float(abs(fits[1]).max(initial=0.0))
    warnings = list({w.code: w for schedule in reversed(schedules) for w in schedule.warnings}.values())
    warnings += quote_warnings(quotes) + discount.warnings(float(table.maturity_times.max(initial=0.0)))
    diagnostics = ConversionDiagnostics(error, method="flat_hazard_rate", warnings=warnings)
    return ConversionResult(Rows(ConvertedQuote, columns), diagnostics)


def _contracts(
    quotes: Rows[CdsQuote], today: date | None, checkpoint: Checkpoint
) -> tuple[list[PremiumSchedule], IntArray]:
    """Return the distinct schedules, and the place of each quote's among them."""
    keys: Sequence[Hashable] = quotes.maturity
    if quotes.convention.count(quotes.convention[0]) < len(keys):
        keys = list(zip(quotes.maturity, map(id, quotes.convention), strict=True))  # equal ones mostly are one object
    distinct, rows = DistinctSchedules(checkpoint), {}
    for place, key in enumerate(keys):
        if key not in rows:
            with Located("quotes", place):
                rows[key] = distinct.row(premium_schedule(quotes.maturity[place], quotes.convention[place], today))
    return distinct.schedules, np.array(list(map(rows.__getitem__, keys)))
