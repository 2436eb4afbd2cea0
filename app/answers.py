"""The steps from a request's body to its response's: read, price and write."""

import inspect
from collections.abc import Callable
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np

from app.bodies.json_body import parse_json
from app.bodies.validation import validate
from app.operation import Operation
from app.problems import Refusal
from app.schemas.responses import encode, not_finite, writer
from pricing import __version__
from pricing.errors import PricingError
from pricing.numerics import Checkpoint


def read(operation: Operation, body: bytes) -> Any:
    """The validated request in a JSON body, or a `Refusal`."""
    return validate(operation.request_type, parse_json(body))


def respond(operation: Operation, request: Any, checkpoint: Checkpoint) -> bytes:
    """The response as JSON, with every number finite and without the fields that do not apply, or a `Refusal`."""
    stopping = {"checkpoint": checkpoint} if _can_stop(operation) else {}
    return written(operation, lambda: operation.run(**request, **stopping))


def written(operation: Operation, price: Callable[[], object]) -> bytes:
    """The same for any way to `price` the operation's result."""
    started = perf_counter()
    try:
        with np.errstate(all="ignore"):  # an overflow that matters is caught in the result
            result = price()
    except PricingError as error:
        raise Refusal.from_core(error) from None
    except (OverflowError, ZeroDivisionError):
        raise _not_finite("a number") from None
    response = writer(operation.result_form)(result)
    response.diagnostics.elapsed_ms = round(1000 * (perf_counter() - started), 3)
    response.diagnostics.version = __version__
    text = encode(response)
    if b"null" in text and (path := next(not_finite(response), None)):
        raise _not_finite(".".join(map(str, path)))
    return text


@cache
def _can_stop(operation: Operation) -> bool:
    return "checkpoint" in inspect.signature(operation.run).parameters


def _not_finite(what: str) -> Refusal:
    message = f"{what} in the result is beyond floating point: check the units of rates, volatilities and terms"
    return Refusal.of_request(422, "result_not_finite", message)
