"""Credit curves from ratings: a table of cumulative default rates, or a one-year migration matrix."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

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
from pricing.errors import InputError, Located, Notice, PricingError
from pricing.fields import Form, Fraction, Identifier
from pricing.numerics import FloatArray

ROW_SUM_TOLERANCE = 1e-3
MAX_RATINGS = 100
MAX_RATING_TERMS = 200

_DEFAULT_LABELS = frozenset(("D", "SD", "RD", "DSD", "SDD", "DEF", "DFLT", "DEFAULT", "DEFAULTS", "DEFAULTED"))
_WITHDRAWN_LABELS = frozenset(("NR", "WR", "WD", "NRWR", "WRNR", "WITHDRAWN", "NOTRATED", "UNRATED", "RATINGWITHDRAWN"))
_ORDER_YEARS = 10
_DISORDER_RATIO, _DISORDER_GAP = 2.0, 0.005
"""Observed matrices have small inversions. A rating is out of place if it defaults this much more than a later one."""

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
        with Located("rows"):
            _check_rows(self.rows, len(self.terms), "one for each term")
        place = _place_of(self.rating, [row.rating for row in self.rows])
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
        "Probabilities of moving to each row's rating. One more column is default or, if a row such as D is default, "
        "withdrawn ratings. Those, like a row NR or WR, are shared out in proportion.",
    ]
    recovery: Recovery
    sharpe_ratio: SharpeRatio = None

    def build(self, context: CurveContext) -> FittedCurve:
        """The Markov chain's survival at each whole year, with a flat hazard rate within the year."""
        with Located("rows"):
            ratings, matrix, warnings = read_migration(self.rows)
        alive, hazard_rates = np.eye(len(matrix))[_place_of(self.rating, ratings)], []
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


class Migration(NamedTuple):
    """The ratings that survive, in the order sent. Each has a row with a column for each, and a last for default."""

    ratings: list[str]
    probabilities: FloatArray
    warnings: list[Notice]

    def require_best_first(self) -> None:
        """Refuse ratings that do not run from best to worst, judged by their default probabilities over ten years."""
        defaulted = 1 - np.linalg.matrix_power(self.probabilities[:, :-1], _ORDER_YEARS).sum(axis=1)
        riskiest_so_far = np.maximum.accumulate(defaulted)
        is_reversed = self.probabilities[0, -1] > self.probabilities[-1, -1]
        if is_reversed or (riskiest_so_far > _DISORDER_RATIO * defaulted + _DISORDER_GAP).any():
            by_risk = ", ".join(self.ratings[place] for place in defaulted.argsort(kind="stable"))
            raise InputError(
                "a rating is listed before one that defaults far less often: list the rows, their columns and any "
                f"`values` from best to worst, with default last. By their defaults, the order is {by_risk}"
            )


def is_default(label: str) -> bool:
    """Whether a rating's label is one that the agencies use for default, such as D or SD."""
    return _letters(label) in _DEFAULT_LABELS


def is_withdrawn(label: str) -> bool:
    """Whether a rating's label is one that the agencies use for a withdrawn rating, such as NR or WR."""
    return _letters(label) in _WITHDRAWN_LABELS


def read_migration(rows: Sequence[RatingRow]) -> Migration:
    """Read a one-period matrix in which default is final, and share out withdrawn ratings. Errors lead into `rows`."""
    width = len(rows[0].probabilities)
    if width == len(rows) + 2:
        raise InputError(
            "two columns have no row, and either may be default or withdrawn ratings: add rows D and NR, in the order "
            "of their columns, each with a 1 in its own column",
            *(0, "probabilities"),
        )
    _check_rows(rows, len(rows) + (width != len(rows)), "one for each row's rating and, unless that is a row, default")
    labels, matrix = [row.rating for row in rows], np.array([row.probabilities for row in rows], dtype=np.float64)
    surviving, defaults = _states(labels, matrix)
    warnings = _round_rows(labels, matrix, surviving)
    kept = np.column_stack((matrix[np.ix_(surviving, surviving)], matrix[np.ix_(surviving, defaults)].sum(axis=1)))
    if len(surviving) + len(defaults) < width:
        rated = kept.sum(axis=1)
        if not rated.all():
            message = "every one of these ratings is withdrawn, which says nothing of default: leave the rating out"
            raise InputError(message, surviving[int(rated.argmin())], "probabilities")
        kept /= rated[:, None]
    return Migration([labels[place] for place in surviving], kept, warnings)


