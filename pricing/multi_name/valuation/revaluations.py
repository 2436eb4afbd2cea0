"""Changes in the value of a pool's contracts when the market moves, on the grids or the paths of their price."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pricing.credit.bumps import SpreadBump
from pricing.curves.piecewise import CreditCurve
from pricing.errors import CalibrationError, InputError, Notice, PricingError
from pricing.multi_name.monte_carlo.default_times import DensityChanges
from pricing.multi_name.monte_carlo.intensities import Contagion
from pricing.multi_name.monte_carlo.simulation import SimulatedLegs
from pricing.multi_name.pool.base_correlation import BaseCorrelation, BaseCorrelationPoint
from pricing.multi_name.pool.names import BuiltPool
from pricing.multi_name.pool.payoffs import TrancheStrikes
from pricing.multi_name.semi_analytic.time_integration import IntegratedLegs
from pricing.multi_name.valuation.correlation_moves import with_correlations_stepped, with_points_stepped
from pricing.multi_name.valuation.positions import PoolPositions
from pricing.multi_name.valuation.pricer import PoolPricer, PricedLegs
from pricing.numerics import BASIS_POINT, FloatArray

_BLOCK_ENTRIES = 1_000_000
_RECOVERY_STEP = 0.005
"""Either way. A finite pool's value has a corner wherever a number of defaults meets a strike, so a slope is no use."""
_UNSEEN_DEFAULTS = 2.0
"""A count of rare events that came out as 0 may well have a mean of 6: three times this."""


