"""One list of a book's positions on one market: what every such list offers, and how a position fails alone."""

import itertools
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pricing.book.curves import NO_CURVE, BookCurves, curve_failed
from pricing.book.failures import FailedItems, FailureKind
from pricing.book.holding import Reference
from pricing.book.results import BookTradeRisk
from pricing.errors import InputError, Notice, PricingError
from pricing.market.built_curves import BuiltRates
from pricing.market.moves import Move
from pricing.market.risk import Measure
from pricing.numerics import FloatArray, IntArray
from pricing.rows import Rows

_UNKNOWN = NO_CURVE - 1
_MAX_WORDED_FAULTS = 50
"""Wording a fault takes longer than pricing a trade, so only so many different ones of a field are."""

Flags = NDArray[np.bool_]


@dataclass(slots=True, eq=False)
class Faults:
    """The first error of each position, by its place in its list. Its path starts at the position."""

    errors: NDArray[np.object_]
    sound: Flags

    def add(self, positions: IntArray | Flags, error: PricingError | Sequence[PricingError]) -> None:
        """Set these positions aside, with one error for all or one for each."""
        self.errors[positions], self.sound[positions] = error, False

    def check(self, suspect: Flags, values: Sequence[Hashable], require: Callable[[Any], object]) -> None:
        """Set aside the sound positions that are `suspect`, with what `require` raises for their values."""
        places = np.flatnonzero(suspect & self.sound)
        if not places.size:
            return
        found, worded = list(map(values.__getitem__, places.tolist())), {}
        for value in dict.fromkeys(found):
            try:
                require(value)
            except PricingError as error:
                worded[value] = last = error.with_traceback(None)
            if len(worded) == _MAX_WORDED_FAULTS:
                break
        message = f"this is not valid: see the first {_MAX_WORDED_FAULTS} failures of its kind"
        unworded = InputError(message, *last.path, code=last.code)
        self.add(places, list(map(worded.get, found, itertools.repeat(unworded))))


class PositionRisk(NamedTuple):
    """The fields of each position's risk, and the CS01 buckets of each market entry, all in their own currency."""

    columns: dict[str, FloatArray]
    buckets: Mapping[int, Mapping[Measure, float]]


class ValuedPositions(ABC):
    """Arrays have an item for each position, in its own currency. Those of one that is not sound mean nothing.

    `places` has each position's place among the market's entries, and `warnings` are by that place. `horizons` has
    the years for which each discount curve is used.
    """

    today: FloatArray
    """The dirty present values."""
    row_type: type[Any]
    risk_type: type[BookTradeRisk] = BookTradeRisk

    def __init__(self, kind: FailureKind, positions: Rows[Any], curves: BookCurves) -> None:
        count, self.kind, self.field = len(positions.id), kind, f"{kind}s"
        self.positions, self.curves = positions, curves
        self.warnings = defaultdict[int, list[Notice]](list)
        self.horizons = defaultdict[BuiltRates, float](float)
        self.faults = faults = Faults(np.empty(count, dtype=np.object_), np.ones(count, dtype=np.bool_))
        faults.add(np.fromiter(positions.faults, np.int64), list(positions.faults.values()))
        places = map(curves.places.get, positions.name, itertools.repeat(_UNKNOWN))
        self.places = np.fromiter(places, np.int64, count)
        self.fx_spots = np.append(curves.fx_spots, (1.0, 1.0))[self.places]
        faults.check(_repeated(positions.id, faults.sound), positions.id, _refuse_id)
        faults.check(self.places == _UNKNOWN, positions.name, _refuse_name)
        faults.add(faults.sound & (self.places == NO_CURVE), curve_failed())

    @abstractmethod
    def changes(self, moves: Sequence[Move]) -> FloatArray:
        """Return the change in value by move and by market entry; NaN where that cannot take the move."""

    @abstractmethod
    def risk(self, wanted: Set[str]) -> PositionRisk:
        """Return the sensitivities that are wanted, with NaN for a missing number."""

    @abstractmethod
    def through_indices(self) -> Iterator[tuple[Reference, FloatArray]]:
        """Yield each index, and rows of the CS01 and the jump to default of its survivors, with the scales held."""

    @abstractmethod
    def cash_since(self, earlier: Self) -> FloatArray:
        """Return what the value on an `earlier` market counted and this one does not, undiscounted."""

    @abstractmethod
    def columns(self) -> Mapping[str, Any]:
        """Return the sound positions' fields, other than those of `PositionValue` and `risk`."""

    def by_entry(self, amounts: FloatArray | None = None) -> FloatArray:
        """Sum the sound positions' amounts, or else count them, for each of the market's entries."""
        sound = self.faults.sound
        weights = None if amounts is None else amounts[sound]
        return np.bincount(self.places[sound], weights, len(self.curves.entries)).astype(np.float64)

    def failed(self) -> FailedItems:
        """Return the positions that are not sound."""
        places = np.flatnonzero(~self.faults.sound).tolist()
        ids = list(map(self.positions.id.__getitem__, places))
        return FailedItems(self.kind, (self.field,), places, ids, self.faults.errors[places].tolist())

    def _note_use(self, place: int, reference: Reference, horizon: float, dated: Set[bool]) -> None:
        known = self.warnings[place]
        known += [warning for warning in reference.underlying.warnings(horizon, dated) if warning not in known]
        self.horizons[reference.rates] = max(self.horizons[reference.rates], horizon)


def _repeated(ids: Sequence[str | None], readable: Flags) -> Flags:
    """Return whether each id is that of an earlier position that could be read."""
    repeated = np.zeros(len(ids), dtype=np.bool_)
    if len(set(ids)) < len(ids):
        places, firsts = np.flatnonzero(readable).tolist(), dict[str | None, int]()
        repeated[readable] = [firsts.setdefault(ids[place], place) != place for place in places]
    return repeated


def _refuse_id(label: str) -> None:
    raise InputError(f"{label!r} is the id of an earlier position in this list: rename one", "id", code="duplicate_id")


def _refuse_name(name: str) -> None:
    message = f"{name!r} is not the id of any of the market's names or indices: add its curve"
    raise InputError(message, "name", code="unknown_name")
