"""The errors that the core raises, and the notices that it returns beside a result."""

from collections.abc import Iterable
from dataclasses import dataclass
from types import TracebackType
from typing import Annotated

Path = tuple[str | int, ...]


def json_pointer(path: Iterable[str | int]) -> str:
    """Write a path with the escapes of RFC 6901. A key is cut short, as it may be the caller's own text."""
    return "".join("/" + str(key)[:200].replace("~", "~0").replace("/", "~1") for key in path)


class PricingError(Exception):
    """A refusal to price.

    `path` leads from the called function's arguments to the input at fault, `code` is stable across releases, and
    `message` says what was found and how to mend it.
    """

    code = "pricing_error"

    def __init__(self, message: str, *path: str | int, code: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.path: Path = path
        if code is not None:
            self.code = code

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.path))}: {self.message}" if self.path else self.message


class InputError(PricingError):
    """An input is out of range, missing, or inconsistent with another."""

    code = "invalid_input"


class CalibrationError(PricingError):
    """No parameter of the model reproduces a quote."""

    code = "calibration_failed"


class LimitError(PricingError):
    """The inputs are valid, but need more work or memory than a stated limit allows."""

    code = "limit_exceeded"


class Located:
    """Context manager that puts `path` in front of the path of any `PricingError` raised inside it."""

    __slots__ = ("path",)

    def __init__(self, *path: str | int) -> None:
        self.path = path

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if isinstance(error, PricingError):
            error.path = (*self.path, *error.path)


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning that comes with a valid result."""

    code: Annotated[str, "Identifies the kind of warning, and is stable across releases."]
    message: Annotated[str, "What was noticed, and what was done about it."]
