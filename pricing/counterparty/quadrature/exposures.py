"""Exposure with no simulation: with no collateral, or with collateral that follows the value at once.

See "Quadrature" in docs/methods/exposure.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.counterparty.claims.base import JUST_BEFORE
from pricing.counterparty.claims.flows import HeldFlows
from pricing.counterparty.collateral import Margin
from pricing.counterparty.exposure.problem import (
    ExposureCurve,
    ExposureProblem,
    Exposures,
    Profile,
    StateLaw,
    unconditional,
)
from pricing.counterparty.exposure.time_rules import TimeRule, first_grid
from pricing.counterparty.quadrature.over_state import option_values, value_quantiles
from pricing.numerics import FloatArray
from pricing.rates.netted_flows import SAME_TIME

_TOLERANCE = 1e-3
"""Of the two-point rule in time; the five-point result that is kept is far closer."""
_MAX_REFINEMENTS = 6
"""Bounds the work; what is left of the error is reported."""
_NEGLIGIBLE = 1e-15
"""Of the gross flows: the floating-point error of a value."""
_UNMEASURED_ERROR = 1e-4
"""Allowance for the quadrature over the state and for pieces that have one node, as a share of the result."""
_PEAK_SEARCH = ((17, 40), (9, 6))
"""Even times and jumps at which PFE is tried: over the whole life, and then around the best time so far."""


class Expectations(NamedTuple):
    """Discounted exposures by time."""

    positive: FloatArray
    negative: FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class Quadrature:
    """Expectations on a grid: first with no collateral, and last with the CSA's thresholds and independent amount."""

    grid: TimeRule
    plain: list[Expectations]
    at_default: list[Expectations]

    def exposures(self, collateralised: bool) -> Exposures:
        """With collateral that is not path-dependent, or with none."""
        plain, at_default = (views[-1 if collateralised else 0] for views in (self.plain, self.at_default))
        series = plain.positive, plain.negative, at_default.positive
        return Exposures(*(ExposureCurve([(self.grid, values)]) for values in series))

    def cva(self, problem: ExposureProblem) -> float:
        """Return the CVA with collateral that is not path-dependent."""
        return self.exposures(True).at_default.integral(problem.counterparty_losses)

    def cva_error(self, problem: ExposureProblem) -> float:
        """An estimate, in money, that errs on the high side."""
        terms = problem.counterparty_losses(self.grid) * self.at_default[-1].positive
        return float(self.grid.errors(terms).sum() + _UNMEASURED_ERROR * terms.sum())


def integrate(problem: ExposureProblem) -> Quadrature:
    """Halve the pieces of time until CVA, DVA and the average exposure have converged."""
    grid = first_grid(
        problem.plain_flows.flows.event_times(), problem.last_payment, (problem.counterparty, problem.own)
    )
    result = evaluate(problem, grid)
    negligible = _NEGLIGIBLE * problem.holdings.gross
    for _ in range(_MAX_REFINEMENTS):
        too_coarse = np.zeros(grid.edges.size - 1, dtype=np.bool_)
        losses, own_losses, lengths = problem.counterparty_losses(grid), problem.own_losses(grid), grid.lengths
        for plain, at_default in zip(result.plain, result.at_default, strict=True):
            for terms in (losses * at_default.positive, own_losses * plain.negative, lengths * plain.positive):
                errors, allowed = grid.errors(terms), _TOLERANCE * terms.sum() + negligible
                if errors.sum() > allowed:
                    too_coarse |= errors > allowed / errors.size
        if not too_coarse.any():
            break
        grid = grid.halved(np.flatnonzero(too_coarse))
        result = evaluate(problem, grid)
    return result


def evaluate(problem: ExposureProblem, grid: TimeRule) -> Quadrature:
    """The expectations on a given grid."""
    plain = expectations(problem, problem.plain_flows, grid.times, unconditional(grid.times))
    if not problem.correlation:
        return Quadrature(grid, plain, plain)
    return Quadrature(
        grid, plain, expectations(problem, problem.plain_flows, grid.times, problem.state_at_default(grid.times))
    )


def profiles(problem: ExposureProblem, times: FloatArray, confidence: float, risk_neutral: bool) -> list[Profile]:
    """Just after the payments of each time, in the order of `Quadrature.plain`."""
    alive = times < problem.last_payment - SAME_TIME
    live_times = np.where(alive, times, 0.0)
    quantiles = value_quantiles(problem.plain_flows, live_times, confidence, risk_neutral, problem.checkpoint)
    views = expectations(problem, problem.plain_flows, live_times, unconditional(times))
    discounts, results = problem.discount.discount(live_times), []
    peak = _peak_quantile(problem, confidence, risk_neutral)
    for margin, view in zip((Margin(), problem.margin), views, strict=False):
        uncovered = quantiles.clip(margin.floor * discounts, margin.cap * discounts)
        pfe = (uncovered - margin.independent_amount * discounts).clip(min=0)
        peak_pfe = max(min(max(peak, margin.floor), margin.cap) - margin.independent_amount, 0.0)
        results.append(Profile(view.positive * alive, view.negative * alive, pfe * alive, peak_pfe))
    return results


def _peak_quantile(problem: ExposureProblem, confidence: float, risk_neutral: bool) -> float:
    """Return the largest quantile of the value over the set's life, in money of its own time."""
    start, end, peak = 0.0, problem.last_payment, -np.inf
    for points, jumps in _PEAK_SEARCH:
        payments, even = problem.holdings.milestones.largest_jumps(jumps, start, end), np.linspace(start, end, points)
        times = np.concatenate((even, payments, payments - JUST_BEFORE))
        times = np.unique(times.clip(0, problem.last_payment - JUST_BEFORE))
        quantiles = value_quantiles(problem.plain_flows, times, confidence, risk_neutral, problem.checkpoint)
        quantiles /= problem.discount.discount(times)
        best, step = times[quantiles.argmax()], even[1] - even[0]
        start, end, peak = max(best - step, 0.0), min(best + step, end), max(peak, quantiles.max())
    return float(peak)


def expectations(problem: ExposureProblem, held: HeldFlows, times: FloatArray, state: StateLaw) -> list[Expectations]:
    """What is left of V is V clipped to the thresholds, less the independent amount: a call spread or a put spread."""
    margin, discounts = problem.margin, problem.discount.discount(times)
    level = min(max(margin.independent_amount, margin.floor), margin.cap)
    strikes, (zero, middle, cap, floor) = np.unique([0.0, level, margin.cap, margin.floor], return_inverse=True)
    options = option_values(held, times, state, strikes[:, None] * discounts, problem.checkpoint)

    def view(strike: int, call_less: FloatArray | float, put_less: FloatArray | float) -> Expectations:
        calls, puts = options.calls[strike] - call_less, options.puts[strike] - put_less
        return Expectations(calls.clip(min=0), puts.clip(min=0))

    if margin == Margin():
        return [view(zero, 0.0, 0.0)]
    certain = (level - margin.independent_amount) * discounts
    spread = view(middle, options.calls[cap], options.puts[floor])
    positive, negative = spread.positive + certain.clip(min=0), spread.negative + (-certain).clip(min=0)
    return [view(zero, 0.0, 0.0), Expectations(positive, negative)]
