"""Reads a JSON body strictly: no duplicate keys, NaN or infinities."""

import json
from collections.abc import Iterator
from typing import Any

import jiter

from app.problems import FieldError, Refusal, field_error
from pricing.errors import Path


class _Pairs(list[tuple[str, Any]]):
    """A JSON object that keeps its duplicate keys."""


class _Constant(str):
    """NaN or an infinity, as written."""


def parse_json(body: bytes) -> Any:
    """The document in a body. UTF-16 and a byte-order mark, as Windows tools write them, are accepted."""
    try:
        encoding = json.detect_encoding(body)
        if encoding != "utf-8":
            body = body.decode(encoding).encode()
        return jiter.from_json(body, allow_inf_nan=False, catch_duplicate_keys=True, cache_mode="keys")
    except ValueError as error:
        if fault := _first_fault(body):
            raise Refusal(422, "invalid_json", [fault]) from None
        found = f"the body is not valid JSON in UTF-8 ({error})" if body.strip() else "the body is empty"
        raise Refusal.of_request(422, "invalid_json", f"{found}: send one JSON object") from None


def _first_fault(body: bytes) -> FieldError | None:
    """Read again, leniently, to find where the strict reader stopped."""
    try:
        return next(_faults(json.loads(body, object_pairs_hook=_Pairs, parse_constant=_Constant), ()), None)
    except (ValueError, RecursionError):
        return None


def _faults(value: object, path: Path) -> Iterator[FieldError]:
    if isinstance(value, _Constant):
        yield field_error(path, f"found {value}: send a finite number")
    elif isinstance(value, _Pairs):
        seen = set()
        for key, member in value:
            if key in seen:
                yield field_error((*path, key), "this duplicate key makes the value ambiguous: send it once")
            seen.add(key)
            yield from _faults(member, (*path, key))
    elif isinstance(value, list):
        for index, member in enumerate(value):
            yield from _faults(member, (*path, index))
