"""Every example with some of its numbers pushed to the edges of their schemas: a finite answer, or a 422."""

import json
import math
import os
from collections import Counter, defaultdict
from itertools import islice
from random import Random

import pytest

from app.lanes.jobs import Limits, answer_document
from app.main import app
from app.operations import OPERATIONS
from app.problems import Refusal
from pricing.numerics import never_stop
from tests.service.breaking_changes import forms_of
from tests.service.support import EXAMPLES
from tests.support import answer, example

DOCUMENT = app.openapi()
LIMITS = Limits(max_depth=32, max_work_seconds=1, timeout_seconds=600)
SEED = os.environ.get("FUZZ_SEED", "1")
PRICED = int(os.environ.get("FUZZ_EXAMPLES", "4"))
"""How many draws of each example must be priced; four times as many for a quote. A refusal does not count."""
FEWEST_PATHS = 1024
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
        for form in (
            form for form in forms if form.get("type") == "object" and form.get("additionalProperties") is not True
        ):
            fields = form.get("properties") or dict.fromkeys(value, form["additionalProperties"])
            if fields.get("type", {}).get("const") in (None, value.get("type")):
                for name, field in fields.items():
                    if name in value or field.get("default") is not None:
                        yield from places(value.get(name), field, (*path, name))
    elif choices := [choice for form in forms for choice in extremes(form)]:
        yield path, choices


def small_example(operation, name):
    """The example on few paths, if its model takes a number of them and it is simulated."""
    request = example(operation, name)
    if answer(operation, request)["diagnostics"].get("paths"):
        request["model"] = request.get("model", {}) | {"paths": FEWEST_PATHS}
    return request


def extreme_requests(operation, name):
    """A change applies to one place, or to the same field of every list member, which moves a whole curve or pool."""
    original, by_field, random = small_example(operation, name), defaultdict(list), Random(f"{SEED} {name}")
    schema = {"$ref": f"#/components/schemas/{OPERATIONS[operation].request_type.__name__}"}
    for path, choices in places(original, schema):
        if path[-1] != "paths":
            by_field[tuple(key for key in path if isinstance(key, str))].append((path, choices))
    while True:
        request, changes = json.loads(json.dumps(original)), []
        for field in random.choices(list(by_field), k=random.randint(1, 3)) if by_field else ():
            one = random.choice(by_field[field])
            value = random.choice(one[1])
            for (*parents, last), _ in random.choice((by_field[field], [one])):
                member = request
                for key in parents:
                    member = member[key]
                member[last] = value
                changes.append(f"/{'/'.join(map(str, (*parents, last)))} = {value!r}")
        yield request, changes


def is_finite(value):
    if isinstance(value, dict | list):
        return all(map(is_finite, value.values() if isinstance(value, dict) else value))
    return value is not None and (not isinstance(value, float) or math.isfinite(value))


@pytest.mark.parametrize(("operation", "name"), EXAMPLES)
def test_extreme_market_is_priced_or_refused(operation, name):
    wanted, outcomes = PRICED * (4 if OPERATIONS[operation].is_quote else 1), Counter()
    for request, changes in islice(extreme_requests(operation, name), 20 * wanted):
        print(*changes, sep=", ")  # the last line of a failure's output is its draw
        try:
            response = json.loads(answer_document(OPERATIONS[operation], request, LIMITS, never_stop))
        except Refusal as refusal:
            assert refusal.status == 422  # noqa: PT017
            outcomes[refusal.code] += 1
        else:
            assert is_finite(response)
            outcomes["priced"] += 1
        if outcomes["priced"] == wanted:
            break
    assert outcomes["priced"] == wanted, outcomes
