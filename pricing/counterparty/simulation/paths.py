"""The paths of a netting set's value."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.counterparty.claims.value_tables import wide_exp
from pricing.counterparty.currencies.joint_paths import Batch, Sampler
from pricing.counterparty.currencies.windows import MarketPaths
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.initial_margin import ValueMove
from pricing.counterparty.simulation.plan import Plan
from pricing.numerics import FloatArray, vector_kernel
from pricing.rates.netted_flows import SAME_TIME


class Marks(NamedTuple):
    """A set's P(0, t)·V(t) by row and path: the `values` that margin is called on, and the `claims` at a close-out.

    `initial_margins` are those that these values call for, discounted alike, if the CSA has any.
    """

    values: FloatArray
    claims: FloatArray
    initial_margins: FloatArray | None


class PathBlock(NamedTuple):
    """Some consecutive `rows` of a plan's times. The market lasts until the next block.

    `at_default` are the marks if the counterparty defaults then; they are `marks` itself if no currency devalues.
    """

    rows: slice
    market: MarketPaths
    marks: Marks
    at_default: Marks


class ValuePaths:
    """A set on the paths of a plan, which may be that of a larger set or of another market.

    By time of the plan, `discounts` are today's, `alive` is whether the set can still be exposed, and `losses` turn a
    discounted exposure into CVA.
    """

    def __init__(self, problem: ExposureProblem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self.discounts = problem.discount.discount(plan.times)
        self.alive = plan.times < problem.horizon - SAME_TIME
        self.losses = plan.by_time(problem.counterparty_losses(plan.grid))
        self.devalues = bool(problem.devaluations[plan.currencies].any())
        self._at_default = problem.state_at_default(plan.times)
        self.samplers = [
            Sampler(problem.holdings.model, plan.currencies, plan.accounts, window, (plan.seed, number))
            for number, window in enumerate(plan.windows)
        ]

    def markets(self, first_path: int, count: int) -> Iterator[tuple[slice, MarketPaths]]:
        """Yield the plan's rows in order, and the market there. The same paths come whenever they are asked for."""
        done = 0
        for sampler in self.samplers:
            for market in Batch(sampler, first_path, count).markets():
                self.problem.checkpoint()
                yield slice(done, done + market.times.size), market
                done += market.times.size

    def blocks(self, first_path: int, count: int) -> Iterator[PathBlock]:
        """Yield the set's values on `markets`."""
        return (self.block(rows, market) for rows, market in self.markets(first_path, count))

    def block(self, rows: slice, market: MarketPaths) -> PathBlock:
        """Value the set on one block of the market."""
        self.problem.checkpoint()
        at_default = marks = self.marks(rows, market)
        if self.devalues:
            before, after = self.around_default(market)
            at_default = self.marks(rows, before)._replace(claims=self.problem.holdings.values(after))
        return PathBlock(rows, market, marks, at_default)

    def marks(self, rows: slice, market: MarketPaths) -> Marks:
        """Return the set's marks where nothing jumps at a close-out."""
        holdings, terms = self.problem.holdings, self.problem.initial_margin
        valued = holdings.valued(market, with_slopes=terms is not None)
        if terms is None:
            return Marks(valued.values, valued.values, None)
        move = ValueMove(holdings.model, market, valued, terms.years)
        return Marks(valued.values, valued.values, terms.amounts(move, self.discounts[rows]))

    def around_default(self, market: MarketPaths) -> tuple[MarketPaths, MarketPaths]:
        """Return the market just before the counterparty's default at the time of each row, and just after it."""
        if not self.devalues:
            return market, market
        problem, steps = self.problem, market.past[0].times
        drifts, earlier = problem.fx_drifts(market.times)[:, :, None], problem.fx_drifts(steps)
        past = {currency: own._replace(fx_drifts=earlier[currency]) for currency, own in market.past.items()}
        jumps = np.log1p(-problem.devaluations)[:, None, None]
        before, after = (
            market.shifted({}, {each: logs[each] for each in market.fx}) for logs in (drifts, drifts + jumps)
        )
        return before._replace(past=past), after._replace(past=past)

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
