"""Caplets: an option on a bond at each fixing, and then a known amount on each path until it is paid."""

import numpy as np

from pricing.counterparty.claims.base import Follower, Ledger, Milestones
from pricing.counterparty.claims.path_formulas import add_exponentials
from pricing.counterparty.claims.rollback import Rollback
from pricing.counterparty.currencies.joint_paths import MarketPaths, Window
from pricing.numerics import FloatArray
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.rate_model import Dynamics, decayed_span

_TYPICAL_PAYOFF = 0.002
"""As a share of the notional; it only ranks a payment among the jumps of a large set."""


class Caplets:
    """At its fixing each is worth the positive part of two bonds, at its start and its payment: the rows of `times`."""

    def __init__(
        self,
        currency: int,
        dynamics: Dynamics,
        sign: float,
        fixings: FloatArray,
        times: FloatArray,
        weights: FloatArray,
    ) -> None:
        self.currencies, self.end = (currency,), float(times[1, -1])
        self._rate, self._sign, self._times, self._weights = dynamics.mean_reversion, sign, times, weights
        self._rollback = rollback = Rollback(dynamics, fixings, self.end)
        self.value = sign * rollback.solve(lambda k, _: rollback.bonds(k, times[:, k], weights[:, k], rollback.states))

    def milestones(self) -> Milestones:
        payments, sizes = self._times[1], np.abs(self._weights.sum(axis=0)) + _TYPICAL_PAYOFF * np.abs(self._weights[0])
        return Milestones(jumps=np.array((payments, sizes)), decisions=np.array((self._rollback.dates, payments)))

    def follow(self, window: Window, paths: int) -> Follower:
        (currency,), (first, last), fixings, payments = (
            self.currencies,
            window.span,
            self._rollback.dates,
            self._times[1],
        )
        running = np.flatnonzero((payments > first + SAME_TIME) & (fixings <= last + SAME_TIME))
        steps, signs = window.step_at(fixings[running]), np.full(paths, self._sign)
        unpaid: dict[int, FloatArray] = {}

        def add(block: MarketPaths, ledger: Ledger) -> None:
            values, states, fixed_here = ledger.local[currency], block.states[currency], block.among(steps)
            self._rollback.add(values, signs, block, currency, block.between(0.0, fixings[-1]))
            for caplet, step in zip(running[fixed_here].tolist(), steps[fixed_here].tolist(), strict=True):
                unpaid[caplet] = self._payoff(caplet, states[block.step_rows[step - block.first_step]])
            for caplet, amounts in list(unpaid.items()):
                rows = block.between(fixings[caplet], payments[caplet])
                loadings = decayed_span(self._rate, payments[caplet] - block.times[rows])
                loadings *= block.deviations(currency, rows)
                terms = np.column_stack((np.exp(-(loadings**2) / 2), loadings, 0 * loadings))[:, None]
                add_exponentials(values[rows], amounts, states[rows], states[rows], np.ascontiguousarray(terms))
                if rows.stop < block.times.size:
                    del unpaid[caplet]

        return add

    def _payoff(self, caplet: int, states: FloatArray) -> FloatArray:
        """By path, today's value of the amount that is fixed."""
        (start, payment), weights = self._times[:, caplet], self._weights[:, caplet]
        spans = np.array((start, payment)) - self._rollback.dates[caplet]
        near, far = decayed_span(self._rate, spans) * self._rollback.deviations[caplet]
        growth = np.exp((far - near) * (states + (far + near) / 2))
        return np.asarray(self._sign * (weights[0] * growth + weights[1]).clip(min=0))
