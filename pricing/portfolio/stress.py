"""What is known of the period, and how one borrower's default raises another's barrier.

See docs/methods/portfolio-loss.md, "Stress and contagion".
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Annotated

import numpy as np
from annotated_types import Interval, MaxLen
from scipy import special

from pricing.dependence.copulas import MAX_FACTORS
from pricing.errors import InputError, LimitError, Located, Notice
from pricing.fields import Fraction, Identifier
from pricing.numerics import FloatArray
from pricing.portfolio.borrowers import Barriers, Borrowers, FactorStates

MAX_GIVEN_DEFAULTS = 1000
MAX_LINKS = 20_000
MAX_CHAIN = 50
"""Links in a row; a simulation takes a pass over its paths for each."""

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


@dataclass(frozen=True, slots=True, kw_only=True)
class BarrierLink:
    """A default that raises another borrower's barrier."""

    primary: Annotated[Identifier, "The id or borrower whose default spreads."]
    secondary: Annotated[Identifier, "The id or borrower that it spreads to."]
    default_probability: Annotated[
        Fraction, "The secondary's barrier rises to that of this probability, a decimal; the highest of several."
    ]


def named_in(given: GivenEvents | None, contagion: Sequence[BarrierLink]) -> set[str]:
    """The ids and borrowers that a request speaks of."""
    return {*(given.defaults if given else ()), *(name for c in contagion for name in (c.primary, c.secondary))}


