"""A history of daily market moves, and the value at risk that it gives a book."""

import math
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval, Len, MaxLen

from pricing.credit.unit_warnings import basis_point_warnings
from pricing.errors import InputError, Located, Notice, Path
from pricing.fields import Identifier
from pricing.market.built_curves import BuiltRates
from pricing.market.labels import check_labels
from pricing.market.moves import Move, NameMoves, Names
from pricing.market.scenarios import (
    LEAST_SPREAD,
    MAX_FOREIGN_CURRENCIES,
    MAX_MOVED_NAMES,
    FxFactor,
    RateShiftBp,
    SpreadFactor,
    SpreadShiftBp,
    check_rate_shift,
)
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.results import Result

MAX_DAYS = 2_500
_SPREAD_FIELDS = ("spread_factors", "spread_shifts_bp")
_LIKELY_MEDIAN_FACTORS = (0.5, 2.0)
"""Daily factors lie around 1. Returns lie around 0, and spreads far above."""
_FEW_DAYS = 10
"""So few days may all be stresses, whose median tells nothing."""
_TIE = 1e-8
"""A share of days this close to a confidence level reaches it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class BookHistory:
    """Past daily moves, each of which is applied to today's market. Every list has an item for each day."""

    names: Annotated[
        Sequence[Identifier], MaxLen(MAX_MOVED_NAMES), "The names and indices whose spreads move; the others stay."
    ] = ()
    spread_factors: Annotated[
        Sequence[Annotated[Sequence[SpreadFactor], MaxLen(MAX_MOVED_NAMES)]],
        MaxLen(MAX_DAYS),
        "For each day, what the spreads of each of `names` are multiplied by. Send this or `spread_shifts_bp`.",
    ] = ()
    spread_shifts_bp: Annotated[
        Sequence[Annotated[Sequence[SpreadShiftBp], MaxLen(MAX_MOVED_NAMES)]],
        MaxLen(MAX_DAYS),
        "For each day, what is added to the spreads of each of `names`, in basis points.",
    ] = ()
    rate_shifts_bp: Annotated[
        Sequence[RateShiftBp], MaxLen(MAX_DAYS), "For each day, what is added to all interest rates, in basis points."
    ] = ()
    fx_factors: Annotated[
        Sequence[Annotated[Sequence[FxFactor], MaxLen(MAX_FOREIGN_CURRENCIES)]],
        MaxLen(MAX_DAYS),
        "For each day, what the `fx_spot` of each of `market.currencies` is multiplied by.",
    ] = ()
    confidence_levels: Annotated[
        Sequence[Annotated[float, Interval(gt=0, lt=1)]], Len(1, 20), "Confidence levels, as decimals (0.99 is 99%)."
    ] = (0.95, 0.99)

    def __post_init__(self) -> None:
        """The columns of a data frame of spreads are its `names`."""
        for field in _SPREAD_FIELDS:
            frame: Any = getattr(self, field)
            if hasattr(frame, "columns"):
                names = list(self.names) or list(frame.columns)
                if missing := [name for name in names if name not in frame.columns]:
                    raise InputError(f"the data frame has no column {missing[0]!r}: add it, or drop that name", field)
                object.__setattr__(self, "names", names)
                object.__setattr__(self, field, frame[names].to_numpy().tolist())


