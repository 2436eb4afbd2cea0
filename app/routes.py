"""Publishes an operation as a FastAPI route."""

import json
from collections.abc import Callable, Coroutine
from inspect import Parameter, Signature, getdoc
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from app.examples import example_body
from app.operation import Operation
from app.problems import Problem, Refusal

MAX_BODY_BYTES = 64 * 2**20


def add_operation(router: APIRouter, operation: Operation[Any]) -> None:
    """FastAPI documents the route from its models, while the body is parsed and priced off the event loop."""

    async def handle(request: Request) -> Response:
        answer = await run_in_threadpool(operation.answer, await _read_body(request))
        return Response(answer, media_type="application/json")

    class OperationRoute(APIRoute):
        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            return handle

    router.add_api_route(
        operation.path,
        _documented_endpoint(operation),
        methods=["POST"],
        operation_id=operation.run.__name__,
        summary=operation.summary,
        description=getdoc(operation.run),
        tags=[operation.tag],
        response_model=operation.response_type,
        responses={422: {"model": Problem, "description": "The request is invalid or cannot be priced."}},
        route_class_override=OperationRoute,
    )


def _documented_endpoint(operation: Operation[Any]) -> Callable[..., None]:
    """A function that is never called: its signature tells FastAPI the request's model and examples."""

    def endpoint() -> None: ...

    examples: Any = {name: {"value": json.loads(example_body(operation.name, name))} for name in operation.examples}
    annotation = Annotated[operation.request_type, Body(openapi_examples=examples)]  # type: ignore[name-defined]
    request = Parameter("request", Parameter.KEYWORD_ONLY, annotation=annotation)
    endpoint.__signature__ = Signature([request])  # type: ignore[attr-defined]
    return endpoint


async def _read_body(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            message = f"the body is over {MAX_BODY_BYTES:,} bytes: split the request"
            raise Refusal.of_request(413, "body_too_large", message)
    return bytes(body)
