"""What the tests of the service share."""

import asyncio
import json
import os
import shutil
import signal
from contextlib import contextmanager, suppress
from functools import cache

import httpx
import psutil
import pytest

from app.examples import example_body
from app.lanes.dispatcher import LIGHT_BODY_BYTES
from app.main import create_app
from app.operations import OPERATIONS
from app.problems import MEDIA_TYPE, Problem
from app.settings import Settings
from tests.support import answer, example

CDS = OPERATIONS["cds"].path
QUOTE = example_body("cds", "par-spreads")
BULKY_QUOTE = QUOTE + b" " * LIGHT_BODY_BYTES
"""The same quote, sent to the heavy lane by its size."""
EXAMPLES = [(operation.name, name) for operation in OPERATIONS.values() for name in operation.examples]


class Embedded:
    """The application in this process, with no lifespan and so no worker processes."""

    def __init__(self, **settings):
        self.app = create_app(Settings(**settings))

    def request(self, method, path, **options):
        async def send():
            async with httpx.AsyncClient(transport=httpx.ASGITransport(self.app), base_url="http://embedded") as client:
                return await client.request(method, path, **options)

        return asyncio.run(send())

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, path, **options):
        return self.request("POST", path, **options)


def problem(reply, status, code):
    """The problem document of a reply, which must have this status and code."""
    assert (reply.status_code, reply.headers["content-type"]) == (status, MEDIA_TYPE), reply.text
    document = Problem.model_validate_json(reply.content)
    assert (document.status, document.code) == (status, code)
    return document


def numbers(response):
    """A response without the one field that differs from run to run."""
    return {**response, "diagnostics": {**response["diagnostics"], "elapsed_ms": None}}


def json_lines(documents):
    return "".join(json.dumps(document) + "\n" for document in documents).encode()


@contextmanager
def paused(*pids):
    """Holds processes still: work that takes exactly as long as a test needs, on any machine."""
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def tool(name):
    """The path of a program that pip cannot install. Without it a test is skipped, except in CI."""
    if path := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return path
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


def mixed_items(copies=1):
    """Every example as a batch item."""
    return [
        {"id": f"{operation}/{name}/{copy}", "operation": operation, "request": example(operation, name)}
        for copy in range(copies)
        for operation, name in EXAMPLES
    ]


def quote_items(count):
    """Many quick items, named as `mixed_items` are."""
    request = example("cds", "par-spreads")
    return [{"id": f"cds/par-spreads/q{copy}", "operation": "cds", "request": request} for copy in range(count)]


def assert_each_answered_once(lines, items):
    """The lines of a batch of `mixed_items` hold exactly the numbers of the core, then the summary."""
    *answers, summary = map(json.loads, lines)
    assert summary == {"complete": True, "items": len(items), "succeeded": len(items), "failed": 0}
    assert sorted((line["index"], line["id"]) for line in answers) == list(enumerate(item["id"] for item in items))
    for line in answers:
        assert numbers(line["result"]) == expected_numbers(*line["id"].split("/")[:2]), line["id"]


@cache
def expected_numbers(operation, name):
    return numbers(answer(operation, example(operation, name)))
