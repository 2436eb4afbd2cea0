"""Credit curves from ratings: a table of cumulative default rates, or a one-year migration matrix."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Len

from pricing.credit.quotes import (
    CurveContext,
    DefaultProbabilities,
    FittedCurve,
    ProbabilityPoint,
    bucket_years,
    risk_neutral,
)
from pricing.credit.quotes.fitted import SharpeRatio
from pricing.credit.terms import Recovery
from pricing.curves.piecewise import CreditCurve
from pricing.dates.terms import MAX_YEARS, Term
from pricing.errors import InputError, Notice, PricingError
from pricing.fields import Form, Fraction, Identifier
from pricing.numerics import FloatArray

ROW_SUM_TOLERANCE = 1e-3
MAX_RATINGS = 100
MAX_RATING_TERMS = 200

_Rating = Annotated[Identifier, "The name's rating today, as one of the rows calls it."]


@dataclass(frozen=True, slots=True)
class RatingRow:
    """One rating's row of a table."""

    rating: Annotated[Identifier, "The rating's name."]
    probabilities: Annotated[Sequence[Fraction], Len(1, MAX_RATING_TERMS), "One for each column, as decimals."]


@Form(tag="rating_table")
@dataclass(frozen=True, slots=True, kw_only=True)
class RatingTable:
    """A table of cumulative default probabilities by rating."""

    rating: _Rating
    terms: Annotated[Sequence[Term], Len(1, MAX_RATING_TERMS), "The term of each column."]
    rows: Annotated[Sequence[RatingRow], Len(1, MAX_RATINGS), "Default probabilities by term."]
    recovery: Recovery
    sharpe_ratio: SharpeRatio = None

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve through the row of `rating`."""
        place = _checked_place(self.rating, self.rows, len(self.terms), "one for each term")
        points = list(map(ProbabilityPoint, self.terms, self.rows[place].probabilities))
        try:
            return DefaultProbabilities(points, self.recovery, self.sharpe_ratio).build(context)
        except PricingError as error:
            if error.path[0] == "points":
                in_row = error.path[-1] == "probability"
                error.path = (*(("rows", place, "probabilities") if in_row else ("terms",)), *error.path[1:2])
            raise


@Form(tag="migration_matrix")
@dataclass(frozen=True, slots=True, kw_only=True)
class MigrationMatrix:
    """A one-year rating migration matrix, applied year after year."""

    rating: _Rating
    rows: Annotated[
        Sequence[RatingRow],
        Len(1, MAX_RATINGS),
        "Probabilities of moving to each row's rating and, last, to default, whose own row is optional.",
    ]
    recovery: Recovery
    sharpe_ratio: SharpeRatio = None

    def build(self, context: CurveContext) -> FittedCurve:
        """The Markov chain's survival at each whole year, with a flat hazard rate within the year."""
        place, matrix, warnings = migration_probabilities(self.rows, self.rating)
        alive, hazard_rates = np.eye(len(matrix))[place], []
        for year in range(MAX_YEARS):
            moved = (alive[:, None] * matrix).sum(axis=0)
            alive, defaulted = moved[:-1], float(moved[-1])
            if not (alive.any() and defaulted < 1):
                message = f"default is certain by year {year + 1}, which no hazard rate gives: send less than 1"
                raise InputError(message, "rows")
            hazard_rates.append(-math.log1p(-defaulted))
            alive = alive / alive.sum()
        curve = CreditCurve.from_hazard_rates(np.arange(1, MAX_YEARS + 1), hazard_rates, self.recovery)
        fitted = FittedCurve(curve, "migration_matrix", bucket_years(curve), warnings=warnings)
        return risk_neutral(fitted, self.sharpe_ratio)


def migration_probabilities(rows: Sequence[RatingRow], rating: str) -> tuple[int, FloatArray, list[Notice]]:
    """The place of `rating`, and a row that adds up to 1 for each rating but default. Errors lead to the arguments."""
    last = list(rows[-1].probabilities) if rows else []
    has_default_row = len(rows) > 1 and last == [0] * (len(rows) - 1) + [1]
    count = len(rows) - has_default_row
    place = _checked_place(rating, rows, count + 1, "one for each row's rating and a last for default")
    if place == count:
        raise InputError(f"{rating!r} is the state of default: send a rating that survives", "rating")
    matrix = np.array([row.probabilities for row in rows[:count]], dtype=np.float64)
    gaps = 1 - matrix.sum(axis=1)
    worst = int(np.where(matrix.diagonal() + gaps < -1e-12, np.inf, abs(gaps)).argmax())
    if abs(gaps[worst]) > ROW_SUM_TOLERANCE + 1e-12 or matrix[worst, worst] + gaps[worst] < -1e-12:
        raise InputError(
            f"the {rows[worst].rating} row adds up to {1 - gaps[worst]:.6g}: send one that adds up to 1, with any "
            "withdrawn ratings shared out",
            *("rows", worst, "probabilities"),
        )
    np.fill_diagonal(matrix, (matrix.diagonal() + gaps).clip(min=0.0))
    if abs(gaps[worst]) < 1e-9:
        return place, matrix, []
    message = f"rows miss 1 by up to {abs(gaps[worst]):.2g}: keeping a rating is taken as 1 less the other moves"
    return place, matrix, [Notice("migration_rows_rounded", message)]


def _checked_place(rating: str, rows: Sequence[RatingRow], width: int, layout: str) -> int:
    places: dict[str, int] = {}
    for place, row in enumerate(rows):
        if places.setdefault(row.rating, place) != place:
            raise InputError(f"{row.rating!r} has two rows: keep one", "rows", place, "rating", code="duplicate_id")
        if len(row.probabilities) != width:
            message = f"found {len(row.probabilities)} probabilities: send {width}, {layout}"
            raise InputError(message, "rows", place, "probabilities")
    if rating not in places:
        raise InputError(f"{rating!r} has no row: send one of {', '.join(places)}", "rating")
    return places[rating]
