"""Mark-to-market VaR from rating migration, as in CreditMetrics (Gupton, Finger and Bhatia, 1997).

A borrower's asset value is cut at the quantiles of its row's cumulative probabilities, from default upward.
"""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

import numpy as np
from annotated_types import Interval, Len, MaxLen

from pricing.credit.ratings import MAX_RATINGS, RatingRow, migration_probabilities
from pricing.errors import InputError, LimitError, Notice, PricingError
from pricing.fields import ByColumn
from pricing.numerics import Checkpoint, FloatArray, IntArray, never_stop
from pricing.portfolio.borrowers import Entries
from pricing.portfolio.columns import numbers
from pricing.portfolio.loans import MAX_LOANS, random_recoveries, repeated_ids
from pricing.portfolio.positions import RatedPosition, RatingCurve, horizon_values
from pricing.portfolio.var import ConfidenceLevels, VarModel, VarResult, WantsContributions, measure_loss
from pricing.rows import Rows

MAX_VALUES = 2_500_000
"""The limit on positions times ratings."""


def migration_var(
    portfolio: Annotated[Sequence[RatedPosition], Len(1, MAX_LOANS), ByColumn(), "The positions."],
    migration_matrix: Annotated[
        Sequence[RatingRow],
        Len(1, MAX_RATINGS),
        "Best rating first: its probabilities of ending in each row's rating and, last, in default.",
    ],
    confidence_levels: ConfidenceLevels = (0.99, 0.999),
    model: VarModel | None = None,
    *,
    contributions: WantsContributions = False,
    rating_curves: Annotated[
        Sequence[RatingCurve], MaxLen(MAX_RATINGS), "One for each rating, if any position gives no `values`."
    ] = (),
    horizon_years: Annotated[
        float, Interval(ge=0.001, le=30), "The period of the matrix, in years, at whose end loans are revalued."
    ] = 1.0,
    horizon_date: Annotated[date | None, "The day it ends; needed by a date or tenor in a curve."] = None,
    checkpoint: Checkpoint = never_stop,
) -> VarResult:
    """The distribution of a portfolio's loss of value from changes of rating and defaults, with VaR and shortfall.

    The loss is the value with every rating unchanged, less the value reached, so upgrades are negative losses.
    """
    portfolio = Rows.of(RatedPosition, portfolio)
    matrix, warnings = _checked_matrix(migration_matrix)
    ratings = [row.rating for row in migration_matrix[: len(matrix)]]
    if len(portfolio) * len(ratings) > MAX_VALUES:
        raise LimitError(f"positions times ratings may be {MAX_VALUES:,} at most: join equal ones", "portfolio")
    places = _places(portfolio, ratings)
    values, principal, notices = horizon_values(
        portfolio, ratings, rating_curves, horizon_years, horizon_date, checkpoint
    )
    unchanged, chances = values[np.arange(len(places)), places], matrix[places].T[::-1]
    losses = np.where(chances > 0, unchanged - values.T[::-1], 0.0)
    # A sum that falls short of 1 by rounding would leave room for an upgrade that cannot happen.
    cumulative = np.where(np.cumsum(chances[::-1], axis=0)[-2::-1] > 0, np.cumsum(chances, axis=0)[:-1].clip(max=1), 1)
    if not losses[1:].any():  # only default matters, as in `portfolio_var`
        cumulative, losses = cumulative[:1], losses[:2]
    recoveries = np.nan_to_num(numbers(portfolio.recovery))
    entries = Entries(
        portfolio=portfolio,
        count=numbers(portfolio.by_field["count"]),
        exposure=unchanged,
        probabilities=cumulative,
        losses=losses,
        principal=principal * (chances[0] > 0),
        recoveries=random_recoveries(portfolio, recoveries),
        credit_field="rating",
        warnings=[*repeated_ids(portfolio.id), *warnings, *notices, *_disorder(matrix, values)],
    )
    return measure_loss(entries, confidence_levels, model, contributions, checkpoint)


def _checked_matrix(rows: Sequence[RatingRow]) -> tuple[FloatArray, list[Notice]]:
    try:
        return migration_probabilities(rows, rows[0].rating)[1:]
    except PricingError as error:
        error.path = ("migration_matrix", *error.path[1:])
        raise


def _places(portfolio: Rows[RatedPosition], ratings: list[str]) -> IntArray:
    known = {rating: place for place, rating in enumerate(ratings)}
    places = np.array([known.get(rating, -1) for rating in portfolio.rating])
    for index in np.flatnonzero(places < 0)[:1].tolist():
        message = f"{portfolio.rating[index]!r} is no surviving rating of the matrix: send one of {', '.join(ratings)}"
        raise InputError(message, "portfolio", index, "rating")
    return places


def _disorder(matrix: FloatArray, values: FloatArray) -> list[Notice]:
    """The warnings for ratings or values that seem to be listed from worst to best."""
    warnings = []
    if matrix[0, -1] > matrix[-1, -1]:
        message = "the first rating defaults more often than the last: list the ratings from best to worst"
        warnings.append(Notice("ratings_out_of_order", message))
    if rising := np.sum((values[:, -1] > values[:, 0]) & (values[:, 0] > 0)):
        message = f"{rising:,} of the positions are worth more in default than in the best rating: default comes last"
        warnings.append(Notice("values_out_of_order", message))
    return warnings
