"""Lets a request in: checks its key, and reads its body within the limits on size, memory and time."""

import asyncio
import hashlib
import hmac

from starlette.datastructures import Headers
from starlette.types import Receive, Scope

from app.lanes.dispatcher import LIGHT_BODY_BYTES, client_disconnected
from app.problems import Refusal
from app.settings import Settings
from app.telemetry.metrics import CALLER_REQUESTS

KEY_HEADER = "X-API-Key"
CALLER = "credit_pricing.caller"
"""Where a request's scope holds the name of its key."""


class Intake:
    """The intake knows the keys, and how many bytes of bodies the server holds."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._callers = {_digest(key): name for key, name in settings.callers.items()}
        self._buffered = 0
        for name in self._callers.values():
            CALLER_REQUESTS.labels(name)  # a key that nobody uses shows as 0

    def require_key(self, scope: Scope) -> None:
        """Note who calls, or refuse them, if there are keys. Digests hide a key's length from the clock."""
        if not self._callers:
            return
        headers = Headers(scope=scope)
        scheme, _, token = headers.get("authorization", "").partition(" ")
        offered = _digest(headers.get(KEY_HEADER) or (token.strip() if scheme.lower() == "bearer" else ""))
        names = [name for known, name in self._callers.items() if hmac.compare_digest(offered, known)]
        if not names:
            message = f"the API key is missing or unknown: send it as {KEY_HEADER} or as Authorization: Bearer"
            raise Refusal.of_request(401, "unauthorized", message)
        scope[CALLER] = names[0]

    async def read(self, scope: Scope, receive: Receive) -> bytes:
        """The body of an authorised request. It counts against the memory limit until it is given to `release`."""
        self.require_key(scope)
        self._check_headers(scope)
        pieces, size, more = [], 0, True
        try:
            async with asyncio.timeout(self._settings.timeout_seconds):
                while more:
                    if (message := await receive())["type"] == "http.disconnect":
                        raise client_disconnected()
                    pieces.append(piece := message.get("body", b""))
                    size, more = size + len(piece), message.get("more_body", False)
                    self._buffered += len(piece)
                    self._check_size(size)
        except BaseException as error:
            self._buffered -= size
            if isinstance(error, TimeoutError):
                late = f"the body did not arrive within {self._settings.timeout_seconds:g} s: send it again"
                raise Refusal.of_request(408, "body_timeout", late) from None
            raise
        return b"".join(pieces)

    def release(self, body: bytes) -> None:
        """Stop counting a body against the memory limit."""
        self._buffered -= len(body)

    def _check_headers(self, scope: Scope) -> None:
        for name, value in scope["headers"]:
            if name == b"content-encoding" and value.lower() != b"identity":
                message = "the body has a Content-Encoding: send it uncompressed"
                raise Refusal.of_request(415, "unsupported_encoding", message)
            if name == b"content-length" and value.isdigit():
                self._check_size(int(value))

    def _check_size(self, size: int) -> None:
        if size > self._settings.max_body_bytes:
            message = f"the body is over {self._settings.max_body_bytes:,} bytes: split the request"
            raise Refusal.of_request(413, "body_too_large", message)
        if size > LIGHT_BODY_BYTES and self._buffered > self._settings.max_buffered_bytes:
            message = "the service holds too many large requests: try again after the seconds in Retry-After"
            raise Refusal.of_request(503, "overloaded", message)


async def wait_for_disconnect(receive: Receive) -> None:
    """Return when the client of a request that has been read closes its connection."""
    while (await receive())["type"] != "http.disconnect":
        pass


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()
