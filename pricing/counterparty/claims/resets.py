"""Loans in one currency whose sizes are set by an FX rate at their starts.

Until it starts, a loan is a payment in the other currency of what it will then be worth: a quanto. See "Resetting
notionals" in docs/methods/currencies.md.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pricing.counterparty.claims.base import FlowValuer, Follower, HeldFlows, Ledger, Milestones
from pricing.counterparty.claims.path_formulas import add_exponentials
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.joint_paths import MarketPaths, Window
from pricing.numerics import FloatArray
from pricing.rates.netted_flows import SAME_TIME, SwapFlows, net
from pricing.rates.rate_model import decayed_span

_TYPICAL_RESET = 0.05
"""As a share of the notional; it only ranks a reset among the jumps of a large set."""


class ResettingPeriods:
    """A claim to `loans`, whose flows are at today's forward FX rates.

    `currencies` are their own and the other, and `spans` their starts and ends.
    """

    def __init__(
        self, model: JointDynamics, currencies: tuple[int, int], spans: FloatArray, loans: Sequence[SwapFlows]
    ) -> None:
        self.currencies, self.end = currencies, float(spans[1, -1])
        self._model, self._spans, self._loans = model, spans, loans
        bonds = []
        for period, loan in enumerate(loans):
            times, slots = np.unique(loan.bond_times, return_inverse=True)
            bonds.append((np.full(times.size, spans[0, period]), times, np.bincount(slots, loan.bond_weights)))
        self._starts, self._times, self._weights = map(np.concatenate, zip(*bonds, strict=True))
        own, other = currencies
        self._with_fx = model.covariances(self._starts)[:, own] @ model.log_fx(other, own)
        self._durations = decayed_span(model.rates[own].mean_reversion, self._times - self._starts)
        self.value = float(self._weights @ np.exp(-self._durations * self._with_fx))

    @cached_property
    def _running(self) -> list[HeldFlows]:
        dynamics = self._model.rates[self.currencies[0]]
        return [
            HeldFlows(self.currencies[0], dynamics, net(loan, dynamics.mean_reversion).flows, start, end)
            for loan, (start, end) in zip(self._loans, self._spans.T.tolist(), strict=True)
        ]

    def milestones(self) -> Milestones:
        """The notional that comes back at a reset is nearly all lent again."""
        times = np.append(self._spans[0], self.end)
        sizes = np.full(times.size, _TYPICAL_RESET * np.abs(self._loans[0].bond_weights).max())
        coupons = Milestones.join(loan.milestones() for loan in self._running)
        jumps = np.array((times, sizes))
        return Milestones(jumps, resets=self._spans, fixings=coupons.fixings, accruals=coupons.accruals)

    def follow(self, window: Window, paths: int) -> Follower:
        """Each path remembers the FX rate of its running period."""
        (own, other), (first, last), ones = self.currencies, window.span, np.ones(paths)
        periods = np.flatnonzero((self._spans[1] > first + SAME_TIME) & (self._spans[0] <= last + SAME_TIME))
        steps = window.step_at(self._spans[0, periods])
        running: dict[int, tuple[FlowValuer, FloatArray]] = {}

        def add(block: MarketPaths, ledger: Ledger) -> None:
            started = block.among(steps)
            for period, step in zip(periods[started].tolist(), steps[started].tolist(), strict=True):
                row = block.step_rows[step - block.first_step]
                if valuer := self._running[period].valuer(window, paths):
                    running[period] = valuer, block.fx[other][row] / block.fx[own][row]
            for period, (valuer, sizes) in list(running.items()):
                if found := valuer.values(block):
                    ledger.local[own][found[0]] += found[1] * sizes
                if valuer.ends_with(block):
                    del running[period]
            rows = block.between(0.0, self._spans[0, -1])
            if rows.stop:
                states = block.states[own][rows], block.states[other][rows]
                add_exponentials(ledger.local[other][rows], ones, *states, self._future_terms(block, rows))

        return add

    def _future_terms(self, block: MarketPaths, rows: slice) -> FloatArray:
        """By row and bond of a period yet to start: its weight, and its loadings on the two currencies' states."""
        (own, other), model = self.currencies, self._model
        ahead = self._starts > block.times[0] + SAME_TIME
        waits = (self._starts[ahead] - block.times[rows, None]).clip(min=0)
        rate, deviations = model.rates[own].mean_reversion, block.deviations(own, rows)[:, None]
        to_start, decays = decayed_span(rate, waits) * deviations, np.exp(-rate * waits)
        loadings = self._durations[ahead] * decays * deviations
        others = decayed_span(model.rates[other].mean_reversion, waits) * block.deviations(other, rows)[:, None]
        known = np.einsum("tbi,ti->tb", model.expected_log_fx(waits, other, own), block.covariances[rows, own])
        convexities = -self._durations[ahead] * (self._with_fx[ahead] - decays * known)
        levels = convexities - loadings * (to_start + loadings / 2) - others**2 / 2
        return np.stack((self._weights[ahead] * np.exp(levels) * (waits > SAME_TIME), loadings, others), axis=2)