class Stress:
    """The conditions and links of a request, on the rows of its borrowers. There may be none.

    A link runs from a row of `primaries` to one of `secondaries`, and raises it to one of `raised_probabilities`.
    `depths` counts the longest chain of links into each row. In `borrowers`, the known defaults that no link leads
    to are certain, and `log_likelihood` gives what they say of the economy; `dependent_defaults` are the others.
    """

    def __init__(self, borrowers: Borrowers, given: GivenEvents | None, contagion: Sequence[BarrierLink]) -> None:
        self.given = given or GivenEvents()
        self.warnings = list[Notice]()
        self.active = given is not None or bool(contagion)
        self.given_factors = GivenFactors(borrowers, _known_scores(given, borrowers) if given else [])
        if self.given_factors.are_given and not borrowers.model.loadings.any():
            self.warnings.append(Notice("fields_not_used", "no loan depends on the factor, whose quantile is given"))
        find = _BorrowerIndex(borrowers, named_in(given, contagion)).row
        ends = [
            (find(link.primary, "contagion", index, "primary"), find(link.secondary, "contagion", index, "secondary"))
            for index, link in enumerate(contagion)
        ]
        self.primaries, self.secondaries = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        self.raised_probabilities = self._raised(contagion, borrowers)
        self.depths = self._depths(contagion, len(borrowers))

        defaults = [find(name, "given", "defaults", index) for index, name in enumerate(self.given.defaults)]
        self.defaults = np.unique(np.array(defaults, dtype=np.int64))
        self._require_possible(defaults, borrowers)
        dependent = self.depths[self.defaults] > 0
        self.dependent_defaults, self.observed = self.defaults[dependent], self.defaults[~dependent]
        self._observed_barriers = Barriers(borrowers.model, self.observed, borrowers.probabilities[:, self.observed])
        self.prior_probabilities = borrowers.probabilities
        self.borrowers = borrowers.in_default(self.observed) if len(self.observed) else borrowers
        self.linked = np.isin(np.arange(len(borrowers)), ends)
        # Under stress, a row that can lose nothing still has a new default probability to report.
        undecided = self.active & (self.borrowers.chances.max(axis=0) < 1)
        self.risky = np.flatnonzero(self.borrowers.uncertain | self.linked | undecided)

    def _raised(self, contagion: Sequence[BarrierLink], borrowers: Borrowers) -> FloatArray:
        for index, link in enumerate(contagion):
            if borrowers.count[self.primaries[index]] > 1:
                message = f"{link.primary!r} has a count, but a primary is one borrower: list it on its own"
                raise InputError(message, "contagion", index, "primary")
        raised = np.array([link.default_probability for link in contagion], dtype=np.float64)
        own = borrowers.probabilities[0, self.secondaries]
        for index in np.flatnonzero(raised <= own)[:1].tolist():
            message = (
                f"{np.sum(raised <= own):,} of the links raise no barrier, such as that to "
                f"{contagion[index].secondary!r}: send its whole probability after the default, above {own[index]:g}"
            )
            self.warnings.append(Notice("contagion_without_effect", message))
        return np.asarray(np.maximum(raised, own))

    def _depths(self, contagion: Sequence[BarrierLink], rows: int) -> FloatArray:
        sources = defaultdict(list)
        names = {}
        depths = np.zeros(rows)
        for link, primary, secondary in zip(contagion, self.primaries.tolist(), self.secondaries.tolist(), strict=True):
            sources[secondary].append(primary)
            names[primary] = link.primary
        try:
            order = list(TopologicalSorter(sources).static_order())
        except CycleError as error:
            loop = " to ".join(repr(names[row]) for row in error.args[1][:MAX_CHAIN])
            message = f"contagion runs in a loop, from {loop}: remove one of these links"
            raise InputError(message, "contagion", code="contagion_loop") from None
        for row in order:
            if row in sources:
                depths[row] = 1 + depths[sources[row]].max()
        if depths.max() > MAX_CHAIN:
            raise LimitError(f"found a chain of {depths.max():.0f} links, but the limit is {MAX_CHAIN}", "contagion")
        return depths

    def _require_possible(self, defaults: list[int], borrowers: Borrowers) -> None:
        possible = borrowers.probabilities[0] > 0
        for link in np.argsort(self.depths[self.secondaries]).tolist():
            possible[self.secondaries[link]] |= possible[self.primaries[link]] and self.raised_probabilities[link] > 0
        for index in np.flatnonzero(~possible[defaults])[:1].tolist():
            message = f"{self.given.defaults[index]!r} has a default probability of 0, so it cannot be given to default"
            raise InputError(f"{message}: send one above 0", "given", "defaults", index, code="impossible_condition")

    def too_improbable(self, remedy: str = 'give fewer defaults, or send "monte_carlo"') -> InputError:
        """The refusal of known defaults that no state of the economy, or no path, gives a probability."""
        names = ", ".join(map(repr, self.given.defaults[:10]))
        message = f"the default of {names} has a probability of 0, or too near it to compute with: {remedy}"
        return InputError(message, "given", "defaults", code="impossible_condition")

    def log_likelihood(self, states: FactorStates) -> FloatArray:
        """The log of each state's probability that all the `observed` rows default."""
        logs = np.zeros(len(states))
        count = self.borrowers.count[self.observed]
        for block in states.blocks(len(count)) if len(count) else ():
            logs[block] = special.xlogy(count, self._observed_barriers.crossed(states[block])[:, 0]).sum(axis=1)
        return logs


class GivenFactors:
    """What is known of the factors: their normal score along each of some unit vectors. There may be none."""

    def __init__(self, borrowers: Borrowers, known: Sequence[tuple[FloatArray, float]]) -> None:
        self.are_given = bool(known)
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


class _BorrowerIndex:
    """Finds the row of a borrower by its label, or by the id of one of its loans."""

    def __init__(self, borrowers: Borrowers, names: set[str]) -> None:
        self._rows: dict[str, set[int]] = defaultdict(set)
        portfolio = borrowers.entries.portfolio
        for labels in (portfolio.id, portfolio.borrower) if names else ():
            for label, row in zip(labels, borrowers.row_of.tolist(), strict=True):
                if label in names:
                    self._rows[label].add(row)

    def row(self, name: str, *path: str | int) -> int:
        rows = self._rows[name]
        if not rows:
            raise InputError(f"no loan has the id or borrower {name!r}: send one that does", *path, code="unknown_id")
        if len(rows) > 1:
            message = f"{name!r} stands for {len(rows):,} different borrowers: give each a name of its own"
            raise InputError(message, *path, code="duplicate_id")
        return next(iter(rows))
