"""A move of the market's quotes, which risk and scenarios both ask the built curves for."""

from dataclasses import dataclass, field

from pricing.dates.terms import Term
from pricing.errors import CalibrationError, InputError

NO_FIT = (InputError, CalibrationError)
"""What a moved market raises when no curve fits its quotes."""


@dataclass(frozen=True, slots=True, order=True)
class Bucket:
    """The credit quotes that mature at `time`, in years. A flat hazard rate has one bucket, with no end or `term`."""

    time: float
    term: Term | None = field(compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Move:
    """Rates and recovery move with the credit quotes held, and then spreads become factor × spread + shift.

    Shifts are decimals. With a `bucket`, only the spreads in it move. A move that `holds_constituents` changes the
    quotes of an index and not those of its names. With `defaults`, every name then defaults today.
    """

    spread_shift: float = 0.0
    spread_factor: float = 1.0
    rate_shift: float = 0.0
    recovery_shift: float = 0.0
    bucket: Bucket | None = None
    holds_constituents: bool = False
    defaults: bool = False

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
