"""Loans as they are given, and as the arrays that every method works on."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Interval, MaxLen

from pricing.dependence.name_fields import FactorLoadings, NameCorrelation, RecoveryDeviation
from pricing.errors import InputError, LimitError, Notice, PricingError
from pricing.fields import Form, Fraction, Identifier, Money
from pricing.numerics import IntArray
from pricing.portfolio.columns import flags, label_groups, numbers
from pricing.rows import Rows

MAX_LOANS = 250_000
MAX_COUNT = 10**9
MAX_LABELS = 10
MAX_LABEL_VALUES = 10_000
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

_HIGH_PROBABILITY = 0.25  # about that of the worst rating: a whole portfolio above it is more likely in the wrong unit


@dataclass(frozen=True, kw_only=True)
class PortfolioEntry:
    """The labels, number and dependence of an entry of any portfolio."""

    id: Annotated[Identifier | None, "A label, returned with the entry's own results."] = None
    borrower: Annotated[
        Identifier | None, "A label: the entries of one borrower default together. Each is its own borrower if absent."
    ] = None
    segment: Annotated[
        Identifier | None, "A label by which results are added up, and which may have a factor of its own."
    ] = None
    count: Annotated[int, Interval(ge=1, le=MAX_COUNT), "Number of such entries, each with its own borrower."] = 1
    correlation: NameCorrelation = None
    factor_loadings: FactorLoadings = None
    recovery_standard_deviation: RecoveryDeviation = None
    labels: Annotated[
        Mapping[Identifier, Identifier] | None,
        MaxLen(MAX_LABELS),
        'Further labels by which results are added up, such as {"country": "DE", "rating": "BBB"}.',
    ] = None


@Form("PortfolioLoan")
@dataclass(frozen=True, kw_only=True)
class Loan(PortfolioEntry):
    """A loan, or several equal ones. VaR and capital take the same loans."""

    exposure: Annotated[Money, "Exposure at default of each loan, in money."]
    default_probability: Annotated[
        Fraction, "Probability of default within the horizon (one year for capital), as a decimal."
    ]
    recovery: Annotated[Fraction, "Share of the exposure recovered, as a decimal: 1 − loss given default."]
    defaulted: Annotated[bool, "Whether the loan is in default, which makes its probability 1."] = False
    asset_class: Annotated[
        AssetClass | None, "The Basel class, for capital or `basel_correlations`; the request's if absent."
    ] = None
    maturity_years: Annotated[
        float | None,
        Interval(gt=0, le=100),
        "For capital: effective maturity, in years, counted from 1 to 5; 2.5 if absent.",
    ] = None
    short_term: Annotated[bool, "For capital: whether the loan is exempt from the one-year floor on maturity."] = False
    annual_sales_millions: Annotated[
        float | None,
        Interval(ge=0, le=1e6),
        "For capital: a firm's sales, in millions of euros; below 50 it is an SME.",
    ] = None
    expected_loss_best_estimate: Annotated[
        Fraction | None, "For capital: the loss expected on a defaulted loan, as a decimal of its exposure."
    ] = None
    collateral: Annotated[
        Collateral | None, "For capital: what secures the loan, which lowers Basel's floor on its loss given default."
    ] = None
    secured_share: Annotated[
        Fraction | None, "For capital: the share that `collateral` covers after haircuts, as a decimal; 1 if absent."
    ] = None
    transactor: Annotated[bool, "For capital: whether a revolving retail loan is repaid in full each period."] = False
    unread: Annotated[
        Identifier | None, "Set by the import: a field that the file gives unreadably. Capital refuses such a loan."
    ] = None


@dataclass(frozen=True, eq=False)
class LabelGroups:
    """The `values` of one `label` in order of first appearance, and the place of each entry's among them."""

    label: str
    values: list[str | None]
    places: IntArray


def groups_by_label(labels: Sequence[Mapping[str, str] | None]) -> list[LabelGroups]:
    """The groups of each label that any entry has. The entries without it form a group whose value is None."""
    names = dict.fromkeys(chain.from_iterable(filter(None, labels)))
    if len(names) > MAX_LABELS:
        raise LimitError(f"found {len(names):,} names of `labels` in all: use at most {MAX_LABELS}", "portfolio")
    groups = [LabelGroups(name, *label_groups([each.get(name) if each else None for each in labels])) for name in names]
    if (values := sum(len(each.values) for each in groups)) > MAX_LABEL_VALUES:
        message = f"found {values:,} different values of `labels`: use at most {MAX_LABEL_VALUES:,}"
        raise LimitError(f"{message}, and name single loans by `id` or `borrower`", "portfolio")
    return groups


def label_columns(groups: Sequence[LabelGroups]) -> dict[str, list[Any]]:
    """The `label` and the `value` of every group, as the columns of a result."""
    return {
        "label": [each.label for each in groups for _ in each.values],
        "value": [value for each in groups for value in each.values],
    }


@contextmanager
def as_proposed(held: int) -> Iterator[None]:
    """Lead an error in a `portfolio` to /proposed_loans, if it lies past the `held` loans that come first."""
    try:
        yield
    except PricingError as error:
        match error.path:
            case ("portfolio", int(index), *rest) if index >= held:
                error.path = ("proposed_loans", index - held, *rest)
        raise


def unused_fields(portfolio: Rows[Loan], fields: Sequence[str], purpose: str) -> list[Notice]:
    """The warning for those of `fields` that a loan sets, although they play no part in `purpose`."""
    given = [field for field in fields if any(getattr(portfolio, field))]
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


class LoanColumns:
    """The numbers that VaR and capital both need, as arrays in the portfolio's own order."""

    def __init__(self, portfolio: Rows[Loan]) -> None:
        self.count = numbers(portfolio.by_field["count"])
        self.exposure = numbers(portfolio.exposure)
        self.recovery = numbers(portfolio.recovery)
        self.default_probability = np.maximum(numbers(portfolio.default_probability), flags(portfolio.defaulted))
        for index in np.flatnonzero((self.exposure > 0) & (self.exposure < EXPOSURE_RANGE[0]))[:1].tolist():
            message = f"found {self.exposure[index]:g}, but it must be 0 or at least {EXPOSURE_RANGE[0]:g}"
            raise InputError(message, "portfolio", index, "exposure")
        self.warnings = [*repeated_ids(portfolio.id), *self._high_probabilities()]

    def _high_probabilities(self) -> list[Notice]:
        performing = self.exposure * self.count * (self.default_probability < 1)
        mean = float(np.sum(performing * self.default_probability) / max(performing.sum(), 1e-300))
        if mean <= _HIGH_PROBABILITY:
            return []
        message = f"the performing loans' mean default probability is {mean:.0%}: if that is in per cent, send decimals"
        return [Notice("high_default_probabilities", message)]
