"""Sends requests through an operation's whole path, from JSON to JSON, with no server."""

import json

import pytest

from app.examples import example_body
from app.operations import OPERATIONS
from app.problems import Refusal


def example(operation, name=None):
    """A fresh copy of an example request."""
    return json.loads(example_body(operation, name or OPERATIONS[operation].examples[0]))


def answer(operation, request):
    """The response, as a client would read it."""
    return json.loads(OPERATIONS[operation].answer(json.dumps(request).encode()))


def refusal(operation, request):
    """The problem of a request that must get a 422; `request` may be raw bytes."""
    with pytest.raises(Refusal) as caught:
        OPERATIONS[operation].answer(request if isinstance(request, bytes) else json.dumps(request).encode())
    assert caught.value.status == 422
    return caught.value.problem()


def warning_codes(response):
    """In the order of the response."""
    return [warning["code"] for warning in response["diagnostics"]["warnings"]]
