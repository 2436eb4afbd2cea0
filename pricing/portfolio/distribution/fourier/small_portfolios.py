"""Lists every outcome of a small portfolio under stress or migration, on the states that the transform would use."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.numerics import Checkpoint, FloatArray
from pricing.portfolio.borrowers import outcome_probabilities
from pricing.portfolio.distribution.default_only.loan_rows import standard_deviation
from pricing.portfolio.distribution.enumeration import MAX_LISTED_COUNT, MAX_OUTCOMES, Enumeration, binomial_chances
from pricing.portfolio.distribution.fourier.clusters import Cluster, contagion_clusters
from pricing.portfolio.distribution.fourier.factor_states import LOST, TIES, factor_states
from pricing.portfolio.distribution.measures import Analysis, Contributions, Tail
from pricing.portfolio.stress import Stress

_MOST_WORK = 2e9  # outcomes × branches × states: about a second
_STATE_OVERHEAD = 30  # outcomes that take as long as one part's probability of one of its losses


def enumerated_analysis(
    stress: Stress, levels: Sequence[float], contributions: bool, checkpoint: Checkpoint
) -> Analysis | None:
    """The analysis, or None if a recovery is random or the outcomes are too many."""
    borrowers, rows = stress.borrowers, stress.risky
    counts, outcomes = borrowers.count[rows], len(borrowers.losses)
    # Equal borrowers that can only default are one part, by their number of defaults. With ratings, each is a part.
    bits = np.log2(counts + 1).sum() if outcomes == 2 else counts.sum() * math.log2(outcomes)
    if bits > math.log2(MAX_OUTCOMES + 0.5) or counts.max() >= MAX_LISTED_COUNT or borrowers.severity[0, rows].any():
        return None
    clusters = contagion_clusters(stress)
    states, _ = factor_states(stress, clusters, False, LOST * min(1 - max(levels), *levels), 1.0, checkpoint)
    if outcomes == 2:
        places = np.arange(len(rows))
        numbers = [np.column_stack((np.arange(count + 1), np.arange(count, -1, -1))) for count in counts]
    else:
        places = np.repeat(np.arange(len(rows)), counts.astype(np.int64))
        numbers = [np.eye(outcomes)] * len(places)
    work = 2**bits + _STATE_OVERHEAD * sum(map(len, numbers))
    if work * math.prod(map(len, clusters)) * len(states) > _MOST_WORK:
        return None

    whole = Cluster(stress, rows)
    listing = Enumeration(
        [(each * borrowers.losses[:, rows[k]]).sum(1) for k, each in zip(places, numbers, strict=True)]
    )
    defaults = borrowers.probabilities[0].copy()
    moments, defaults[rows] = whole.moments(states)
    length = max(listing.block_states // len(whole), 1)
    for first in range(0, len(states), length):
        checkpoint()
        block = states[first : first + length]
        _, weights, crossed = whole.branches(block)
        chances = outcome_probabilities(crossed).reshape(weights.size, outcomes, len(rows))
        parts = [binomial_chances(counts[k], chances[:, 0, k]) if outcomes == 2 else chances[:, :, k] for k in places]
        listing.add((weights * block.weights).ravel(), parts)
    distribution = listing.distribution(TIES[states.scales is not None])

    def parts_at(level: float) -> Contributions:
        """Each entry loses its own amount in each outcome, as often as its row's borrowers have that."""
        checkpoint()
        frequencies: FloatArray = np.zeros((2, outcomes, len(borrowers)))
        for place, number, chance in zip(places, numbers, listing.chances_in_tail(distribution, level), strict=True):
            frequencies[:, :, rows[place]] += np.einsum("pl,lk->pk", chance, number) / counts[place]
        loans = borrowers.entries
        return Contributions(*(frequencies[:, :, borrowers.row_of] * loans.losses).sum(axis=1) * loans.count)

    tails = [Tail.exact(*distribution.var_and_shortfall(level)) for level in levels]
    if contributions:
        tails = [replace(tail, parts=parts_at(level)) for tail, level in zip(tails, levels, strict=True)]
    return Analysis(
        method="enumeration",
        standard_deviation=standard_deviation(states.weights, *moments),
        distribution=distribution.compact(max(levels)),
        tails=tails,
        nodes=len(states),
        default_probabilities=defaults.clip(0, 1) if stress.active else None,
    )
