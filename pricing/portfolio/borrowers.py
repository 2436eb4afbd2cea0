"""A portfolio as every method sees it: borrowers, each of which ends the period in one of a few outcomes.

Outcome 0 is default, and the others follow from worst to best: survival alone for VaR, the ratings for migration.
Arrays have a row for each outcome, or for each barrier between two outcomes, and a column for each entry or borrower.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.dependence.copulas import Copula, NameDependence
from pricing.dependence.factor_model import ALL, FactorModel, FactorScenarios
from pricing.dependence.sampling import Recoveries
from pricing.errors import InputError, Notice, PricingError
from pricing.numerics import Checkpoint, FloatArray, IntArray
from pricing.portfolio.columns import equal_columns, flags, numbers, owners, sum_by
from pricing.portfolio.segments import bind_segments, with_segment_factors
from pricing.rows import Rows

BLOCK_CELLS = 200_000  # conditional probabilities that stay in a core's cache


@dataclass(frozen=True, eq=False, kw_only=True)
class Entries:
    """The entries of a portfolio, in its own order, with the amounts of one of their `count`.

    `probabilities` are those of each outcome or a worse one. The loss in default is a mean: a random recovery is a
    share of `principal`. `credit_field` gave the probabilities and `correlation_field` the correlations, for errors.
    """

    portfolio: Rows[Any]
    count: FloatArray
    exposure: FloatArray
    probabilities: FloatArray
    losses: FloatArray
    principal: FloatArray
    recoveries: Recoveries
    credit_field: str
    correlation_field: str = "correlation"
    warnings: list[Notice]

    @cached_property
    def severity(self) -> FloatArray:
        """The second to fourth cumulants of the loss in default."""
        if not self.recoveries.is_random:
            return np.zeros((3, len(self.count)))
        return np.asarray(self.recoveries.cumulants() * (-self.principal) ** np.arange(2, 5)[:, None])


def random_recoveries(portfolio: Rows[Any], means: FloatArray) -> Recoveries:
    """The recoveries around these `means`, by each entry's `recovery_standard_deviation`."""
    return Recoveries(means, np.nan_to_num(numbers(portfolio.recovery_standard_deviation)), "portfolio")


