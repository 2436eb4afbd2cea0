"""Discrete loss distributions, and what every method reports about their tails."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Annotated

import numpy as np

from pricing.errors import Notice
from pricing.fields import Internal
from pricing.numerics import FloatArray
from pricing.results import Result

MAX_ATOMS = 4096  # losses that a reply lists one by one
BUCKETS = 1000  # enough for a chart
LEAST_TIE = 1e-8  # above the rounding of a sum of probabilities, and below any level that a user means
NEIGHBOURHOOD = 0.005  # contributions to VaR come from losses this close to it, in proportion

_MEAN_CORRECTION = 0.01  # a reported distribution is scaled to the exact mean only if it is this close already
_NOTABLE_ERROR = 0.005  # of VaR: five times the usual error
_GAP_SAMPLE = 20_000  # losses that tell the gaps between sums as well as more would
_NEARLY = 1e-5  # losses this close to multiples of a unit, as after rounding to cents, cluster on its multiples
_UNREPORTED_TAIL = 1e-3  # buckets end where this share of the smallest tail asked for is left


@dataclass(frozen=True, eq=False)
class Contributions:
    """Each entry's part of VaR and of shortfall, in money; they add up to about those.

    A simulation adds each batch's `noise`, by batch, those two measures and entry.
    """

    var: FloatArray
    shortfall: FloatArray
    noise: FloatArray | None = None


def batch_error(noise: FloatArray) -> FloatArray:
    """The standard error of a sum over independent batches (the first axis), from their deviations."""
    return np.asarray(
        np.sqrt(np.einsum("b...,b...->...", noise, noise, dtype=np.float64) * len(noise) / (len(noise) - 1))
    )


@dataclass(frozen=True, kw_only=True)
class Tail:
    """The tail beyond one confidence level, in money.

    A method that works on rows of loans gives shares by row, in any proportion; the others give `parts`.
    """

    var: float
    expected_shortfall: float
    error_estimate: float | None = None
    shortfall_error_estimate: float | None = None
    var_standard_error: float | None = None
    expected_shortfall_standard_error: float | None = None
    granularity_adjustment: float | None = None
    shortfall_granularity_adjustment: float | None = None
    var_shares: FloatArray | None = None
    shortfall_shares: FloatArray | None = None
    parts: Contributions | None = None

    @classmethod
    def exact(cls, var: float, expected_shortfall: float) -> "Tail":
        """A tail that no grid has moved."""
        return cls(var=var, expected_shortfall=expected_shortfall, error_estimate=0.0, shortfall_error_estimate=0.0)

    @property
    def relative_error(self) -> float:
        """The larger error estimate, in proportion to its measure; to the shortfall if VaR is 0."""
        var = abs(self.var)
        shortfall = max(abs(self.expected_shortfall), abs(self.var), 1e-300)
        return max((self.error_estimate or 0.0) / (var or shortfall), (self.shortfall_error_estimate or 0) / shortfall)

    def compared_with(self, rougher: "Tail") -> "Tail":
        """The tail, with its distance from a rougher one added to its error estimates."""
        on_var, on_shortfall = abs(self.var - rougher.var), abs(self.expected_shortfall - rougher.expected_shortfall)
        return replace(
            self,
            error_estimate=(self.error_estimate or 0.0) + on_var,
            shortfall_error_estimate=(self.shortfall_error_estimate or 0.0) + on_shortfall,
        )


@dataclass(frozen=True)
class LossDistribution(Result):
    """The possible losses, or buckets of them.

    A probability that misses a level by less than `tie`, in proportion to the smaller tail, counts as reaching it.
    """

    loss: Annotated[FloatArray, "Losses in money, ascending; for a bucket, its mean."]
    probability: Annotated[FloatArray, "The probability of each loss or bucket, as a decimal."]
    bucket_width: Annotated[
        float | None, "Width of the buckets, in money; the first and last are open. Absent if there are none."
    ] = None
    tie: Annotated[float, Internal()] = LEAST_TIE

    def exceedance(self) -> FloatArray:
        """The probability of losing more than each loss, summed from the top to keep its small digits."""
        return np.append(np.cumsum(self.probability[:0:-1])[::-1], 0.0)

    def quantile_index(self, confidence: float) -> int:
        """Where the smallest loss lies whose cumulative probability reaches `confidence`."""
        reached = self.exceedance() <= 1 - confidence + self.tie * min(confidence, 1 - confidence)
        return int(np.argmax(reached & (self.probability > 0)))

    def var_and_shortfall(self, confidence: float) -> tuple[float, float]:
        """The quantile, and the mean of the worst 1 − `confidence` of probability."""
        index = self.quantile_index(confidence)
        var = float(self.loss[index])
        excess = float(np.sum((self.loss[index:] - var) * self.probability[index:]))
        return var, min(var + max(excess, 0.0) / (1 - confidence), float(self.loss[-1]))

    def tail_weights(self, confidence: float) -> FloatArray:
        """The part of each loss's probability that lies in the tail: 0 below VaR, 1 above, and a share at it."""
        index = self.quantile_index(confidence)
        weights = (np.arange(len(self.loss)) > index).astype(np.float64)
        missing = 1 - confidence - self.exceedance()[index]
        weights[index] = np.clip(missing / self.probability[index], 0.0, 1.0)
        return weights

    def scaled_to_mean(self, mean: float) -> "LossDistribution":
        """The distribution with its losses scaled to have this mean, if they nearly have it already."""
        found = float(np.sum(self.loss * self.probability))
        return replace(self, loss=self.loss * (mean / found)) if abs(found - mean) < _MEAN_CORRECTION * mean else self

    def compact(self, confidence: float, step: float = 0.0, most_atoms: int = MAX_ATOMS) -> "LossDistribution":
        """The possible losses if they are few; otherwise buckets, a multiple of `step` wide, that keep the mean.

        The buckets reach well past the quantile at `confidence`, and the last one holds all that lies beyond.
        """
        possible = self.probability > 0
        if np.count_nonzero(possible) <= most_atoms:
            return LossDistribution(self.loss[possible], self.probability[possible])
        unreported = (1 - confidence) * _UNREPORTED_TAIL
        low = self.loss[np.argmax(np.cumsum(self.probability) > unreported)]
        high = self.loss[min(self.quantile_index(1 - unreported), len(self.loss) - 2)]
        width = float(high - low if high > low else self.loss[-1] - self.loss[0]) / BUCKETS
        if step:
            width = step * float(np.ceil(width / step))
        bucket = np.clip((self.loss - low + step / 2) / width, 0, BUCKETS).astype(np.int64)
        probability = np.bincount(bucket, self.probability)
        moment = np.bincount(bucket, self.probability * self.loss)
        filled = probability > 0
        return LossDistribution(moment[filled] / probability[filled], probability[filled].astype(np.float64), width)


