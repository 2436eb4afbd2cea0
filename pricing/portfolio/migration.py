"""Mark-to-market VaR from rating migration, as in CreditMetrics (Gupton, Finger and Bhatia, 1997).

A borrower's asset value is cut at the quantiles of its row's cumulative probabilities, from default upward.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pricing.credit.ratings import RatingRow, migration_probabilities
from pricing.errors import InputError, LimitError, Notice, PricingError
from pricing.numerics import Checkpoint, FloatArray, IntArray, never_stop
from pricing.portfolio.borrowers import Entries
from pricing.portfolio.loans import checked_counts, random_recoveries, repeated_ids
from pricing.portfolio.positions import RatedPosition, RatingCurve, horizon_values
from pricing.portfolio.var import VarModel, VarResult, measure_loss

MAX_VALUES = 2_500_000
"""Positions times ratings."""


def migration_var(
    portfolio: Sequence[RatedPosition],
    migration_matrix: Sequence[RatingRow],
    confidence_levels: Sequence[float] = (0.99, 0.999),
    model: VarModel | None = None,
    *,
    contributions: bool = False,
    rating_curves: Sequence[RatingCurve] = (),
    horizon_years: float = 1.0,
    horizon_date: date | None = None,
    checkpoint: Checkpoint = never_stop,
) -> VarResult:
    """The distribution of the value with every rating unchanged, less the value reached, with VaR and shortfall.

    Each row of `migration_matrix` has the probabilities of ending in each row's rating, from best to worst, and lastly
    in default. Upgrades are negative losses. Positions without `values` are revalued on the `rating_curves`.
    """
    count = checked_counts(portfolio)
    (matrix, warnings) = _checked_matrix(migration_matrix)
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
    recoveries = np.array([position.recovery or 0.0 for position in portfolio], dtype=np.float64)
    entries = Entries(
        portfolio=portfolio,
        count=count,
        exposure=unchanged,
        probabilities=cumulative,
        losses=losses,
        principal=principal * (chances[0] > 0),
        recoveries=random_recoveries(portfolio, recoveries),
        credit_field="rating",
        warnings=[*repeated_ids([each.id for each in portfolio]), *warnings, *notices, *_disorder(matrix, values)],
    )
    return measure_loss(entries, confidence_levels, model, contributions, checkpoint)


def _checked_matrix(rows: Sequence[RatingRow]) -> tuple[FloatArray, list[Notice]]:
    if not rows:
        raise InputError("the matrix is empty: send a row for each rating", "migration_matrix")
    try:
        return migration_probabilities(rows, rows[0].rating)[1:]
    except PricingError as error:
        error.path = ("migration_matrix", *error.path[1:])
        raise


def _places(portfolio: Sequence[RatedPosition], ratings: list[str]) -> IntArray:
    known = {rating: place for place, rating in enumerate(ratings)}
    places = np.array([known.get(position.rating, -1) for position in portfolio])
    for index in np.flatnonzero(places < 0)[:1].tolist():
        message = f"{portfolio[index].rating!r} is no surviving rating of the matrix: send one of {', '.join(ratings)}"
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
