"""Chooses the method for a pool's model, and turns a pool and its contracts into legs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from pricing.dependence.copulas import COPULA_PATH, Copula
from pricing.dependence.integration import require_factor_form
from pricing.errors import InputError, Notice
from pricing.market.curve_sets import CurveSet
from pricing.multi_name.monte_carlo.default_times import CopulaSampler, DefaultSampler
from pricing.multi_name.monte_carlo.intensities import CommonIntensity, Contagion
from pricing.multi_name.monte_carlo.path_payoffs import ContractArrays
from pricing.multi_name.monte_carlo.simulation import BATCHES, DEFAULT_PATHS, PoolSimulation, SimulatedLegs
from pricing.multi_name.pool.base_correlation import BaseCorrelation, TradeCurve
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payments import Payments
from pricing.multi_name.pool.payoffs import BasketRanks, TrancheStrikes
from pricing.multi_name.semi_analytic.arbitrage import arbitrage_warnings
from pricing.multi_name.semi_analytic.basket_losses import BasketLosses
from pricing.multi_name.semi_analytic.time_integration import IntegratedLegs, integrate, integrate_like
from pricing.multi_name.semi_analytic.tranche_losses import TrancheLosses
from pricing.multi_name.valuation.model import PoolModel
from pricing.multi_name.valuation.setup import PoolSetup
from pricing.numerics import Checkpoint, FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class PricedLegs:
    """Legs (rows × contracts) with the integral or the simulation behind them."""

    legs: FloatArray
    source: IntegratedLegs | SimulatedLegs
    warnings: Sequence[Notice]

    @property
    def samples(self) -> FloatArray:
        """Legs whose mean is `legs`: those of each batch, or the one exact set."""
        return self.source.batches if isinstance(self.source, SimulatedLegs) else self.legs[None]


@dataclass(frozen=True, slots=True, eq=False)
class PoolPricer:
    """One valuation problem; `dataclasses.replace` gives its neighbours. `setup` is the problem before any bump."""

    setup: PoolSetup
    payments: Payments
    pool: BuiltPool
    payoffs: TrancheStrikes | BasketRanks
    model: PoolModel

    @classmethod
    def of(cls, setup: PoolSetup, payoffs: TrancheStrikes | BasketRanks) -> "PoolPricer":
        """Return the problem of valuing these payoffs."""
        return cls(setup, setup.payments, setup.pool, payoffs, setup.model)

    @property
    def checkpoint(self) -> Checkpoint:
        """The caller's hook that stops long work."""
        return self.setup.context.checkpoint

    @property
    def trade_curve(self) -> TradeCurve | None:
        """The base correlations in use, if any."""
        if not isinstance(copula := self.model.copula, BaseCorrelation):
            return None
        if isinstance(self.payoffs, BasketRanks):
            raise InputError("base correlation is for tranches: send a copula", *COPULA_PATH, "type")
        return self.setup.trade_curve(copula, self.payoffs.structure)

    def on(self, curves: CurveSet) -> "PoolPricer":
        """Return the problem in a moved market, which has a curve for each group."""
        payments = self.payments
        if curves.discount is not payments.discount:
            payments = Payments(payments.schedule, curves.discount)
        return replace(self, payments=payments, pool=self.pool.on(curves))

    def price(self) -> PricedLegs:
        """Return the legs, to the method's full accuracy."""
        if self.model.method == "monte_carlo":
            simulation, (sampler, warnings) = self.simulation(), self.sampler()
            simulated = simulation.legs(sampler)
            return PricedLegs(simulated.batches.mean(axis=0), simulated, warnings)
        expected, warnings = self.expected_losses()
        integral = integrate(expected, self.payments, self.pool.hazard_jumps)
        if isinstance(self.model.copula, BaseCorrelation) and isinstance(self.payoffs, TrancheStrikes):
            warnings += arbitrage_warnings(self.payoffs, integral)
        return PricedLegs(integral.legs, integral, warnings)

    def samples_like(self, nearby: PricedLegs) -> FloatArray:
        """Return `PricedLegs.samples` on the grids or the random numbers of a nearby problem."""
        if isinstance(nearby.source, SimulatedLegs):
            return self.price().samples
        return integrate_like(self.expected_losses()[0], self.payments, nearby.source)[None]

    def expected_losses(self) -> tuple[TrancheLosses | BasketLosses, list[Notice]]:
        """Return the expected losses that the semi-analytic methods integrate, and the model's warnings."""
        pool, payoffs, copula = self.pool, self.payoffs, self.model.copula
        large_pool = self.model.method == "large_pool"
        if isinstance(copula, CommonIntensity | Contagion):
            message = 'an intensity model can only be simulated: send the method "monte_carlo"'
            raise InputError(message, "model", "method", code="simulation_required")
        if (curve := self.trade_curve) is not None and isinstance(payoffs, TrancheStrikes):
            warnings = [*pool.names.overruled_by("base correlation"), *curve.warnings]
            warnings += curve.extrapolation_warnings(payoffs, pool.largest_loss)
            return TrancheLosses(pool, payoffs, curve, large_pool, self.checkpoint), warnings
        model = pool.bind(cast(Copula, copula), self.checkpoint)
        require_factor_form(model)
        if isinstance(payoffs, TrancheStrikes):
            return TrancheLosses(pool, payoffs, model, large_pool, self.checkpoint), list(model.warnings)
        if large_pool:
            raise InputError('a large pool has no nth default: send "exact" or "monte_carlo"', "model", "method")
        return BasketLosses(pool, payoffs, model, self.checkpoint), list(model.warnings)

    def simulation(self) -> PoolSimulation:
        """Return the paths of `monte_carlo`, rounded up to a whole number for each batch."""
        return PoolSimulation(
            pool=self.pool,
            contracts=ContractArrays.of(self.payoffs),
            payments=self.payments,
            per_batch=math.ceil((self.model.paths or DEFAULT_PATHS) / BATCHES),
            seed=self.model.used_seed,
            reduce_variance=self.model.reduces_variance,
            checkpoint=self.checkpoint,
        )

    def sampler(self) -> tuple[DefaultSampler, list[Notice]]:
        """Return the default times that `monte_carlo` draws, and the model's warnings."""
        pool, copula, maturity = self.pool, self.model.copula, self.payments.maturity
        if isinstance(copula, BaseCorrelation):
            message = 'base correlation is no joint distribution that could be simulated: send the method "exact"'
            raise InputError(message, "model", "method")
        if isinstance(copula, CommonIntensity | Contagion):
            return copula.sampler(pool, maturity), pool.names.overruled_by("an intensity model")
        model, unbumped = pool.bind(copula, self.checkpoint), self.setup.pool if self.model.reduces_variance else None
        return CopulaSampler(pool, model, maturity, unbumped), list(model.warnings)
