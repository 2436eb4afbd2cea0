"""Changes in the value of a pool's contracts when the market moves, on the grids or the paths of their price."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pricing.curves.piecewise import CreditCurve
from pricing.errors import CalibrationError, InputError, Notice
from pricing.market.curve_sets import CurveSet
from pricing.market.moves import Move
from pricing.market.risk import Shift
from pricing.multi_name.monte_carlo.default_times import DensityChanges
from pricing.multi_name.monte_carlo.intensities import Contagion
from pricing.multi_name.monte_carlo.simulation import SimulatedLegs
from pricing.multi_name.pool.base_correlation import BaseCorrelation, BaseCorrelationPoint
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payoffs import TrancheStrikes
from pricing.multi_name.semi_analytic.time_integration import IntegratedLegs
from pricing.multi_name.valuation.correlation_moves import with_correlations_stepped, with_points_stepped
from pricing.multi_name.valuation.positions import PoolPositions
from pricing.multi_name.valuation.pricer import PoolPricer, PricedLegs
from pricing.numerics import FloatArray

_BLOCK_ENTRIES = 1_000_000
_UNSEEN_DEFAULTS = 2.0
"""A count of rare events that came out as 0 may well have a mean of 6: three times this."""


@dataclass(frozen=True, slots=True, eq=False)
class Revaluations:
    """Finds changes in value, as samples × contracts. A change is NaN where its move cannot be made."""

    pricer: PoolPricer
    base: PricedLegs
    positions: PoolPositions
    warnings: list[Notice]

    def change(self, shift: Shift) -> tuple[FloatArray, CurveSet | None]:
        """Return the measure that a shift of the whole market gives, and the curves of its first step."""
        underlying, horizon = self.pricer.setup.index.underlying, self.pricer.payments.maturity

        def revalued(move: Move) -> tuple[FloatArray, CurveSet]:
            curves = underlying.moved(move, horizon)
            pricer = self.pricer.on(curves)  # other recoveries need another grid of losses
            samples = pricer.price().samples if move.recovery_shift else pricer.samples_like(self.base)
            return self._change(samples), curves

        fits = shift.fit(revalued, self.warnings)
        if not fits:
            return self._missing, None
        return np.sum([weight * change for (change, _), weight in fits], axis=0), fits[0][0][1]

    def by_name(self, raised: CurveSet) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the change when one name of each group takes its `raised` curve, and when it defaults today.

        Both are groups × samples × contracts. The third result is the first one's share of `unseen_defaults`.
        """
        pricer, pool, bumped = self.pricer, self.pricer.pool, self.pricer.pool.on(raised)
        effects, shares = None, np.ones(pool.counts.size)
        if isinstance(self.base.source, IntegratedLegs):
            effects = self._exact_effects(bumped, self.base.source)
        elif simulated := self._simulated_effects(bumped):
            effects, shares = simulated
        if effects is not None:
            return effects[0], effects[1], shares
        changes = [self._on_one_curve(group, curve) for group, curve in enumerate(bumped.curves)]
        defaults = (replace(pricer, pool=replace(pool, defaulted=group)) for group in range(pool.counts.size))
        return np.array(changes), np.array([self._change(each.price().samples) for each in defaults]), shares

    def correlation(self) -> FloatArray:
        """Return the change for 0.01 on every correlation."""
        if (stepped := with_correlations_stepped(self.pricer)) is None:
            return self._missing
        try:
            return stepped[1] * self._change(stepped[0].price().samples)
        except InputError:
            return self._leave_out("correlation01", "the matrix is not positive semi-definite once moved by 0.01")
        except CalibrationError as error:
            return self._leave_out("correlation01", error.message)

    def by_point(self) -> list[tuple[BaseCorrelationPoint, list[float]]]:
        """Return the change for 0.01 on each point of a base correlation curve, in the order of the request."""
        if not isinstance(curve := self.pricer.model.copula, BaseCorrelation):
            return []
        changes = []
        for index, point in enumerate(curve.points):
            stepped, sign = with_points_stepped(self.pricer, curve, slice(index, index + 1))
            try:
                changes.append((point, (sign * self._change(stepped.price().samples)[0] + 0.0).tolist()))
            except CalibrationError as error:
                self._leave_out("correlation01_buckets", error.message)
                return []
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

    def _leave_out(self, field: str, reason: str) -> FloatArray:
        if (warning := Notice("risk_unavailable", f"{field} is left out: {reason}")) not in self.warnings:
            self.warnings.append(warning)
        return self._missing

    def _exact_effects(self, bumped: BuiltPool, integral: IntegratedLegs) -> FloatArray | None:
        """Return bump and default × groups × samples × contracts from one pass, if the legs are linear in each name."""
        expected = self.pricer.expected_losses()[0]
        if not expected.has_name_effects(integral.refinement):
            return None
        times, slopes = integral.grid.slopes()
        legs = np.zeros((2, bumped.counts.size, 2, self.positions.bought.size))
        for first in range(0, times.size, step := max(1, _BLOCK_ENTRIES // legs.size)):
            effects = expected.name_effects(times[first : first + step], bumped, integral.refinement)
            legs += np.einsum("lt,ltgmc->mglc", slopes[:, first : first + step], effects)
        return self.positions.values(legs)[:, :, None]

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
