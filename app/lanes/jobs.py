"""What a worker does with one request: read it, and price it within the limits on work and time."""

from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple

from app.bodies.json_body import parse_json
from app.bodies.uploads import Upload
from app.bodies.validation import validate
from app.lanes.work_clock import work_seconds
from app.operation import Operation
from app.operations import OPERATIONS
from app.problems import Refusal
from app.settings import Settings
from pricing.numerics import Checkpoint

QUICK_SECONDS = 0.02
"""The CPU time after which a worker of the light or the trial lane hands a request over."""


class Limits(NamedTuple):
    """The settings that a worker applies."""

    max_depth: int
    max_work_seconds: float
    timeout_seconds: float

    @classmethod
    def of(cls, settings: Settings) -> "Limits":
        """Take the limits from the settings."""
        return cls(settings.max_depth, settings.max_work_seconds, settings.timeout_seconds)


class WorkLimitExceeded(Refusal):
    """The answer to a request that has used up its CPU time."""


@dataclass(frozen=True)
class Job:
    """A job is one request, whose body has not been read yet."""

    operation: str
    body: bytes
    limits: Limits
    upload: Upload | None = None

    def answer(self, checkpoint: Checkpoint) -> bytes:
        """Return the response, or raise a `Refusal`."""
        return answer_document(OPERATIONS[self.operation], self._document(), self.limits, checkpoint)

    def answer_if_quick(self, checkpoint: Checkpoint) -> bytes | None:
        """Do as `answer` does, but return None for work that turns out to be heavy."""
        limits = self.limits._replace(max_work_seconds=min(QUICK_SECONDS, self.limits.max_work_seconds))
        try:
            return answer_document(OPERATIONS[self.operation], self._document(), limits, checkpoint)
        except WorkLimitExceeded:
            return None

    def _document(self) -> object:
        if self.upload:
            return self.upload.document(OPERATIONS[self.operation].request_type, self.body)
        return parse_json(self.body, self.limits.max_depth)


def answer_document(operation: Operation, document: object, limits: Limits, checkpoint: Checkpoint) -> bytes:
    """The response to a parsed request, within the limits on work and time."""
    request_type = operation.request_type  # its first use imports the product, which is not this request's work
    deadline = monotonic() + limits.timeout_seconds
    work_ends = work_seconds() + limits.max_work_seconds

    def stop_if_late() -> None:
        checkpoint()
        if monotonic() > deadline:
            raise deadline_exceeded(limits.timeout_seconds)
        if work_seconds() > work_ends:
            raise _work_limit_exceeded(limits.max_work_seconds)

    request = validate(request_type, document)
    del document  # hundreds of megabytes for a large book
    return operation.respond(request, stop_if_late)


def deadline_exceeded(seconds: float) -> Refusal:
    """The answer to a request that took too long."""
    message = (
        f"no answer within the limit of {seconds:g} s: ask for less work, or try again when the service is quieter"
    )
    return Refusal.of_request(504, "deadline_exceeded", message)


def _work_limit_exceeded(seconds: float) -> Refusal:
    message = (
        f"this request was stopped at the limit of {seconds:g} s of CPU time: "
        "ask for fewer paths, names, trades or dates, or split it"
    )
    return WorkLimitExceeded.of_request(422, "work_limit_exceeded", message)
