"""The server's handle on one worker process."""

import asyncio
import os
import pickle
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

from app.lanes.wire import LENGTH, frame


class Worker(asyncio.Protocol):
    """A worker has one exchange at a time. `started` is set when it sends its `pid` or its `failure`, or ends."""

    def __init__(self) -> None:
        self.pid = 0
        self.failure = ""
        self.started, self.ended = asyncio.Event(), asyncio.Event()
        self.retiring = self.killed = False
        self.last_exchange_bytes = 0
        self._received = bytearray()
        self._receive: Callable[[Any], None] | None = self._note_start

    @property
    def usable(self) -> bool:
        """Whether it can be given a task."""
        return not self.ended.is_set() and not self._transport.is_closing()

    def ask(self, message: object, receive: Callable[[Any], None]) -> None:
        """Send a message; `receive` is called once, with the reply, or with None if the worker ends first."""
        header, payload = frame(message)
        self._receive = receive
        self.last_exchange_bytes = len(payload)
        self._transport.writelines((header, payload))

    def kill(self) -> None:
        """End the process at once, whatever it is doing."""
        if self.usable:
            self.killed = True
            self._transport.abort()
            if self.pid:
                with suppress(ProcessLookupError):
                    os.kill(self.pid, signal.SIGKILL)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._received += data
        size = len(self._received) - LENGTH.size
        if size >= 0 and size == LENGTH.unpack_from(self._received)[0]:
            message, self._received = self._received, bytearray()
            self.last_exchange_bytes += size
            self._deliver(pickle.loads(memoryview(message)[LENGTH.size :]))

    def connection_lost(self, error: Exception | None) -> None:
        self.ended.set()
        self._deliver(None)

    def _deliver(self, reply: object) -> None:
        receive, self._receive = self._receive, None
        if receive:
            receive(reply)

    def _note_start(self, message: int | str | None) -> None:
        self.pid, self.failure = (message, "") if isinstance(message, int) else (0, message or "")
        self.started.set()
