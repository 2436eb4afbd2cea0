"""What surrounds every route: the request id, the log line, the metrics, the path prefix, CORS and compression."""

import logging
import re
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from http import HTTPStatus
from secrets import token_hex
from time import perf_counter
from typing import Any

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.host import Host
from app.http.intake import CALLER
from app.http.routes import UnparsedRoute
from app.problems import MEDIA_TYPE, Failure, Refusal
from app.telemetry.logs import log_request
from app.telemetry.metrics import CALLER_REQUESTS, REQUEST_SECONDS, REQUESTS

COMPRESS_FROM_BYTES = 4096

_REQUEST_ID = re.compile(rb"[A-Za-z0-9._:-]{1,128}")
_REFUSAL = "credit_pricing.refusal"
_QUIET_ROUTES = ("/healthz", "/readyz", "/metrics")
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 408: {"Connection": "close"}, 503: {"Retry-After": "1"}}
_ROUTING_FAULTS = {
    404: ("not_found", "there is nothing at this path: /docs lists the routes"),
    405: ("method_not_allowed", "this path does not take this method: the Allow header lists those that it takes"),
}


def problem_response(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    """The problem document, with the headers that its status calls for."""
    all_headers = {**_HEADERS.get(refusal.status, {}), **(headers or {})}
    return Response(refusal.problem().model_dump_json(), refusal.status, all_headers, MEDIA_TYPE)


async def refuse(request: Request, error: Exception) -> Response:
    """The exception handler of `Refusal` and of the framework's own `HTTPException`."""
    if isinstance(error, HTTPException):
        code, message = _ROUTING_FAULTS.get(error.status_code, ("request_refused", error.detail))
        refusal, headers = Refusal.of_request(error.status_code, code, message), error.headers
    else:
        assert isinstance(error, Refusal)
        refusal, headers = error.with_traceback(None), None  # the frames hold the body
    request.scope[_REFUSAL] = refusal
    return problem_response(refusal, headers)


class Observe:
    """This middleware gives each request an id, logs and counts it, and turns an unexpected exception into a 500."""

    def __init__(self, app: ASGIApp, host: Host) -> None:
        self.app, self._host = app, host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        started = perf_counter()
        request_id = _request_id(scope)
        status = 0

        async def send_stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                stamps = (b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")
                present = dict(message["headers"])
                message["headers"] = [*message["headers"], *(stamp for stamp in stamps if stamp[0] not in present)]
                if b"location" in present:
                    message["headers"] = list(map(_without_origin, message["headers"]))
                if self._host.draining and b"connection" not in present:  # the client then moves to another replica
                    message["headers"].append((b"connection", b"close"))
            await send(message)

        try:
            await self.app(scope, receive, send_stamped)
        except Exception as error:
            cause = error.__cause__  # Starlette wraps a refusal that comes in the middle of a stream
            refusal = cause if isinstance(cause, Refusal) else Failure.from_exception(error)
            scope[_REFUSAL] = refusal
            if not status:
                await problem_response(refusal)(scope, receive, send_stamped)
            status = refusal.status
        finally:  # with no status, the request was cancelled by the end of a shutdown
            _record(
                scope, request_id.decode(), status or HTTPStatus.SERVICE_UNAVAILABLE.value, perf_counter() - started
            )


class Prefix:
    """This middleware puts the service under a path, whether or not the gateway takes that off a request."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self.app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not scope.get("root_path"):
            scope["root_path"] = self._prefix
            if not f"{scope['path']}/".startswith(f"{self._prefix}/"):
                scope["path"] = self._prefix + scope["path"]
        await self.app(scope, receive, send)


class DirectRouting:
    """This middleware takes a pricing request straight to its route, past the framework's routing and wrappers.

    Any other request goes that way. Large replies of both kinds are compressed.
    """

    def __init__(self, app: ASGIApp, routes: Iterable[BaseRoute], paths: Collection[str]) -> None:
        self.app = _compressed(app)
        self._routes = {
            route.path: route for route in routes if isinstance(route, UnparsedRoute) and route.path in paths
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_post = scope.get("method") == "POST"
        if not is_post or not (route := self._routes.get(scope["path"].removeprefix(scope.get("root_path", "")))):
            await self.app(scope, receive, send)
            return
        scope["route"], request = route, Request(scope, receive)
        try:
            response = await route.handler(request)
        except Refusal as refusal:
            response = await refuse(request, refusal)
        await (response if len(response.body) < COMPRESS_FROM_BYTES else _compressed(response))(scope, receive, send)


class Cors(CORSMiddleware):
    """Starlette's CORS, with a problem document for a preflight that is refused."""

    def preflight_response(self, request_headers: Headers) -> Response:
        response = super().preflight_response(request_headers)
        if response.status_code < 400:
            return response
        message = "this origin, method or header is not allowed from a browser: ask for the origin to be listed"
        return problem_response(Refusal.of_request(403, "cors_refused", message), {"Vary": "Origin"})


def _compressed(app: ASGIApp) -> ASGIApp:
    return GZipMiddleware(app, minimum_size=COMPRESS_FROM_BYTES, compresslevel=1)


def _without_origin(header: tuple[bytes, bytes]) -> tuple[bytes, bytes]:
    """A redirect names only a path, as the scheme and host that we see may not be those that the client used."""
    name, value = header
    return name, re.sub(b"^https?://[^/]*/+", b"/", value) if name == b"location" else value


def _request_id(scope: Scope) -> bytes:
    offered = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
    return offered if _REQUEST_ID.fullmatch(offered) else token_hex(16).encode()


def _record(scope: Scope, request_id: str, status: int, seconds: float) -> None:
    """Only the declared route is recorded: a path is the client's text, and could hold anything."""
    route = getattr(scope.get("route"), "path", "other")
    count, durations = _series(route, status)
    count.inc()
    durations.observe(seconds)
    fields = {"request_id": request_id, "method": scope["method"], "route": route, "status": status}
    fields["duration_ms"] = round(1000 * seconds, 3)
    level = logging.DEBUG if route in _QUIET_ROUTES and status != 401 else logging.INFO
    if caller := scope.get(CALLER):
        fields["caller"] = caller
        CALLER_REQUESTS.labels(caller).inc()
    if refusal := scope.pop(_REFUSAL, None):
        fields["code"] = refusal.code
        if isinstance(refusal, Failure):
            level, fields["trace"] = logging.ERROR, refusal.trace
    log_request(level, fields)


@cache
def _series(route: str, status: int) -> tuple[Any, Any]:
    return REQUESTS.labels(route, status), REQUEST_SECONDS.labels(route)
