"""What a backward pass is asked for, and what it gives, whichever method does it."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from pricing.counterparty.claims.ledger import Ledger
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.exposure.time_rules import TimeRule
from pricing.numerics import FloatArray


class Integral(NamedTuple):
    """One of the `Exposures` integrated over time, which is all or a part of the adjustment with this number.

    The first is the CVA, which alone is of the exposure `at_default`.
    """

    adjustment: int
    exposure: Literal["at_default", "positive", "negative", "posted"]
    weights: Callable[[ExposureProblem, TimeRule], FloatArray]

    @property
    def sign(self) -> float:
        """The sign of the value that makes this exposure."""
        return -1.0 if self.exposure == "negative" else 1.0


class BackwardPass(NamedTuple):
    """The slopes of some adjustments, whose last axis is the `ledger`'s groups.

    `in_discounts` are those in the log discount factors at `times`, through which the CSA's amounts are discounted.
    `credit_change` gives the change when the problem has other credit curves.
    """

    ledger: Ledger
    times: FloatArray
    in_discounts: FloatArray
    credit_change: Callable[[ExposureProblem], FloatArray]
