"""One HTTP connection: Uvicorn's protocol, which also limits headers, ignores upgrades and drops a stalled client.

Uvicorn takes a protocol class as an option, but has no public hook or setting for any of these. So this subclass uses
the inner attributes of its protocol, and pyproject.toml caps Uvicorn at the minor release that was tested.
"""

import asyncio
from collections.abc import Collection
from time import monotonic
from typing import cast

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.problems import MEDIA_TYPE, Refusal
from app.telemetry.logs import logger

MAX_HEAD_BYTES = 64 * 2**10
"""The limit on a request's target and headers together. The parser takes quadratic time over a long one."""
HEADER_SECONDS = 30
"""The longest wait for a request's headers, which a sound client sends in one go."""
SHUTDOWN_STALL_SECONDS = 5
"""How long a client that neither reads nor sends may hold up a shutdown."""


class Connection(HttpToolsProtocol):
    """Java's HttpClient and `curl --http2` offer `Upgrade: h2c`, and the parser skips the body of any such request.

    So the request is parsed again without the offer, which a server is free to ignore (RFC 9110, section 7.8).
    """

    _reads = 0
    _bytes_without_progress = 0
    _is_refused = False
    _shutting_down = False
    _stall: tuple[str, object] | None = None
    _stalled_since = 0.0

    def data_received(self, data: bytes) -> None:
        if self._is_refused:
            return
        self._reads += 1
        self._bytes_without_progress += len(data)
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
                break
            except httptools.HttpParserUpgrade as upgrade:
                data = self._without_offer() + data[upgrade.args[0] :] if self._ignores_offer() else b""
                if not data and self._should_upgrade():
                    self.handle_websocket_upgrade()
            except httptools.HttpParserError:
                if self._bytes_without_progress <= MAX_HEAD_BYTES:
                    self.send_400_response("Invalid HTTP request received.")
                break
        if self._bytes_without_progress > MAX_HEAD_BYTES:
            self._refuse_head()

    def on_headers_complete(self) -> None:
        if self._bytes_without_progress > MAX_HEAD_BYTES:  # the same read may have brought a body
            self._bytes_without_progress = len(self.url) + sum(len(name) + len(text) for name, text in self.headers)
            if self._bytes_without_progress > MAX_HEAD_BYTES:
                raise OverflowError  # stops the parser
        self._bytes_without_progress = 0
        if not self._ignores_offer():
            super().on_headers_complete()
            if self.cycle:
                self.cycle.transport = cast(asyncio.Transport, _OneWrite(self.transport, self.loop))

    def on_body(self, body: bytes) -> None:
        self._bytes_without_progress = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._bytes_without_progress = 0
        if not self._ignores_offer():
            super().on_message_complete()

    def shutdown(self) -> None:
        self._shutting_down = True
        super().shutdown()

    def close_if_stalled(self, seconds: float) -> None:
        """Drop the connection if it has waited for its client, with no progress, at every call for `seconds`."""
        stall = self._waiting_for()
        now = monotonic()
        if stall is None or stall != self._stall:
            self._stall, self._stalled_since = stall, now
            return
        if stall[0] == "header_timeout":
            seconds = min(seconds, HEADER_SECONDS)
        if now - self._stalled_since >= (min(seconds, SHUTDOWN_STALL_SECONDS) if self._shutting_down else seconds):
            logger.info("connection dropped", extra={"fields": {"code": stall[0]}})
            self.transport.abort()  # closing would wait for the reply to be read

    def _refuse_head(self) -> None:
        """Answer 431, and discard what follows: a close with unread bytes would reset, and lose the reply."""
        self._is_refused = True
        logger.info("connection dropped", extra={"fields": {"code": "headers_too_large"}})
        if self.cycle and not self.cycle.response_complete:  # trailers, or a pipelined request: a reply is still due
            self.transport.abort()
            return
        message = f"the request line and headers are over the limit of {MAX_HEAD_BYTES} bytes: send data in the body"
        body = Refusal.of_request(431, "headers_too_large", message).problem().model_dump_json()
        fields = f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close"
        self.transport.write(f"HTTP/1.1 431 Request Header Fields Too Large\r\n{fields}\r\n\r\n{body}".encode())
        self.transport.write_eof()

    def _waiting_for(self) -> tuple[str, object] | None:
        """What the client owes, and a mark that changes as it makes progress. Trickling headers is no progress."""
        if unsent := self.transport.get_write_buffer_size():
            return "reply_unread", (self.cycle, unsent)
        if self.cycle is None or self.cycle.response_complete:
            return None if self.timeout_keep_alive_task else ("header_timeout", self.cycle)
        return ("body_timeout", self._reads) if self._shutting_down and self.cycle.more_body else None

    def _ignores_offer(self) -> bool:
        """CONNECT counts as an upgrade with no offer, and an application around ours may take WebSockets."""
        return self.parser.should_upgrade() and self.parser.get_method() != b"CONNECT" and not self._should_upgrade()

    def _without_offer(self) -> bytes:
        """The head that was just parsed, for a new parser."""
        version = self.parser.get_http_version().encode()
        lines = [b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, version)]
        lines += [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
        self.parser = httptools.HttpRequestParser(self)
        return b"\r\n".join([*lines, b"", b""])


class _OneWrite:
    """This transport holds a reply's head until its body comes or the loop turns, as each write wakes the client."""

    def __init__(self, transport: asyncio.Transport, loop: asyncio.AbstractEventLoop) -> None:
        self._transport = transport
        self._loop = loop
        self.is_closing = transport.is_closing
        self._head: bytes | None = None

    def write(self, data: bytes) -> None:
        if self._head is None:
            self._head = data
            self._loop.call_soon(self._flush)
        else:
            self._transport.writelines((self._head, data))
            self._head = b""

    def close(self) -> None:
        self._flush()
        self._transport.close()

    def _flush(self) -> None:
        if self._head and not self.is_closing():
            self.write(b"")


async def drop_stalled(connections: Collection[object], seconds: float) -> None:
    """Look over all connections about once a second, so that no request pays for a timer of its own."""
    while True:
        await asyncio.sleep(min(1, seconds / 4))
        for connection in list(connections):
            if isinstance(connection, Connection):
                connection.close_if_stalled(seconds)
