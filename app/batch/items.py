"""Splits a batch, sent as JSON Lines or as one JSON document, into its items."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import jiter
from pydantic import BaseModel, Field
from pydantic_core import to_json

from app.batch.models import ItemId, is_item_id
from app.bodies.json_body import DEFAULT_MAX_DEPTH, as_utf8, parse_json
from app.bodies.validation import validate
from app.operations import OPERATIONS
from app.problems import Refusal, field_error
from app.schemas.scalars import STRICT

ITEM_DEPTH = 1
"""The levels of nesting that an item puts around its request."""

_DOCUMENT_DEPTH = ITEM_DEPTH + 2
# A list, an object that opens over several lines, or one whose first key is not an item's.
_DOCUMENT = re.compile(rb'\s*(\[|\{ *(\r|\n|\}|"(?!(id|operation|request)")))')
_SEVERAL_LINES = re.compile(rb"\s*\{[^\r\n]*\}\s*[\r\n]\s*\{")


class Item(NamedTuple):
    """One item, as JSON that is not yet validated. `id` and `operation` are None where they cannot be read."""

    position: int
    id: ItemId | None
    operation: str | None
    text: bytes


class _Document(BaseModel):
    model_config = STRICT

    items: list[Any] = Field(min_length=1)


def read_batch(body: bytes, max_items: int | None = None, max_depth: int = DEFAULT_MAX_DEPTH) -> list[Item]:
    """Split a body into its items. A fault inside one is left for its own answer; any other fault is a `Refusal`."""
    body = as_utf8(body)
    is_document = _DOCUMENT.match(body) and not _SEVERAL_LINES.match(body)
    entries = _of_document(body, max_depth) if is_document else _of_lines(body)
    items = []
    for position, (entry, text) in enumerate(entries):
        if position == max_items:
            message = f"the batch has over {max_items:,} items: split it"
            raise Refusal(422, "limit_exceeded", [field_error(["items"], message)])
        items.append(_item(position, entry if isinstance(entry, dict) else {}, text))
    if not any(item.id is not None or item.operation for item in items):
        message = 'found no item: send {"items": [...]}, or one {"id", "operation", "request"} on each line'
        raise Refusal.of_request(422, "invalid_input", message)
    _require_unique_ids(items)
    return items


def _of_document(body: bytes, max_depth: int) -> Iterator[tuple[object, bytes]]:
    document = parse_json(body, max_depth + _DOCUMENT_DEPTH)
    for entry in validate(_Document, {"items": document} if isinstance(document, list) else document).items:
        yield entry, to_json(entry)


def _of_lines(body: bytes) -> Iterator[tuple[object, bytes]]:
    """Lines are read leniently here, so that an item with a NaN or a duplicate key is still answered by its id."""
    for match in re.finditer(rb"\S[^\r\n]*", body):
        entry = None
        with suppress(ValueError):
            entry = jiter.from_json(match[0], cache_mode="keys")
        yield entry, match[0]


def _item(position: int, entry: dict[str, Any], text: bytes) -> Item:
    name, operation = entry.get("id"), entry.get("operation")
    known = isinstance(operation, str) and operation in OPERATIONS
    return Item(position, name if is_item_id(name) else None, operation if known else None, text)


def _require_unique_ids(items: Iterable[Item]) -> None:
    first: dict[ItemId, int] = {}
    for item in items:
        if item.id is not None and first.setdefault(item.id, item.position) != item.position:
            message = f"{json.dumps(item.id)} is also the id of item {first[item.id]}: give each item its own"
            raise Refusal(422, "duplicate_id", [field_error(["items", item.position, "id"], message)])