@dataclass(frozen=True, slots=True, eq=False)
class Revaluations:
    """Changes in value as samples × contracts; None where a move cannot be made."""

    pricer: PoolPricer
    base: PricedLegs
    positions: PoolPositions
    warnings: dict[str, Notice]

    def by_name(self, bumps: Sequence[SpreadBump]) -> tuple[list[FloatArray | None], list[FloatArray], FloatArray]:
        """The CS01 and the jump to default of one name of each group, and that CS01's share of `unseen_defaults`."""
        pricer, pool = self.pricer, self.pricer.pool
        curves = {group: bump.curve for group, bump in enumerate(bumps) if bump.curve is not None}
        changes: list[FloatArray | None]
        effects, shares = None, np.ones(pool.counts.size)
        if isinstance(self.base.source, IntegratedLegs):
            effects = self._exact_effects(pool.with_curves(curves), self.base.source)
        elif simulated := self._simulated_effects(pool.with_curves(curves)):
            effects, shares = simulated
        if effects is not None:
            changes, jumps = list(effects[0]), list(effects[1])
        else:
            changes, jumps = [], []
            for group in range(pool.counts.size):
                changes.append(self._on_one_curve(group, curves[group]) if group in curves else None)
                jumps.append(self._change(replace(pricer, pool=replace(pool, defaulted=group)).price().samples))
        pairs = zip(changes, bumps, strict=True)
        scaled = [None if change is None or not bump.curve else bump.scale * change for change, bump in pairs]
        return scaled, jumps, shares

    def parallel(self, bumps: Sequence[SpreadBump], by_group: Sequence[FloatArray | None]) -> FloatArray | None:
        """All curves together; one that needed another step than 1 bp adds its own CS01."""
        curves = {group: bump.curve for group, bump in enumerate(bumps) if bump.curve and bump.scale == 1}
        total = self._on_pool(self.pricer.pool.with_curves(curves))
        for bump, change, count in zip(bumps, by_group, self.pricer.pool.counts.tolist(), strict=True):
            if total is not None and change is not None and bump.scale != 1:
                total = total + count * change
        return total

    def correlation(self) -> FloatArray | None:
        """For 0.01 on every correlation."""
        if (stepped := with_correlations_stepped(self.pricer)) is None:
            return None
        try:
            return stepped[1] * self._change(stepped[0].price().samples)
        except InputError:
            self._leave_out("correlation01", "the matrix is not positive semi-definite once moved by 0.01")
        except CalibrationError as error:
            self._leave_out("correlation01", error.message)
        return None

    def by_point(self) -> list[tuple[BaseCorrelationPoint, list[float]]]:
        """For 0.01 on each point of a base correlation curve, in the order of the request."""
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

    def rates(self) -> tuple[FloatArray | None, float]:
        """For 1 bp on all rates, with the credit quotes held, and the share of `unseen_defaults` in that."""
        for step in (1.0, -1.0):
            with suppress(PricingError):
                moved = self._in_market(rate_shift=step * BASIS_POINT)
                if step < 0:
                    message = "no curve fits the quotes with rates 1 bp higher: ir01 is from a step of -1 bp"
                    self.warnings.setdefault("ir01", Notice("risk_step_changed", message))
                return step * self._change(moved.samples_like(self.base)), self._expected_share(moved.pool)
        self._leave_out("ir01", "no curve fits the quotes with rates moved by 1 bp")
        return None, 0.0

    def recovery(self) -> FloatArray | None:
        """For 0.01 on every recovery, with the credit quotes held: a central difference, or one-sided at an edge."""
        slopes = []
        for step in (_RECOVERY_STEP, -_RECOVERY_STEP):
            with suppress(PricingError):
                slopes.append(0.01 / step * self._change(self._in_market(recovery_shift=step).price().samples))
        if not slopes:
            self._leave_out("recovery01", "the recoveries can move neither up nor down together")
        return (slopes[0] + slopes[-1]) / 2 if slopes else None

    def unseen_defaults(self) -> FloatArray | float:
        """What a difference on the same paths adds to its standard error, in money, for each contract.

        A small move adds a default to few paths, or none, and the scatter of so few understates the error.
        """
        if not isinstance(self.base.source, SimulatedLegs):
            return 0.0
        payoffs, loss = self.pricer.payoffs, self.pricer.pool.losses.max()
        shares = (loss / payoffs.sizes).clip(max=1.0) if isinstance(payoffs, TrancheStrikes) else loss / payoffs.size
        return np.asarray(_UNSEEN_DEFAULTS * shares * np.abs(self.positions.bought) / self.base.source.paths)

    def _expected_share(self, moved: BuiltPool) -> float:
        """Curves that hardly move leave no more defaults unseen than they are expected to add or take away."""
        if not isinstance(self.base.source, SimulatedLegs):
            return 0.0
        pool, maturity = self.pricer.pool, np.array((self.pricer.payments.maturity,))
        changes = np.abs(moved.default_probabilities(maturity) - pool.default_probabilities(maturity))
        return min(float((changes * pool.counts).sum()) * self.base.source.paths / _UNSEEN_DEFAULTS, 1.0)

    def _in_market(self, rate_shift: float = 0.0, recovery_shift: float = 0.0) -> PoolPricer:
        moved = self.pricer.setup.moved(rate_shift, recovery_shift)
        return replace(self.pricer, payments=moved.payments, pool=moved.pool)

    def _leave_out(self, field: str, reason: str) -> None:
        self.warnings.setdefault(field, Notice("risk_unavailable", f"{field} is left out: {reason}"))

    def _exact_effects(self, bumped: BuiltPool, integral: IntegratedLegs) -> FloatArray | None:
        """Bump and default × groups × samples × contracts, from one pass, where the legs are linear in each name."""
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
        """The same from one simulation, unless one name's default spreads to others or a bumped curve fits no model."""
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

    def _on_one_curve(self, group: int, curve: CreditCurve) -> FloatArray | None:
        pool = self.pricer.pool
        if isinstance(self.base.source, IntegratedLegs):
            return self._on_pool(pool.with_one_curve(group, curve))
        change = self._on_pool(pool.with_curves({group: curve}))  # a new group would take other random numbers
        return None if change is None else change / pool.counts[group]

    def _on_pool(self, pool: BuiltPool) -> FloatArray | None:
        try:
            return self._change(replace(self.pricer, pool=pool).samples_like(self.base))
        except CalibrationError as error:
            self._leave_out("a CS01", f"the intensity model no longer fits: {error.message}")
            return None

    def _change(self, samples: FloatArray) -> FloatArray:
        return self.positions.values(samples - self.base.samples)
