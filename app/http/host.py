"""Adapts the Uvicorn server that runs the application, whether `credit-pricing serve` or `uvicorn` started it.

Under plain `uvicorn` we set no option, and its own draining does not tell the application, which must turn unready.
So this module reaches into the server object, which is not public: see the cap on Uvicorn in pyproject.toml.
"""

import asyncio
import signal
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from types import FrameType

from uvicorn import Server
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.http.connections import Connection, drop_stalled
from app.lanes.lane import in_background
from app.settings import Settings
from app.telemetry.logs import logger

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Host:
    """`draining` is true from the signal to stop. Under any other server this does nothing."""

    def __init__(self, settings: Settings) -> None:
        self.draining = False
        self._settings = settings

    @asynccontextmanager
    async def adapt(self) -> AsyncIterator[None]:
        """Adapt the server for the length of the application's lifespan, which starts before the server listens."""
        # ASGI gives no way to the server, but its method is the signal handler.
        server = getattr(signal.getsignal(signal.SIGTERM), "__self__", None)
        if not isinstance(server, Server) or threading.current_thread() is not threading.main_thread():
            yield
            return
        if server.config.http_protocol_class is HttpToolsProtocol:
            server.config.http_protocol_class = Connection
        for number in _STOP_SIGNALS:  # the server restores its predecessors when it ends
            signal.signal(number, partial(self._drain, server, asyncio.get_running_loop()))
        async with in_background(drop_stalled(server.server_state.connections, self._settings.timeout_seconds)):
            yield

    def _drain(self, server: Server, loop: asyncio.AbstractEventLoop, number: int, _: FrameType | None) -> None:
        """Go on serving, unready, before the server hears of the signal. A second Ctrl-C does not wait."""
        seconds = 0 if self.draining and number == signal.SIGINT else self._settings.drain_seconds
        self.draining = True
        if seconds:
            loop.call_soon_threadsafe(logger.info, f"draining for {seconds} s")
            loop.call_soon_threadsafe(loop.call_later, seconds, server.handle_exit, number, None)
        else:
            server.handle_exit(number, None)
