"""Mark-to-market VaR from rating migration, as in CreditMetrics (Gupton, Finger and Bhatia, 1997).

A borrower's asset value is cut at the quantiles of its row's cumulative probabilities, from default upward.
"""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

import numpy as np
from annotated_types import Interval, Len, MaxLen

from pricing.credit.ratings import MAX_RATINGS, RatingRow, read_migration
from pricing.errors import InputError, LimitError, Located
from pricing.fields import ByColumn
from pricing.numerics import Checkpoint, IntArray, never_stop
from pricing.portfolio.borrowers import Entries, random_recoveries
from pricing.portfolio.columns import as_lists, numbers
from pricing.portfolio.loans import MAX_LOANS, repeated_ids
from pricing.portfolio.positions import RatedPosition, RatingCurve, horizon_values
from pricing.portfolio.segments import require_known_segments
from pricing.portfolio.var import ConfidenceLevels, VarModel, WantsContributions, measure_loss
from pricing.portfolio.var_results import VarResult
from pricing.rows import Rows

MAX_VALUES = 2_500_000
"""The limit on positions times ratings."""


def migration_var(
    portfolio: Annotated[Sequence[RatedPosition], Len(1, MAX_LOANS), ByColumn(), "The positions."],
    migration_matrix: Annotated[
        Sequence[RatingRow],
        Len(1, MAX_RATINGS),
        "Best rating first: its probabilities of ending in each row's rating and, last, in default. "
        "Rows for default and for withdrawn ratings are known by labels such as D and NR.",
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
    portfolio, model = as_lists(RatedPosition, portfolio), model or VarModel()
    if model.basel_correlations:
        message = "a rated position has no asset class: remove this, and send each one's `correlation`"
        raise InputError(message, "model", "basel_correlations")
    require_known_segments(model.copula, portfolio.segment)
    with Located("migration_matrix"):
        migration = read_migration(migration_matrix)
        migration.require_best_first()
    ratings, matrix, warnings = migration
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
        warnings=[*repeated_ids(portfolio.id), *warnings, *notices],
    )
    return measure_loss(entries, confidence_levels, model, contributions, checkpoint)


def _places(portfolio: Rows[RatedPosition], ratings: list[str]) -> IntArray:
    known = {rating: place for place, rating in enumerate(ratings)}
    places = np.array([known.get(rating, -1) for rating in portfolio.rating])
    for index in np.flatnonzero(places < 0)[:1].tolist():
        message = f"{portfolio.rating[index]!r} is no surviving rating of the matrix: send one of {', '.join(ratings)}"
        raise InputError(message, "portfolio", index, "rating")
    return places
