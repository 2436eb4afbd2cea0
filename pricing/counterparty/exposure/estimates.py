"""A simulated mean, with the replicates that give its standard error."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pricing.counterparty.currencies.random_numbers import REPLICATES
from pricing.numerics import FloatArray


class Estimate(NamedTuple):
    """An amount of money, and its value in each replicate."""

    value: float
    replicates: FloatArray

    @staticmethod
    def exact(value: float) -> "Estimate":
        """Return an amount that has no noise."""
        return Estimate(value, np.full(REPLICATES, value))

    @staticmethod
    def total(parts: Iterable["Estimate"]) -> "Estimate":
        """Add up amounts replicate by replicate, which allows for any dependence between them."""
        values, replicates = zip(Estimate.exact(0.0), *parts, strict=True)
        return Estimate(math.fsum(values), np.sum(replicates, axis=0))

    def times(self, factor: float) -> "Estimate":
        """Return a multiple of the amount."""
        return Estimate(factor * self.value, factor * self.replicates)

    def less(self, other: "Estimate") -> "Estimate":
        """Return the difference from another amount."""
        return Estimate(self.value - other.value, self.replicates - other.replicates)

    @property
    def standard_error(self) -> float:
        """The standard error, from the spread of the replicates."""
        return float((self.replicates - self.replicates[0]).std(ddof=1) / np.sqrt(REPLICATES))


def replicate_sums(terms: FloatArray) -> FloatArray:
    """Sum over the last axis, which is of paths, by replicate."""
    *leading, count = terms.shape
    whole = count - count % REPLICATES
    sums = terms[..., :whole].reshape(*leading, whole // REPLICATES, REPLICATES).sum(axis=-2)
    sums[..., : count - whole] += terms[..., whole:]
    return np.asarray(sums)
