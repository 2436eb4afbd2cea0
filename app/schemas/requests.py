"""Makes the Pydantic type that reads JSON into the core's own dataclasses, from their fields' definitions."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING
from datetime import date
from functools import cache, partial
from types import GenericAlias
from typing import Annotated, Any, Literal, NotRequired, Union, get_args, get_origin

import pydantic
from annotated_types import BaseMetadata
from pydantic import AfterValidator, BeforeValidator, ConfigDict, PlainValidator, TypeAdapter, WrapValidator
from pydantic_core import PydanticCustomError
from typing_extensions import TypedDict

from app.schemas.lists import ColumnReader, read_alone
from app.schemas.scalars import STRICT, Calendar, Date, Term, WithJsonSchema
from pricing.dates.calendars import Calendars
from pricing.errors import PricingError
from pricing.fields import (
    Assumed,
    ByColumn,
    Check,
    FailAlone,
    Field,
    Form,
    Pattern,
    Shape,
    published_fields,
    shape_of,
)

_TERM = {date, str, float}


def input_type(hint: Any) -> Any:
    """The Pydantic type that reads a value of a type of the core."""
    shape = shape_of(hint)
    return _read(shape) | None if shape.is_nullable else _read(shape)


@cache
def object_type(form: Form) -> Any:
    """The typed dict of a form's fields. A field that is left out is absent from it, and keeps the core's default."""
    members = {field.name: _member(field, form) for field in published_fields(form)}
    return typed_object(form, members, STRICT)


def typed_object(form: Form, members: dict[str, Any], config: ConfigDict) -> Any:
    """A typed dict with the form's name, description and tag."""
    if form.tag:
        tag = Annotated[Literal[form.tag], pydantic.Field(description="Which kind this is.")]  # type: ignore[name-defined]
        members = {"type": tag, **members}
    typed: Any = TypedDict(form.name, members)  # type: ignore[misc]
    typed.__doc__ = form.description
    return pydantic.with_config(config)(typed)


def _member(field: Field, form: Form) -> Any:
    kind, default = _read(field.shape), field.default
    if default is MISSING or field.name in form.required:
        return Annotated[kind, pydantic.Field(description=field.description)]
    documented: dict[str, Any] = {"x-default": assumed.value} if (assumed := field.shape.marker(Assumed)) else {}
    if isinstance(default, str | int | float):
        documented = documented or {"default": default}
    elif default is None:
        kind |= None
    else:
        documented = {"default": list(default)} if isinstance(default, tuple) and default else documented
        kind = Annotated[kind | None, AfterValidator(lambda value: default if value is None else value)]
    described = pydantic.Field(description=field.description, json_schema_extra=documented or None)
    return NotRequired[Annotated[kind, described]]


def _read(shape: Shape) -> Any:
    """The type without its None."""
    options = shape.options
    limits: list[Any] = [each for each in shape.metadata if isinstance(each, BaseMetadata)]
    if set(options) == set(get_args(Calendars)):
        return Calendar
    if shape.item:
        listed = _list(shape, limits)
        return _term_or_list(listed) if set(options) > _TERM else listed
    if set(options) == _TERM:
        return Term
    if options == (date,):
        return Date
    if forms := shape.forms:
        records = tuple(Annotated[object_type(form), AfterValidator(_builder(form))] for form in forms)
        return Annotated[Union[records], pydantic.Field(discriminator="type")] if records[1:] else records[0]  # noqa: UP007
    if all(get_origin(option) is Literal for option in options):
        return Literal[tuple(choice for option in options for choice in get_args(option))]
    [kind] = options
    if get_origin(kind) is Mapping:
        kind = GenericAlias(dict, tuple(map(input_type, get_args(kind))))
    if pattern := shape.marker(Pattern):
        limits.append(pydantic.StringConstraints(pattern=pattern.regex))
    checks = [BeforeValidator(partial(_checked, each, kind)) for each in shape.metadata if isinstance(each, Check)]
    return Annotated[kind, *limits, *checks] if limits or checks else kind


def _list(shape: Shape, limits: list[Any]) -> Any:
    """A tuple, which stops at its first bad item: app/bodies/first_faults.py finds the next ones."""
    item = input_type(shape.item)
    listed: Any = Annotated[list[item], *limits, pydantic.Field(fail_fast=True), AfterValidator(tuple)]  # type: ignore[valid-type]
    if shape.marker(ByColumn):
        [form] = shape_of(shape.item).forms
        columns = {field.name: _member(field, form) for field in published_fields(form)}
        reader = ColumnReader(form, item, columns, limits, fail_alone=bool(shape.marker(FailAlone)))
        return Annotated[listed, WrapValidator(reader.read)]
    return Annotated[listed, WrapValidator(partial(read_alone, item, limits))] if shape.marker(FailAlone) else listed


def _term_or_list(listed: Any) -> Any:
    """Choosing by the value gives one fault, where a union would give one for each alternative."""
    one, many = TypeAdapter(Term), TypeAdapter(listed, config=STRICT)
    schema = {"anyOf": [*one.json_schema()["anyOf"], many.json_schema()]}
    choose = PlainValidator(lambda value: (many if isinstance(value, list) else one).validate_python(value))
    return Annotated[Any, choose, WithJsonSchema(schema)]


def _builder(form: Form) -> Callable[[dict[str, Any]], object]:
    kind, is_tagged = form.kind, bool(form.tag)

    def build(values: dict[str, Any]) -> object:
        if is_tagged:
            del values["type"]
        try:
            return kind(**values)
        except PricingError as error:
            raise _refused(error) from None

    return build


def _checked(check: Check, kind: type, value: object) -> object:
    if type(value) is kind or (kind is float and type(value) is int):
        try:
            check.function(value)
        except PricingError as error:
            raise _refused(error) from None
    return value


def _refused(error: PricingError) -> PydanticCustomError:
    return PydanticCustomError("refused", "refused by the core", {"error": error.message, "path": error.path})
