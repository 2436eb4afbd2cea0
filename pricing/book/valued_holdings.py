"""Values a list of options, tranches, baskets or bonds, through a `Holding` on each name or index."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence, Set
from datetime import date
from functools import partial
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
from pricing.market.moves import Bucket, Move
from pricing.market.risk import RECOVERY01, Measure, recovery_shift, shifts_of, spread_shift, summed
from pricing.market.stacked_credits import StackedCredits
from pricing.numerics import FloatArray, IntArray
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
        for group, values in zip(groups, _values([group.holding for group in groups], moves), strict=True):
            changes[:, group.place] += (values - group.holding.today)[:, self._sound(group)].sum(axis=1)
        return changes

    def risk(self, wanted: Set[str]) -> PositionRisk:
        """See `ValuedPositions`."""
        columns = defaultdict[str, FloatArray](lambda: np.full(self.today.size, math.nan))
        buckets: dict[int, dict[Measure, float]] = {}
        for group, measures in self._measures(wanted | {"cs01"} if "greeks" in wanted else wanted):
            (place, members, holding), sound = group, self._sound(group)
            sums: dict[Measure, float] = {
                key: float(column[sound].sum()) for key, column in measures.items() if isinstance(key, Bucket)
            }
            buckets[place] = summed((buckets.get(place, {}), sums))
            fields = {str(key): column for key, column in measures.items() if key in wanted}
            for name, column in (fields | dict(holding.greeks(measures["cs01"]) if "greeks" in wanted else {})).items():
                columns[name][members] = column
        return PositionRisk(dict(columns), buckets)

    def through_indices(self) -> Iterator[tuple[Reference, FloatArray]]:
        """See `ValuedPositions`."""
        for group in self._sound_groups():
            if index := group.holding.reference.index:
                risks = group.holding.risk_by_name() if index.survivors else np.zeros((2, 0, group.members.size))
                yield group.holding.reference, np.array(risks)[:, :, self._sound(group)].sum(axis=2)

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
        for _, members, holding in self._sound_groups():
            for name, column in holding.columns().items():
                cells = column.tolist() if isinstance(column, np.ndarray) else column
                columns[name][members] = [None if cell != cell else cell for cell in cells]
        return {name: column[self.faults.sound].tolist() for name, column in columns.items()}

    def _sound(self, group: _Group) -> Flags:
        return self.faults.sound[group.members]

    def _sound_groups(self) -> Iterator[_Group]:
        for group in self._groups.values():
            if self._sound(group).any():
                self.curves.checkpoint()
                yield group

    def _measures(self, wanted: Set[str]) -> Iterator[tuple[_Group, dict[Measure, FloatArray]]]:
        """Groups with the same buckets take their first steps together, and a further step only where one fails."""
        alike = defaultdict[tuple[Bucket, ...], list[_Group]](list)
        for group in self._sound_groups():
            alike[tuple(group.holding.reference.underlying.buckets() if "cs01_buckets" in wanted else ())].append(group)
        for buckets, groups in alike.items():
            is_whole, step = len(buckets) == 1 and "cs01" in wanted, groups[0].holding.recovery_step
            shifts = [recovery_shift(step) if shift is RECOVERY01 else shift for shift in shifts_of(wanted)]
            shifts += [] if is_whole else map(spread_shift, buckets)
            moves = [step.move for shift in shifts for step in shift.first_steps]
            for group, rows in zip(groups, _values([group.holding for group in groups], moves), strict=True):
                holding, known = group.holding, dict(zip(moves, rows, strict=True))
                values = partial(_fitted_values, holding, self._sound(group), known)
                measures = {shift.measure: shift.change(values, holding.today, holding.warnings) for shift in shifts}
                yield group, measures | {buckets[0]: measures["cs01"]} if is_whole else measures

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
            for number, is_plain in enumerate((curves.is_fitted & ~defaults).tolist()):
                holding = holdings[place := stack.places[number]]
                own = CurveSet(curves.discount, (WeightedCurve(curves.curve(number)),))
                values[place][row] = holding.value_on(own, move) if is_plain else holding.values([move])[0]
    return [values[place] if place in values else each.values(moves) for place, each in enumerate(holdings)]


def _fitted_values(holding: Holding, sound: Flags, known: Mapping[Move, FloatArray], move: Move) -> FloatArray:
    row: FloatArray = known[move] if move in known else holding.values([move])[0]
    if np.isnan(row[sound]).any():
        raise CalibrationError("no curve fits the moved quotes")
    return row
