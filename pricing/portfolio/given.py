"""What is known of the period: defaults, and the state of the common factor or of some segments' factors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Interval, MaxLen
from scipy import special

from pricing.dependence.name_fields import MAX_FACTORS
from pricing.errors import InputError, Located
from pricing.fields import Identifier
from pricing.numerics import FloatArray
from pricing.portfolio.borrowers import Borrowers, FactorStates

MAX_GIVEN_DEFAULTS = 1000

_DEPENDENT = 1e-7  # directions that lie this close to the others' span say nothing new
_LIKELY_LEVEL = 0.9  # a quantile this high is more often a level of confidence than a good year

_Quantile = Annotated[float, Interval(ge=1e-9, le=1 - 1e-9)]


@dataclass(frozen=True, slots=True, kw_only=True)
class SegmentQuantile:
    """The state of one segment's factor. The other segments follow, as far as they are correlated with it."""

    segment: Annotated[Identifier, "A segment of the loans."]
    factor_quantile: Annotated[_Quantile, "The quantile of its factor, as a decimal: 0.04 is a 1-in-25 bad year."]


@dataclass(frozen=True, slots=True, kw_only=True)
class GivenEvents:
    """What is known of the period. Every result is conditional on it."""

    defaults: Annotated[
        Sequence[Identifier], MaxLen(MAX_GIVEN_DEFAULTS), "Ids or borrowers that default; their loss is included."
    ] = ()
    factor_quantile: Annotated[
        _Quantile | None, "The quantile at which the common factor stands, as a decimal: 0.04 is a 1-in-25 bad year."
    ] = None
    segment_quantiles: Annotated[
        Sequence[SegmentQuantile],
        MaxLen(MAX_FACTORS),
        "The states of some segments, if the copula gives each a factor.",
    ] = ()
    good_year: Annotated[
        bool, "Confirms that a quantile of 0.9 or more stands for a good year, and is not a level of confidence."
    ] = False


class GivenFactors:
    """What is known of the factors: their normal score along each of some unit vectors. There may be none."""

    def __init__(self, given: GivenEvents | None, borrowers: Borrowers) -> None:
        known = _known_scores(given, borrowers) if given else []
        self.are_given = bool(known)
        self.any_is_good = any(score > 0 for _, score in known)
        size = len(borrowers.model.loadings)
        directions = np.array([direction for direction, _ in known]).reshape(-1, size)
        scores = np.array([score for _, score in known])
        inverse = np.linalg.pinv(directions, _DEPENDENT) if known else directions.T
        self.mean_scores: FloatArray = np.einsum("fk,k->f", inverse, scores)
        if not np.allclose(np.einsum("kf,f->k", directions, self.mean_scores), scores, atol=1e-5):
            message = "these segments move as one, or one is named twice, and cannot all stand there: give fewer"
            raise InputError(message, "given", "segment_quantiles", code="impossible_condition")
        self._projection = np.eye(size) - np.einsum("fk,kg->fg", inverse, directions)
        self._mean = borrowers.model.factor.at_score(self.mean_scores)

    def free_part(self, vectors: FloatArray) -> FloatArray:
        """What is left of each row of factors or scores without the known directions. A scale's score stays."""
        size = len(self._projection)
        return np.hstack((np.einsum("sf,fg->sg", vectors[:, :size], self._projection), vectors[:, size:]))

    def imposed_on(self, states: FactorStates) -> FactorStates:
        """The states, moved to agree with what is known. Normal factors then have their conditional law."""
        return replace(states, factors=self.free_part(states.factors) + self._mean) if self.are_given else states


def _known_scores(given: GivenEvents, borrowers: Borrowers) -> list[tuple[FloatArray, float]]:
    """The direction of each factor that is given, and its normal score."""
    if not (given.defaults or given.segment_quantiles or given.factor_quantile):
        message = "nothing is given: send defaults, a factor_quantile or segment_quantiles, or remove this"
        raise InputError(message, "given")
    known = []
    if given.factor_quantile is not None:
        if len(borrowers.model.loadings) > 1:
            remedy = "segment_quantiles" if borrowers.segment_factors else "defaults, or use one correlation a loan"
            message = f"there are several factors, and so no common one: give {remedy}"
            raise InputError(message, "given", "factor_quantile")
        direction = np.array([-1.0 if borrowers.model.is_mirrored else 1.0])
        with Located("given"):
            known.append((direction, _score(given.factor_quantile, given.good_year)))
    for index, each in enumerate(given.segment_quantiles):
        with Located("given", "segment_quantiles", index):
            if not borrowers.segment_factors:
                raise InputError("the segments have no factors: send `segment_correlation` in the copula", "segment")
            if each.segment not in borrowers.segment_factors:
                message = (
                    f"no loan has the segment {each.segment!r}: send one of {', '.join(borrowers.segment_factors)}"
                )
                raise InputError(message, "segment", code="unknown_id")
            known.append((borrowers.segment_factors[each.segment], _score(each.factor_quantile, given.good_year)))
    return known


def _score(quantile: float, good_year: bool) -> float:
    if quantile >= _LIKELY_LEVEL and not good_year:
        message = f"{quantile:g} is a good year: send {1 - quantile:g} for the bad year as rare, or `good_year` true"
        raise InputError(message, "factor_quantile")
    return float(special.ndtri(quantile))
