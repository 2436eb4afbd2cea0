"""The slopes of a netting set's adjustments in its market and model, from one backward pass.

See "Sensitivities" in docs/methods/exposure.md.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pricing.counterparty.claims.ledger import Bonds
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.exposure.slopes import Integral
from pricing.counterparty.market import QUOTE_STEP, ModelledMarket
from pricing.counterparty.netting_sets import BuiltSet
from pricing.counterparty.quadrature.slopes import integrated_slopes
from pricing.counterparty.simulation.backward import simulated_slopes
from pricing.counterparty.simulation.plan import plan_simulation
from pricing.counterparty.valuation import Valuation
from pricing.curves.piecewise import CreditCurve
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.rates.rate_model import piecewise_dynamics

_LEAST_VOLATILITY = 1e-6
"""Slopes at a lower volatility are those at this one, since ξ and Cholesky's factors have none at 0."""


class Slopes:
    """Of each of the `adjustments` that the market has the inputs for; funding is the cost less the benefit.

    Arrays end in two axes: adjustment and replicate. Methods that return one number are of the unilateral CVA.
    The paths and the method are those of `valuation`, which may be of a larger set.
    """

    def __init__(self, built: BuiltSet, valuation: Valuation) -> None:
        self.built = built = _with_some_volatility(built)
        problem, settings, named = built.problem, built.market.settings, [*_integrals(built)]
        self.adjustments, integrals = [*dict.fromkeys(name for name, _ in named)], [each for _, each in named]
        self.is_exact = valuation.exact is not None
        if valuation.exact:
            self._found = found = integrated_slopes(problem, valuation.exact.grid, integrals)
        else:
            plan = plan_simulation(valuation.problem, settings.seed)
            is_daily = problem.margin.is_path_dependent
            paths = settings.paths or (plan.path_range(None, False)[0] if is_daily else plan.batch_paths)
            self._found = found = simulated_slopes(problem, plan, integrals, paths)
        parts, shape = problem.holdings.parts, (len(self.adjustments), found.ledger.groups // len(self.adjustments))
        self._by_part = [(part.bonds(), part.bond_slopes(found.ledger).reshape(-1, *shape)) for part in parts]
        discounts = Bonds.of(0, found.times, np.ones(found.times.size)), found.in_discounts.reshape(-1, *shape)
        all_bonds, slopes = zip(*self._by_part, discounts, strict=True)
        self._bonds = Bonds.join(all_bonds)
        self._in_logs = self._bonds.weights[:, None, None] * np.concatenate(slopes)
        self.volatilities = [each.reshape(-1, *shape) for each in found.ledger.totals()]
        """By driver of the model, the slopes in each step of its volatility."""

    def in_integrals(self, currency: int, shifts: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Return the change when ∫rate up to each time rises by `shifts` of it, on every curve of a currency."""
        is_own = self._bonds.currencies == currency
        return -np.tensordot(shifts(self._bonds.times[is_own]), self._in_logs[is_own], 1)

    def in_spot(self, currency: int) -> FloatArray:
        """Return the slopes in the logarithm of an FX spot rate."""
        return -self.in_integrals(currency, np.ones_like)

    def in_rate_quotes(self) -> dict[int, FloatArray]:
        """Return, by currency, the slopes in all its rate quotes together, with the hazard rates held.

        A forward curve need not move as the discount curve does. What that adds is read from the trades' weights.
        """
        market, holdings = self.built.market, self.built.problem.holdings
        raised, curves = market.with_raised_quotes, market.currencies.curves

        def shifts(currency: int) -> Callable[[FloatArray], FloatArray]:
            old, new = curves[currency].discount, raised.currencies.curves[currency].discount
            return lambda times: new.integral(times) - old.integral(times)

        changes = {currency: self.in_integrals(currency, shifts(currency)) for currency in sorted({0, *holdings.ends})}
        if any(len(curves[currency].sources) > 1 for currency in changes):
            for (bonds, slopes), part in zip(self._by_part, self.built.moved(raised).holdings.parts, strict=True):
                expected = bonds.weights.copy()
                for currency in np.unique(bonds.currencies).tolist():
                    expected *= np.exp(-shifts(currency)(bonds.times) * (bonds.currencies == currency))
                changes[int(bonds.currencies[0])] += np.tensordot(part.bonds().weights - expected, slopes, 1)
        return {currency: change / QUOTE_STEP for currency, change in changes.items()}

    def on_credit_curves(self, counterparty: CreditCurve | None = None, own: CreditCurve | None = None) -> FloatArray:
        """Return the changes when either party has another curve."""
        problem = self.built.problem
        moved = replace(problem, counterparty=counterparty or problem.counterparty, own=own or problem.own)
        return self._found.credit_change(moved).reshape(self._in_logs.shape[1:])

    def on_refitted_curves(self, market: ModelledMarket) -> FloatArray:
        """Return the changes from fitting both parties' quotes in a market with other rates."""
        problem, curves = self.built.problem, self.built.moved(market).credit_curves()
        pairs = zip(curves, (problem.counterparty, problem.own), strict=True)
        if all(np.array_equal(new.nodes, old.nodes) for new, old in pairs):
            return np.zeros(self._in_logs.shape[1:])
        return self.on_credit_curves(*curves)

    def rate_change(self, currency: int, zero_shift: Callable[[FloatArray], FloatArray]) -> float:
        """Return the change when a currency's zero rate to each time rises by `zero_shift` of it."""
        return float(self.in_integrals(currency, lambda times: times * zero_shift(times))[0].mean())

    def fx_slope(self, currency: int) -> float:
        """Return the slope in the logarithm of an FX spot rate."""
        return float(self.in_spot(currency)[0].mean())

    def volatility_slope(self, currency: int, is_fx: bool) -> float:
        """Return the slope in the logarithm of all the volatilities of a currency's short rate, or of its FX rate."""
        model = self.built.market.model.dynamics
        driver = currency + is_fx * len(model.rates)
        return float(model.drivers[driver].volatilities @ self.volatilities[driver][:, 0].mean(axis=1))

    def credit_change(self, curve: CreditCurve) -> float:
        """Return the change when the counterparty has another curve."""
        return float(self.on_credit_curves(curve)[0].mean())


def _integrals(built: BuiltSet) -> Iterator[tuple[str, Integral]]:
    market, number = built.market, 0

    def spread(size_bp: float) -> Callable[..., FloatArray]:
        return lambda problem, grid: size_bp * BASIS_POINT * problem.surviving_time(grid)

    yield "cva", Integral(number, "at_default", ExposureProblem.counterparty_losses)
    if market.own:
        yield "dva", Integral(number := number + 1, "negative", ExposureProblem.own_losses)
    if market.funding:
        borrowing = spread(market.funding.borrowing_spread_bp)
        yield "funding", Integral(number := number + 1, "positive", borrowing)
        yield "funding", Integral(number, "negative", spread(-market.funding.earned_spread_bp))
        if (terms := built.problem.initial_margin) and terms.is_posted:
            yield "mva", Integral(number + 1, "posted", borrowing)


def _with_some_volatility(built: BuiltSet) -> BuiltSet:
    model = built.market.model.dynamics
    if all(each.volatilities.min() >= _LEAST_VOLATILITY for each in (*model.rates, *model.fx[1:])):
        return built
    raised = [
        piecewise_dynamics(each.mean_reversion, each.step_starts, each.volatilities.clip(min=_LEAST_VOLATILITY))
        for each in model.drivers
    ]
    count = len(model.rates)
    dynamics = replace(model, rates=raised[:count], fx=[model.fx[0], *raised[count + 1 :]])
    return built.moved(built.market.with_dynamics(dynamics))
