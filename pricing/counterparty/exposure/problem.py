"""What an exposure calculation takes and gives, whichever method does it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from pricing.counterparty.claims.flows import HeldFlows
from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.collateral import Margin, after_call, opening_balance
from pricing.counterparty.exposure.time_rules import TimeRule
from pricing.counterparty.initial_margin import MarginModel
from pricing.curves.piecewise import CreditCurve, DiscountCurve
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.numerics import Checkpoint, FloatArray

_LEAST_HAZARD, _MOST_HAZARD = 1e-16, 36.0
"""Bounds on the integrated hazard rate that keep survival strictly between 0 and 1 in floating point."""

TimeWeights = Callable[[TimeRule], FloatArray]


class StateLaw(NamedTuple):
    """A normal law of ξ, with a centre for each time and one standard deviation."""

    centres: FloatArray
    width: float


@dataclass(frozen=True, eq=False)
class ExposureProblem:
    """A netting set as the methods take it: its trades, its collateral and the credit of both parties.

    `discount` is the reporting currency's curve, and `correlation` joins its state to the counterparty's default.
    `devaluations` are the shares of their value that the currencies then lose.
    """

    holdings: Holdings
    margin: Margin
    stated_balance: float | None
    discount: DiscountCurve
    counterparty: CreditCurve
    own: CreditCurve
    correlation: float
    devaluations: FloatArray
    checkpoint: Checkpoint
    initial_margin: MarginModel | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the trades are bonds and coupons in the reporting currency alone, which quadrature can take."""
        return not self.holdings.claims and list(self.holdings.flows) == [0]

    @property
    def plain_flows(self) -> HeldFlows:
        """The flows of a set that has no others."""
        (flows,) = self.holdings.held
        return flows

    @property
    def last_payment(self) -> float:
        """When the last payment can fall."""
        return max(self.holdings.ends.values())

    @cached_property
    def balance(self) -> float:
        """The margin held today; negative if we posted it."""
        return opening_balance(self.margin, self.holdings.value, self.stated_balance)

    @property
    def horizon(self) -> float:
        """When exposure ends: one margin period after the last payment."""
        return self.last_payment + self.margin.lag_days / DAYS_PER_YEAR

    @cached_property
    def exposures_today(self) -> tuple[float, float]:
        """What we would be owed after collateral at a default now, and what we would owe."""
        value = self.holdings.value
        held = self.balance if self.margin.lag_days else after_call(self.margin, value, self.balance)
        net = value - held - self.margin.independent_amount
        received, posted = self.initial_margins_today
        return max(net - received, 0.0), max(-net - posted, 0.0)

    @cached_property
    def initial_margins_today(self) -> tuple[float, float]:
        """The initial margin that we hold today, and that we have posted."""
        if (terms := self.initial_margin) is None:
            return 0.0, 0.0
        amount = terms.today(self.holdings)
        return amount * terms.is_received, amount * terms.is_posted

    def without_collateral(self) -> Self:
        """The same trades with no CSA."""
        return replace(self, margin=Margin(), stated_balance=None, initial_margin=None)

    def state_at_default(self, times: FloatArray) -> StateLaw:
        """The law of ξ(t) if the counterparty defaults at t: a Gaussian copula joins the two, at `correlation`."""
        if not self.correlation:
            return unconditional(times)
        return StateLaw(self.correlation * ndtri(np.exp(-self.hazards(times))), float(np.sqrt(1 - self.correlation**2)))

    def hazards(self, times: FloatArray) -> FloatArray:
        """The counterparty's hazard rate integrated up to each time."""
        return self.counterparty.integral(times).clip(_LEAST_HAZARD, _MOST_HAZARD)

    def fx_drifts(self, times: FloatArray) -> FloatArray:
        """By currency and time, the rise in a log FX rate while the counterparty survives, which pays for the jump."""
        return np.outer(self.devaluations, self.hazards(times))

    def surviving_time(self, grid: TimeRule) -> FloatArray:
        """The weights that integrate over time while both parties survive."""
        return grid.lengths * self.counterparty.survival(grid.times) * self.own.survival(grid.times)

    def counterparty_losses(self, grid: TimeRule) -> FloatArray:
        """The weights that turn discounted exposure into CVA."""
        return (1 - self.counterparty.recovery) * grid.default_probabilities(self.counterparty)

    def own_losses(self, grid: TimeRule) -> FloatArray:
        """The weights that turn discounted negative exposure into DVA."""
        return (1 - self.own.recovery) * grid.default_probabilities(self.own)


def unconditional(times: FloatArray) -> StateLaw:
    """The law of ξ(t) under the t-forward measure."""
    return StateLaw(np.zeros(times.size), 1.0)


@dataclass(frozen=True, slots=True, eq=False)
class ExposureCurve:
    """A discounted expected exposure, as a sum of parts on their own grids.

    The first part estimates it alone; any other corrects that with a control variate.
    """

    parts: Sequence[tuple[TimeRule, FloatArray]]

    def integral(self, weights: TimeWeights) -> float:
        """Σ weight·exposure, which noise cannot take below zero."""
        return max(sum(float((weights(grid) * values).sum()) for grid, values in self.parts), 0.0)


class Exposures(NamedTuple):
    """Ours, theirs, and ours given that the counterparty defaults at that time; and any initial margin that we post."""

    positive: ExposureCurve
    negative: ExposureCurve
    at_default: ExposureCurve
    posted: ExposureCurve | None = None


class Profile(NamedTuple):
    """Discounted money at the reporting times; `pfe` is a quantile of the positive exposure.

    `peak_pfe` is the largest over the whole life, and is not discounted. A simulation with no control variates gives
    the standard errors of the two means. `posted` is the mean of any initial margin that we post.
    """

    positive: FloatArray
    negative: FloatArray
    pfe: FloatArray
    peak_pfe: float
    positive_error: FloatArray | None = None
    negative_error: FloatArray | None = None
    posted: FloatArray | None = None
