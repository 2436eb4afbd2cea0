"""Checks a number or a text against the range that its field declares."""

import math
import re
import sys
from collections.abc import Callable
from typing import Any

from annotated_types import Ge, Gt, Le, Lt, MinLen

from pricing.checks import percentage_hint, require_finite
from pricing.errors import InputError
from pricing.fields import Check, Pattern, Shape

_RELATIONS = {Gt: ("gt", "above"), Ge: ("ge", "at least"), Lt: ("lt", "below"), Le: ("le", "at most")}


def closed_range(shape: Shape) -> tuple[float, float]:
    """The least and the greatest number that a field takes."""
    bounds = _bounds(shape)
    low = math.nextafter(bounds["gt"], math.inf) if "gt" in bounds else bounds.get("ge", -sys.float_info.max)
    high = math.nextafter(bounds["lt"], -math.inf) if "lt" in bounds else bounds.get("le", sys.float_info.max)
    return low, high


def range_check(shape: Shape) -> Callable[[Any], None]:
    """The function that refuses a value of the right type that is out of range."""
    (low, high), pattern, least = closed_range(shape), shape.marker(Pattern), shape.marker(MinLen)
    own_checks = [each.function for each in shape.metadata if isinstance(each, Check)]

    def check(value: Any) -> None:
        for own_check in own_checks:
            own_check(value)
        if isinstance(value, str):
            if least and not value and not shape.item:
                raise InputError("found empty text: send at least one character")
            if pattern and not re.search(pattern.regex, value):
                raise InputError(f"found {value[:60]!r}, but it must match {pattern.regex}")
        elif isinstance(value, int | float) and not low <= value <= high:
            require_finite(value)
            hint = percentage_hint(value) if high <= 1 and low <= value / 100 <= high else ""
            raise InputError(f"found {value:g}, but it must be {_in_words(_bounds(shape))}{hint}")

    return check


def _bounds(shape: Shape) -> dict[str, float]:
    return {key: getattr(bound, key) for kind, (key, _) in _RELATIONS.items() if (bound := shape.marker(kind))}


def _in_words(bounds: dict[str, float]) -> str:
    if bounds.keys() == {"ge", "le"}:
        return f"from {bounds['ge']:g} to {bounds['le']:g}"
    return " and ".join(f"{words} {bounds[key]:g}" for key, words in _RELATIONS.values() if key in bounds)