def _states(labels: Sequence[str], matrix: FloatArray) -> tuple[list[int], list[int]]:
    """Return the columns of the ratings that survive, and those of default. Any others are withdrawn ratings."""
    count, is_square = len(labels), matrix.shape[0] == matrix.shape[1]
    moves = matrix * (1 - np.eye(*matrix.shape))
    is_final = moves.sum(axis=1) == 0
    withdrawn = [place for place, label in enumerate(labels) if is_withdrawn(label)]
    defaults = [place for place, label in enumerate(labels) if is_default(label)]
    if not is_square and all(len(_letters(label)) == 1 for label in labels):  # D may be a grade, as in A to E
        defaults = [place for place in defaults if is_final[place]]
    if not defaults and is_square:
        if count == 1 or not is_final[-1] or count - 1 in withdrawn:
            message = f"found {count} probabilities and no row for default: add a last column for it, or call its row D"
            raise InputError(message, 0, "probabilities")
        defaults = [count - 1]
    if not is_square and count > 1 and np.trace(matrix, 1) > max(np.trace(matrix), count / 2):
        message = "ratings are mostly kept one column to the right, as if default came first: put its column last"
        raise InputError(message, 0, "probabilities")
    for place in withdrawn:
        if not is_square and matrix[place].argmax() == count:
            message = "the last two columns may be either way round: add a row D, in the order of the columns"
            raise InputError(message, place, "rating")
    surviving = [place for place in range(count) if place not in (*defaults, *withdrawn)]
    if not surviving:
        raise InputError("found only default and withdrawn ratings: send a row for each rating that survives")
    for place in surviving[1:]:
        if is_final[place] and moves[:, place].any():
            message = f"no name ever leaves {labels[place]!r}: call it D if it is default, or NR if it is withdrawn"
            raise InputError(message, place, "rating")
    return surviving, defaults or [count]


def _round_rows(labels: Sequence[str], matrix: FloatArray, places: Sequence[int]) -> list[Notice]:
    """Make these rows add up to 1, by changing the probability of keeping the rating."""
    largest_gap = 0.0
    for place in places:
        gap = 1 - float(matrix[place].sum())
        if abs(gap) > ROW_SUM_TOLERANCE + 1e-12 or matrix[place, place] + gap < -1e-12:
            raise InputError(
                f"the {labels[place]} row adds up to {1 - gap:.6g}: send one that adds up to 1. Withdrawn ratings go "
                "in a last column, beside a row D for default",
                *(place, "probabilities"),
            )
        matrix[place, place] = max(matrix[place, place] + gap, 0.0)
        largest_gap = max(largest_gap, abs(gap))
    message = f"rows miss 1 by up to {largest_gap:.2g}: keeping a rating is taken as 1 less the other moves"
    return [Notice("migration_rows_rounded", message)] if largest_gap >= 1e-9 else []


def _letters(label: str) -> str:
    return re.sub(r"[\W_]", "", label.upper())


def _check_rows(rows: Sequence[RatingRow], width: int, layout: str) -> None:
    seen = set()
    for place, row in enumerate(rows):
        if row.rating in seen:
            raise InputError(f"{row.rating!r} has two rows: keep one", place, "rating", code="duplicate_id")
        seen.add(row.rating)
        if (found := len(row.probabilities)) != width:
            raise InputError(f"found {found} probabilities: send {width}, {layout}", place, "probabilities")


def _place_of(rating: str, ratings: list[str]) -> int:
    if rating not in ratings:
        raise InputError(f"{rating!r} is no surviving rating with a row: send one of {', '.join(ratings)}", "rating")
    return ratings.index(rating)
