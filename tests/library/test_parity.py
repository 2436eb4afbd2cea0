"""The library offers what the service does, gives its numbers, and refuses what it refuses."""

import copy
import dataclasses
import inspect
import json
import math
import typing

import pytest

import pricing
from app.operations import OPERATIONS
from app.problems import Refusal
from app.schemas.responses import encode, writer
from pricing.fields import Internal, fields_of, shape_of
from tests.support import answer, example

PRICING = {name: operation for name, operation in OPERATIONS.items() if operation.function.startswith("pricing.")}
EXAMPLES = [(name, each) for name, operation in PRICING.items() for each in operation.examples]
FUNCTIONS = [member for name in pricing.__all__ if inspect.isfunction(member := getattr(pricing, name))]


def call(operation, request):
    """A request's fields are the function's arguments; a bond's kind is its class."""
    request = copy.deepcopy(request)
    if operation == "bonds" and request["bond"].pop("type") == "credit_linked_note":
        request["bond"] = pricing.CreditLinkedNote(**request["bond"])
    for point in request.get("market", {}).get("credit_curve", {}).get("points", ()):
        point.get("bond", {}).pop("type", None)
    return getattr(pricing, PRICING[operation].run.__name__)(**request)


def classes(hint, found):
    shape = shape_of(hint)
    for kind in {form.kind for form in shape.forms} - found:
        found.add(kind)
        for field in fields_of(kind):
            if not field.shape.marker(Internal):
                classes(field.hint, found)
    return classes(shape.item, found) if shape.item else found


def leaves(part, path=()):
    """The path of every number, flag and text, in the first item of each list."""
    if isinstance(part, dict | list):
        for key in part if isinstance(part, dict) else range(len(part[:1])):
            yield from leaves(part[key], (*path, key))
    elif path[-2:] != ("bond", "type"):
        yield path


def changed(request, path, value):
    part = request = copy.deepcopy(request)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    return request


@pytest.mark.parametrize(("operation", "name"), EXAMPLES)
def test_an_example_gives_the_services_response(operation, name):
    request = example(operation, name)
    result, served = call(operation, request), answer(operation, request)
    del served["diagnostics"]["elapsed_ms"], served["diagnostics"]["version"]
    assert json.loads(encode(writer(PRICING[operation].result_form)(result))) == served
    assert len(repr(result)) < 3000
    assert json.dumps(result.to_dict(), default=lambda day: day.isoformat())
    assert len(result.to_frame()) == 1


@pytest.mark.parametrize(("operation", "name"), EXAMPLES)
def test_a_value_that_the_schema_refuses_is_refused(operation, name):
    request, priced = example(operation, name), []
    for path in leaves(request):
        for value in (True, "much", math.nan, [[]], -1e9, 4000.5):
            bad = changed(request, path, value)
            try:
                PRICING[operation].read(json.dumps(bad).encode())
            except Refusal:
                try:
                    result = call(operation, bad)
                except pricing.PricingError:
                    continue
                if not getattr(result, "failures", None):
                    priced.append((path, value))
    assert not priced, priced


def test_every_input_class_is_public_and_every_result_class_is_a_result():
    inputs, results = set(), set()
    for function in FUNCTIONS:
        hints = typing.get_type_hints(function)
        classes(hints.pop("return"), results)
        for hint in hints.values():
            classes(hint, inputs)
    assert [kind for kind in inputs if getattr(pricing, kind.__name__, None) is not kind] == []
    parts = filter(
        dataclasses.is_dataclass, [kind for kind in results if not issubclass(kind, (*inputs, pricing.Notice))]
    )
    assert [kind for kind in parts if not issubclass(kind, pricing.Result)] == []
