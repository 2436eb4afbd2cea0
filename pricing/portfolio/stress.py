"""What is known of the period, and how one borrower's default raises another's barrier.

See docs/methods/portfolio-loss.md, "Stress and contagion".
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated

import numpy as np
from scipy import special

from pricing.dependence.laws import NORMAL
from pricing.errors import InputError, LimitError, Notice
from pricing.fields import Fraction, Identifier
from pricing.numerics import FloatArray
from pricing.portfolio.borrowers import Barriers, Borrowers, FactorStates
from pricing.portfolio.given import GivenEvents, GivenFactors

MAX_LINKS = 20_000
MAX_CHAIN = 50
"""Links in a row; a simulation takes a pass over its paths for each."""

_SOUGHT_SCORES = np.arange(-37.0, 37.5, 0.5)  # a normal density vanishes in floating point beyond these
_TABULATED_SCORES = np.arange(-10.0, 10.5, 0.5)  # and other laws end here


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
        self.given_factors = GivenFactors(given, borrowers)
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

    @cached_property
    def _conditional_law(self) -> tuple[FloatArray, FloatArray]:
        """States along the sum of the known defaults' loadings, and the log of their density given those defaults."""
        model, rows, count = self.borrowers.model, self.defaults, self.borrowers.count[self.defaults]
        if not len(rows):
            return np.zeros((1, len(model.loadings) + (model.log_scale is not None))), np.zeros(1)
        # A secondary counts with the higher of its own probability and its chance of defaulting through a link.
        probabilities = self.prior_probabilities[0].copy()
        np.maximum.at(probabilities, self.secondaries, probabilities[self.primaries] * self.raised_probabilities)
        barriers = Barriers(model, rows, probabilities[None, rows])
        direction = self.given_factors.free_part(np.einsum("fn,n->f", model.loadings[:, rows], count)[None])[0]
        axes = [_SOUGHT_SCORES if model.factor is NORMAL else _TABULATED_SCORES]
        grid = np.stack(np.meshgrid(*axes, *[_TABULATED_SCORES] * (model.log_scale is not None)), axis=-1)
        grid = grid.reshape(-1, grid.shape[-1])
        along = np.outer(grid[:, 0], direction / max(float(np.linalg.norm(direction)), 1e-9))
        scores = np.column_stack((along, grid[:, 1:]))
        states = self.given_factors.imposed_on(FactorStates.at_scores(model, scores))
        logs = [np.log(barriers.crossed(states[block])[:, 0] + 1e-300) * count for block in states.blocks(len(rows))]
        return scores, np.concatenate([each.sum(axis=1) for each in logs]) - (grid**2).sum(axis=1) / 2

    @cached_property
    def shift(self) -> FloatArray:
        """Roughly how far the known defaults move the mean scores of the factors, and lastly of any scale."""
        scores, logs = self._conditional_law
        return np.asarray(np.average(scores, axis=0, weights=np.exp(logs - logs.max())))

    @property
    def centre(self) -> FloatArray:
        """Roughly the mean scores, given all that is known."""
        known = self.given_factors.mean_scores
        return self.shift + np.pad(known, (0, len(self.shift) - len(known)))

    @property
    def log_evidence(self) -> float:
        """Roughly the log of the known defaults' probability, which may lie below floating point."""
        return float(self._conditional_law[1].max())

    def log_likelihood(self, states: FactorStates) -> FloatArray:
        """The log of each state's probability that all the `observed` rows default."""
        logs = np.zeros(len(states))
        count = self.borrowers.count[self.observed]
        for block in states.blocks(len(count)) if len(count) else ():
            logs[block] = special.xlogy(count, self._observed_barriers.crossed(states[block])[:, 0]).sum(axis=1)
        return logs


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
