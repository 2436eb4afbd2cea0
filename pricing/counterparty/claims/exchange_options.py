"""The right to exchange two currencies. The forward FX rate is lognormal, so Black's formula holds on every path."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pricing.counterparty.claims.base import Follower, Ledger, Milestones
from pricing.counterparty.claims.path_formulas import add_exchange_option
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.joint_paths import MarketPaths, Window
from pricing.rates.rate_model import decayed_span

_LEAST_VARIANCE = 1e-24
"""Keeps Black's formula defined where nothing is left to move."""
_TYPICAL_PAYOFF = 0.05
"""As a share of what is received; it only ranks the expiry among the jumps of a large set."""


@dataclass(frozen=True, slots=True, eq=False)
class ExchangeOption:
    """`sides` are the present values of what is received and paid; `variance` is of their log ratio at `end`."""

    model: JointDynamics
    currencies: tuple[int, int]
    sides: tuple[float, float]
    end: float
    variance: float
    sign: float

    @property
    def value(self) -> float:
        (gain, cost), deviation = self.sides, math.sqrt(max(self.variance, _LEAST_VARIANCE))
        upper = math.log(gain / cost) / deviation + deviation / 2
        return self.sign * float(gain * ndtr(upper) - cost * ndtr(upper - deviation))

    def milestones(self) -> Milestones:
        return Milestones(jumps=np.array([[self.end], [abs(self.value) + _TYPICAL_PAYOFF * self.sides[0]]]))

    def follow(self, window: Window, paths: int) -> Follower:
        return self._add

    def _add(self, block: MarketPaths, ledger: Ledger) -> None:
        rows = block.between(0.0, self.end)
        spans = self.end - block.times[rows]
        if not spans.size:
            return
        forward = self.model.expected_log_fx(spans, *self.currencies)
        known = np.einsum("ti,tij,tj->t", forward, block.covariances[rows], forward)
        deviations = np.sqrt((self.variance - known).clip(min=_LEAST_VARIANCE))
        loadings = np.array(
            [
                decayed_span(self.model.rates[c].mean_reversion, spans) * block.deviations(c, rows)
                for c in self.currencies
            ]
        )
        received, paid = ((block.states[c][rows], block.log_fx[c][rows]) for c in self.currencies)
        for values, factors in ledger.joint:
            levels = np.log(np.array(self.sides) * factors[list(self.currencies)])[:, None] - loadings**2 / 2
            add_exchange_option(values[rows], self.sign, *received, *paid, levels, loadings, deviations)
