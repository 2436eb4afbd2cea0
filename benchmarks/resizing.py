"""Changes the size of a request at random. It reads the operation's JSON schema, so a new field is drawn at once."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from random import Random
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from app.examples import example_body
from app.operations import OPERATIONS

Json = Any

_MAX_MATRIX = 500
_LARGEST_COUNT = 10**7
# Numbers and tenors that set the amount of work, though they are no sizes.
_TELLING_VALUES: dict[str, list[Json]] = {
    "grid": ["1D", "1W", "1M", "1Y"],
    "maturity": ["1Y", "10Y", "30Y", "50Y", 1, 10, 30, 50],
    "expiry": ["1M", "1Y", "10Y"],
    "recovery_standard_deviation": [0.05, 0.25],
    "correlation": [0.0, 0.3, 0.9, 0.995],
    "degrees_of_freedom": [3, 30],
    "rate_default_correlation": [0.5],
}
_VARIED_IN_COPIES = ("notional", "exposure", "default_probability", "recovery", "hazard_rate", "spread_bp", "strike")
_COUNTS = ("paths", "count")
_IRRELEVANT = ("seed", "type", "side", "valuation_date")


class _Place(NamedTuple):
    """One field of one object, whether it is present or not, with the forms that its schema allows."""

    holder: dict[str, Json]
    name: str
    forms: list[Json]


class Resized(NamedTuple):
    """A request, which may be invalid; its last change in words; and the size that this change set, if it set one."""

    request: Json
    change: str
    size: int | None


def resized(operation: str, request: Json, random: Random, most_bytes: float, divisor: int = 1) -> Resized:
    """Change one field of a copy, in every item of a list alike. A size that is drawn is divided by `divisor`."""
    request, schema = json.loads(json.dumps(request)), _schema(operation)
    fields: dict[str, list[_Place]] = defaultdict(list)
    for path, place in _places(request, schema, schema, ""):
        fields[path].append(place)
    [path] = random.choices(list(fields), [_weight(places[0]) for places in fields.values()])
    places = fields[path]
    holder, name, forms = places[0]
    lists = [form for form in forms if form.get("type") == "array"]
    if lists and isinstance(old := holder.get(name), list) and old:
        most = min(lists[0].get("maxItems", math.inf), most_bytes / len(places) / len(json.dumps(old[0])))
        size = max(1, _drawn_size(random, most) // divisor)
        for place in places:
            if isinstance(items := place.holder.get(name), list) and items:
                place.holder[name] = _copies(items, size, random)
        if len(places) == 1:
            _resize_matrices(request, len(old), size)
        return Resized(request, f"{path} × {size}", size)
    value = _other_value(places[0], random)
    if is_size := name in _COUNTS and isinstance(value, int):
        value = max(1, value // divisor)
    for place in places:
        place.holder[name] = value
    return Resized(request, f"{path} = {json.dumps(value)[:70]}", value if is_size else None)


@cache
def _schema(operation: str) -> Json:
    return TypeAdapter(OPERATIONS[operation].request_type).json_schema()


def _forms(schema: Json, root: Json) -> list[Json]:
    if "$ref" in schema:
        return _forms(root["$defs"][schema["$ref"].rpartition("/")[2]], root)
    options = schema.get("anyOf") or schema.get("oneOf")
    return [form for option in options for form in _forms(option, root)] if options else [schema]


def _places(value: Json, schema: Json, root: Json, path: str) -> Iterator[tuple[str, _Place]]:
    for form in _forms(schema, root):
        if isinstance(value, list) and "items" in form and value and isinstance(value[0], dict):
            for item in value:
                yield from _places(item, form["items"], root, path)
        elif isinstance(value, dict) and (fields := form.get("properties")):
            tag = fields.get("type", {})
            if "type" in value and value["type"] not in tag.get("enum", [tag.get("const", value["type"])]):
                continue
            for name, field in fields.items():
                yield f"{path}/{name}", _Place(value, name, _forms(field, root))
                if isinstance(value.get(name), dict | list):
                    yield from _places(value[name], field, root, f"{path}/{name}")
            return


def _weight(place: _Place) -> float:
    """Sizes are drawn most often, then switches and whole parts, then conventions."""
    kinds = {form.get("type") for form in place.forms}
    if place.name in _IRRELEVANT:
        return 0
    if place.name in _COUNTS:
        return 10
    if isinstance(place.holder.get(place.name), list):
        return 5
    if place.name in (*_TELLING_VALUES, "method") or "boolean" in kinds:
        return 5
    if kinds & {"object", "array"} and place.name in _parts():
        return 2
    return 0.3 if "integer" in kinds or any("enum" in form for form in place.forms) else 0


def _other_value(place: _Place, random: Random) -> Json:
    if place.name in _TELLING_VALUES:
        return random.choice(_TELLING_VALUES[place.name])
    for form in place.forms:
        if form.get("type") == "boolean":
            return not place.holder.get(place.name)
        if form.get("type") == "integer":
            return max(form.get("minimum", 0), _drawn_size(random, min(form.get("maximum", 1000), _LARGEST_COUNT)))
        if "enum" in form:
            return random.choice(form["enum"])
    return random.choice(_parts().get(place.name) or [None])


@cache
def _parts() -> dict[str, list[Json]]:
    """The objects and lists of all the examples, by their field's name: a copula or a curve fits many requests."""
    parts: dict[str, dict[str, Json]] = defaultdict(dict)

    def collect(fields: dict[str, Json]) -> dict[str, Json]:
        for name, value in fields.items():
            if isinstance(value, dict | list):
                parts[name][json.dumps(value)] = value
        return fields

    for operation in OPERATIONS.values():
        for example in operation.examples:
            json.loads(example_body(operation.name, example), object_hook=collect)
    return {name: list(values.values()) for name, values in parts.items()}


