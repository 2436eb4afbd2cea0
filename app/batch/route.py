"""POST /v1/batch."""

import asyncio
import json
import pickle
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager, aclosing, nullcontext
from functools import partial
from importlib import import_module

from fastapi import APIRouter, Request, Response
from starlette.types import Receive, Scope, Send

from app.batch.chunks import Answer, split_batch
from app.batch.items import Item
from app.batch.models import BatchAnswer, BatchRequest, BatchSummary, summary_line
from app.batch.runner import answer_batch
from app.examples import example_body
from app.http.contract import JSON_LINES, REFUSALS, json_lines_schema
from app.http.intake import Intake, wait_for_disconnect
from app.http.routes import add_post_route
from app.lanes.dispatcher import Dispatcher, client_disconnected, run_to_the_end, unless_disconnected
from app.lanes.lane import Lane
from app.operations import OPERATIONS
from app.telemetry.metrics import BATCH_ITEMS

_DESCRIPTION = """\
Answers any mix of the other operations. Send one JSON document, or JSON Lines with one item on each line.

The reply is JSON Lines, streamed: a `BatchAnswer` for each item as it completes, then one `BatchSummary`.
"""


class _BatchReply(Response):
    """This response does all the work while it is sent, so the batch holds its place and its body until the end."""

    media_type = JSON_LINES

    def __init__(self, intake: Intake, dispatcher: Dispatcher) -> None:
        super().__init__()
        self._intake, self._dispatcher = intake, dispatcher

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        body = await self._intake.read(scope, receive)
        try:
            with self._dispatcher.heavy.admit():
                await unless_disconnected(self._answer(body, send), partial(wait_for_disconnect, receive))
        finally:
            self._intake.release(body)
        await send({"type": "http.response.body"})

    async def _answer(self, body: bytes, send: Send) -> None:
        dispatcher, settings = self._dispatcher, self._dispatcher.settings
        async with dispatcher.deadline():
            task = partial(split_batch, body, settings.max_batch_items, settings.max_depth)
            blocks = await run_to_the_end(dispatcher.heavy, task)
        items: list[Item] = []
        while blocks:
            items += pickle.loads(blocks.pop(0))
            await asyncio.sleep(0)
        async with self._lane() as lane:
            headers = [(b"content-type", JSON_LINES.encode())]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            await self._write(b"", send)  # compression holds the headers back until it sees a body
            await self._stream(items, lane, send)

    def _lane(self) -> AbstractAsyncContextManager[Lane]:
        if scheduler := self._dispatcher.settings.scheduler:
            from app.batch.cluster import cluster_lane

            return cluster_lane(scheduler, self._dispatcher.limits.timeout_seconds)
        return nullcontext(self._dispatcher.heavy)

    async def _stream(self, items: Sequence[Item], lane: Lane, send: Send) -> None:
        failed = 0
        async with aclosing(answer_batch(items, lane, self._dispatcher.limits)) as groups:
            async for answers in groups:
                failed += _count_failures(answers)
                await self._write(b"".join(answer.line for answer in answers), send)
        await self._write(summary_line(len(items), failed), send)

    async def _write(self, lines: bytes, send: Send) -> None:
        try:
            async with asyncio.timeout(self._dispatcher.limits.timeout_seconds):
                await send({"type": "http.response.body", "body": lines, "more_body": True})
        except TimeoutError:  # a client that has stopped reading would keep its place for ever
            raise client_disconnected() from None


def add_batch(router: APIRouter, intake: Intake, dispatcher: Dispatcher) -> None:
    """Add the route of batches."""
    if dispatcher.settings.scheduler:
        import_module("app.batch.cluster")  # at start, not on the event loop

    async def handle(request: Request) -> Response:
        return _BatchReply(intake, dispatcher)

    cds = OPERATIONS["cds"]
    items = [
        {"id": name, "operation": cds.name, "request": json.loads(example_body(cds.name, name))}
        for name in cds.examples[:2]
    ]
    lines = json_lines_schema({"$ref": "#/components/schemas/BatchItem"})
    add_post_route(
        router,
        "/v1/batch",
        handle,
        BatchRequest,
        {"two-quotes": {"items": items}},
        operation_id="run_batch",
        summary="Answer many requests",
        description=_DESCRIPTION,
        tags=["Batch"],
        status_code=200,
        response_class=_BatchReply,
        responses={200: {"model": BatchAnswer | BatchSummary, "description": "JSON Lines."}, **REFUSALS},
        openapi_extra={"requestBody": {"content": {JSON_LINES: {"schema": lines}}}},
    )


def _count_failures(answers: Sequence[Answer]) -> int:
    succeeded = sum(answer.succeeded for answer in answers)
    BATCH_ITEMS.labels("result").inc(succeeded)
    BATCH_ITEMS.labels("problem").inc(len(answers) - succeeded)
    return len(answers) - succeeded
