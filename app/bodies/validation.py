"""Validates a document against a schema, and words each fault with its pointer and its remedy."""

import json
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice
from typing import Any, TypeVar, cast, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from typing_extensions import is_typeddict

from app.bodies.first_faults import adapter, faults_of
from app.problems import MAX_LISTED_ERRORS, FieldError, Refusal, field_error
from pricing.checks import percentage_hint
from pricing.errors import Path
from pricing.fields import shape_of

_Model = TypeVar("_Model")

_EXPECTED = {
    "float_type": "a number, without quotes",
    "finite_number": "a finite number",
    "int_type": "a whole number, without quotes or a decimal point",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list",
    "dict_type": "an object",
    "model_type": "an object",
    "model_attributes_type": "an object",
}
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}


def validate(schema: type[_Model], document: object) -> _Model:
    """What a Pydantic type makes of a document, or a `Refusal` that lists the faults."""
    try:
        return cast(_Model, adapter(cast(Any, schema)).validate_python(document))
    except ValidationError as error:
        raise Refusal(422, "invalid_input", field_errors(schema, document, error)) from None


def field_errors(schema: Any, document: object, error: ValidationError) -> list[FieldError]:
    """The faults of a failed validation."""
    return [field_error(*fault) for fault in _worded(schema, document, error)]


def worded_faults(schema: Any, document: object) -> list[tuple[Path, str]]:
    """The path and message of each of a document's first faults."""
    try:
        adapter(schema).validate_python(document)
    except ValidationError as error:
        return list(_worded(schema, document, error))
    return []


def _worded(schema: Any, document: object, error: ValidationError) -> Iterator[tuple[Path, str]]:
    for path, details in islice(faults_of(schema, document, error), MAX_LISTED_ERRORS):
        further = ("type",) if details["type"].startswith("union_tag") else details.get("ctx", {}).get("path", ())
        yield (*path, *further), _message(details, schema)


def _message(details: ErrorDetails, schema: Any) -> str:
    kind, value, context = details["type"], details["input"], details.get("ctx", {})
    found = f"found {_shown(value)}"
    if kind in _EXPECTED:
        return f"{found}: send {_EXPECTED[kind]}"
    if kind in _BOUNDS:
        key, relation = _BOUNDS[kind]
        is_decimal = key in ("le", "lt") and context[key] <= 1 and abs(value) <= 100
        return f"{found}, but it must be {relation} {context[key]:,.15g}{percentage_hint(value) if is_decimal else ''}"
    match kind:
        case "missing":
            return "this field is required: add it"
        case "extra_forbidden":
            return _unknown_field(details["loc"], schema)
        case "value_error" | "refused":
            return str(context["error"])
        case "literal_error":
            return f"{found}: send {context['expected']}"
        case "union_tag_invalid":
            return f"found {_shown(value['type'])}: send one of {context['expected_tags']}"
        case "union_tag_not_found":
            tags = [_tag(members) for members in _objects_at(schema, details["loc"])]
            return f"this field is required: add it, as one of {', '.join(filter(None, tags))}"
        case "too_short":
            return f"found {context['actual_length']} items: send at least {context['min_length']}"
        case "too_long":
            return f"found too many items: send at most {context['max_length']:,}"
    return f"{found}: {details['msg'][0].lower()}{details['msg'][1:]}"


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else f"{text[:60]}…"


def _unknown_field(location: Path, schema: Any) -> str:
    known = [name for members in _objects_at(schema, location[:-1]) for name in members]
    if close := get_close_matches(str(location[-1])[:60].lower(), known, n=1):
        return f"unknown field: did you mean {close[0]!r}?"
    return f"unknown field: remove it, or use one of {', '.join(known)}"


def _objects_at(schema: Any, location: Path) -> list[dict[str, Any]]:
    """The types of the members of each object that may stand at a Pydantic location."""
    objects = list(_objects_in(schema))
    for key in location:
        tagged = [members for members in objects if _tag(members) == key]
        inner = [found for members in objects if isinstance(key, str) for found in _objects_in(members.get(key))]
        objects = tagged or inner or objects
    return objects


def _objects_in(annotation: Any) -> Iterator[dict[str, Any]]:
    if is_typeddict(annotation):
        yield annotation.__annotations__
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield {name: field.annotation for name, field in annotation.model_fields.items()}
    for argument in get_args(annotation):
        yield from _objects_in(argument)


def _tag(members: dict[str, Any]) -> str | None:
    return next(iter(get_args(shape_of(members["type"]).options[0])), None) if "type" in members else None
