"""Loans in one currency whose sizes are set by an FX rate at their starts.

Until it starts, a loan is a payment in the other currency of what it will then be worth: a quanto. See "Resetting
notionals" in docs/methods/currencies.md.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pricing.counterparty.claims.base import Milestones, Values, remembered
from pricing.counterparty.claims.flows import HeldFlows
from pricing.counterparty.claims.value_tables import wide_exp
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.windows import MarketPaths, recall
from pricing.numerics import FloatArray, vector_kernel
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
        resets = np.hstack([remembered(currency, *self._spans) for currency in self.currencies])
        return Milestones(jumps, resets=resets, fixings=coupons.fixings, accounts=coupons.accounts)

    def add_values(self, paths: MarketPaths, values: Values) -> None:
        own, other = self.currencies
        for loan in self._running:
            if loan.start <= paths.times[-1] + SAME_TIME and loan.end > paths.times[0]:
                loan.add_units(paths, values, paths.between(loan.start, loan.end), self._sizes(paths, loan.start))
        rows = paths.between(0.0, self._spans[0, -1])
        if rows.stop:
            states = paths.states[own][rows], paths.states[other][rows]
            _add_exponentials(values.local[other][rows], *states, self._future_terms(paths, rows))

    def _sizes(self, paths: MarketPaths, start: float) -> FloatArray:
        """Return the FX rate that each path remembers from the start of a period, over today's forward."""
        logs = np.zeros(paths.weights.shape[1])
        for currency, sign in zip(self.currencies, (-1, 1), strict=True):
            if currency:
                past = paths.past[currency]
                slot, time = recall(past, start)
                logs += sign * (past.log_fx[slot] + past.fx_drifts[past.times.searchsorted(time)])
        return np.exp(logs)

    def _future_terms(self, paths: MarketPaths, rows: slice) -> FloatArray:
        """By row and bond of a period yet to start: its weight, and its loadings on the two currencies' states."""
        (own, other), model = self.currencies, self._model
        ahead = self._starts > paths.times[0] + SAME_TIME
        waits = (self._starts[ahead] - paths.times[rows, None]).clip(min=0)
        rate, deviations = model.rates[own].mean_reversion, paths.deviations(own, rows)[:, None]
        to_start, decays = decayed_span(rate, waits) * deviations, np.exp(-rate * waits)
        loadings = self._durations[ahead] * decays * deviations
        others = decayed_span(model.rates[other].mean_reversion, waits) * paths.deviations(other, rows)[:, None]
        known = np.einsum("tbi,ti->tb", model.expected_log_fx(waits, other, own), paths.covariances[rows, own])
        convexities = -self._durations[ahead] * (self._with_fx[ahead] - decays * known)
        levels = convexities - loadings * (to_start + loadings / 2) - others**2 / 2
        return np.stack((self._weights[ahead] * np.exp(levels) * (waits > SAME_TIME), loadings, others), axis=2)


@vector_kernel
def _add_exponentials(values: FloatArray, first: FloatArray, second: FloatArray, terms: FloatArray) -> None:
    """Add Σ w·e^(−b₁ξ₁ − b₂ξ₂), where `terms` has w, b₁ and b₂ by row and term."""
    for row in range(terms.shape[0]):
        value, one, other = values[row], first[row], second[row]
        for term in range(terms.shape[1]):
            weight, loading, other_loading = terms[row, term, 0], terms[row, term, 1], terms[row, term, 2]
            for path in range(value.size if weight else 0):
                value[path] += weight * wide_exp(-loading * one[path] - other_loading * other[path])
