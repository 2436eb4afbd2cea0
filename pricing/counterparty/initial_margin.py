"""Initial margin on paths, from the slopes of a set's value in the model's states: see docs/methods/exposure.md."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pricing.counterparty.claims.holdings import Holdings, Valued
from pricing.counterparty.collateral import Csa, Margin
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.windows import MarketPaths
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import InputError
from pricing.numerics import FloatArray


class MarginModel(NamedTuple):
    """Initial margin is `score` standard deviations of the value's move over `years`, less the `threshold`."""

    score: float
    years: float
    threshold: float
    is_received: bool
    is_posted: bool

    def amounts(self, move: "ValueMove", discounts: FloatArray) -> FloatArray:
        """Return the discounted margin by row and path, given each row's discount factor."""
        return np.asarray(self.score * move.deviations - self.threshold * discounts[:, None]).clip(min=0)

    def today(self, holdings: Holdings) -> float:
        """Return the margin that today's value calls for."""
        market = MarketPaths.today(holdings.model)
        move = ValueMove(holdings.model, market, holdings.valued(market), self.years)
        return float(self.amounts(move, np.ones(1))[0, 0])


def resolve_initial_margin(csa: Csa | None, margin: Margin) -> MarginModel | None:
    """Errors lead to the CSA's fields."""
    if csa is None or (terms := csa.initial_margin) is None:
        return None
    if not margin.lag_days:
        message = "initial margin covers the margin period, which is 0: send a longer one, or leave initial_margin out"
        raise InputError(message, "initial_margin")
    years, poster = margin.lag_days / DAYS_PER_YEAR, terms.posted_by
    return MarginModel(
        float(ndtri(terms.confidence)), years, terms.threshold, poster != "own", poster != "counterparty"
    )


class ValueMove:
    """The discounted value's move over a margin period, to first order. `deviations` are by row and path.

    By driver of the model, `steps` are the deviations of its own move, `loadings` the value's moves for one such step,
    and `directions` the steps in the most likely move of the market that raises the value by one deviation.
    """

    def __init__(self, model: JointDynamics, market: MarketPaths, valued: Valued, years: float) -> None:
        self.market, self._count = market, len(model.rates)
        self.drivers = [*valued.states, *(self._count + currency for currency in valued.log_fx)]
        self.steps = np.empty((len(self.drivers), market.times.size, 1))
        for steps, dynamics in zip(self.steps, (model.drivers[driver] for driver in self.drivers), strict=True):
            before, after = dynamics.variance((market.times, market.times + years))
            steps[:, 0] = np.sqrt((after - math.exp(-2 * dynamics.mean_reversion * years) * before).clip(min=1e-60))
        self._in_outputs = self.steps.copy()
        for place, currency in enumerate(valued.states):
            self._in_outputs[place, :, 0] /= market.deviations(currency, slice(None))
        self.loadings = np.array([*valued.states.values(), *valued.log_fx.values()])
        self.loadings *= self._in_outputs
        self._pulls = np.tensordot(model.correlations[np.ix_(self.drivers, self.drivers)], self.loadings, 1)
        self.deviations = np.sqrt(np.einsum("drp,drp->rp", self.loadings, self._pulls).clip(min=0))

    @property
    def directions(self) -> FloatArray:
        """By driver, row and path."""
        return np.asarray(self._pulls / self.deviations.clip(min=1e-150))

    def market_after(self, size: float) -> MarketPaths:
        """Return the market after `size` times the most likely move."""
        shifts = [*zip(self.drivers, size * self._in_outputs * self.directions, strict=True)]
        states = {driver: shift for driver, shift in shifts if driver < self._count}
        log_fx = {driver - self._count: shift for driver, shift in shifts if driver >= self._count}
        return self.market.shifted(states, log_fx)
