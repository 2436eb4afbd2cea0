"""The curves of one state of the market, for one name or for the weighted names of an index."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.credit.cds_legs import leg_flags, summed_legs
from pricing.credit.quotes import DefaultEvent
from pricing.credit.schedule_table import ScheduleTable
from pricing.curves.piecewise import CreditCurve, DiscountCurve, integral_at
from pricing.dates.premium_schedule import NOTIONAL, PAYMENT, RISK_START, PremiumSchedule
from pricing.numerics import Checkpoint, FloatArray, IntArray

_LEG_ROWS = np.array((0, 1, 0))


class _Jump(DefaultEvent):
    """A default that is yet to happen today, and so comes too late for a trade that matures today."""


_JUMP = _Jump(0, 0.0)


class WeightedCurve(NamedTuple):
    """A name's curve, its share of a trade's current notional, and its default if that has happened."""

    curve: CreditCurve
    weight: float = 1.0
    default: DefaultEvent | None = None


class CurveSet(NamedTuple):
    """All that the legs of a trade depend on."""

    discount: DiscountCurve
    names: Sequence[WeightedCurve]

    def legs(self, schedule: PremiumSchedule, recovery: float | None = None) -> tuple[float, float]:
        """Return the protection leg, net of the names' recoveries or of a fixed one, and the dirty annuity."""
        periods, flags, protection, annuity = schedule.periods, leg_flags(schedule.convention), 0.0, 0.0
        for curve, weight, default in self.names:
            if default:
                paid, premium = _legs_on_default(schedule, self.discount, default)
            else:
                paid, premium = summed_legs(periods, 0, len(periods), self.discount.nodes, curve.nodes, *flags)
            protection += weight * (1 - (curve.recovery if recovery is None else recovery)) * paid
            annuity += weight * premium
        return protection, annuity

    def legs_by_name(self, schedule: PremiumSchedule, recovery: float | None = None) -> FloatArray:
        """Return the two `legs` as rows, with each name's part of them."""
        return np.array([CurveSet(self.discount, (name,)).legs(schedule, recovery) for name in self.names]).T

    def table_legs(self, table: ScheduleTable, rows: IntArray, checkpoint: Checkpoint) -> FloatArray:
        """Return rows of the protection legs net of recovery, the dirty annuities, and the values of 1 on default."""
        total, claims = np.zeros((3, rows.size)), dict[DefaultEvent, FloatArray]()
        for curve, weight, default in self.names:
            if default and default not in claims:
                checkpoint()
                schedules = map(table.schedules.__getitem__, rows.tolist())
                claims[default] = np.array([_legs_on_default(each, self.discount, default) for each in schedules]).T
            own = claims[default] if default else table.legs(rows, self.discount, curve, checkpoint)
            legs = own.take(_LEG_ROWS, axis=0)
            legs[0] *= 1 - curve.recovery
            total += legs if weight == 1 else weight * legs
        return total

    def on_default(self) -> "CurveSet":
        """Return the set after every name has defaulted today."""
        return CurveSet(self.discount, [name if name.default else name._replace(default=_JUMP) for name in self.names])

    def before_jumps(self) -> "CurveSet":
        """Return the set without the defaults that a move has added."""
        names = [name._replace(default=None) if name.default is _JUMP else name for name in self.names]
        return CurveSet(self.discount, names)

    @property
    def has_defaulted(self) -> bool:
        """Whether no name survives."""
        return self.names[0].default is not None and all(name.default for name in self.names)


def _legs_on_default(schedule: PremiumSchedule, discount: DiscountCurve, default: DefaultEvent) -> tuple[float, float]:
    """Value a loss of 1, and the premium due up to the default. A forward is cancelled.

    The premium is negative where a coupon has been paid for days after the default, which the seller gives back.
    """
    periods, convention = schedule.periods, schedule.convention
    if periods[0, RISK_START] > 0 or (default is _JUMP and not schedule.maturity_time):
        return 0.0, 0.0
    notional, paid_at = float(periods[0, NOTIONAL]), default.payment_time
    premium = 0.0
    if dates := schedule.dates:
        days_overpaid = default.days_ago - max((dates.today - dates.maturity).days, 0)
        if days_overpaid < 0 <= default.days_ago:  # the default came after the maturity
            return 0.0, 0.0
        premium = schedule.accrued - notional * days_overpaid / 360
    if not convention.accrued_on_default:
        premium = min(premium, 0.0)
    premium *= math.exp(-integral_at(discount.nodes, paid_at))
    if convention.protection_paid == "at_period_end":
        paid_at = max(paid_at, float(periods[0, PAYMENT]))
    return notional * math.exp(-integral_at(discount.nodes, paid_at)), premium
