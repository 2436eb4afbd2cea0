"""Finds a request's first faults without building all of them, which for 250,000 bad loans takes gigabytes.

Every list of a request stops at its first bad item. The search goes on from the next item.
"""

from collections.abc import Iterator
from functools import cache, reduce
from itertools import islice
from operator import getitem
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from pricing.errors import Path

_MOST_ERRORS = 2000
"""With lists that stop, only an object with a host of unknown fields gives more."""
_KEPT_FIELDS = 200
_BLOCK_ITEMS = 1000


@cache
def adapter(schema: Any) -> TypeAdapter[Any]:
    """The validator of a Pydantic type."""
    return TypeAdapter(schema)


def faults_of(schema: Any, document: Any, error: ValidationError) -> Iterator[tuple[Path, ErrorDetails]]:
    """Each fault with its path in the document, in order; the work is done as they are taken."""
    return _faults_within(schema, document, error, ())


def _faults_within(
    schema: Any, document: Any, error: ValidationError, within: Path
) -> Iterator[tuple[Path, ErrorDetails]]:
    """The faults below `within`, which is the root or a list. The lists further down are searched to their ends."""
    located = [(_without_union_tags(details["loc"], document), details) for details in _errors(schema, document, error)]
    faults = [fault for fault in located if not within or _leads_through(fault[0], within)]
    for place, (path, details) in enumerate(faults):
        yield path, details
        following = faults[place + 1][0] if place + 1 < len(faults) else ()
        for depth in reversed(range(len(within), len(path))):
            if isinstance(item := path[depth], int) and not _leads_through(following, path[:depth]):
                yield from _faults_after(schema, document, path[:depth], item)


def _faults_after(schema: Any, document: Any, at: Path, item: int) -> Iterator[tuple[Path, ErrorDetails]]:
    """The faults in the rest of the list at `at`."""
    within = tuple(0 if isinstance(key, int) else key for key in at)
    try:
        items = reduce(getitem, at, document)
    except (LookupError, TypeError):  # a validator has reshaped this part, so the path is not the document's
        return
    for start in range(item + 1, len(items) if isinstance(items, list) else 0, _BLOCK_ITEMS):
        block = _with_only(document, at, items[start : start + _BLOCK_ITEMS])
        try:
            adapter(schema).validate_python(block)
        except ValidationError as error:
            for path, details in _faults_within(schema, block, error, within):
                yield (*at, start + int(path[len(at)]), *path[len(at) + 1 :]), details


def _leads_through(path: Path, start: Path) -> bool:
    return len(path) > len(start) and path[: len(start)] == start


def _with_only(value: Any, at: Path, items: list[Any]) -> Any:
    """The document with `items` at `at`, and as little else as leads there."""
    if not at:
        return items
    inner = _with_only(value[at[0]], at[1:], items)
    if isinstance(value, list):
        return [inner]
    fields = islice(value.items(), _KEPT_FIELDS)
    return {key: member for key, member in fields if not isinstance(member, dict | list)} | {at[0]: inner}


def _errors(schema: Any, document: Any, error: ValidationError) -> list[ErrorDetails]:
    if error.error_count() > _MOST_ERRORS:
        try:
            adapter(schema).validate_python(_narrowed(document))
        except ValidationError as fewer:  # a field that was cut off is not missing
            if errors := [details for details in fewer.errors(include_url=False) if details["type"] != "missing"]:
                return errors
    return error.errors(include_url=False)


def _narrowed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _narrowed(member) for key, member in islice(value.items(), _KEPT_FIELDS)}
    return list(map(_narrowed, value)) if isinstance(value, list) else value


def _without_union_tags(location: Path, document: Any) -> Path:
    """Pydantic puts the tag of a union into the location; the request as sent has no such level."""
    path, tag_skipped = [], False
    for position, key in enumerate(location):
        is_tag = isinstance(document, dict) and not tag_skipped and document.get("type") == key
        tag_skipped = is_tag and (position + 1 < len(location) or key not in document)
        if tag_skipped or key == "[key]":
            continue
        path.append(key)
        try:
            document = document[key]
        except (LookupError, TypeError):
            document = None
    return tuple(path)
