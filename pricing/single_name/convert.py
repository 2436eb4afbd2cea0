"""Converts between quoted spread, upfront and price, by the market's convention of a flat hazard rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np

from pricing.checks import require_positive
from pricing.credit.bootstrap import fit_flat
from pricing.credit.flat_quotes import spread_of, upfront_of
from pricing.credit.quotation import Quotation, quote_warnings
from pricing.credit.quoted_amounts import no_par_spread
from pricing.credit.schedule_table import DistinctSchedules, ScheduleTable
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention, premium_schedule
from pricing.dates.terms import Term
from pricing.errors import Located, Notice
from pricing.numerics import Checkpoint, FloatArray, never_stop
from pricing.results import Result

_PASSES_PER_FIT = 10


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsQuote(Quotation):
    """A quote for one contract."""

    maturity: Term
    id: str | None = None
    notional: float = 1.0
    convention: CdsConvention = STANDARD_CONVENTION


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class ConvertedQuotes(Result):
    """Each quote in all its forms, a column for each field; see `Valuation` for units and signs."""

    id: list[str | None]
    quoted_spread_bp: FloatArray
    upfront: FloatArray
    price: FloatArray
    hazard_rate: FloatArray
    upfront_amount: FloatArray
    accrued: FloatArray
    cash_settlement: FloatArray
    risky_annuity: FloatArray
    maturity_date: list[date | None]


@dataclass(frozen=True, slots=True)
class ConversionDiagnostics(Result):
    """`repricing_error` is the largest of any quote, as a share of notional."""

    method: str
    warnings: Sequence[Notice]
    repricing_error: float


@dataclass(frozen=True, slots=True)
class ConversionResult(Result):
    """The quotes, in the order given."""

    quotes: ConvertedQuotes
    diagnostics: ConversionDiagnostics


def convert_quotes(
    quotes: Sequence[CdsQuote], market: DiscountMarket, *, checkpoint: Checkpoint = never_stop
) -> ConversionResult:
    """Give each quote as a quoted spread, an upfront and a price. The first that no hazard rate fits raises."""
    with Located("market", "discount_curve"):
        discount = market.discount_curve.build(market.valuation_date)
    distinct, row_list, pillars = DistinctSchedules(checkpoint), [], []

    @cache
    def row(maturity: Term, convention: CdsConvention) -> int:
        return distinct.row(premium_schedule(maturity, convention, market.valuation_date))

    for place, quote in enumerate(quotes):
        with Located("quotes", place):
            require_positive(quote.notional, "notional")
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
    columns = ConvertedQuotes(
        id=[quote.id for quote in quotes],
        quoted_spread_bp=spreads,
        upfront=upfronts,
        price=prices,
        hazard_rate=fits[0],
        upfront_amount=upfronts * notionals,
        accrued=amounts.accrued,
        cash_settlement=upfronts * notionals - amounts.accrued,
        risky_annuity=amounts.risky_annuity,
        maturity_date=table.maturity_dates(rows),
    )
    error = float(abs(fits[1]).max(initial=0.0))
    warnings = list({w.code: w for schedule in reversed(distinct.schedules) for w in schedule.warnings}.values())
    warnings += quote_warnings(quotes) + discount.warnings(float(table.maturity_times.max(initial=0.0)))
    return ConversionResult(columns, ConversionDiagnostics("flat_hazard_rate", warnings, error))
