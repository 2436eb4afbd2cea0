"""Loans in one currency whose sizes are set by an FX rate at their starts.

Until it starts, a loan is a payment in the other currency of what it will then be worth: a quanto. See "Resetting
notionals" in docs/methods/currencies.md.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pricing.counterparty.claims.base import Milestones, Values, remembered
from pricing.counterparty.claims.flows import HeldFlows
from pricing.counterparty.claims.ledger import Bonds, Factors, Ledger
from pricing.counterparty.claims.value_tables import wide_exp
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.random_numbers import REPLICATES, add_products
from pricing.counterparty.currencies.windows import FX, MarketPaths, recall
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
            HeldFlows(self.currencies[0], dynamics, net(loan, dynamics.mean_reversion), start, end)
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
        for loan in self._lent(paths):
            loan.add_units(paths, values, paths.between(loan.start, loan.end), self._sizes(paths, loan.start))
        rows = paths.between(0.0, self._spans[0, -1])
        if rows.stop:
            states, in_own = (paths.states[own][rows], paths.states[other][rows]), 0 * values.state_slopes[own][rows]
            written = values.local[other][rows], in_own, values.local_slopes[other][rows]
            _add_exponentials(*states, self._weights[self._ahead(paths)], self._future_terms(paths, rows), *written)
            values.state_slopes[own][rows] += in_own * paths.fx[other][rows] if other and in_own.size else in_own

    def bonds(self) -> Bonds:
        """Each loan is also in proportion to a forward FX rate: a unit of one bond at its start over one of another."""
        (own, other), starts = self.currencies, self._spans[0]
        forwards = (Bonds.of(currency, starts, np.ones(starts.size)) for currency in (other, own))
        return Bonds.join(
            [Bonds.of(own, self._times, self._weights), *(each.bonds() for each in self._running), *forwards]
        )

    def add_slopes(self, paths: MarketPaths, factors: Factors) -> None:
        (own, other), ledger, model = self.currencies, factors.ledger, self._model
        for loan in self._lent(paths):
            sizes = self._sizes(paths, loan.start)
            in_logs = sizes * loan.add_unit_slopes(paths, factors, paths.between(loan.start, loan.end), sizes)
            for currency, sign in ((own, -1), (other, 1)):
                if currency:
                    factors.past[FX, recall(paths.past[currency], loan.start)[0]] += sign * in_logs
        if not (rows := paths.between(0.0, self._spans[0, -1])).stop:
            return
        times, terms, ahead = paths.times[rows], self._future_terms(paths, rows), self._ahead(paths)
        sums = _exponential_sums(paths.states[own][rows], paths.states[other][rows], terms, factors.local[other][rows])
        ledger.sums(self, self._weights.size)[ahead] += sums.sum(axis=0)
        sums *= self._weights[ahead, None]
        for currency, squares in ((own, terms[..., 3]), (other, terms[..., 2] ** 2 / 2)):
            in_variance = np.einsum("tb,tbg->tg", -squares / paths.deviations(currency, rows)[:, None] ** 2, sums)
            ledger.add_variances(currency, times, in_variance)
        pair = np.array((np.eye(3 * len(model.rates))[own], model.log_fx(other, own)))
        starts, firsts = np.unique(self._starts[ahead], return_index=True)
        by_loan = np.add.reduceat(-self._durations[ahead, None] * sums, firsts, axis=1)
        for place, start in enumerate(starts.tolist()):
            ledger.add_remaining(times, start, start, pair, by_loan[:, place])

    def bond_slopes(self, ledger: Ledger) -> FloatArray:
        future, running = ledger.sums(self, self._weights.size), [loan.bond_slopes(ledger) for loan in self._running]
        in_logs = np.array([loan.bonds().weights @ slopes for loan, slopes in zip(self._running, running, strict=True)])
        np.add.at(in_logs, self._spans[0].searchsorted(self._starts), self._weights[:, None] * future)
        return np.concatenate((future, *running, in_logs, -in_logs))

    def _lent(self, paths: MarketPaths) -> list[HeldFlows]:
        """Return the loans that run at some time of a block."""
        return [
            loan for loan in self._running if loan.start <= paths.times[-1] + SAME_TIME and loan.end > paths.times[0]
        ]

    def _ahead(self, paths: MarketPaths) -> slice:
        """Return the bonds of the loans that have yet to start when a block does."""
        return slice(int(self._starts.searchsorted(paths.times[0] + SAME_TIME, side="right")), None)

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
        """By row and bond of a loan yet to start: a price, its loadings on the two states, and its own convexity."""
        (own, other), model, ahead = self.currencies, self._model, self._ahead(paths)
        waits = (self._starts[ahead] - paths.times[rows, None]).clip(min=0)
        rate, deviations = model.rates[own].mean_reversion, paths.deviations(own, rows)[:, None]
        to_start, decays = decayed_span(rate, waits) * deviations, np.exp(-rate * waits)
        loadings = self._durations[ahead] * decays * deviations
        others = decayed_span(model.rates[other].mean_reversion, waits) * paths.deviations(other, rows)[:, None]
        known = np.einsum("tbi,ti->tb", model.expected_log_fx(waits, other, own), paths.covariances[rows, own])
        quantos = -self._durations[ahead] * (self._with_fx[ahead] - decays * known)
        convexities = loadings * (to_start + loadings / 2)
        prices = np.exp(quantos - convexities - others**2 / 2) * (waits > SAME_TIME)
        return np.stack((prices, loadings, others, convexities), axis=2)


@vector_kernel
def _add_exponentials(
    first: FloatArray,
    second: FloatArray,
    weights: FloatArray,
    terms: FloatArray,
    values: FloatArray,
    first_slopes: FloatArray,
    second_slopes: FloatArray,
) -> None:
    """Add Σ weight·price·e^(−b₁ξ₁ − b₂ξ₂), where `terms` has the price, b₁ and b₂; and its slopes if they have room."""
    found = np.empty(values.shape[1])
    for row, term in np.ndindex(terms.shape[:2]):
        if terms[row, term, 0]:
            _prices(first[row], second[row], terms[row, term], found)
            weight, value, one, other = weights[term], values[row], first_slopes[row], second_slopes[row]
            for path in range(value.size):
                value[path] += weight * found[path]
            for path in range(one.size):
                one[path] -= weight * terms[row, term, 1] * found[path]
                other[path] -= weight * terms[row, term, 2] * found[path]


@vector_kernel
def _exponential_sums(first: FloatArray, second: FloatArray, terms: FloatArray, factors: FloatArray) -> FloatArray:
    """Return the slopes of Σ factors·values in the weights, by row, term and group."""
    found, sums = np.empty(first.shape[1]), np.zeros((*terms.shape[:2], factors.shape[1] * REPLICATES))
    for row, term in np.ndindex(terms.shape[:2]):
        _prices(first[row], second[row], terms[row, term], found)
        for adjustment in range(factors.shape[1]):
            add_products(sums[row, term, adjustment * REPLICATES :], factors[row, adjustment], found)
    return sums


@vector_kernel
def _prices(first: FloatArray, second: FloatArray, terms: FloatArray, prices: FloatArray) -> None:
    price, loading, other_loading = terms[0], terms[1], terms[2]
    for path in range(prices.size):
        prices[path] = price * wide_exp(-loading * first[path] - other_loading * second[path])
