"""Follows the collateral of a batch of paths from block to block."""

from typing import NamedTuple

import numpy as np

from pricing.counterparty.collateral import Margin, net_of_collateral
from pricing.counterparty.simulation.paths import Marks, ValuePaths
from pricing.numerics import FloatArray, IntArray


class Uncovered(NamedTuple):
    """Discounted money, by row and path. We are exposed where `ours` is positive, and they where `theirs` is negative.

    The two differ only by initial margin, of which we have `posted` this much, if the CSA has any.
    """

    ours: FloatArray
    theirs: FloatArray
    posted: FloatArray | None = None


class Margining:
    """The margin calls of `count` paths, whose blocks must come in order."""

    def __init__(self, source: ValuePaths, count: int) -> None:
        self._source, self._margin = source, source.problem.margin
        self._balances = np.full((self._margin.lag_days + 1, count), source.problem.balance)
        self._recent = np.empty((0, count))

    def uncovered(self, rows: slice, marks: Marks) -> Uncovered:
        """Return what is left of the claims after the collateral that was called one margin period before."""
        margin, terms = self._margin, self._source.problem.initial_margin
        discounts, is_over = self._source.discounts[rows], ~self._source.alive[rows]
        net = net_of_collateral(margin, rows.start, discounts, marks.values, self._balances)
        if marks.claims is not marks.values:
            net += marks.claims - marks.values
        net[is_over] = 0.0
        if terms is None or marks.initial_margins is None:
            return Uncovered(net, net)
        history = np.concatenate((self._recent, marks.initial_margins / discounts[:, None]))
        days, first = np.arange(rows.start, rows.stop), rows.stop - len(history)
        self._recent = history[-(margin.lag_days + margin.call_days) :]
        held, called = (
            history[called_days(margin, days - lag) - first] * discounts[:, None] for lag in (margin.lag_days, 0)
        )
        return Uncovered(net - terms.is_received * held, net + terms.is_posted * held, terms.is_posted * called)


def called_days(margin: Margin, days: IntArray) -> IntArray:
    """Return the day of the latest call by each of `days`. The first call stands for any before it."""
    return np.asarray(days.clip(min=0) // margin.call_days * margin.call_days)
