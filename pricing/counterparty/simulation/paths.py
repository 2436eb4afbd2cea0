"""The paths of a netting set's value."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.counterparty.claims.value_tables import wide_exp
from pricing.counterparty.currencies.joint_paths import Sampler
from pricing.counterparty.currencies.windows import MarketPaths
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.simulation.plan import Plan
from pricing.numerics import FloatArray, vector_kernel


class PathBlock(NamedTuple):
    """Some consecutive `rows` of a plan's times. Each array is by row and path, and lasts until the next block.

    `values` is P(0, t)·V(t), and `jumps` is what the counterparty's default itself adds to that, if anything.
    """

    rows: slice
    market: MarketPaths
    values: FloatArray
    jumps: FloatArray | None


class ValuePaths:
    """A set on the paths of a plan, which may be that of a larger set or of another market.

    By time of the plan, `discounts` are today's, and `losses` turn a discounted exposure into CVA.
    """

    def __init__(self, problem: ExposureProblem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self.discounts = problem.discount.discount(plan.times)
        self.losses = np.zeros(plan.times.size)
        self.losses[plan.times.searchsorted(plan.grid.times)] = problem.counterparty_losses(plan.grid)
        self._at_default = problem.state_at_default(plan.times)
        self._samplers = [
            Sampler(problem.holdings.model, plan.currencies, plan.accounts, window, (plan.seed, number))
            for number, window in enumerate(plan.windows)
        ]

    def markets(self, first_path: int, count: int) -> Iterator[tuple[slice, MarketPaths]]:
        """Yield the plan's rows in order, and the market there. The same paths come whenever they are asked for."""
        done = 0
        for sampler in self._samplers:
            for market in sampler.blocks(first_path, count):
                self.problem.checkpoint()
                yield slice(done, done + market.times.size), market
                done += market.times.size

    def blocks(self, first_path: int, count: int) -> Iterator[PathBlock]:
        """Yield the set's values on `markets`."""
        holdings = self.problem.holdings
        for rows, market in self.markets(first_path, count):
            values, devalued = holdings.values(market), self.devalued(market)
            yield PathBlock(rows, market, values, holdings.values(devalued) - values if devalued else None)

    def devalued(self, market: MarketPaths) -> MarketPaths | None:
        """Return the market just after the counterparty's default, or None if no currency then devalues."""
        factors = 1 - self.problem.devaluations
        if all(factors[currency] == 1 for currency in market.fx):
            return None
        fx = {currency: factors[currency] * rates for currency, rates in market.fx.items()}
        log_fx = {currency: np.log(factors[currency]) + logs for currency, logs in market.log_fx.items()}
        return market._replace(fx=fx, log_fx=log_fx)

    def default_weights(self, rows: slice, market: MarketPaths) -> FloatArray:
        """Return the weights of the paths if the counterparty defaults at the time of each row."""
        if not self.problem.correlation:
            return market.weights
        law = self._at_default
        return _conditioned(market.weights, market.states[0], law.centres[rows], law.width)


@vector_kernel
def _conditioned(weights: FloatArray, states: FloatArray, centres: FloatArray, width: float) -> FloatArray:
    """Multiply the weights by a normal density of the states over the standard one."""
    conditioned = np.empty(states.shape)
    for row, centre in enumerate(centres):
        for path in range(states.shape[1]):
            state = states[row, path]
            ratio = wide_exp((state**2 - ((state - centre) / width) ** 2) / 2) / width
            conditioned[row, path] = weights[row, path] * ratio
    return conditioned
