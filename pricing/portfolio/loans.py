"""Loans as they are given, and as the arrays that every method works on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pricing.checks import require_between
from pricing.dependence.sampling import Recoveries
from pricing.errors import InputError, LimitError, Notice
from pricing.numerics import FloatArray

MAX_LOANS = 250_000
MAX_COUNT = 10**9
EXPOSURE_RANGE = (1e-12, 1e18)

AssetClass = Literal[
    "corporate",
    "sovereign",
    "bank",
    "large_financial",
    "high_volatility_real_estate",
    "residential_mortgage",
    "qualifying_revolving",
    "other_retail",
]


Collateral = Literal["financial", "receivables", "real_estate", "other_physical"]

_HIGH_PROBABILITY = 0.25  # about that of the worst rating: a whole portfolio above it is more likely in the wrong unit


@dataclass(frozen=True, kw_only=True)
class Loan:
    """`count` equal loans, each to its own borrower, or one of the loans to a `borrower`, which default together.

    `default_probability` is for the horizon of the analysis, and counts as 1 if `defaulted`. The fields from
    `asset_class` on are for capital, whose horizon is one year.
    """

    exposure: float
    default_probability: float
    recovery: float
    correlation: float | None = None
    count: int = 1
    id: str | None = None
    segment: str | None = None
    borrower: str | None = None
    defaulted: bool = False
    factor_loadings: Sequence[float] | None = None
    recovery_standard_deviation: float | None = 0.0
    asset_class: AssetClass | None = None
    maturity_years: float | None = None
    short_term: bool = False
    annual_sales_millions: float | None = None
    expected_loss_best_estimate: float | None = None
    collateral: Collateral | None = None
    secured_share: float | None = None
    transactor: bool = False


CAPITAL_FIELDS = (
    "asset_class",
    "maturity_years",
    "short_term",
    "annual_sales_millions",
    "expected_loss_best_estimate",
    "collateral",
    "secured_share",
    "transactor",
)


def gives(portfolio: Sequence[Loan], field: str) -> NDArray[np.bool_]:
    """Which loans set an optional field."""
    values = map(attrgetter(field), portfolio)
    given = (value is not None for value in values) if getattr(Loan, field) is None else values
    return np.fromiter(given, np.bool_, len(portfolio))


def random_recoveries(portfolio: Sequence[object], means: FloatArray) -> Recoveries:
    """The recoveries around these `means`, by each entry's `recovery_standard_deviation`."""
    deviations = [deviation or 0.0 for deviation in map(attrgetter("recovery_standard_deviation"), portfolio)]
    return Recoveries(means, np.array(deviations, dtype=np.float64), "portfolio")


def unused_fields(portfolio: Sequence[Loan], fields: Sequence[str], purpose: str) -> list[Notice]:
    """The warning for those of `fields` that a loan sets, although they play no part in `purpose`."""
    given = [field for field in fields if any(map(attrgetter(field), portfolio))]
    return [Notice("fields_not_used", f"no part in {purpose} is played by {', '.join(given)}")] if given else []


def repeated_ids(ids: Sequence[str | None]) -> list[Notice]:
    """The warning for an id that occurs twice, which is usually a row sent twice."""
    if len(set(ids)) == len(ids):
        return []
    repeated = [label for label, times in Counter(ids).items() if times > 1 and label is not None]
    if not repeated:
        return []
    message = f"{len(repeated):,} of the ids occur more than once, such as {repeated[0]!r}, and every entry counts"
    return [Notice("duplicate_ids", f"{message}: remove copies, and give the loans of one borrower a `borrower`")]


def checked_counts(portfolio: Sequence[object]) -> FloatArray:
    """The `count` of each entry of a portfolio that is neither empty nor too long."""
    if not portfolio:
        raise InputError("the portfolio is empty: send at least one loan", "portfolio")
    if len(portfolio) > MAX_LOANS:
        message = f"found {len(portfolio):,} loans, but the limit is {MAX_LOANS:,}: join equal ones with `count`"
        raise LimitError(message, "portfolio")
    count = column(portfolio, "count", 1, MAX_COUNT)
    for index in np.flatnonzero(count % 1)[:1].tolist():
        raise InputError(f"found {count[index]:g}: send a whole number", "portfolio", index, "count")
    return count


def column(portfolio: Sequence[object], field: str, low: float, high: float) -> FloatArray:
    """One required number of every loan, which must lie in [low, high]."""
    values = np.fromiter(map(attrgetter(field), portfolio), np.float64, len(portfolio))
    for index in np.flatnonzero(~((values >= low) & (values <= high)))[:1].tolist():
        require_between(values[index], low, high, "portfolio", index, field)
    return values


@dataclass(frozen=True, eq=False)
class LoanColumns:
    """The checked numbers of a portfolio, in its own order."""

    exposure: FloatArray
    default_probability: FloatArray
    recovery: FloatArray
    count: FloatArray
    warnings: list[Notice]

    @classmethod
    def of(cls, portfolio: Sequence[Loan]) -> "LoanColumns":
        """Read and check the loans."""
        least, most = EXPOSURE_RANGE
        count = checked_counts(portfolio)
        exposure = column(portfolio, "exposure", 0, most)
        for index in np.flatnonzero((exposure > 0) & (exposure < least))[:1].tolist():
            message = f"found {exposure[index]:g}, but it must be 0 or at least {least:g}"
            raise InputError(message, "portfolio", index, "exposure")
        probability = np.maximum(column(portfolio, "default_probability", 0, 1), gives(portfolio, "defaulted"))
        loans = cls(exposure, probability, column(portfolio, "recovery", 0, 1), count, [])
        loans.warnings.extend([*repeated_ids([loan.id for loan in portfolio]), *loans._high_probabilities()])
        return loans

    def _high_probabilities(self) -> list[Notice]:
        performing = self.exposure * self.count * (self.default_probability < 1)
        mean = float(np.sum(performing * self.default_probability) / max(performing.sum(), 1e-300))
        if mean <= _HIGH_PROBABILITY:
            return []
        message = (
            f"the performing loans' mean default probability is {mean:.0%}: if they are in per cent, send decimals"
        )
        return [Notice("high_default_probabilities", message)]