@dataclass(frozen=True, slots=True)
class ShortfallShare(Result):
    """What the positions on one name or index add to the expected shortfall."""

    id: Annotated[str, "The name or index."]
    expected_shortfall: Annotated[float, "Their mean loss on the days of the book's tail, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class HistoryMeasure(Result):
    """The tail of the days' losses at one confidence level."""

    confidence: Annotated[float, "The confidence level, as a decimal."]
    var: Annotated[float, "The least loss that is not exceeded on this share of the days, in money."]
    expected_shortfall: Annotated[float, "The mean loss on the worst 1 − `confidence` of the days, in money."]
    contributions: Annotated[Sequence[ShortfallShare], "Shares that add up to the shortfall, by the reply's `names`."]


@dataclass(frozen=True, slots=True, kw_only=True)
class HistoryResult(Result):
    """The book revalued under each day's move."""

    complete: Annotated[bool, "False if a position failed, or a name is left out because it cannot take a day's move."]
    pnl: Annotated[Sequence[float], "The change in the book's value on each day, in money."]
    measures: Annotated[Sequence[HistoryMeasure], "One for each of `confidence_levels`."]
    floored_quotes: Annotated[int | None, "How many spreads stopped at a floor, over all days, if any did."] = None


class DailyMoves:
    """A checked history, as a move for each day. Errors start at the history."""

    def __init__(
        self, history: BookHistory, names: Container[str], currencies: Sequence[str], rates: Sequence[BuiltRates]
    ) -> None:
        self._history, self._currencies, self.confidence_levels = history, currencies, history.confidence_levels
        self._places = {name: place for place, name in enumerate(history.names)}
        check_labels(history.names, names, "names")
        if history.spread_factors and history.spread_shifts_bp:
            raise InputError("spread_factors already move the spreads: send one of the two", "spread_shifts_bp")
        sent = [field for field in (*_SPREAD_FIELDS, "rate_shifts_bp", "fx_factors") if getattr(history, field)]
        if not sent or (history.names and sent[0] not in _SPREAD_FIELDS):
            raise InputError("found no days: send a row for each in this or in spread_shifts_bp", "spread_factors")
        self._first_field, self.days = sent[0], len(getattr(history, sent[0]))
        for field in sent:
            self._check_shape(field)
        self._spreads = np.array(history.spread_factors or history.spread_shifts_bp or np.zeros((self.days, 0)), float)
        median = float(np.median(self._spreads)) if history.spread_factors and history.names else 1.0
        if not _LIKELY_MEDIAN_FACTORS[0] <= median <= _LIKELY_MEDIAN_FACTORS[1] and self.days > _FEW_DAYS:
            message = f"the median is {median:g}, but a factor is a day's spread over the day before's: +2% is 1.02"
            raise InputError(message, "spread_factors")
        for day, shift in enumerate(history.rate_shifts_bp):
            with Located("rate_shifts_bp", day):
                check_rate_shift(shift * BASIS_POINT, [each.shifted for each in rates])

    def __iter__(self) -> Iterator[Move]:
        return map(self.move, range(self.days))

    def move(self, day: int) -> Move:
        """Return one day's move."""
        history, table = self._history, np.tile(Move().row, (len(self._places), 1))
        if history.spread_factors:
            table[:, 0] = self._spreads[day]
        else:
            table[:, 1] = self._spreads[day] * BASIS_POINT
        return Move(
            rate_shift=history.rate_shifts_bp[day] * BASIS_POINT if history.rate_shifts_bp else 0.0,
            least_spread=LEAST_SPREAD,
            names=NameMoves(self._places, table),
            fx=dict(zip(self._currencies, history.fx_factors[day], strict=True)) if history.fx_factors else {},
        )

    def path_to(self, day: int, name: str | None) -> Path:
        """Return where the history moves a name or an index on a day, or else where that day is."""
        return (self._first_field, day, self._places[name]) if name in self._places else (self._first_field, day)

    def warnings(self, quoted: Iterable[Names]) -> list[Notice]:
        """Warn of `quoted` names that stay, of shifts that look like decimals, and of a tail of less than one day."""
        history, warnings = self._history, []
        if history.names and (still := [names[0] for names in quoted if self._places.keys().isdisjoint(names)]):
            others = f" and {len(still) - 1:,} more" if len(still) > 1 else ""
            message = f"the spreads of {still[0] or 'a constituent'}{others} have no history: add a column for each"
            warnings.append(Notice("name_without_history", message))
        for field, shifts in (("spread_shifts_bp", self._spreads), ("rate_shifts_bp", history.rate_shifts_bp)):
            if getattr(history, field):
                warnings += basis_point_warnings(
                    f"among {field}, a largest shift", [float(np.abs(shifts).max(initial=0.0))]
                )
        if self.days * (1 - (level := max(history.confidence_levels))) < 1 - _TIE:
            message = f"{self.days:,} days cannot show a confidence of {level:g}: its measures are the worst day's loss"
            warnings.append(Notice("short_history", message))
        return warnings

    def _check_shape(self, field: str) -> None:
        rows = getattr(self._history, field)
        if len(rows) != self.days:
            raise InputError(
                f"found {len(rows):,} days, but {self._first_field} has {self.days:,}: send as many", field
            )
        items, what = (self._currencies, "market.currencies") if field == "fx_factors" else (self._places, "`names`")
        for day, row in enumerate(rows if field != "rate_shifts_bp" else ()):
            if len(row) != len(items):
                raise InputError(f"found {len(row):,} numbers: send {len(items):,}, one for each of {what}", field, day)


def tail_measures(changes: FloatArray, ids: Sequence[str], levels: Sequence[float]) -> list[HistoryMeasure]:
    """Return the measures of equally likely days, given the change in value by day and by each of `ids`."""
    losses = -changes.sum(axis=1)
    order, measures = losses.argsort(kind="stable"), []
    for level in levels:
        tail_days = len(losses) * (1 - level)
        beyond = min(math.floor(tail_days * (1 + _TIE)), len(losses) - 1)
        days = order[len(losses) - 1 - beyond :]  # the day of the VaR, and the worse ones
        weights = np.append(max(tail_days - beyond, 0.0), np.ones(beyond))
        shares = -weights @ changes[days] / weights.sum() + 0.0
        measure = HistoryMeasure(
            confidence=level,
            var=float(losses[days[0]]) + 0.0,
            expected_shortfall=float(shares.sum()),
            contributions=list(map(ShortfallShare, ids, shares.tolist())),
        )
        measures.append(measure)
    return measures
