"""Range checks whose messages say what was found and how to mend it."""

import math
from collections.abc import Collection

from pricing.errors import InputError


def percentage_hint(value: float) -> str:
    """The remedy for a decimal that was probably given in per cent; empty if it does not look so."""
    return f"; {value:g} looks like a percentage: send {value / 100:g}" if 1 < abs(value) <= 100 else ""


def require_between(value: float, low: float, high: float, *path: str | int) -> None:
    """Refuse a value outside [low, high], or NaN."""
    if not low <= value <= high:
        hint = percentage_hint(value) if high <= 1 and low <= value / 100 <= high else ""
        raise InputError(f"found {value:g}, but it must be from {low:g} to {high:g}{hint}", *path)


def require_fraction(value: float, *path: str | int) -> None:
    """Refuse a value outside [0, 1]."""
    require_between(value, 0.0, 1.0, *path)


def require_finite(value: float, *path: str | int) -> None:
    """Refuse NaN and infinities."""
    if not math.isfinite(value):
        raise InputError(f"found {value:g}, but it must be a finite number", *path)


def require_positive(value: float, *path: str | int) -> None:
    """Refuse a value that is not finite and above zero."""
    if not 0 < value < math.inf:
        raise InputError(f"found {value:g}, but it must be above 0", *path)


def require_non_negative(value: float, *path: str | int) -> None:
    """Refuse a value that is not finite and at least zero."""
    if not 0 <= value < math.inf:
        raise InputError(f"found {value:g}, but it must be 0 or more", *path)


def require_whole(value: float, low: int, high: int, *path: str | int) -> None:
    """Refuse a value that is not a whole number from `low` to `high`."""
    require_between(value, low, high, *path)
    if value != int(value):
        raise InputError(f"found {value}: send a whole number", *path)


def require_choice(value: object, choices: Collection[str], *path: str | int) -> None:
    """Refuse a value that is none of `choices`."""
    if value not in choices:
        raise InputError(f"found {value!r}, but it must be one of {', '.join(choices)}", *path)