def merge_atoms(loss: FloatArray, probability: FloatArray, tie: float = LEAST_TIE) -> LossDistribution:
    """The distribution of outcomes in any order; losses that differ only by rounding become one."""
    order = np.argsort(loss, kind="stable")
    loss = loss[order]
    starts = np.flatnonzero(np.append(True, np.diff(loss) > 1e-13 * (np.abs(loss[1:]) - min(loss[0], 0.0))))
    return LossDistribution(loss[starts], np.add.reduceat(probability[order], starts), tie=tie)


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """What a method finds out about the uncertain part of the loss; `tails` follow the confidence levels.

    Under stress it also finds the `default_probabilities` of the rows of borrowers.
    """

    method: str
    standard_deviation: float
    distribution: LossDistribution
    tails: list[Tail]
    standard_deviation_standard_error: float | None = None
    nodes: int | None = None
    grid_step: float | None = None
    paths: int | None = None
    pooled_borrowers: int = 0
    default_probabilities: FloatArray | None = None
    default_probability_standard_errors: FloatArray | None = None
    expected_loss_standard_error: float | None = None
    warnings: list[Notice] = field(default_factory=list)


def common_unit(size: FloatArray, total: float, most_units: int, tolerance: float = 1e-12) -> float | None:
    """The largest amount of which all ascending sizes are multiples, if `total` is at most `most_units` of it."""
    unit = float(size[0])
    while total / unit <= most_units:
        multiples = size / unit
        uneven = np.abs(multiples - np.round(multiples)) > tolerance * multiples
        if not uneven.any():
            return float(f"{unit:.14g}")
        multiple = float(multiples[uneven.argmax()])
        parts = Fraction(multiple).limit_denominator(int(min(most_units * unit / total, 100_000))).denominator
        if parts == 1:
            break
        unit /= parts
    return None


def half_gap(sizes: FloatArray, rates: FloatArray, var: float, step: float) -> float:
    """Half the gap between the possible sums of losses that are nearly equal, or nearly multiples of a unit.

    `rates` are the expected numbers of the losses. A unit below half a `step` is not sought.
    """
    if not len(sizes):
        return 0.0
    thinned = slice(None, None, 1 + len(sizes) // _GAP_SAMPLE)
    total, sizes, rates = float(rates.sum()), sizes[thinned], rates[thinned]
    order = np.argsort(sizes)
    sizes, rates = sizes[order], rates[order]
    usual = float(sizes[np.searchsorted(np.cumsum(rates), rates.sum() / 2)])
    in_step = abs(float(np.average(np.cos(2 * math.pi * sizes / usual), weights=rates)))
    losses_at_var = max(total, min(var / usual, 10.0))
    return max(usual * min(in_step, 1.0) ** losses_at_var, common_unit(sizes, step, 2, _NEARLY) or 0.0) / 2


def coarse_results(tails: dict[float, Tail]) -> list[Notice]:
    """The warning for each confidence level whose measures have a notable error estimate."""
    return [
        Notice(
            "coarse_result",
            f"at confidence {level:g} VaR may be off by {tail.error_estimate:.6g} and shortfall by "
            f"{tail.shortfall_error_estimate:.6g}: compare nearby levels, or the method monte_carlo",
        )
        for level, tail in sorted(tails.items())
        if tail.relative_error > _NOTABLE_ERROR
    ]