def _drawn_size(random: Random, most: float) -> int:
    """Sizes of every order of magnitude are drawn, the larger ones more often."""
    return int(max(1, most) ** math.sqrt(random.random()))


def _copies(items: list[Json], size: int, random: Random) -> list[Json]:
    """Unequal items, because equal ones are grouped and cost less."""
    first, years = items[0], random.choice((5, 10, 30))
    terms = [years * (n + 1) / size for n in range(size)]
    tenors = [f"{(n + 1) * max(1, 365 * years // size)}D" for n in range(size)]
    if isinstance(first, dict) and "term" in first:
        return [first | {"term": term} for term in (tenors if isinstance(first["term"], str) else terms)]
    if isinstance(first, dict):
        return [*items[:size], *(_varied(items[n % len(items)], n, random) for n in range(len(items), size))]
    if isinstance(first, str):
        return tenors
    if isinstance(first, int):
        return list(range(1, size + 1))
    if isinstance(first, float):
        return [first * (1 - 0.1 * n / size) for n in range(size)]
    return [items[n % len(items)] for n in range(size)]


def _varied(item: dict[str, Json], number: int, random: Random) -> Json:
    scale = random.uniform(0.5, 1)

    def vary(fields: dict[str, Json]) -> dict[str, Json]:
        return fields | {name: scale * fields[name] for name in _VARIED_IN_COPIES if _is_number(fields.get(name))}

    copy = json.loads(json.dumps(item), object_hook=vary)
    if label := next((name for name in ("id", "name") if name in copy), None):
        copy[label] = f"{copy[label]}-{number}"
    if isinstance(copy.get("maturity"), str) and copy["maturity"].endswith("Y"):
        copy["maturity"] = f"{random.randint(12, 12 * max(2, int(copy['maturity'][:-1])))}M"
    return copy


def _is_number(value: Json) -> bool:
    return type(value) in (int, float)


def _resize_matrices(value: Json, old: int, size: int) -> None:
    """A correlation matrix keeps step with the list that it describes."""
    if isinstance(value, dict):
        if len(value.get("correlation_matrix") or ()) == old and size <= _MAX_MATRIX:
            value["correlation_matrix"] = [[1 if i == j else 0.3 for j in range(size)] for i in range(size)]
        for member in value.values():
            _resize_matrices(member, old, size)
