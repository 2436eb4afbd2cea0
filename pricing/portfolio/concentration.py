"""How much of a portfolio's exposure lies with its largest borrowers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from pricing.numerics import FloatArray, IntArray
from pricing.portfolio.columns import flags, owners, sum_by
from pricing.results import Result
from pricing.rows import Rows

LARGEST_BORROWERS = 10


@dataclass(frozen=True, slots=True, kw_only=True)
class LargeBorrower(Result):
    """One borrower with all its loans, or one of an entry's `count` equal borrowers."""

    entry: Annotated[int, "The place of its first entry in the portfolio, from 0."]
    id: Annotated[str | None, "The label of its loan, if it has no `borrower`."]
    borrower: Annotated[str | None, "The borrower's label, if it has one."]
    exposure: Annotated[float, "Exposure at default, or the value with the rating unchanged, in money."]
    share: Annotated[float, "Its share of the portfolio's exposure, as a decimal. Negative values count by their size."]
    expected_loss: Annotated[float, "Expected loss, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class Concentration(Result):
    """How the exposure is spread over borrowers."""

    borrowers: Annotated[int, "Number of borrowers."]
    herfindahl_index: Annotated[float, "The sum of the borrowers' squared shares of exposure, a pure number up to 1."]
    effective_borrowers: Annotated[float, "The number of equal borrowers that would have the same index."]
    largest: Annotated[Sequence[LargeBorrower], "The ten largest borrowers by exposure, largest first."]


class BorrowerGroups:
    """A portfolio's entries by borrower. An entry with no `borrower` is a group that stands for `count` of them."""

    def __init__(self, portfolio: Rows[Any], count: FloatArray) -> None:
        self._portfolio = portfolio
        self.group_of, self._firsts = owners(portfolio.borrower)
        self.count = np.where(flags(portfolio.borrower), 1.0, count)[self._firsts]

    def of_each(self, amounts: FloatArray) -> FloatArray:
        """The amounts of one borrower of each group, from rows of amounts by entry."""
        return sum_by(self.group_of, amounts) / self.count

    def names(self, groups: IntArray) -> dict[str, list[Any]]:
        """The columns that tell these groups' borrowers apart in a result."""
        entries = self._firsts[groups].tolist()
        borrowers = [self._portfolio.borrower[entry] for entry in entries]
        ids = [None if name else self._portfolio.id[entry] for entry, name in zip(entries, borrowers, strict=True)]
        return {"entry": entries, "id": ids, "borrower": borrowers}

    def concentration(self, exposure: FloatArray, expected_loss: FloatArray) -> Concentration:
        """The concentration, from the amounts of each entry with all its `count`."""
        exposure, expected_loss = self.of_each(np.array([exposure, expected_loss]))
        shares = np.abs(exposure) / max(float(np.sum(np.abs(exposure) * self.count)), 1e-300)
        index = float(np.sum(shares**2 * self.count))
        top = largest(shares)
        amounts = {"exposure": exposure[top], "share": shares[top], "expected_loss": expected_loss[top]}
        return Concentration(
            borrowers=int(self.count.sum()),
            herfindahl_index=index,
            effective_borrowers=1 / index if index else 0.0,
            largest=Rows(LargeBorrower, self.names(top) | amounts),
        )


def largest(values: FloatArray) -> IntArray:
    """The places of the largest values, in falling order, and in their own order where they are equal."""
    place = max(len(values) - LARGEST_BORROWERS, 0)
    candidates = np.flatnonzero(~(values < np.partition(values, place)[place]))
    return candidates[np.argsort(-values[candidates], kind="stable")[:LARGEST_BORROWERS]]
