"""The slopes of adjustments that quadrature gives. See "Sensitivities" in docs/methods/exposure.md."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.counterparty.claims.flows import HeldFlows
from pricing.counterparty.claims.ledger import Ledger
from pricing.counterparty.exposure.problem import ExposureProblem, unconditional
from pricing.counterparty.exposure.slopes import BackwardPass, Integral
from pricing.counterparty.exposure.time_rules import TimeRule
from pricing.counterparty.quadrature.exposures import expectations
from pricing.counterparty.quadrature.over_state import option_slopes
from pricing.numerics import FloatArray
from pricing.rates.netted_flows import FIXING, SAME_TIME
from pricing.rates.rate_model import decayed_span, piecewise_dynamics

_NUDGE = 1e-5
"""The rise in one step's σ², as a share of the largest up to that step."""


def integrated_slopes(problem: ExposureProblem, grid: TimeRule, integrals: Sequence[Integral]) -> BackwardPass:
    """The slopes have no noise, so each adjustment has one group."""
    held, margin, times = problem.plain_flows, problem.margin, grid.times
    ledger, discounts = Ledger(problem.holdings.model, integrals[-1].adjustment + 1), problem.discount.discount(times)
    groups = np.eye(ledger.groups)[[each.adjustment for each in integrals]]
    weights = np.array([each.weights(problem, grid) for each in integrals])
    exposures = _exposures(problem, held, times, integrals)
    # An exposure is proportional to the flows and the CSA's amounts together: what the flows leave is the discount's.
    in_discounts, level = (
        (weights * exposures).T @ groups,
        min(max(margin.independent_amount, margin.floor), margin.cap),
    )
    for integral, own in zip(integrals, weights, strict=True):
        state = problem.state_at_default(times) if integral.exposure == "at_default" else unconditional(times)
        for strike, bought in ((level, 1), (margin.cap if integral.sign > 0 else margin.floor, -1)):
            if math.isfinite(strike):
                option = integral.sign, strike * discounts
                slopes, by_time = option_slopes(held, times, state, *option, bought * own, problem.checkpoint)
                held.sums(ledger)[:, integral.adjustment] += slopes
                in_discounts[:, integral.adjustment] -= by_time
    _add_volatility_slopes(problem, times, integrals, exposures, weights[:, :, None] * groups[:, None], ledger)

    def credit_change(other: ExposureProblem) -> FloatArray:
        is_moved = problem.correlation and other.counterparty is not problem.counterparty
        found = _exposures(other, held, times, integrals) if is_moved else exposures
        moved = np.array([each.weights(other, grid) for each in integrals])
        return np.asarray((moved * found - weights * exposures).sum(axis=1) @ groups)

    return BackwardPass(ledger, times, in_discounts, credit_change)


def _exposures(
    problem: ExposureProblem, held: HeldFlows, times: FloatArray, integrals: Sequence[Integral]
) -> FloatArray:
    """Return the discounted exposure of each integral, by time."""
    at_default = plain = expectations(problem, held, times, problem.state_at_default(times))[-1]
    if problem.correlation and len(integrals) > 1:
        plain = expectations(problem, held, times, unconditional(times))[-1]
    found = {"at_default": at_default.positive, "positive": plain.positive, "negative": plain.negative}
    return np.array([found[each.exposure] for each in integrals])


def _add_volatility_slopes(
    problem: ExposureProblem,
    times: FloatArray,
    integrals: Sequence[Integral],
    exposures: FloatArray,
    weights: FloatArray,
    ledger: Ledger,
) -> None:
    """Nudge one step of σ at a time, but only for the few nodes that need it. `weights` have a last axis of groups.

    A node depends on the steps that end before its running coupons were fixed only through the variance y at the end
    of the last of them. So the nudge of that one step serves all the earlier ones.
    """
    held = problem.plain_flows
    flows, (rate, starts, squares) = (
        held.flows,
        (held.dynamics.mean_reversion, held.dynamics.step_starts, held.dynamics.volatilities**2),
    )
    fixings = np.append(flows.coupons[FIXING], np.inf)[flows.latest_ends.searchsorted(times + SAME_TIME, side="right")]
    last_clear = starts.searchsorted(np.minimum(fixings, times), side="right") - 2
    for step in np.flatnonzero(starts < times[-1]).tolist():
        nodes, rise = np.flatnonzero((times > starts[step]) & (last_clear <= step)), _NUDGE * squares[: step + 1].max()
        nudged = piecewise_dynamics(rate, starts, np.sqrt(squares + rise * (np.arange(starts.size) == step)))
        changes = _exposures(problem, replace(held, dynamics=nudged), times[nodes], integrals) - exposures[:, nodes]
        slopes, is_clear = np.einsum("in,ing->ng", changes / rise, weights[:, nodes]), last_clear[nodes] == step
        ledger.variances[0][0, step] += slopes[~is_clear].sum(axis=0)
        if is_clear.any():
            span = decayed_span(2 * rate, np.diff(starts)[step])
            ledger.add_variances(0, starts[[step + 1]], slopes[is_clear].sum(axis=0, keepdims=True) / span)
