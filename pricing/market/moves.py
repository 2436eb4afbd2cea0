"""A move of the market's quotes, which risk and scenarios both ask the built curves for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pricing.dates.terms import Term
from pricing.errors import CalibrationError, InputError

NO_FIT = (InputError, CalibrationError)
"""What a moved market raises when no curve fits its quotes."""


@dataclass(frozen=True, slots=True, order=True)
class Bucket:
    """The credit quotes that mature at `time`, in years. A flat hazard rate has one bucket, with no end or `term`."""

    time: float
    term: Term | None = field(compare=False)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Move:
    """Rates and recovery move with the credit quotes held, and then spreads become factor × spread + shift.

    Shifts are decimals. With a `bucket`, only the spreads in it move. A move that `holds_constituents` changes the
    quotes of an index and not those of its names, and one that `holds_scales` changes only its names. With `defaults`,
    a name then defaults today. `names` has the moves of the names and indices that do not follow this one's spreads,
    recovery and default. `fx` has the factor on each spot rate that moves, by currency.
    """

    spread_shift: float = 0.0
    spread_factor: float = 1.0
    rate_shift: float = 0.0
    recovery_shift: float = 0.0
    correlation_shift: float = 0.0
    volatility_shift: float = 0.0
    bucket: Bucket | None = None
    holds_constituents: bool = False
    holds_scales: bool = False
    defaults: bool = False
    names: Mapping[str, "Move"] = field(default_factory=dict)
    fx: Mapping[str, float] = field(default_factory=dict)

    def of(self, name: str | None) -> "Move":
        """Return the move of one name or index."""
        own = self.names.get(name) if name else None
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
    def moves_spreads(self) -> bool:
        """Whether any spread changes."""
        return self.spread_shift != 0 or self.spread_factor != 1

    def recovery(self, today: float) -> float:
        """Return the recovery after the move, or refuse one outside 0 to 1."""
        if not 0 <= today + self.recovery_shift <= 1:
            message = f"the recovery of {today:g} would leave 0 to 1: send from {0 - today:g} to {1 - today:g}"
            raise InputError(message, "recovery_shift")
        return today + self.recovery_shift
