"""What a worker does with one request: read it, weigh it against the limits, and price it before its deadline."""

from dataclasses import dataclass
from time import monotonic, thread_time
from typing import NamedTuple

from app.answers import encode
from app.bodies.json_body import parse_json
from app.bodies.uploads import Upload
from app.bodies.validation import validate
from app.operation import Operation
from app.operations import OPERATIONS
from app.problems import Refusal
from app.settings import Settings
from pricing.numerics import Checkpoint

LIGHT_SECONDS = 0.02


class Limits(NamedTuple):
    """The settings that a worker applies."""

    max_depth: int
    max_work_seconds: float
    timeout_seconds: float

    @classmethod
    def of(cls, settings: Settings) -> "Limits":
        """The limits among the settings."""
        return cls(settings.max_depth, settings.max_work_seconds, settings.timeout_seconds)


class _NotLight(Exception):
    """The request belongs in the heavy lane."""


@dataclass(frozen=True)
class Job:
    """One request, unread."""

    operation: str
    body: bytes
    limits: Limits
    upload: Upload | None = None

    def answer(self, checkpoint: Checkpoint) -> bytes:
        """The response, or a `Refusal`."""
        return answer_document(OPERATIONS[self.operation], self._document(), self.limits, checkpoint)

    def answer_if_light(self, checkpoint: Checkpoint) -> bytes | None:
        """As `answer`, but None for work that turns out heavy."""
        overrun = thread_time() + LIGHT_SECONDS

        def leave_if_slow() -> None:
            checkpoint()
            if thread_time() > overrun:
                raise _NotLight

        try:
            return self.answer(leave_if_slow)
        except _NotLight:
            return None

    def _document(self) -> object:
        if self.upload:
            return self.upload.document(OPERATIONS[self.operation].request_type, self.body)
        return parse_json(self.body, self.limits.max_depth)


def answer_document(operation: Operation, document: object, limits: Limits, checkpoint: Checkpoint) -> bytes:
    """The response to a parsed request, within the limits on work and time."""
    deadline, last_cpu_time = monotonic() + limits.timeout_seconds, thread_time() + limits.max_work_seconds

    def stop_if_late() -> None:
        checkpoint()
        if monotonic() > deadline:
            raise deadline_exceeded(limits.timeout_seconds)
        if thread_time() > last_cpu_time:
            raise work_limit_exceeded(limits.max_work_seconds)

    request = validate(operation.request_type, document)
    del document  # hundreds of megabytes for a large book
    return encode(operation.respond(request, stop_if_late))


def deadline_exceeded(seconds: float) -> Refusal:
    """The answer to a request that took too long."""
    message = (
        f"no answer within the limit of {seconds:g} s: ask for less work, or try again when the service is quieter"
    )
    return Refusal.of_request(504, "deadline_exceeded", message)


def work_limit_exceeded(seconds: float) -> Refusal:
    """The answer to a request that used up its CPU time."""
    message = (
        f"this request was stopped at the limit of {seconds:g} s of work: "
        "ask for fewer paths, names, trades or dates, or split it"
    )
    return Refusal.of_request(422, "work_limit_exceeded", message)
