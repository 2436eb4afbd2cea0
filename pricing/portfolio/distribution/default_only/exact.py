"""Loss distributions with no grid error: by listing every outcome, or by recursion on a unit common to all losses.

See docs/methods/portfolio-loss.md, "Enumeration and recursion".
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from pricing.dependence.factor_model import FactorScenarios
from pricing.dependence.integration import quadrature_scenarios
from pricing.errors import LimitError
from pricing.numerics import Checkpoint, FloatArray
from pricing.portfolio.borrowers import BLOCK_CELLS
from pricing.portfolio.distribution.default_only.loan_rows import LoanRows, standard_deviation
from pricing.portfolio.distribution.default_only.recursion import accumulate, floors, tail_defaults
from pricing.portfolio.distribution.enumeration import MAX_LISTED_COUNT, MAX_OUTCOMES, Enumeration, binomial_chances
from pricing.portfolio.distribution.measures import (
    LEAST_TIE,
    Analysis,
    LossDistribution,
    Tail,
    common_unit,
)

MAX_UNITS = 2**21  # a distribution of 16 MB
MAX_WORK = 4e9
"""Multiplications, about a second's worth, that an answer without grid error may cost for each factor."""

_FEW_OUTCOMES = 1024  # so few are always quicker to list
_MAX_WORK_PER_STATE = MAX_WORK / 100  # no rule has fewer than about a hundred states
_MAX_COUNT = 2e6  # more loans make each conditional distribution too narrow for any fixed rule
_WIDEST_TIE = 1e-4  # a quadrature worse than this must not move VaR by a whole atom
_BAND_DEVIATIONS, _BAND_LOANS, _BAND_DEFAULTS = 16, 6, 8  # the width of what the recursion carries above its floor
_ROW_OVERHEAD = 100  # multiplications that take as long as starting on an outcome
_BLOCK_WORK = 4e7  # multiplications between checkpoints

_Shares = Callable[[Sequence[float]], FloatArray]
"""Gives each row's expected loss at VaR and in the tail, by confidence level, those two measures, and row."""


def exact_analysis(
    rows: LoanRows, levels: Sequence[float], contributions: bool, checkpoint: Checkpoint
) -> Analysis | None:
    """The analysis, or None if the losses have no modest common unit and the outcomes are too many to list."""
    outcomes = math.exp(min(float(np.log1p(rows.count).sum()), 100.0))
    unit = common_unit(rows.size, float(rows.amounts.sum()), MAX_UNITS)
    listing = 2 * outcomes if outcomes < MAX_OUTCOMES + 0.5 and rows.count.max() < MAX_LISTED_COUNT else math.inf
    recursion = _recursion_work(rows, unit) if unit and outcomes > _FEW_OUTCOMES else math.inf
    work = min(listing, recursion)
    if work > _MAX_WORK_PER_STATE or rows.count.sum() > _MAX_COUNT:
        return None
    scenarios = _scenarios(rows, checkpoint)
    if scenarios is None or len(scenarios) * work > MAX_WORK * rows.factor_count:
        return None
    deviation, tie = _deviation_and_tie(rows, scenarios, 1 - max(levels))
    if unit and recursion < listing:
        method = "recursion"
        (distribution, shares) = _by_recursion(rows, scenarios, unit, work, tie, checkpoint)
    else:
        method = "enumeration"
        (distribution, shares) = _by_enumeration(rows, scenarios, tie, checkpoint)
    return Analysis(
        method=method,
        standard_deviation=deviation,
        distribution=distribution.compact(max(levels), unit or 0.0),
        tails=_tails(distribution, levels, shares if contributions else None),
        nodes=len(scenarios),
        grid_step=unit if method == "recursion" else None,
    )


def _recursion_work(rows: LoanRows, unit: float) -> float:
    """Multiplications in a state as bad as the tail's: each row's outcomes times the width of the band before it."""
    p = special.ndtr(special.ndtri(rows.default_probability) + 1.0).clip(max=0.5)
    size, variance = rows.size / unit, rows.count * p * (1 - p)
    band = np.minimum(
        np.cumsum(size * rows.count), _BAND_DEVIATIONS * np.sqrt(np.cumsum(variance * size**2)) + _BAND_LOANS * size
    )
    outcomes = np.minimum(rows.count + 1, _BAND_DEVIATIONS * np.sqrt(variance) + _BAND_DEFAULTS)
    return float(np.sum(outcomes * (np.append(0.0, band[:-1]) + _ROW_OVERHEAD)) + band.sum())


