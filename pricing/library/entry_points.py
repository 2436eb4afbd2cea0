"""Wraps a core function for Python callers, who get the checks that the service makes before and after it."""

import inspect
import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache, wraps
from reprlib import repr as shown
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pricing.errors import InputError, Located, PricingError
from pricing.library.arguments import field_converters

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_LISTS = (list, tuple)


def entry_point(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`function`, with its arguments converted by their type hints, and a result that is not finite refused."""
    parameters = inspect.signature(function).parameters
    positional = [name for name, each in parameters.items() if each.kind is not each.KEYWORD_ONLY]

    @wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        # Python itself then refuses a call that does not fit the signature, at no cost to one that does.
        converters = field_converters(function)

        def converted(name: str, value: Any) -> Any:
            with Located(name):
                return converters.get(name, _function)(value) if name in parameters else value

        placed: Any = [*map(converted, positional, arguments), *arguments[len(positional) :]]
        named: Any = {name: converted(name, value) for name, value in keywords.items()}
        try:
            with np.errstate(all="ignore"):
                result = function(*placed, **named)
            if math.isfinite(result) if isinstance(result, float) else _is_finite(result):
                return result
        except (OverflowError, ZeroDivisionError):
            pass
        message = "the result is beyond floating point: check the units of rates, volatilities and terms"
        raise PricingError(message, code="result_not_finite")

    checked.__module__ = "pricing"  # where pickle finds it
    return checked


def _function(value: Any) -> Any:
    if not callable(value):
        raise InputError(f"found {shown(value)}: send a function")
    return value


def _is_finite(record: Any) -> bool:
    """Of a long list only the ends are read: an overflow between them reaches the result's totals too."""
    for name in _field_names(record.__class__):
        part = getattr(record, name)
        if isinstance(part, float):
            if not math.isfinite(part):
                return False
        elif isinstance(part, _LISTS):
            for item in (*part[:1], *part[1:][-1:]):
                if not (math.isfinite(item) if isinstance(item, float) else _is_finite(item)):
                    return False
        elif part is not None and not _is_finite(part):
            return False
    return True


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind)) if is_dataclass(kind) else ()
