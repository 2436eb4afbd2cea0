"""Converts between quoted spread, upfront and price, by the market's convention of a flat hazard rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np
from annotated_types import Len

from pricing.credit.bootstrap import fit_flat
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
from pricing.credit.schedule_table import DistinctSchedules, ScheduleTable
from pricing.credit.terms import Convention, Maturity
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention, premium_schedule
from pricing.dates.terms import Term
from pricing.errors import Located
from pricing.fields import Form, Identifier, Notional
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Diagnostics, Result
from pricing.rows import Rows

MAX_QUOTES = 100_000
_PASSES_PER_FIT = 10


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
    quotes: Annotated[Sequence[CdsQuote], Len(1, MAX_QUOTES), "The quotes."],
    market: Annotated[DiscountMarket, Form("QuoteMarket")],
    *,
    checkpoint: Checkpoint = never_stop,
) -> ConversionResult:
    """Each quote as a quoted spread, an upfront and a price. The first that no hazard rate fits is refused."""
    with Located("market", "discount_curve"):
        discount = market.discount_curve.build(market.valuation_date)
    distinct, row_list, pillars = DistinctSchedules(checkpoint), [], []

    @cache
    def row(maturity: Term, convention: CdsConvention) -> int:
        return distinct.row(premium_schedule(maturity, convention, market.valuation_date))

    for place, quote in enumerate(quotes):
        with Located("quotes", place):
            row_list.append(row(quote.maturity, quote.convention))
            pillars.append(quote.pillar(quote.maturity, distinct.schedules[row_list[-1]]))
    table, rows = ScheduleTable(distinct.schedules, discount), np.array(row_list, dtype=np.int64)
    numbers = [
        (
            p.coupon if p.quoted_spread is None else p.quoted_spread,
            p.upfront or 0.0,
            q.recovery,
            q.notional,
            q.coupon_bp,
        )
        for q, p in zip(quotes, pillars, strict=True)
    ]
    coupons, upfronts, recoveries, notionals, coupons_bp = np.array(numbers, dtype=np.float64).reshape(-1, 5).T

    fits = np.empty((4, rows.size))
    for block in table.blocks(rows.size, discount.times.size, _PASSES_PER_FIT):
        checkpoint()
        fits[:, block] = fit_flat(table, rows[block], coupons[block], upfronts[block], recoveries[block], discount)
    amounts = table.amounts(rows, fits[2:], notionals, coupons_bp)
    for place in np.flatnonzero(np.isnan(fits[0] + amounts.par_spread_bp)).tolist():
        with Located("quotes", place):
            for conversion in (upfront_of, spread_of):  # one raises, with the range that would work
                conversion(pillars[place], quotes[place].recovery, discount)
            raise no_par_spread()

    given = np.array([(q.quoted_spread_bp, q.upfront, q.price) for q in quotes], dtype=np.float64).reshape(-1, 3).T
    found = (amounts.par_spread_bp, amounts.upfront, 100 * (1 - amounts.upfront))
    spreads, upfronts, prices = np.where(np.isnan(given), found, given)
    columns = {
        "id": [quote.id for quote in quotes],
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
    warnings = list({w.code: w for schedule in reversed(distinct.schedules) for w in schedule.warnings}.values())
    warnings += quote_warnings(quotes) + discount.warnings(float(table.maturity_times.max(initial=0.0)))
    diagnostics = ConversionDiagnostics(error, method="flat_hazard_rate", warnings=warnings)
    return ConversionResult(Rows(ConvertedQuote, columns), diagnostics)
