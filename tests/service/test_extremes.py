"""Every example with some of its numbers pushed to the edges of their schemas: a finite answer, or a 422."""

import json
import math
import os
from collections import defaultdict

import pytest
from hypothesis import given, note, seed, settings
from hypothesis import strategies as st

from app.lanes.jobs import Limits, answer_document
from app.main import app
from app.operations import OPERATIONS
from app.problems import Refusal
from pricing.numerics import never_stop
from tests.service.breaking_changes import forms_of
from tests.service.support import EXAMPLES
from tests.support import example

DOCUMENT = app.openapi()
LIMITS = Limits(max_depth=32, max_work_seconds=0.2, timeout_seconds=120)
MAGNITUDES = (0, 1e-300, 1e-12, 1e-6, 1e-3, 0.05, 0.5, 0.999999, 1, 2, 30, 1e4, 1e9, 1e300)
TENORS = ("1D", "1W", "1M", "30Y", "100Y")


def extremes(form):
    """Values at and inside the bounds of one schema."""
    if form.get("type") == "string":
        return list(TENORS) if "DWMY" in form.get("pattern", "") else []
    if form.get("type") not in ("number", "integer"):
        return []
    low = form.get("minimum", math.nextafter(form.get("exclusiveMinimum", -math.inf), math.inf))
    high = form.get("maximum", math.nextafter(form.get("exclusiveMaximum", math.inf), -math.inf))
    inside = [value for value in (low, high, *MAGNITUDES, *(-size for size in MAGNITUDES[1:])) if low <= value <= high]
    return inside if form["type"] == "number" else [int(value) for value in inside if value == int(value)]


def places(value, schema, path=()):
    """Each number or term of a request, and each number that it leaves to a default, with the values to try there."""
    forms = list(forms_of(DOCUMENT, schema))
    if isinstance(value, list):
        for form in (form for form in forms if "items" in form):
            for index, member in enumerate(value):
                yield from places(member, form["items"], (*path, index))
    elif isinstance(value, dict):
        for form in (form for form in forms if form.get("type") == "object"):
            fields = form.get("properties") or dict.fromkeys(value, form["additionalProperties"])
            if fields.get("type", {}).get("const") in (None, value.get("type")):
                for name, field in fields.items():
                    if name in value or field.get("default") is not None:
                        yield from places(value.get(name), field, (*path, name))
    elif choices := [choice for form in forms for choice in extremes(form)]:
        yield path, choices


@st.composite
def extreme_requests(draw, operation, name):
    """A change applies to one place, or to the same field of every list member, which moves a whole curve or pool."""
    request, by_field = example(operation, name), defaultdict(list)
    for path, choices in places(
        request, {"$ref": f"#/components/schemas/{OPERATIONS[operation].request_type.__name__}"}
    ):
        by_field[tuple(key for key in path if isinstance(key, str))].append((path, choices))
    for field in draw(st.lists(st.sampled_from(list(by_field)), min_size=1, max_size=3)) if by_field else ():
        one = draw(st.sampled_from(by_field[field]))
        value = draw(st.sampled_from(one[1]))
        for (*parents, last), _ in by_field[field] if draw(st.booleans()) else [one]:
            member = request
            for key in parents:
                member = member[key]
            member[last] = value
            note(f"/{'/'.join(map(str, (*parents, last)))} = {value!r}")
    return request


def is_finite(value):
    if isinstance(value, dict | list):
        return all(map(is_finite, value.values() if isinstance(value, dict) else value))
    return value is not None and (not isinstance(value, float) or math.isfinite(value))


@pytest.mark.parametrize(("operation", "name"), EXAMPLES)
@seed(int(os.environ.get("FUZZ_SEED", "1")))
@settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "25")))
@given(data=st.data())
def test_extreme_market_is_priced_or_refused(operation, name, data):
    request = data.draw(extreme_requests(operation, name))
    try:
        status, response = 200, json.loads(answer_document(OPERATIONS[operation], request, LIMITS, never_stop))
    except Refusal as refusal:
        status, response = refusal.status, refusal.problem().model_dump()
    assert status in (200, 422)
    assert is_finite(response)
