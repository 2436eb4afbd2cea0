"""Each entry's, borrower's, segment's and label's part of VaR and shortfall."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from pricing.dependence.factor_model import ALL
from pricing.numerics import FloatArray, IntArray
from pricing.portfolio.borrowers import Entries
from pricing.portfolio.columns import is_blank, label_groups, sum_by
from pricing.portfolio.concentration import BorrowerGroups, largest
from pricing.portfolio.distribution.measures import Contributions, Tail, batch_error
from pricing.portfolio.loans import LabelGroups, label_columns
from pricing.results import Result
from pricing.rows import Rows

_FIGURES = (
    *("exposure", "expected_loss", "var", "expected_shortfall"),
    *("var_standard_error", "expected_shortfall_standard_error"),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class RiskContribution(Result):
    """The part of a loan (with all its `count`), a borrower or a segment. The parts add up to the whole."""

    id: Annotated[str | None, "The loan's label, if it has one."] = None
    segment: Annotated[str | None, "The segment's label; absent for the loans that have none."] = None
    borrower: Annotated[str | None, "The borrower's label; absent for the loans that have none."] = None
    exposure: Annotated[float, "Exposure at default, or the value with the rating unchanged, in money."]
    expected_loss: Annotated[float, "Expected loss, in money."]
    var: Annotated[float, "Mean loss when the portfolio loses its VaR, in money."]
    expected_shortfall: Annotated[float, "Mean loss in the portfolio's tail, in money."]
    var_standard_error: Annotated[float | None, "Standard error of a simulated `var`, in money."] = None
    expected_shortfall_standard_error: Annotated[
        float | None, "Standard error of a simulated `expected_shortfall`, in money."
    ] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class LabelContribution(RiskContribution):
    """The part of the loans that have one value of a label. The parts of each label add up to the whole."""

    label: Annotated[str, "The label's name."]
    value: Annotated[str | None, "Its value; absent for the loans that have none."]


@dataclass(frozen=True, slots=True, kw_only=True)
class BorrowerContribution(RiskContribution):
    """The part of one borrower with all its loans, or of one of an entry's `count` equal borrowers."""

    entry: Annotated[int, "The place of its first entry in the portfolio, from 0."]


class Attribution:
    """The Euler contributions to one tail. The entries whose loss is `certain` contribute just that."""

    def __init__(
        self, entries: Entries, expected: FloatArray, certain: FloatArray, tail: Tail, parts: Contributions
    ) -> None:
        self._entries, self._parts = entries, parts
        var, shortfall = _adding_up(parts.var, tail.var), _adding_up(parts.shortfall, tail.expected_shortfall)
        self._amounts = np.array([entries.exposure * entries.count, expected, certain + var, certain + shortfall])

    def by_entry(self) -> Rows[RiskContribution]:
        """The contribution of each entry, in request order."""
        labels = {field: getattr(self._entries.portfolio, field) for field in ("id", "segment", "borrower")}
        figures = (
            self._amounts if self._parts.noise is None else np.vstack((self._amounts, batch_error(self._parts.noise)))
        )
        return Rows(RiskContribution, labels | _named(figures))

    def by_field(self, field: str) -> Rows[RiskContribution] | None:
        """The sums by `segment` or `borrower`, in order of first appearance, or None if no entry has one."""
        if is_blank(column := getattr(self._entries.portfolio, field)):
            return None
        labels, groups = label_groups(column)
        return Rows(RiskContribution, {field: labels} | _named(self._sums(groups)))

    def by_labels(self, labels: Sequence[LabelGroups]) -> Rows[LabelContribution] | None:
        """The sums by each value of each label, or None if there are no labels."""
        if not labels:
            return None
        figures = np.hstack([self._sums(each.places) for each in labels])
        return Rows(LabelContribution, label_columns(labels) | _named(figures))

    def largest_borrowers(self, borrowers: BorrowerGroups) -> Rows[BorrowerContribution]:
        """The borrowers that contribute most to shortfall, largest first."""
        top = largest(borrowers.of_each(self._amounts[-1:])[0])
        members, ranks = np.nonzero(borrowers.group_of[:, None] == top)
        figures = self._sums(ranks, members) / borrowers.count[top]
        return Rows(BorrowerContribution, borrowers.names(top) | _named(figures))

    def _sums(self, groups: IntArray, members: IntArray | slice = ALL) -> FloatArray:
        """The figures of the `groups` into which some entries fall."""
        amounts = sum_by(groups, self._amounts[:, members])
        if self._parts.noise is None:
            return amounts
        noise = np.array([sum_by(groups, batch[:, members]) for batch in self._parts.noise])
        return np.vstack((amounts, batch_error(noise)))


def _named(figures: FloatArray) -> dict[str, Any]:
    return dict(zip(_FIGURES, figures, strict=False))


def _adding_up(parts: FloatArray, total: float) -> FloatArray:
    """The parts, of either sign, with what they miss of the total shared by their sizes."""
    sizes = np.abs(parts)
    return np.asarray(parts + (total - parts.sum()) * (sizes / sizes.sum())) if sizes.any() else parts
