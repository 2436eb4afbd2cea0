"""Changes in the value of a pool's contracts when the market moves, on the grids or the paths of their price."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pricing.curves.piecewise import CreditCurve
from pricing.errors import CalibrationError, InputError, Notice
from pricing.market.curve_sets import CurveSet
from pricing.market.moves import Move
from pricing.market.risk import CS01, Shift
from pricing.multi_name.monte_carlo.default_times import DensityChanges
from pricing.multi_name.monte_carlo.intensities import Contagion
from pricing.multi_name.monte_carlo.simulation import SimulatedLegs
from pricing.multi_name.pool.base_correlation import BaseCorrelation, BaseCorrelationPoint
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payments import ANNUITY, PROTECTION
from pricing.multi_name.pool.payoffs import TrancheStrikes
from pricing.multi_name.semi_analytic.basket_losses import BasketLosses, MovedNames
from pricing.multi_name.semi_analytic.time_integration import IntegratedLegs, integrate_like
from pricing.multi_name.semi_analytic.time_panels import DEGREE
from pricing.multi_name.valuation.correlation_moves import with_correlations_stepped, with_point_stepped
from pricing.multi_name.valuation.positions import PoolPositions
from pricing.multi_name.valuation.pricer import PoolPricer, PricedLegs
from pricing.numerics import FloatArray

_BLOCK_ENTRIES, _NEARBY_POINTS = 1_000_000, 8
"""A bound on memory, which allows for the points of a base correlation curve that one tranche depends on."""
_UNSEEN_DEFAULTS = 2.0
"""A count of rare events that came out as 0 may well have a mean of 6: three times this."""

MovedMarket = Callable[[Move], CurveSet]


@dataclass(frozen=True, slots=True, eq=False)
class Revaluations:
    """Finds changes in value, as samples × contracts. A change is NaN where its move cannot be made."""

    pricer: PoolPricer
    base: PricedLegs
    positions: PoolPositions
    warnings: list[Notice]

    def change(self, shift: Shift, moved: MovedMarket) -> tuple[FloatArray, CurveSet | None]:
        """Return the measure that a shift of the whole market gives, and the curves of its first step."""

        def revalued(move: Move) -> tuple[FloatArray, CurveSet]:
            curves = moved(move)
            return self.change_to(self.pricer.on(curves.discount, self.pricer.pool.on(curves))), curves

        fits = shift.fit(revalued, self.warnings)
        if not fits:
            return self._missing, None
        return np.sum([weight * change for (change, _), weight in fits], axis=0), fits[0][0][1]

    def change_to(self, moved: PoolPricer) -> FloatArray:
        """Return the change to another problem. A near one keeps the grids of the price, which is quick and smooth."""
        return self._change(moved.samples_like(self.base) if self._is_near(moved) else moved.price().samples)

    def index_deltas(self, cs01: FloatArray, moved: MovedMarket) -> FloatArray:
        """Return each CS01 over that of as much of the whole pool: at its nearest quote's coupon, or else at par."""
        setup, payments = self.pricer.setup, self.pricer.payments
        schedule = payments.schedule
        protection, annuity = setup.index.underlying.today.legs(schedule)
        clean_annuity = annuity - schedule.accrued * payments.settlement_discount
        if clean_annuity <= 0 or not self.pricer.is_at_risk:
            return cs01 * math.nan
        quoted = setup.index.nearest_coupon(payments.maturity)
        coupon = protection / clean_annuity if quoted is None else quoted

        def value(move: Move) -> float:
            legs = moved(move).legs(schedule)
            return legs[PROTECTION] - coupon * legs[ANNUITY]

        index_cs01 = CS01.change(value, protection - coupon * annuity, self.warnings)
        return cs01 / self.positions.bought / (index_cs01 if abs(index_cs01) > 1e-14 else math.nan)

    def by_name(self, raised: CurveSet) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the change when one name of each group takes its `raised` curve, and when it defaults today.

        Both are groups × samples × contracts. The third result is the first one's share of `unseen_defaults`.
        """
        pool, bumped = self.pricer.pool, self.pricer.pool.on(raised)
        effects, shares = None, np.ones(pool.counts.size)
        if isinstance(self.base.source, IntegratedLegs):
            effects = self._exact_effects(bumped, self.base.source)
        elif self.base.source and (simulated := self._simulated_effects(bumped)):
            effects, shares = simulated
        if effects is None:
            effects = np.zeros((2, pool.counts.size, *self._missing.shape))
            for group in np.flatnonzero(pool.live_counts).tolist():
                defaulted = replace(self.pricer, pool=replace(pool, defaulted=group))
                effects[0, group] = self._on_one_curve(group, bumped.curves[group])
                effects[1, group] = self._change(defaulted.price().samples)
        effects[:, pool.live_counts == 0] = 0.0
        return effects[0], effects[1], shares

    def correlation(self) -> FloatArray:
        """Return the change for 0.01 on every correlation."""
        if (stepped := with_correlations_stepped(self.pricer)) is None:
            return self._missing
        try:
            return stepped[1] * self._change(stepped[0].samples_like(self.base))
        except InputError:
            return self._leave_out("correlation01", "the matrix is not positive semi-definite once moved by 0.01")
        except CalibrationError as error:
            return self._leave_out("correlation01", error.message)

    def by_point(self) -> list[tuple[BaseCorrelationPoint, list[float]]]:
        """Return the change for 0.01 on each point of a base correlation curve, in the order of the request."""
        pricer, copula, curve = self.pricer, self.pricer.model.copula, self.pricer.trade_curve
        if not (curve and isinstance(copula, BaseCorrelation) and isinstance(pricer.payoffs, TrancheStrikes)):
            return []
        changes = []
        for index, point in enumerate(copula.points):
            stepped, sign = with_point_stepped(pricer, copula, index)
            try:
                differs = curve.differs_at(stepped.trade_curve or curve, pricer.payoffs.points)
            except CalibrationError as error:
                self._leave_out("correlation01_buckets", error.message)
                return []
            legs = np.zeros(self.base.samples.shape)
            if (chosen := np.flatnonzero(differs.any(axis=0))).size:
                before, after = (replace(each, payoffs=pricer.payoffs.only(chosen)) for each in (pricer, stepped))
                legs[..., chosen] = after.samples_like(self.base) - before.samples_like(self.base)
            changes.append((point, (sign * self.positions.values(legs)[0] + 0.0).tolist()))
        return changes

    def unseen_defaults(self) -> FloatArray | float:
        """Return what a difference on the same paths adds to its standard error, in money, for each contract.

        A small move adds a default to few paths, or none, and the scatter of so few understates the error.
        """
        if not isinstance(self.base.source, SimulatedLegs):
            return 0.0
        payoffs, loss = self.pricer.payoffs, self.pricer.pool.losses.max()
        shares = (loss / payoffs.sizes).clip(max=1.0) if isinstance(payoffs, TrancheStrikes) else loss / payoffs.size
        return np.asarray(_UNSEEN_DEFAULTS * shares * np.abs(self.positions.bought) / self.base.source.paths)

    def unseen_share(self, moved: CurveSet | None) -> float:
        """Return the share of `unseen_defaults` for curves that hardly move: the defaults that they add or remove."""
        if moved is None or not isinstance(self.base.source, SimulatedLegs):
            return 0.0
        pool, maturity = self.pricer.pool, np.array((self.pricer.payments.maturity,))
        changes = np.abs(pool.on(moved).default_probabilities(maturity) - pool.default_probabilities(maturity))
        return min(float((changes * pool.counts).sum()) * self.base.source.paths / _UNSEEN_DEFAULTS, 1.0)

    @property
    def _missing(self) -> FloatArray:
        return self.positions.values(self.base.samples) * math.nan

    def _is_near(self, moved: PoolPricer) -> bool:
        pricer, integral = self.pricer, self.base.source
        if not (moved.model is pricer.model and moved.pool.is_near(pricer.pool, pricer.payments.maturity)):
            return False
        if not isinstance(integral, IntegratedLegs) or (moved.pool.recoveries == pricer.pool.recoveries).all():
            return True
        before, after = pricer.expected_losses()[0], moved.expected_losses()[0]
        if after.has_severities:
            return integral.grid.degree == DEGREE
        return after.grid_is_exact(integral.refinement) or not before.grid_is_exact(integral.refinement)

    def _leave_out(self, field: str, reason: str) -> FloatArray:
        if (warning := Notice("risk_unavailable", f"{field} is left out: {reason}")) not in self.warnings:
            self.warnings.append(warning)
        return self._missing

    def _exact_effects(self, bumped: BuiltPool, integral: IntegratedLegs) -> FloatArray | None:
        """Return bump and default × groups × samples × contracts from one pass, if the legs are linear in each name."""
        expected = self.pricer.expected_losses()[0]
        if not expected.has_name_effects(integral.refinement):
            return None
        if isinstance(expected, BasketLosses) and expected.has_severities:
            return self._effects_with_severities(expected, bumped, integral)
        times, slopes = self.pricer.slopes(integral.grid)
        legs = np.zeros((2, bumped.counts.size, 2, self.positions.bought.size))
        per_time = 4 * bumped.counts.size * (self.positions.bought.size + _NEARBY_POINTS)
        for first in range(0, times.size, step := max(1, _BLOCK_ENTRIES // per_time)):
            effects = expected.name_effects(times[first : first + step], bumped, integral.refinement)
            legs += np.einsum("ltc,ltgmc->mglc", slopes[:, first : first + step], effects)
        return self.positions.values(legs)[:, :, None]

    def _effects_with_severities(
        self, baskets: BasketLosses, bumped: BuiltPool, integral: IntegratedLegs
    ) -> FloatArray:
        groups, ranks, changes = range(bumped.counts.size), self.positions.bought.size, []
        for first in groups[:: (step := max(1, _BLOCK_ENTRIES // (2 * ranks * integral.grid.times.size)))]:
            moved = MovedNames(baskets, bumped, groups[first : first + step])
            legs = integrate_like(moved, self.pricer.payments, integral).reshape(4, -1, 2, ranks)
            changes.append(self.positions.values(legs.transpose(2, 1, 0, 3) - integral.legs))
        return np.concatenate(changes, axis=1)[:, :, None]

    def _simulated_effects(self, bumped: BuiltPool) -> tuple[FloatArray, FloatArray] | None:
        """Return the same from one simulation, unless a default spreads or a bumped curve fits no model."""
        pricer = self.pricer
        if isinstance(pricer.model.copula, Contagion):
            return None
        try:
            samplers = pricer.sampler()[0], replace(pricer, pool=bumped).sampler()[0]
        except CalibrationError:
            return None
        densities = DensityChanges.between(*samplers)
        effects, shares = pricer.simulation().name_effects(*samplers, densities, self.positions.coupons)
        effects *= self.positions.bought
        return effects.transpose(0, 2, 1, 3), shares

    def _on_one_curve(self, group: int, curve: CreditCurve) -> FloatArray:
        pool = self.pricer.pool
        if isinstance(self.base.source, IntegratedLegs):
            moved, names = pool.with_one_curve(group, curve), 1.0
        else:  # a new group would take other random numbers
            moved, names = pool.with_curves({group: curve}), pool.counts[group]
        try:
            return self._change(replace(self.pricer, pool=moved).samples_like(self.base)) / names
        except CalibrationError:
            return self._leave_out("a name's cs01", "the intensity model no longer fits its curve")

    def _change(self, samples: FloatArray) -> FloatArray:
        return self.positions.values(samples - self.base.samples)