@dataclass(frozen=True, eq=False)
class FactorStates:
    """States of the economy: a row of `factors` for each, the Student t copula's `scales`, and their `weights`."""

    factors: FloatArray
    scales: FloatArray | None
    weights: FloatArray

    @classmethod
    def at_scores(cls, model: FactorModel, scores: FloatArray) -> "FactorStates":
        """The states with these standard normal scores, of which the scale's is the last."""
        scales = None if model.log_scale is None else np.exp(model.log_scale.at_score(scores[:, -1]))
        return cls(model.factor.at_score(scores[:, : len(model.loadings)]), scales, np.ones(len(scores)))

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, which: slice | IntArray) -> "FactorStates":
        return FactorStates(
            self.factors[which], None if self.scales is None else self.scales[which], self.weights[which]
        )

    def blocks(self, cells_per_state: float) -> Iterator[slice]:
        """Ranges of states whose probabilities are quick to compute and to hold."""
        length = max(int(BLOCK_CELLS // max(cells_per_state, 1)), 1)
        return (slice(first, first + length) for first in range(0, len(self), length))


class Barriers:
    """The barriers that give some `names` of a model these unconditional `probabilities`.

    In `bulk` they are several times quicker, but tell no probabilities below 1e-19 apart, as a likelihood needs.
    """

    def __init__(self, model: FactorModel, names: IntArray, probabilities: FloatArray, bulk: bool = False) -> None:
        self._bulk = bulk
        self._shape = probabilities.shape
        self._model = model.of_names(np.tile(names, len(probabilities)))
        self._thresholds = self._model.thresholds(probabilities.reshape(1, -1))

    def __len__(self) -> int:
        return self._thresholds.size

    def crossed(self, states: FactorStates) -> FloatArray:
        """The conditional probability of ending below each barrier, by state, barrier and name."""
        horizons = np.zeros(len(states), np.int64)
        scenarios = FactorScenarios(
            self._model, self._thresholds, horizons, states.factors, states.scales, states.weights
        )
        crossed = scenarios.bulk_default_probabilities(ALL) if self._bulk else scenarios.default_probabilities()
        return crossed.reshape(len(states), *self._shape)


def outcome_probabilities(crossed: FloatArray) -> FloatArray:
    """The probability of each outcome, from those of ending below each barrier (the last axis but one)."""
    return np.diff(crossed, axis=-2, prepend=0.0, append=1.0).clip(min=0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Borrowers:
    """The borrowers, in rows of `count` equal ones, with the amounts of one. `row_of` gives each entry's row.

    If segments have factors, `segment_factors` has each one's as a unit vector of the model's independent factors.
    """

    entries: Entries
    row_of: IntArray
    model: FactorModel
    segment_factors: dict[str, FloatArray]
    count: FloatArray
    probabilities: FloatArray
    losses: FloatArray
    severity: FloatArray

    @classmethod
    def of(cls, entries: Entries, copula: Copula, named: Collection[str], checkpoint: Checkpoint) -> "Borrowers":
        """Add up each borrower's entries, and join equal borrowers unless their id or label is `named`."""
        owner, firsts = _owners(entries)
        model, segment_factors = _bound_model(entries, copula, owner, firsts, checkpoint)
        losses, severity = (sum_by(owner, values) for values in (entries.losses, entries.severity))
        apart = severity[0] > 0
        if named:
            for labels in (entries.portfolio.id, entries.portfolio.borrower):
                apart[owner[[label in named for label in labels]]] = True
        probabilities = entries.probabilities[:, firsts]
        rows, kept = equal_columns(np.vstack((losses, probabilities, model.loadings, apart * np.cumsum(apart))))
        return cls(
            entries=entries,
            row_of=rows[owner],
            model=model.of_names(kept),
            segment_factors=segment_factors,
            count=sum_by(rows, entries.count[None, firsts])[0],
            probabilities=probabilities[:, kept],
            losses=losses[:, kept],
            severity=severity[:, kept],
        )

    def __len__(self) -> int:
        return len(self.count)

    def in_default(self, rows: IntArray) -> "Borrowers":
        """The same borrowers, of which these are certain to default."""
        probabilities = self.probabilities.copy()
        probabilities[:, rows] = 1.0
        return replace(self, probabilities=probabilities)

    def barriers(self, rows: IntArray) -> Barriers:
        """The barriers of some rows, in bulk."""
        return Barriers(self.model, rows, self.probabilities[:, rows], bulk=True)

    def entries_of(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        """The entries of some rows, and the place of each one's row among them."""
        places = np.full(len(self), -1)
        places[rows] = np.arange(len(rows))
        entries = np.flatnonzero(places[self.row_of] >= 0)
        return entries, places[self.row_of[entries]]

    def fixed_losses(self, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """The sizes of these rows' losses and gains that are not random, and the expected number of each."""
        sizes = np.abs(self.losses[:, rows])
        rates = self.chances[:, rows] * self.count[rows]
        fixed = (sizes > 0) & (rates > 0)
        fixed[0] &= self.severity[0, rows] == 0
        return sizes[fixed], rates[fixed]

    @cached_property
    def chances(self) -> FloatArray:
        """The unconditional probability of each outcome."""
        return outcome_probabilities(self.probabilities)

    @cached_property
    def loss_range(self) -> FloatArray:
        """The least and the greatest loss of one borrower, whatever it recovers, as two rows."""
        entries = self.entries
        extremes = entries.principal * (entries.recoveries.means - [[1.0], [0.0]]) * (entries.severity[0] > 0)
        in_default = self.losses[0] + sum_by(self.row_of, extremes)
        losses = np.vstack((in_default, self.losses[1:]))
        return np.array([losses.min(axis=0), losses.max(axis=0)])

    def extremes(self, rows: IntArray) -> FloatArray:
        """The least and the greatest total loss of some rows."""
        return np.asarray((self.loss_range * self.count)[:, rows].sum(axis=1))

    @cached_property
    def spans(self) -> FloatArray:
        """How far one borrower's greatest loss lies above its least."""
        return np.asarray(self.loss_range[1] - self.loss_range[0])

    @cached_property
    def uncertain(self) -> NDArray[np.bool_]:
        """Which rows can lose more than one amount."""
        usual = np.take_along_axis(self.losses, self.chances.argmax(axis=0)[None], axis=0)
        varied = ((self.chances > 0) & (self.losses != usual)).any(axis=0)
        return np.asarray(varied | (self.severity[0] * self.chances[0] > 0))


def _owners(entries: Entries) -> tuple[IntArray, IntArray]:
    labels = entries.portfolio.borrower
    for index in np.flatnonzero(flags(labels) & (entries.count > 1))[:1].tolist():
        message = f"a count stands for different borrowers, but this is {labels[index]!r}: remove one of the two"
        raise InputError(message, "portfolio", index, "count")
    return owners(labels)


def _bound_model(
    entries: Entries, copula: Copula, owner: IntArray, firsts: IntArray, checkpoint: Checkpoint
) -> tuple[FactorModel, dict[str, FloatArray]]:
    """The copula on the borrowers, whose entries must agree on what belongs to the borrower, and `segment_factors`."""
    portfolio, leader = entries.portfolio, firsts[owner]
    correlations = numbers(portfolio.correlation)
    loadings, segments = portfolio.factor_loadings, portfolio.segment
    if (by_segment := with_segment_factors(copula)) and None in segments:
        message = "each segment has a factor, so every loan needs a segment: send one"
        raise InputError(message, "portfolio", segments.index(None), "segment")
    used = np.nan_to_num(correlations, nan=-1 if (usual := getattr(copula, "correlation", None)) is None else usual)
    later = np.flatnonzero(leader != np.arange(len(leader)))
    disagreements: dict[str, Iterable[np.int64]] = {
        entries.credit_field: np.flatnonzero((entries.probabilities != entries.probabilities[:, leader]).any(axis=0)),
        entries.correlation_field: np.flatnonzero(used != used[leader]),
        "segment": (i for i in later if by_segment and segments[i] != segments[leader[i]]),
        "factor_loadings": (i for i in later if list(loadings[i] or ()) != list(loadings[leader[i]] or ())),
    }
    for field, indices in disagreements.items():
        for index in map(int, indices):
            message = (
                f"the borrower {portfolio.borrower[index]!r} has another {field} at /portfolio/{leader[index]}: "
                "its entries default together, so give them all the same"
            )
            raise InputError(message, "portfolio", index, field, code="inconsistent_borrower")
    given = [loadings[index] for index in firsts.tolist()] if any(loadings) else ()
    names = NameDependence("portfolio", entries.count[firsts], correlations[firsts], given)
    try:
        if by_segment:
            return bind_segments(by_segment, names, [segments[index] for index in firsts.tolist()], checkpoint)
        model = copula.bind(names, checkpoint)
    except PricingError as error:
        if error.path[0] == "portfolio" and len(error.path) > 1:
            error.path = ("portfolio", int(firsts[int(error.path[1])]), *error.path[2:])
        raise
    # Unlike a pool's, this quadrature takes loadings of both signs.
    return replace(model, simulation_only=None) if len(model.loadings) == 1 else model, {}
