"""Refusals, and the RFC 9457 problem documents that report them."""

import traceback
from collections.abc import Iterable, Sequence
from http import HTTPStatus

from pydantic import BaseModel, Field

from pricing.errors import PricingError, json_pointer

MEDIA_TYPE = "application/problem+json"
MAX_LISTED_ERRORS = 50

_TITLES = {status.value: status.phrase for status in HTTPStatus} | {499: "Client Closed Request"}


class FieldError(BaseModel):
    """One fault in a request."""

    pointer: str = Field(description="JSON pointer into the request as sent; empty for the request as a whole.")
    message: str = Field(description="What was found, and how to mend it.")


class Problem(BaseModel):
    """Why a request was not answered (RFC 9457)."""

    type: str = Field(description="Always `about:blank`: tell problems apart by `code`.")
    title: str = Field(description="The HTTP status, in words.")
    status: int = Field(description="The HTTP status code.")
    code: str = Field(description="Stable identifier of the kind of problem.")
    detail: str = Field(description="The first fault, in one line.")
    errors: list[FieldError] = Field(description=f"The faults, at most {MAX_LISTED_ERRORS}.")


class Refusal(Exception):
    """Raised anywhere in the service to answer with a problem document. It survives pickling."""

    def __init__(self, status: int, code: str, errors: Sequence[FieldError]) -> None:
        super().__init__(status, code, errors)
        self.status, self.code, self.errors = status, code, errors

    @classmethod
    def of_request(cls, status: int, code: str, message: str) -> "Refusal":
        """A refusal of the request as a whole."""
        return cls(status, code, [field_error((), message)])

    @classmethod
    def from_core(cls, error: PricingError) -> "Refusal":
        """The core's arguments are named as the request's fields, so its path is the pointer."""
        return cls(422, error.code, [field_error(error.path, error.message)])

    def problem(self) -> Problem:
        """The document to send."""
        first = self.errors[0]
        return Problem(
            type="about:blank",
            title=_TITLES[self.status],
            status=self.status,
            code=self.code,
            detail=f"{first.pointer}: {first.message}" if first.pointer else first.message,
            errors=list(self.errors[:MAX_LISTED_ERRORS]),
        )


class Failure(Refusal):
    """A defect of ours. `trace` is for the log alone; the client is told nothing of it."""

    trace = ""

    @classmethod
    def from_exception(cls, error: BaseException) -> "Failure":
        """The 500 that stands for an unexpected exception."""
        message = "the service failed on this request: report it with the X-Request-ID of this reply"
        failure = cls(500, "internal_error", [field_error((), message)])
        failure.trace = trace_of(error)
        return failure


def trace_of(error: BaseException) -> str:
    """Where an exception came from, without its message, which may quote a trade."""
    frames = [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in traceback.extract_tb(error.__traceback__)]
    return "\n".join([*frames, type(error).__qualname__])


def field_error(path: Iterable[str | int], message: str) -> FieldError:
    """A fault at `path`, with the escapes of RFC 6901 and no text that UTF-8 cannot carry."""
    return FieldError(pointer=_encodable(json_pointer(path)), message=_encodable(message))


def _encodable(text: str) -> str:
    return text.encode("utf-8", "backslashreplace").decode()
