"""The server's handle on one worker process."""

import asyncio
import os
import pickle
import signal
from contextlib import suppress
from typing import Any, cast

from app.lanes.lane import WorkerLost
from app.lanes.wire import LENGTH, frame


class Worker(asyncio.Protocol):
    """Sends one task at a time and reads its outcome. The first message of a new worker is its process id."""

    def __init__(self) -> None:
        self.pid = 0
        self.ended = asyncio.Event()
        self.dismissed = False
        self.last_exchange_bytes = 0
        self._received = bytearray()
        self._reply: asyncio.Future[Any] = asyncio.get_running_loop().create_future()

    @property
    def usable(self) -> bool:
        """Whether it can be given a task."""
        return not self._transport.is_closing()

    async def greet(self) -> None:
        """Wait until the process exists."""
        self.pid = await self._reply

    async def call(self, task: object) -> Any:
        """The task's outcome, or `WorkerLost`."""
        if not self.usable:
            raise WorkerLost
        self._reply = asyncio.get_running_loop().create_future()
        header, payload = frame(task)
        self.last_exchange_bytes = len(payload)
        self._transport.writelines((header, payload))
        return await self._reply

    def dismiss(self) -> None:
        """End the process at once, whatever it is doing."""
        if self.usable:
            self.dismissed = True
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
            if not self._reply.done():
                self._reply.set_result(pickle.loads(memoryview(message)[LENGTH.size :]))

    def connection_lost(self, error: Exception | None) -> None:
        self.ended.set()
        if not self._reply.done():
            self._reply.set_exception(WorkerLost())
