"""Wraps a core function for Python callers, who get the checks that the service makes before and after it."""

import inspect
import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from reprlib import repr as shown
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pricing.errors import InputError, Located, PricingError
from pricing.library.arguments import field_converters

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def entry_point(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`function`, with its arguments converted by their type hints, and a result that is not finite refused."""
    signature = inspect.signature(function)

    @wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        bound, converters = signature.bind(*arguments, **keywords), field_converters(function)
        for name, value in bound.arguments.items():
            with Located(name):
                bound.arguments[name] = converters.get(name, _function)(value)
        try:
            with np.errstate(all="ignore"):
                result = function(*bound.args, **bound.kwargs)
            if _is_finite(result):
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


def _is_finite(part: object) -> bool:
    """Of a long list only the ends are read: an overflow between them reaches the result's totals too."""
    if isinstance(part, float):
        return math.isfinite(part)
    if isinstance(part, list | tuple):
        return all(map(_is_finite, (*part[:1], *part[1:][-1:])))
    return not is_dataclass(part) or all(_is_finite(getattr(part, field.name)) for field in fields(part))
