"""Lists the columns that a request's schema calls for, so that a trade's new field needs no change to its reader."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from pydantic import TypeAdapter

from app.operations import OPERATIONS

Kind = Literal["text", "number", "integer", "flag", "choice", "choices", "date", "term", "pairs"]


@dataclass(frozen=True)
class FieldKind:
    """Says what a column holds, and its `path` in the record.

    `options` are a choice's values, or the two keys of each pair in a list such as a notional's steps.
    """

    path: tuple[str, ...]
    kind: Kind
    options: tuple[str, ...] = ()


def fields_of(operation: str, *path: str) -> dict[str, FieldKind]:
    """Return by name the fields of the object, or of the list's items, at `path` in an operation's request.

    The fields of a nested object, such as a convention, count as the record's own.
    """
    record = _request_schema(operation)
    definitions = record["$defs"]
    for name in path:
        record = next(_forms(record["properties"][name], definitions))
        record = next(_forms(record.get("items", record), definitions))
    fields: dict[str, FieldKind] = {}
    for field in sorted(_fields(record, definitions, ()), key=lambda field: len(field.path)):
        fields["_".join(field.path) if field.path[-1] in fields else field.path[-1]] = field
    return fields


@cache
def _request_schema(operation: str) -> Mapping[str, Any]:
    return TypeAdapter(OPERATIONS[operation].request_type).json_schema()


def _fields(model: Mapping[str, Any], definitions: Mapping[str, Any], at: tuple[str, ...]) -> Iterator[FieldKind]:
    for name, schema in model["properties"].items():
        forms, path = list(_forms(schema, definitions)), (*at, name)
        types = {form.get("type") for form in forms}
        options = tuple(value for form in forms for value in form.get("enum", [form.get("const")]) if value)
        if options:
            yield FieldKind(path, "choices" if "array" in types else "choice", options)
        elif types == {"object"}:
            yield from _fields(forms[0], definitions, path)
        elif types == {"array"}:
            if len(keys := next(_forms(forms[0]["items"], definitions)).get("required", ())) == 2:
                yield FieldKind(path, "pairs", tuple(keys))
        elif types == {"string", "number"}:
            yield FieldKind(path, "term")
        elif types == {"string"}:
            yield FieldKind(path, "date" if forms[0].get("format") == "date" else "text")
        else:
            yield FieldKind(path, "flag" if "boolean" in types else "number" if "number" in types else "integer")


def _forms(schema: Mapping[str, Any], definitions: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """Yield what a field may be, but for null."""
    if "$ref" in schema:
        yield from _forms(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    elif "anyOf" in schema:
        for form in schema["anyOf"]:
            yield from _forms(form, definitions)
    elif schema.get("type") != "null":
        yield schema
