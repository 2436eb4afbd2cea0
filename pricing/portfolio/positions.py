"""Rated positions, and what each is worth at the horizon in every rating and in default."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

import numpy as np
from annotated_types import Interval, MaxLen
from numpy.typing import NDArray

from pricing.credit.ratings import MAX_RATINGS, is_default, is_withdrawn
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.terms import MAX_YEARS, Frequency, periods_per_year
from pricing.errors import InputError, Located, Notice
from pricing.fields import Fraction, Identifier, Money, SignedMoney
from pricing.numerics import Checkpoint, FloatArray
from pricing.portfolio.columns import flags, label_groups, numbers
from pricing.portfolio.loans import PortfolioEntry
from pricing.rows import Rows

_LOAN_TERMS = ("exposure", "coupon_rate", "maturity_years", "recovery")
_HIGH_COUPON = 0.3  # hardly any loan pays more, so likely a coupon in per cent
_PAID = 1e-9  # of a period: a coupon this near today has been paid
_BLOCK_POSITIONS = 500  # with up to 1,200 coupons each


@dataclass(frozen=True, kw_only=True)
class RatedPosition(PortfolioEntry):
    """A position with its `values`, or a fixed-rate loan with the terms from which they are found."""

    rating: Annotated[Identifier, "Today's rating: one of the matrix's rows."]
    values: Annotated[
        Sequence[SignedMoney] | None,
        MaxLen(MAX_RATINGS + 1),
        "The worth at the horizon in each surviving rating and, last, in default, in money.",
    ] = None
    exposure: Annotated[Money | None, "In place of `values`: the loan's principal, in money."] = None
    coupon_rate: Annotated[Fraction | None, "Its fixed coupon per year, as a decimal (0.05 is 5%)."] = None
    maturity_years: Annotated[float | None, Interval(ge=1e-6, le=MAX_YEARS), "Its maturity, in years from today."] = (
        None
    )
    frequency: Annotated[Frequency, "How often its coupons are paid, counted back from maturity."] = "annual"
    recovery: Annotated[Fraction | None, "The share of its principal recovered, as a decimal."] = None


@dataclass(frozen=True, slots=True)
class RatingCurve:
    """The curve on which a rating's promised payments are discounted at the horizon."""

    rating: Annotated[Identifier, "One of the matrix's rows."]
    discount_curve: Annotated[DiscountQuotes, "Rates with the rating's spread; terms count from the horizon."]


def horizon_values(
    portfolio: Rows[RatedPosition],
    ratings: Sequence[str],
    rating_curves: Sequence[RatingCurve],
    horizon_years: float,
    horizon_date: date | None,
    checkpoint: Checkpoint,
) -> tuple[FloatArray, FloatArray, list[Notice]]:
    """The values by position and rating, the principal of those that are revalued, and any warnings."""
    terms = np.array([numbers(getattr(portfolio, field)) for field in _LOAN_TERMS])
    valued = flags(portfolio.values)
    _require_one_form(portfolio, valued, ~np.isnan(terms), len(ratings) + 1)
    values, principal = np.zeros((len(portfolio), len(ratings) + 1)), np.nan_to_num(terms[0])
    if valued.any():
        values[valued] = list(filter(None, portfolio.values))
    if valued.all():
        idle = rating_curves or horizon_date or horizon_years != 1
        message = "every position gives its values, so rating_curves and the horizon play no part"
        return values, principal, [Notice("fields_not_used", message)] if idle else []

    curves = _built(rating_curves, ratings, horizon_date)
    loans = np.flatnonzero(~valued)
    coupons, maturities, recoveries = terms[1:, loans]
    frequencies, places = label_groups(portfolio.frequency)
    periods = np.array(list(map(periods_per_year, frequencies)))[places[loans]]
    for first in range(0, len(loans), _BLOCK_POSITIONS):
        checkpoint()
        block = slice(first, first + _BLOCK_POSITIONS)
        values[loans[block], :-1] = _worth(coupons[block], maturities[block], periods[block], horizon_years, curves)
    values[loans, -1] = recoveries
    values[loans] *= principal[loans, None]
    longest = float(maturities.max()) - horizon_years
    warnings = [
        w for name, curve in zip(ratings, curves, strict=True) for w in curve.warnings(longest, f"rating {name}")
    ]
    if high := np.sum(coupons > _HIGH_COUPON):
        warnings.append(Notice("suspicious_unit", f"{high:,} of the coupon rates are above 30%: 0.5% is 0.005"))
    return values, principal, warnings


def _require_one_form(
    portfolio: Rows[RatedPosition], valued: NDArray[np.bool_], has_terms: NDArray[np.bool_], width: int
) -> None:
    """Refuse a position unless it gives either all its values or all of a loan's terms."""
    for index, values in enumerate(portfolio.values):
        if values and len(values) != width:
            message = f"found {len(values)} values: send {width}, one for each surviving rating and a last for default"
            raise InputError(message, "portfolio", index, "values")
        # Bought protection also gains as the rating falls, but most of all in the last step, to default.
        if values and 0 < values[0] < values[-1] and values[1] - values[0] > abs(values[-1] - values[-2]):
            message = "the first value is far below the others, as a bond's in default: list them from best to worst"
            raise InputError(f"{message}, with default last", "portfolio", index, "values")
    loan_fields = dict(zip(_LOAN_TERMS, has_terms, strict=True))
    loan_fields["frequency"] = np.array(portfolio.frequency) != "annual"
    loan_fields["recovery_standard_deviation"] = flags(portfolio.recovery_standard_deviation)
    for field, given in loan_fields.items():
        for index in np.flatnonzero(valued & given)[:1].tolist():
            raise InputError("the values already say what this is worth: remove it, or them", "portfolio", index, field)
    for index, term in np.argwhere((~valued & ~has_terms).T)[:1].tolist():
        message = f"send the position's values, or all of {', '.join(_LOAN_TERMS)} to have it revalued"
        raise InputError(message, "portfolio", index, _LOAN_TERMS[term] if term else "values")


def _built(rating_curves: Sequence[RatingCurve], ratings: Sequence[str], today: date | None) -> list[DiscountCurve]:
    curves = {}
    for index, each in enumerate(rating_curves):
        if each.rating not in ratings and (is_default(each.rating) or is_withdrawn(each.rating)):
            continue  # a loan in default is worth its recovery, and withdrawals are shared out
        if each.rating not in ratings or each.rating in curves:
            message = f"found {each.rating!r}: send one curve for each of {', '.join(ratings)}"
            raise InputError(message, "rating_curves", index, "rating")
        with Located("rating_curves", index, "discount_curve"):
            curves[each.rating] = each.discount_curve.build(today)
    if missing := [rating for rating in ratings if rating not in curves]:
        raise InputError(f"loans are revalued on a curve for each rating: send one for {missing[0]!r}", "rating_curves")
    return [curves[rating] for rating in ratings]


def _worth(
    coupons: FloatArray, maturities: FloatArray, periods: FloatArray, horizon: float, curves: list[DiscountCurve]
) -> FloatArray:
    """What a principal of 1 is paid up to the horizon, plus the rest discounted to it, by loan and rating."""
    payments = np.ceil(maturities * periods - _PAID).astype(np.int64)
    loans = np.repeat(np.arange(len(payments)), payments)
    starts = np.cumsum(payments) - payments
    earlier = np.arange(len(loans)) - starts[loans]
    times = (maturities[loans] - earlier / periods[loans] - horizon).clip(min=0.0)
    amounts = (coupons / periods)[loans] + (earlier == 0)
    return np.column_stack([np.add.reduceat(amounts * curve.discount(times), starts) for curve in curves])
