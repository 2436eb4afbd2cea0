"""Logs as one JSON object a line, on standard error.

No key, query or body is ever written, nor the text of an exception that a client's request raised.
"""

import json
import logging
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from time import time
from typing import TextIO

from app.problems import trace_of

logger = logging.getLogger("credit_pricing")


class JsonFormatter(logging.Formatter):
    """A record is written as its time, level and message, then whatever was passed as `extra={"fields": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        fields = dict(getattr(record, "fields", {}))
        if record.exc_info and record.exc_info[1]:
            fields["trace"] = trace_of(record.exc_info[1])
        return _line(record.created, record.levelno, record.getMessage(), fields)


class _JsonHandler(logging.StreamHandler[TextIO]):
    def __init__(self) -> None:
        super().__init__()
        self.setFormatter(JsonFormatter())


def log_as_json(target: logging.Logger, level: str) -> None:
    """Make `target` write JSON lines, and nothing else."""
    target.handlers, target.propagate = [_JsonHandler()], False
    target.setLevel(level.upper())


def log_request(level: int, fields: dict[str, object]) -> None:
    """If only our handler listens, the line skips the logging module, whose records cost more than it does."""
    match logger.handlers:
        case [_JsonHandler() as handler] if logger.isEnabledFor(level):
            with suppress(OSError):  # as in the logging module, a full disk fails no request
                handler.stream.write(_line(time(), level, "request", fields) + "\n")
                handler.stream.flush()
        case _:
            logger.log(level, "request", extra={"fields": fields})


def _line(when: float, level: int, message: str, fields: dict[str, object]) -> str:
    stamp = f"{_second(int(when))}.{int(when % 1 * 1000):03}+00:00"
    return json.dumps({"time": stamp, "level": logging.getLevelName(level).lower(), "message": message, **fields})


@lru_cache(maxsize=1)
def _second(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}"
