"""The loss when no loan has any risk of its own, which is the same under every copula and for any granularity.

One uniform number decides all: a loan defaults when that number is below its default probability.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.portfolio.distribution.default_only.loan_rows import LoanRows, standard_deviation
from pricing.portfolio.distribution.measures import Analysis, LossDistribution, Tail


def comonotone_analysis(rows: LoanRows, levels: Sequence[float], adjust: bool) -> Analysis:
    """The analysis in closed form, with granularity adjustments of 0 if `adjust` is set."""
    falling, ranks = np.unique(-rows.default_probability, return_inverse=True)
    loss = np.append(0.0, np.cumsum(np.bincount(ranks, rows.amounts)))
    distribution = LossDistribution(loss, np.diff(falling, prepend=-1.0, append=0.0))
    tails, adjustment = [], 0.0 if adjust else None
    for level in levels:
        tail = replace(
            Tail.exact(*distribution.var_and_shortfall(level)),
            granularity_adjustment=adjustment,
            shortfall_granularity_adjustment=adjustment,
            var_shares=rows.amounts * (ranks < distribution.quantile_index(level)),
            shortfall_shares=rows.amounts * rows.default_probability.clip(max=1 - level),
        )
        tails.append(tail)
    return Analysis(
        method="comonotone",
        standard_deviation=standard_deviation(distribution.probability, loss, np.zeros_like(loss)),
        distribution=distribution.compact(max(levels)),
        tails=tails,
    )
