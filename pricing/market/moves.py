"""A move of the market's quotes, which risk and scenarios both ask the built curves for."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pricing.dates.terms import Term
from pricing.errors import CalibrationError, InputError
from pricing.numerics import FloatArray, IntArray

NO_FIT = (InputError, CalibrationError)
"""What a moved market raises when no curve fits its quotes."""

Names = tuple[str | None, ...]
"""The ids by which a move may address some quotes, the most specific first: a name's own, and then its pool's."""


@dataclass(frozen=True, slots=True, order=True)
class Bucket:
    """The credit quotes that mature at `time`, in years. A flat hazard rate has one bucket, with no end or `term`."""

    time: float
    term: Term | None = field(compare=False)


@dataclass(frozen=True, slots=True, eq=False)
class NameMoves(Mapping[str, "Move"]):
    """The moves of many names. Each has a row of `table`, at its place: see `Move.row`."""

    places: Mapping[str, int]
    table: FloatArray

    @staticmethod
    def of(moves: Mapping[str, "Move"]) -> "NameMoves":
        """Return these moves as a table."""
        places = {name: place for place, name in enumerate(moves)}
        return NameMoves(places, np.array([move.row for move in moves.values()]).reshape(-1, 4))

    def __getitem__(self, name: str) -> "Move":
        factor, shift, recovery_shift, defaults = self.table[self.places[name]].tolist()
        return Move(spread_factor=factor, spread_shift=shift, recovery_shift=recovery_shift, defaults=bool(defaults))

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Move:
    """Rates and recovery move with the credit quotes held, and then spreads become factor × spread + shift.

    Shifts are decimals. With a `bucket`, only the spreads in it move. A spread that would fall below `least_spread`
    stops there. If that is set, one that would need a negative hazard rate also stops, at a rate of 0, and moving the
    curve adds it to `zero_hazard_quotes`. A move that `holds_constituents` changes the quotes of an index and not those
    of its names. With `defaults`, a name then defaults today. `names` has the moves of the names and indices that do
    not follow this one's spreads, recovery and default. `fx` has the factor on each spot rate that moves, by currency.
    """

    spread_shift: float = 0.0
    spread_factor: float = 1.0
    rate_shift: float = 0.0
    recovery_shift: float = 0.0
    correlation_shift: float = 0.0
    volatility_shift: float = 0.0
    least_spread: float = -math.inf
    bucket: Bucket | None = None
    holds_constituents: bool = False
    defaults: bool = False
    names: Mapping[str, "Move"] = field(default_factory=dict)
    fx: Mapping[str, float] = field(default_factory=dict)
    zero_hazard_quotes: set[tuple[Hashable, int]] = field(default_factory=set)

    def of(self, *names: str | None) -> "Move":
        """Return the move of the first of these names or indices that has its own, and else this one."""
        own = next((self.names[name] for name in names if name and name in self.names), None) if self.names else None
        if own is None:
            return self
        return replace(
            self,
            spread_shift=own.spread_shift,
            spread_factor=own.spread_factor,
            recovery_shift=own.recovery_shift,
            defaults=own.defaults,
        )

    @property
    def row(self) -> tuple[float, float, float, float]:
        """What may differ by name: the spread factor, the spread shift, the recovery shift, and 1 for a default."""
        return self.spread_factor, self.spread_shift, self.recovery_shift, float(self.defaults)

    @property
    def has_defaults(self) -> bool:
        """Whether any name or index defaults."""
        own = self.names if isinstance(self.names, NameMoves) else NameMoves.of(self.names)
        return self.defaults or bool(own.table[:, -1].any())

    @property
    def moves_spreads(self) -> bool:
        """Whether any spread changes."""
        return self.spread_shift != 0 or self.spread_factor != 1

    @property
    def floors_spreads(self) -> bool:
        """Whether spreads move, and stop at a floor."""
        return self.moves_spreads and math.isfinite(self.least_spread)

    def note_zero_hazards(self, owner: Hashable, spreads: Sequence[float] | FloatArray, places: Iterable[int]) -> None:
        """Record the quotes at `places` among the `spreads` of a name, but not those that `least_spread` stopped."""
        for place in places:
            if self.spread_factor * spreads[place] + self.spread_shift >= self.least_spread:
                self.zero_hazard_quotes.add((owner, place))

    def recovery(self, today: float) -> float:
        """Return the recovery after the move, or refuse one outside 0 to 1."""
        if not 0 <= today + self.recovery_shift <= 1:
            message = f"the recovery of {today:g} would leave 0 to 1: send from {0 - today:g} to {1 - today:g}"
            raise InputError(message, "recovery_shift")
        return today + self.recovery_shift


class MovesByName:
    """Finds `Move.of` for many names at once."""

    def __init__(self, names: Sequence[Names]) -> None:
        self._names = names
        self._known: tuple[Mapping[str, int], IntArray] | None = None

    def columns(self, move: Move) -> FloatArray:
        """Return the four items of `Move.row`, each as an array by name."""
        if not move.names:
            return np.array(move.row)[:, None].repeat(len(self._names), axis=1)
        own = move.names if isinstance(move.names, NameMoves) else NameMoves.of(move.names)
        if self._known is None or self._known[0] is not own.places:  # the days of a history share their places
            found = [
                next((own.places[name] for name in names if name and name in own.places), -1) for names in self._names
            ]
            self._known = own.places, np.array(found, dtype=np.int64)
        return np.vstack((own.table, move.row))[self._known[1]].T
