"""Values a list of options, tranches, baskets or bonds, through a `Holding` on each name or index."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence, Set
from datetime import date
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pricing.book.curves import BookCurves, curve_failed
from pricing.book.failures import FailureKind
from pricing.book.holding import Holding, Reference
from pricing.book.results import BookTradeRisk
from pricing.book.terms import BookBond
from pricing.book.valued import Flags, PositionRisk, ValuedPositions
from pricing.errors import CalibrationError, InputError, PricingError
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.market.moves import Move
from pricing.market.risk import Measure, Shift, recovery_shift, shifts_of, spread_shift, summed
from pricing.market.stacked_credits import StackedCredits
from pricing.numerics import BASIS_POINT, FloatArray, IntArray
from pricing.rows import Rows
from pricing.single_name.contracts import Cds, remaining_cds


class PositionKind(NamedTuple):
    """A list of the request other than `trades`: its items' class, what values them, and the classes of their rows."""

    kind: FailureKind
    position_type: type[Any]
    holding: Callable[[Sequence[Any], Reference], Holding]
    row_type: type[Any]
    risk_type: type[BookTradeRisk]


class _Group(NamedTuple):
    """The positions that one holding values, on the market entry at `place`."""

    place: int
    members: IntArray
    holding: Holding


class ValuedHoldings(ValuedPositions):
    """Positions are grouped by name and, on the names in `by_trade`, by their contract too."""

    def __init__(self, kind: PositionKind, positions: Sequence[Any], curves: BookCurves, by_trade: Set[str]) -> None:
        super().__init__(kind.kind, Rows.of(kind.position_type, positions), curves)
        self.row_type, self.risk_type, self.today = kind.row_type, kind.risk_type, np.zeros(len(positions))
        alike: dict[Hashable, list[int]] = {}
        for member in np.flatnonzero(self.faults.sound).tolist():
            position = positions[member]
            is_split = position.name in by_trade and not isinstance(position, BookBond)
            key = (position.name, position.maturity, position.convention) if is_split else position.name
            alike.setdefault(key, []).append(member)
        self._groups: dict[Hashable, _Group] = {}
        for key, listed in alike.items():
            members, place, own = np.array(listed), int(self.places[listed[0]]), [positions[each] for each in listed]
            try:
                holding = kind.holding(own, self._reference(place, own[0]))
            except PricingError as error:
                self.faults.add(members, error.with_traceback(None))
                continue
            self.faults.add(members[list(holding.errors)], list(holding.errors.values()))
            self.today[members], self._groups[key] = holding.today, _Group(place, members, holding)
            dated = {isinstance(each.maturity, str | date) for each in own if not isinstance(each, BookBond)}
            self._note_use(place, holding.reference, holding.horizon, dated)
            self.warnings[place] += holding.warnings
            holding.warnings = self.warnings[place]

    def changes(self, moves: Sequence[Move]) -> FloatArray:
        """See `ValuedPositions`."""
        changes = np.zeros((len(moves), len(self.curves.entries)))
        groups = list(self._sound_groups())
        for (place, holding, sound, _), values in zip(
            groups, _values([group[1] for group in groups], moves), strict=True
        ):
            changes[:, place] += (values - holding.today)[:, sound].sum(axis=1)
        return changes

    def risk(self, wanted: Set[str]) -> PositionRisk:
        """See `ValuedPositions`."""
        columns = defaultdict[str, FloatArray](lambda: np.full(self.today.size, math.nan))
        buckets: dict[int, dict[Measure, float]] = {}
        for place, holding, sound, members in self._sound_groups():
            shifts = [
                recovery_shift(holding.recovery_step) if shift.measure == "recovery01" else shift
                for shift in shifts_of(wanted | {"cs01"} if "greeks" in wanted else wanted)
            ]
            own_buckets = holding.reference.underlying.buckets() if "cs01_buckets" in wanted else []
            is_whole = len(own_buckets) == 1 and "cs01" in wanted
            measures = _measures(holding, sound, shifts if is_whole else [*shifts, *map(spread_shift, own_buckets)])
            sums = {bucket: measures["cs01" if is_whole else bucket][sound].sum() for bucket in own_buckets}
            buckets[place] = summed((buckets.get(place, {}), {key: float(amount) for key, amount in sums.items()}))
            fields: dict[str, FloatArray] = {
                name: column for name, column in measures.items() if isinstance(name, str) and name in wanted
            }
            fields |= holding.greeks(measures["cs01"]) if "greeks" in wanted else {}
            for name, column in fields.items():
                columns[name][members] = column
        return PositionRisk(dict(columns), buckets)

    def through_indices(self) -> Iterator[tuple[Reference, FloatArray]]:
        """See `ValuedPositions`."""
        for _, holding, sound, _ in self._sound_groups():
            if index := holding.reference.index:
                risks = holding.risk_by_name() if index.survivors else None
                if risks is None:
                    ids = [name.id or "" for name, _, _ in index.survivors]
                    own = (Move(spread_shift=BASIS_POINT), Move(defaults=True))
                    moves = [Move(names={label: move}, holds_scales=True) for move in own for label in ids]
                    changes = (holding.values(moves) - holding.today).reshape(2, len(ids), sound.size)
                    risks = changes[0], changes[1]
                yield holding.reference, np.array(risks)[:, :, sound].sum(axis=2)

    def cash_since(self, earlier: Self) -> FloatArray:
        """See `ValuedPositions`."""
        cash = np.zeros(self.today.size)
        for key, (_, members, holding) in self._groups.items():
            if (sound := self.faults.sound[members]).any():
                try:
                    cash[members] = holding.cash_since(earlier._groups[key].holding)
                except PricingError as error:
                    self.faults.add(members[sound], error)
        return cash

    def columns(self) -> Mapping[str, Any]:
        """See `ValuedPositions`."""
        columns = defaultdict[str, NDArray[np.object_]](lambda: np.full(self.today.size, None))
        for _, holding, _, members in self._sound_groups():
            for name, column in holding.columns().items():
                cells = column.tolist() if isinstance(column, np.ndarray) else column
                columns[name][members] = [None if cell != cell else cell for cell in cells]
        return {name: column[self.faults.sound].tolist() for name, column in columns.items()}

    def _sound_groups(self) -> Iterator[tuple[int, Holding, Flags, IntArray]]:
        """Yield the place and the holding of each group with a sound position, which those are, and its members."""
        for place, members, holding in self._groups.values():
            if (sound := self.faults.sound[members]).any():
                self.curves.checkpoint()
                yield place, holding, sound, members

    def _reference(self, place: int, position: Any) -> Reference:
        curves, trade = self.curves, None
        if position.name in curves.by_trade:
            if isinstance(position, BookBond):
                message = f"{position.name!r} has one quoted spread, which refers to a CDS: send spreads with terms"
                raise InputError(message, "name")
            contract = Cds(maturity=position.maturity, convention=position.convention)
            trade = remaining_cds(contract, curves.valuation_date, since=curves.since).schedule
        if (reference := curves.reference(place, trade)) is None:
            raise curve_failed()
        if reference.bad_constituent and self.kind != "option":
            message = f"the pool of {position.name!r} was not built: at {reference.bad_constituent}"
            raise InputError(message, "name", code="curve_failed")
        return reference


