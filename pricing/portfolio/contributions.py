"""Each entry's, borrower's and segment's part of VaR and shortfall."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from pricing.numerics import FloatArray, IntArray
from pricing.portfolio.borrowers import Entries, sum_by
from pricing.portfolio.distribution.measures import Contributions, Tail, batch_error
from pricing.results import Result


@dataclass(frozen=True, slots=True)
class RiskContribution(Result):
    """What an entry (all `count` of it), a borrower or a segment adds, in money. The parts add up to the whole."""

    id: str | None
    segment: str | None
    exposure: float
    expected_loss: float
    var: float
    expected_shortfall: float
    borrower: str | None = None
    var_standard_error: float | None = None
    expected_shortfall_standard_error: float | None = None


def segment_totals(labels: Sequence[str | None], columns: FloatArray) -> dict[str | None, list[float]]:
    """The sums of each row of `columns` by label, in order of first appearance; empty if there are no labels."""
    distinct, groups = _groups(labels)
    return dict(zip(distinct, sum_by(groups, columns).T.tolist(), strict=True)) if distinct != [None] else {}


class Attribution:
    """The Euler contributions to one tail. The entries whose loss is `certain` contribute just that."""

    def __init__(
        self, entries: Entries, expected: FloatArray, certain: FloatArray, tail: Tail, parts: Contributions
    ) -> None:
        self._portfolio, self._parts = entries.portfolio, parts
        var, shortfall = _adding_up(parts.var, tail.var), _adding_up(parts.shortfall, tail.expected_shortfall)
        self._columns = np.array([entries.exposure * entries.count, expected, certain + var, certain + shortfall])

    def by_entry(self) -> list[RiskContribution]:
        """The contribution of each entry, in request order."""
        portfolio, parts = self._portfolio, self._parts
        columns = [[entry.id for entry in portfolio], [entry.segment for entry in portfolio], *self._columns.tolist()]
        columns.append([entry.borrower for entry in portfolio])
        if parts.noise is not None and parts.least_errors is not None:
            columns += np.hypot(batch_error(parts.noise), parts.least_errors).tolist()
        return list(map(RiskContribution, *columns))

    def by_label(self, field: str) -> list[RiskContribution] | None:
        """The sums by `segment` or `borrower`, in order of first appearance, or None if no entry has one."""
        labels, groups = _groups(list(map(attrgetter(field), self._portfolio)))
        if labels == [None]:
            return None
        nothing = [None] * len(labels)
        parts = self._parts
        segments, borrowers = (labels, nothing) if field == "segment" else (nothing, labels)
        columns = [nothing, segments, *sum_by(groups, self._columns).tolist(), borrowers]
        if parts.noise is not None and parts.least_errors is not None:
            least = np.zeros((2, len(labels)))
            np.maximum.at(least.T, groups, parts.least_errors.T)
            columns += np.hypot(batch_error(np.array([sum_by(groups, each) for each in parts.noise])), least).tolist()
        return list(map(RiskContribution, *columns))


def _groups(labels: Sequence[str | None]) -> tuple[list[str | None], IntArray]:
    positions = {label: position for position, label in enumerate(dict.fromkeys(labels))}
    return list(positions), np.fromiter(map(positions.__getitem__, labels), np.int64, len(labels))


def _adding_up(parts: FloatArray, total: float) -> FloatArray:
    """The parts, of either sign, with what they miss of the total shared by their sizes."""
    sizes = np.abs(parts)
    return np.asarray(parts + (total - parts.sum()) * (sizes / sizes.sum())) if sizes.any() else parts
