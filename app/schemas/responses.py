"""Writes the core's results as JSON, and describes that JSON for the OpenAPI document, from the same fields."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import cache
from operator import attrgetter
from typing import Annotated, Any, Literal, NotRequired, Union, get_args, get_origin

import msgspec
import numpy as np
import pydantic

from app.schemas.requests import typed_object
from pricing.errors import Path
from pricing.fields import Form, Shape, published_fields, shape_of
from pricing.results import Diagnostics
from pricing.rows import Rows

_Writer = Callable[[Any], Any]

_STAMPS = {
    "elapsed_ms": Annotated[float, pydantic.Field(description="Time spent pricing, in milliseconds.")],
    "version": Annotated[str, pydantic.Field(description="The release that computed the result.")],
}
"""What the service adds to a result's diagnostics."""

encode = msgspec.json.Encoder(enc_hook=lambda array_or_scalar: array_or_scalar.tolist()).encode
"""The JSON of what a `writer` gives. A number that is not finite becomes null."""


@cache
def documented_type(form: Form) -> Any:
    """The typed dict that describes a result."""
    members = {}
    for field in published_fields(form):
        kind, described = _documented(field.shape), pydantic.Field(description=field.description)
        is_optional = field.shape.is_nullable and field.name not in form.required
        members[field.name] = (
            NotRequired[Annotated[kind | None, described]] if is_optional else Annotated[kind, described]
        )
    stamps = _STAMPS if issubclass(form.kind, Diagnostics) else {}
    return typed_object(replace(form, name=form.result_name or form.name), members | stamps, pydantic.ConfigDict())


def _documented(shape: Shape) -> Any:
    options = shape.options
    if shape.item:
        return list[_documented(shape_of(shape.item))]  # type: ignore[misc]
    if forms := shape.forms:
        kinds = tuple(map(documented_type, forms))
        return Annotated[Union[kinds], pydantic.Field(discriminator="type")] if kinds[1:] else kinds[0]  # noqa: UP007
    if get_origin(options[0]) is np.ndarray:
        return list[int] if get_args(get_args(options[0])[1]) == (np.int64,) else list[float]
    if all(get_origin(option) is Literal for option in options):
        return Literal[tuple(choice for option in options for choice in get_args(option))]
    return str | float if set(options) == {date, str, float} else Union[options]  # noqa: UP007


class RecordWriter:
    """Turns results of one form into structs that leave out the fields that do not apply."""

    def __init__(self, form: Form) -> None:
        fields = published_fields(form)
        self._names = [field.name for field in fields]
        self._nested = {field.name: write for field in fields if (write := _writer(field.shape))}
        names = [*self._names, *(_STAMPS if issubclass(form.kind, Diagnostics) else ())]
        options: dict[str, Any] = {"tag": form.tag, "omit_defaults": True, "gc": False}
        self._struct = msgspec.defstruct(str(form.name), [(name, Any, None) for name in names], **options)
        self._values = attrgetter(*self._names) if self._names[1:] else lambda one: (getattr(one, self._names[0]),)

    def __call__(self, record: Any) -> Any:
        struct = self._struct(*self._values(record))
        for name, write in self._nested.items():
            if (value := getattr(struct, name)) is not None:
                setattr(struct, name, write(value))
        return struct

    def many(self, records: Any) -> list[Any]:
        """A list of results, a column at a time if it is held so."""
        if not isinstance(records, Rows):
            return list(map(self, records))
        return list(map(self._struct, *[self._column(records, name) for name in self._names]))

    def _column(self, rows: Rows[Any], name: str) -> Any:
        cells, write = rows.cells(name), self._nested.get(name)
        if write is None or name not in rows.by_field:
            return cells
        if isinstance(cells, Rows) and isinstance(write, RecordWriter):
            return write.many(cells)
        return [None if cell is None else write(cell) for cell in cells]


writer = cache(RecordWriter)


def _writer(shape: Shape) -> _Writer | None:
    """None for a value that is written as it is."""
    if shape.item:
        write = _writer(shape_of(shape.item))
        return write.many if isinstance(write, RecordWriter) else write and (lambda items: list(map(write, items)))
    if len(forms := shape.forms) > 1:
        writers = {form.kind: writer(form) for form in forms}
        return lambda record: writers[type(record)](record)
    return writer(forms[0]) if forms else int if shape.options == (int,) else None


def not_finite(part: object, path: Path = ()) -> Iterator[Path]:
    """Where a written result holds NaN or an infinity."""
    if isinstance(part, msgspec.Struct):
        part = msgspec.structs.asdict(part)
    if isinstance(part, np.ndarray | np.generic):
        part = part.tolist()
    if isinstance(part, float) and not math.isfinite(part):
        yield path
    elif isinstance(part, Mapping | list | tuple):
        for key, member in part.items() if isinstance(part, Mapping) else enumerate(part):
            yield from not_finite(member, (*path, key))