def _values(holdings: Sequence[Holding], moves: Sequence[Move]) -> list[FloatArray]:
    """Return each holding's `values`. The curves of single names that quote the same contracts are moved together."""
    values: dict[int, FloatArray] = {}
    names = [None if each.reference.index else each.reference.underlying.sources[0] for each in holdings]
    for stack in StackedCredits.among(names):
        values |= {place: np.empty((len(moves), holdings[place].today.size)) for place in stack.places}
        for row, move in enumerate(moves):
            curves, _, defaults = stack.moved(move)
            for lane, is_plain in enumerate((curves.is_fitted & ~defaults).tolist()):
                holding = holdings[place := stack.places[lane]]
                own = CurveSet(curves.discount, (WeightedCurve(curves.curve(lane)),))
                values[place][row] = holding.value_on(own, move) if is_plain else holding.values([move])[0]
    return [values[place] if place in values else each.values(moves) for place, each in enumerate(holdings)]


def _measures(holding: Holding, sound: Flags, shifts: Sequence[Shift]) -> dict[Measure, FloatArray]:
    """Value the first steps of all shifts together, and any further step only where one of those has no value."""
    moves = [step.move for shift in shifts for step in shift.first_steps]
    known = dict(zip(moves, holding.values(moves), strict=True))

    def values(move: Move) -> FloatArray:
        row: FloatArray = known[move] if move in known else holding.values([move])[0]
        if np.isnan(row[sound]).any():
            raise CalibrationError("no curve fits the moved quotes")
        return row

    return {shift.measure: shift.change(values, holding.today, holding.warnings) for shift in shifts}
