"""What contracts on a pool are owed for names that have defaulted and await their auction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.credit.quotes import DefaultEvent
from pricing.curves.piecewise import CreditCurve
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.multi_name.pool.built_pool import NO_RISK, PoolDefault
from pricing.multi_name.pool.payments import EXPECTED_WRITE_DOWN, Payments
from pricing.multi_name.pool.payoffs import BasketRanks, TrancheStrikes
from pricing.numerics import FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class Claims:
    """The payoffs that are still `open` to further defaults, and what the awaited defaults add to their `legs`."""

    open: TrancheStrikes | BasketRanks
    legs: FloatArray

    @classmethod
    def of(cls, payoffs: TrancheStrikes | BasketRanks, defaults: Sequence[PoolDefault], payments: Payments) -> "Claims":
        """Take the defaults in their order. Each is settled as a CDS is, on the share that it loses or writes down."""
        legs = np.zeros((4, payoffs.ranks.size if isinstance(payoffs, BasketRanks) else payoffs.sizes.size))
        dates, together = payments.schedule.dates, dict[DefaultEvent, list[PoolDefault]]()
        for default in defaults:
            if dates is None or default.event.days_ago >= (dates.today - dates.maturity).days:
                together.setdefault(default.event, []).append(default)
        for event in sorted(together, key=lambda event: (-event.days_ago, event.payment_time)):
            payoffs, lost, written_down = payoffs.after(together[event])
            total_loss = WeightedCurve(CreditCurve(NO_RISK, 0.0), default=event)
            paid, premium = CurveSet(payments.discount, (total_loss,)).legs(payments.schedule)
            legs += paid * lost, (premium - payments.full_annuity) * written_down, lost, written_down
        return cls(payoffs, legs)

    @property
    def shares(self) -> FloatArray:
        """The share of each contract that the awaited defaults write down."""
        return np.asarray(self.legs[EXPECTED_WRITE_DOWN])