def _scenarios(rows: LoanRows, checkpoint: Checkpoint) -> FactorScenarios | None:
    checkpoint()
    resolution, negligible = (2.0, 1e-24) if rows.factor_count == 1 else (1.0, 1e-14)
    try:
        return quadrature_scenarios(
            rows.model, rows.default_probability, rows.count, resolution=resolution, negligible=negligible
        )
    except LimitError:  # more nodes than this method could use
        return None


def _deviation_and_tie(rows: LoanRows, scenarios: FactorScenarios, tail: float) -> tuple[float, float]:
    """The loss's standard deviation, and how closely the states give back the loans' own default probabilities.

    A level of 1 − a loan's probability can lie exactly on an atom, and the quadrature's error must not tip it over.
    """
    moments = []
    chances = np.zeros(len(rows))
    for block in rows.blocks(len(scenarios)):
        p = rows.probabilities(scenarios, block)
        moments.append((rows.conditional_mean(p), rows.conditional_variance(p)))
        chances += np.einsum("s,sr->r", scenarios.weights[block], p)
    error = float(np.max(np.abs(chances - rows.default_probability) / rows.default_probability.clip(min=tail)))
    means, variances = np.hstack(moments)
    return standard_deviation(scenarios.weights, means, variances), min(LEAST_TIE + 2 * error, _WIDEST_TIE)


def _tails(distribution: LossDistribution, levels: Sequence[float], shares: _Shares | None) -> list[Tail]:
    tails = [Tail.exact(*distribution.var_and_shortfall(level)) for level in levels]
    if shares is None:
        return tails
    return [
        replace(tail, var_shares=at_var, shortfall_shares=beyond)
        for tail, (at_var, beyond) in zip(tails, shares(levels), strict=True)
    ]


def _by_recursion(
    rows: LoanRows, scenarios: FactorScenarios, unit: float, work: float, tie: float, checkpoint: Checkpoint
) -> tuple[LossDistribution, _Shares]:
    size = np.round(rows.size / unit)
    nothing = np.ones(1)
    weights = scenarios.weights
    smallest = floors(scenarios.weights)
    blocks = rows.blocks(len(scenarios), int(min(_BLOCK_WORK / work * len(rows), BLOCK_CELLS)))
    total = np.zeros(int(np.sum(size * rows.count)) + 1)
    for block in blocks:
        checkpoint()
        p = rows.probabilities(scenarios, block)
        accumulate(nothing, 0, size, rows.count, p, weights[block].copy(), smallest[block], total)
    distribution = LossDistribution(unit * np.arange(len(total), dtype=np.float64), total, tie=tie)

    def shares(levels: Sequence[float]) -> FloatArray:
        points = np.array([distribution.quantile_index(level) for level in levels])
        splits = np.array([distribution.tail_weights(x)[point] for x, point in zip(levels, points, strict=True)])
        defaults, law = np.zeros((len(levels), 2, len(rows))), np.zeros(len(total))
        for block in blocks:
            p = rows.probabilities(scenarios, block)
            for state in np.flatnonzero(rows.conditional_reach(p) >= unit * points.min()):
                checkpoint()
                one = slice(state, state + 1)
                weight = weights[block][one].copy()
                end = accumulate(nothing, 0, size, rows.count, p[one], weight, smallest[block][one], law)
                defaults += tail_defaults(law[: max(end, points.max() + 1)], size, p[state], points, splits)
                law[:end] = 0.0
        return np.asarray(defaults.clip(min=0) * rows.amounts)

    return distribution, shares


def _by_enumeration(
    rows: LoanRows, scenarios: FactorScenarios, tie: float, checkpoint: Checkpoint
) -> tuple[LossDistribution, _Shares]:
    losses = [size * np.arange(count + 1) for size, count in zip(rows.size, rows.count, strict=True)]
    listing = Enumeration(losses)
    for block in rows.blocks(len(scenarios), listing.block_states * len(rows)):
        checkpoint()
        p = rows.probabilities(scenarios, block)
        listing.add(scenarios.weights[block], list(map(binomial_chances, rows.count, p.T)))
    distribution = listing.distribution(tie)

    def shares(level: float) -> FloatArray:
        checkpoint()
        chances = listing.chances_in_tail(distribution, level)
        return np.column_stack([(each * loss).sum(axis=1) for each, loss in zip(chances, losses, strict=True)])

    return distribution, lambda levels: np.array([shares(level) for level in levels])
