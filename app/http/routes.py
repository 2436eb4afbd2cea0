"""Publishes an operation as a FastAPI route."""

import json
from collections.abc import Callable, Coroutine, Mapping
from functools import partial
from inspect import Parameter, Signature
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request, Response
from fastapi.routing import APIRoute

from app.bodies.uploads import Upload, takes_file
from app.examples import example_body
from app.http.contract import REFUSALS, upload_documentation
from app.http.intake import Intake, wait_for_disconnect
from app.lanes.dispatcher import Dispatcher
from app.lanes.jobs import Job
from app.operation import Operation
from pricing.fields import form_of

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


class UnparsedRoute(APIRoute):
    """A route whose `handler` reads the body for itself."""

    handler: Handler

    def get_route_handler(self) -> Handler:
        return self.handler


def add_operation(router: APIRouter, operation: Operation, intake: Intake, dispatcher: Dispatcher) -> None:
    """The route hands the body, unread, to a worker."""
    uploads = takes_file(operation.request_type)

    async def handle(request: Request) -> Response:
        body = await intake.read(request.scope, request.receive)
        try:
            job = Job(operation.name, body, dispatcher.limits, _upload(request, body) if uploads else None)
            answer = await dispatcher.answer(job, partial(wait_for_disconnect, request.receive))
        finally:
            intake.release(body)
        return Response(answer, media_type="application/json")

    add_post_route(
        router,
        operation.path,
        handle,
        operation.request_type,
        {name: json.loads(example_body(operation.name, name)) for name in operation.examples},
        operation_id=operation.run.__name__,
        summary=operation.summary,
        description=form_of(operation.run).description,
        tags=[operation.tag],
        response_model=operation.response_type,
        responses=REFUSALS,
        openapi_extra=upload_documentation(operation.request_type) if uploads else None,
    )


def add_post_route(
    router: APIRouter,
    path: str,
    handle: Handler,
    request_type: Any,
    examples: Mapping[str, object],
    **documentation: Any,
) -> None:
    """FastAPI documents the route from its models, but does not parse the body, which would hold up the event loop."""

    class Route(UnparsedRoute):
        handler = staticmethod(handle)

    def endpoint() -> None:
        """Never called: its signature tells FastAPI the request's model and examples."""

    body = Body(openapi_examples={name: {"value": example} for name, example in examples.items()})
    request = Parameter("request", Parameter.KEYWORD_ONLY, annotation=Annotated[request_type, body])
    endpoint.__signature__ = Signature([request])  # type: ignore[attr-defined]
    router.add_api_route(path, endpoint, methods=["POST"], route_class_override=Route, **documentation)


def _upload(request: Request, body: bytes) -> Upload | None:
    return Upload.of(request.headers.get("content-type", ""), request.query_params.multi_items(), body)
