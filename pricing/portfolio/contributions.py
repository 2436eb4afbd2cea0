"""Each entry's, borrower's and segment's part of VaR and shortfall."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from pricing.numerics import FloatArray
from pricing.portfolio.borrowers import Entries
from pricing.portfolio.columns import is_blank, label_groups, sum_by
from pricing.portfolio.distribution.measures import Contributions, Tail, batch_error
from pricing.results import Result
from pricing.rows import Rows

_AMOUNTS = ("exposure", "expected_loss", "var", "expected_shortfall")
_ERRORS = ("var_standard_error", "expected_shortfall_standard_error")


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


class Attribution:
    """The Euler contributions to one tail. The entries whose loss is `certain` contribute just that."""

    def __init__(
        self, entries: Entries, expected: FloatArray, certain: FloatArray, tail: Tail, parts: Contributions
    ) -> None:
        self._portfolio, self._parts = entries.portfolio, parts
        var, shortfall = _adding_up(parts.var, tail.var), _adding_up(parts.shortfall, tail.expected_shortfall)
        self._amounts = np.array([entries.exposure * entries.count, expected, certain + var, certain + shortfall])

    def by_entry(self) -> Rows[RiskContribution]:
        """The contribution of each entry, in request order."""
        labels = {field: getattr(self._portfolio, field) for field in ("id", "segment", "borrower")}
        return _rows(labels, self._amounts, self._parts.noise, self._parts.least_errors)

    def by_label(self, field: str) -> Rows[RiskContribution] | None:
        """The sums by `segment` or `borrower`, in order of first appearance, or None if no entry has one."""
        if is_blank(column := getattr(self._portfolio, field)):
            return None
        labels, groups = label_groups(column)
        noise, least = self._parts.noise, np.zeros((2, len(labels)))
        if noise is not None and self._parts.least_errors is not None:
            noise = np.array([sum_by(groups, batch) for batch in noise])
            np.maximum.at(least.T, groups, self._parts.least_errors.T)
        return _rows({field: labels}, sum_by(groups, self._amounts), noise, least)


def _rows(
    labels: dict[str, Any], amounts: FloatArray, noise: FloatArray | None, least_errors: FloatArray | None
) -> Rows[RiskContribution]:
    columns = labels | dict(zip(_AMOUNTS, amounts, strict=True))
    if noise is not None and least_errors is not None:
        columns |= zip(_ERRORS, np.hypot(batch_error(noise), least_errors), strict=True)
    return Rows(RiskContribution, columns)


def _adding_up(parts: FloatArray, total: float) -> FloatArray:
    """The parts, of either sign, with what they miss of the total shared by their sizes."""
    sizes = np.abs(parts)
    return np.asarray(parts + (total - parts.sum()) * (sizes / sizes.sum())) if sizes.any() else parts
