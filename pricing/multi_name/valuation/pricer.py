"""Chooses the method for a pool's model, and turns a pool and its contracts into legs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from pricing.curves.piecewise import DiscountCurve
from pricing.dependence.copulas import COPULA_PATH, Copula
from pricing.dependence.integration import require_factor_form
from pricing.errors import InputError, Notice
from pricing.multi_name.monte_carlo.default_times import CopulaSampler, DefaultSampler
from pricing.multi_name.monte_carlo.intensities import CommonIntensity, Contagion
from pricing.multi_name.monte_carlo.path_payoffs import ContractArrays
from pricing.multi_name.monte_carlo.simulation import BATCHES, DEFAULT_PATHS, PoolSimulation, SimulatedLegs
from pricing.multi_name.pool.base_correlation import BaseCorrelation, TradeCurve
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.claims import Claims
from pricing.multi_name.pool.payments import ANNUITY, EXPECTED_LOSS, Payments
from pricing.multi_name.pool.payoffs import BasketRanks, TrancheStrikes
from pricing.multi_name.semi_analytic.arbitrage import arbitrage_warnings
from pricing.multi_name.semi_analytic.basket_losses import BasketLosses
from pricing.multi_name.semi_analytic.time_integration import IntegratedLegs, integrate, integrate_like
from pricing.multi_name.semi_analytic.time_panels import TimePanels
from pricing.multi_name.semi_analytic.tranche_losses import TrancheLosses
from pricing.multi_name.valuation.model import PoolModel
from pricing.multi_name.valuation.setup import PoolSetup
from pricing.numerics import Checkpoint, FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class PricedLegs:
    """Legs, as samples × rows × contracts, with the integral or the simulation behind them.

    A simulation has a sample for each batch, and other methods one. Contracts with no risk left have no `source`.
    """

    samples: FloatArray
    source: IntegratedLegs | SimulatedLegs | None
    warnings: Sequence[Notice] = ()

    @property
    def legs(self) -> FloatArray:
        """The mean of the samples."""
        return np.asarray(self.samples.mean(axis=0))


@dataclass(frozen=True, eq=False)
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
        return self.setup.rates.checkpoint

    @property
    def is_at_risk(self) -> bool:
        """Whether a default can still happen: the contracts have not matured, and some name is alive."""
        return self.payments.maturity > 0 and len(self.pool.awaited) < self.pool.counts.size

    @cached_property
    def claims(self) -> Claims:
        """What the names that await settlement cost, and what they leave of the payoffs."""
        return Claims.of(self.payoffs, self.pool.awaited_defaults, self.payments)

    @cached_property
    def trade_curve(self) -> TradeCurve | None:
        """The base correlations in use, if any."""
        if not (isinstance(copula := self.model.copula, BaseCorrelation) and self.is_at_risk):
            return None
        if isinstance(self.payoffs, BasketRanks):
            raise InputError("base correlation is for tranches: send a copula", *COPULA_PATH, "type")
        return self.setup.trade_curve(copula, self.payoffs.structure)

    def on(self, discount: DiscountCurve, pool: BuiltPool) -> "PoolPricer":
        """Return the problem in a moved market."""
        payments = self.payments if discount is self.payments.discount else Payments(self.payments.schedule, discount)
        return replace(self, payments=payments, pool=pool)

    def price(self) -> PricedLegs:
        """Return the legs, to the method's full accuracy."""
        claims = self.claims
        if not self.is_at_risk:
            legs = claims.legs.copy()
            legs[ANNUITY] += self.payments.full_annuity
            return PricedLegs(legs[None], None)
        if self.model.method == "monte_carlo":
            simulation, (sampler, warnings) = self.simulation(), self.sampler()
            simulated = simulation.legs(sampler)
            return PricedLegs(simulated.batches + claims.legs, simulated, warnings)
        expected, warnings = self.expected_losses()
        integral = integrate(expected, self.payments, self.pool.hazard_jumps)
        if isinstance(self.model.copula, BaseCorrelation) and isinstance(self.payoffs, TrancheStrikes):
            warnings += arbitrage_warnings(self.payoffs, integral, claims.legs[EXPECTED_LOSS])
        return PricedLegs((integral.legs + claims.legs)[None], integral, warnings)

    def samples_like(self, nearby: PricedLegs) -> FloatArray:
        """Return `PricedLegs.samples` on the grids or the random numbers of a nearby problem."""
        if not (isinstance(nearby.source, IntegratedLegs) and self.is_at_risk):
            return self.price().samples
        return (integrate_like(self.expected_losses()[0], self.payments, nearby.source) + self.claims.legs)[None]

    def slopes(self, grid: TimePanels) -> tuple[FloatArray, FloatArray]:
        """Return `TimePanels.slopes`, with a last axis for the contracts."""
        times, slopes = grid.slopes()
        return times, np.broadcast_to(slopes[..., None], (*slopes.shape, self.claims.shares.size))

    def expected_losses(self) -> tuple[TrancheLosses | BasketLosses, list[Notice]]:
        """Return the expected losses that the semi-analytic methods integrate, and the model's warnings."""
        pool, payoffs, copula = self.pool, self.claims.open, self.model.copula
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
            contracts=ContractArrays.of(self.claims.open),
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
            for group in pool.awaited:
                message = (
                    "an intensity model takes live names only: list this one in `defaulted_names`, or send a copula"
                )
                raise InputError(message, "pool", int(pool.firsts[group]), "credit_curve", "type")
            return copula.sampler(pool, maturity), pool.names.overruled_by("an intensity model")
        model, unbumped = pool.bind(copula, self.checkpoint), self.setup.pool if self.model.reduces_variance else None
        return CopulaSampler(pool, model, maturity, unbumped), list(model.warnings)
