"""Chooses the quickest way to the loss distribution that serves a portfolio and a method."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.dependence.integration import require_factor_form
from pricing.errors import InputError
from pricing.numerics import Checkpoint
from pricing.portfolio.distribution.default_only.comonotone import comonotone_analysis
from pricing.portfolio.distribution.default_only.exact import exact_analysis
from pricing.portfolio.distribution.default_only.grid_choice import gridded_analysis
from pricing.portfolio.distribution.default_only.large_pool import large_pool_analysis
from pricing.portfolio.distribution.default_only.loan_rows import LoanRows
from pricing.portfolio.distribution.fourier.inversion import pooled_analysis, transform_analysis
from pricing.portfolio.distribution.fourier.small_portfolios import enumerated_analysis
from pricing.portfolio.distribution.measures import Analysis, Contributions, LossDistribution, Tail
from pricing.portfolio.stress import Stress

_MANY_ROWS = 1000  # with two factors, pooling so many is usually accurate, and far quicker than the grid


def certain_analysis(stress: Stress, levels: Sequence[float]) -> Analysis:
    """The analysis when no loss is uncertain."""
    nothing = np.zeros(len(stress.borrowers.row_of))
    return Analysis(
        method="certain",
        standard_deviation=0.0,
        distribution=LossDistribution(np.zeros(1), np.ones(1)),
        tails=[Tail(var=0.0, expected_shortfall=0.0, parts=Contributions(nothing, nothing))] * len(levels),
        default_probabilities=stress.borrowers.probabilities[0] if stress.active else None,
    )


def integrated_analysis(
    stress: Stress, levels: Sequence[float], contributions: bool, large_pool: bool, adjust: bool, checkpoint: Checkpoint
) -> Analysis:
    """The analysis of the finite portfolio, or of its `large_pool`, with granularity adjustments if `adjust`."""
    borrowers, risky = stress.borrowers, stress.risky
    require_factor_form(borrowers.model)
    if large_pool and len(stress.primaries):
        message = 'a primary is one borrower, but "large_pool" takes each as infinitely many: send the method "exact"'
        raise InputError(message, "model", "method")
    only_defaults = len(borrowers.losses) == 2 and not borrowers.losses[1].any() and borrowers.losses.min() >= 0
    plain = only_defaults and not stress.active and borrowers.model.loadings.min() >= 0
    random = borrowers.severity[0, risky].any()
    if not plain or (random and not large_pool):
        if adjust:
            message = 'no adjustment is made under stress or for negative loadings: send the method "exact" instead'
            raise InputError(message, "granularity_adjustment")
        enumerated = None if large_pool else enumerated_analysis(stress, levels, contributions, checkpoint)
        return enumerated or transform_analysis(stress, levels, contributions, large_pool, checkpoint)

    rows = LoanRows(borrowers, risky)
    if not rows.model.residuals.any() and not (random and adjust):
        analysis = comonotone_analysis(rows, levels, adjust)
    elif large_pool:
        analysis = large_pool_analysis(rows, levels, contributions, adjust, checkpoint)
    else:
        many = rows.factor_count > 1 and len(rows) >= _MANY_ROWS
        exact = exact_analysis(rows, levels, contributions, checkpoint)
        if not exact and many and (pooled := pooled_analysis(stress, levels, contributions, checkpoint)):
            return pooled
        analysis = exact or gridded_analysis(rows, levels, contributions, checkpoint)
    if not contributions:
        return analysis
    return replace(analysis, tails=[replace(tail, parts=rows.parts(tail)) for tail in analysis.tails])
