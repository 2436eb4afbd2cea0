"""Rated positions, and what each is worth at the horizon in every rating and in default."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter

import numpy as np

from pricing.checks import require_between
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.terms import MAX_YEARS, Frequency, periods_per_year
from pricing.errors import InputError, Located, Notice
from pricing.numerics import Checkpoint, FloatArray
from pricing.portfolio.loans import EXPOSURE_RANGE

HORIZON_RANGE = (0.001, 30.0)

_TERM_RANGES = {
    "exposure": (0.0, EXPOSURE_RANGE[1]),
    "coupon_rate": (0.0, 1.0),
    "maturity_years": (1e-6, MAX_YEARS),
    "recovery": (0.0, 1.0),
}
_terms, _NO_TERMS = attrgetter(*_TERM_RANGES), (None,) * len(_TERM_RANGES)
_HIGH_COUPON = 0.3  # hardly any loan pays more, so likely a coupon in per cent
_PAID = 1e-9  # of a period: a coupon this near today has been paid
_BLOCK_POSITIONS = 500  # with up to 1,200 coupons each


@dataclass(frozen=True, kw_only=True)
class RatedPosition:
    """`count` equal positions, each with its own borrower, or one of those with a `borrower`, which migrate together.

    `values` is the worth at the horizon in each rating, and lastly in default. In its place, a fixed-rate loan gives
    its `exposure` (the principal), `coupon_rate`, `maturity_years` from today and `recovery`.
    """

    rating: str
    values: Sequence[float] | None = None
    correlation: float | None = None
    count: int = 1
    id: str | None = None
    segment: str | None = None
    borrower: str | None = None
    factor_loadings: Sequence[float] | None = None
    exposure: float | None = None
    coupon_rate: float | None = None
    maturity_years: float | None = None
    frequency: Frequency = "annual"
    recovery: float | None = None
    recovery_standard_deviation: float | None = 0.0


@dataclass(frozen=True, slots=True)
class RatingCurve:
    """The curve on which a rating's promised payments are discounted at the horizon, from which its terms count."""

    rating: str
    discount_curve: DiscountQuotes


def horizon_values(
    portfolio: Sequence[RatedPosition],
    ratings: Sequence[str],
    rating_curves: Sequence[RatingCurve],
    horizon_years: float,
    horizon_date: date | None,
    checkpoint: Checkpoint,
) -> tuple[FloatArray, FloatArray, list[Notice]]:
    """The values by position and rating, the principal of those that are revalued, and any warnings."""
    require_between(horizon_years, *HORIZON_RANGE, "horizon_years")
    values, principal = np.zeros((len(portfolio), len(ratings) + 1)), np.zeros(len(portfolio))
    loans = [index for index, position in enumerate(portfolio) if _is_loan(position, index, len(ratings) + 1)]
    if len(loans) < len(portfolio):
        valued = np.setdiff1d(np.arange(len(portfolio)), loans)
        values[valued] = [position.values for position in portfolio if position.values]
    for index, place in np.argwhere(~(np.abs(values) <= EXPOSURE_RANGE[1]))[:1].tolist():
        require_between(
            values[index, place], -EXPOSURE_RANGE[1], EXPOSURE_RANGE[1], "portfolio", index, "values", place
        )
    if not loans:
        idle = rating_curves or horizon_date or horizon_years != 1
        message = "every position gives its values, so rating_curves and the horizon play no part"
        return values, principal, [Notice("fields_not_used", message)] if idle else []

    curves = _built(rating_curves, ratings, horizon_date)
    terms = [_terms(portfolio[index]) for index in loans]
    principal[loans], coupons, maturities, recoveries = np.array(terms, dtype=np.float64).T
    periods = np.array([periods_per_year(portfolio[index].frequency) for index in loans])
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


def _is_loan(position: RatedPosition, index: int, width: int) -> bool:
    """Whether a position gives a loan's terms, which must then be whole, in place of its values."""
    if position.values:
        if len(position.values) != width:
            message = f"found {len(position.values)} values: send {width}, one for each rating and a last for default"
            raise InputError(message, "portfolio", index, "values")
        if _terms(position) != _NO_TERMS or position.recovery_standard_deviation or position.frequency != "annual":
            given = [field for field in _TERM_RANGES if getattr(position, field) is not None]
            field = [*given, "recovery_standard_deviation" if position.frequency == "annual" else "frequency"][0]
            raise InputError("the values already say what this is worth: remove it, or them", "portfolio", index, field)
        return False
    for field, (low, high) in _TERM_RANGES.items():
        if (value := getattr(position, field)) is None:
            message = f"send the position's values, or all of {', '.join(_TERM_RANGES)} to have it revalued"
            raise InputError(message, "portfolio", index, "values" if field == "exposure" else field)
        require_between(value, low, high, "portfolio", index, field)
    return True


def _built(rating_curves: Sequence[RatingCurve], ratings: Sequence[str], today: date | None) -> list[DiscountCurve]:
    curves = {}
    for index, each in enumerate(rating_curves):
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
