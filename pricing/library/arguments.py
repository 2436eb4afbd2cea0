"""Converts a caller's arguments to what the core's type hints ask for, or says what to send instead.

This does for Python callers what the request schemas do for JSON, from the same definitions. Limits of size bind only
the service.
"""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from numbers import Integral, Real
from operator import is_
from reprlib import repr as shown
from typing import Any, Literal, get_args, get_origin

import numpy as np
from annotated_types import MinLen

from pricing.checks import require_choice
from pricing.curves.discount_quotes import DiscountQuotes, FlatRate
from pricing.dates.terms import parse_date
from pricing.errors import InputError, Located, PricingError
from pricing.fields import ByColumn, Check, FailAlone, Field, Form, Shape, fields_of, shape_of
from pricing.library.ranges import closed_range, range_check
from pricing.library.records import columns, is_list, records
from pricing.rows import Rows, Unreadable, label_of

Converter = Callable[[Any], Any]

_WANTED = {float: "a number", int: "a whole number", bool: "True or False", str: "text", date: "a date (YYYY-MM-DD)"}


def converter(shape: Shape) -> Converter:
    """The function that makes a value fit a type and its range. A value that fits already is returned itself."""
    options, forms = shape.options, shape.forms
    scalars = {option for option in options if option in _WANTED}
    choices = [choice for option in options if get_origin(option) is Literal for choice in get_args(option)]
    own_classes: list[Any] = [option for option in options if is_dataclass(option)]
    classes: tuple[type, ...] = tuple(dict.fromkeys([*(form.kind for form in forms), *own_classes]))
    if get_origin(options[0]) is Mapping:
        return _mapping_converter(shape)
    if not (scalars or choices or shape.item or classes):
        return lambda value: value
    as_list, check = shape.item and _list_converter(shape), range_check(shape)
    wanted = [text for kind, text in _WANTED.items() if kind in scalars] + [repr(choice) for choice in choices]
    wanted += [kind.__name__ for kind in classes] + ["a list"] * bool(as_list)

    def convert(value: Any) -> Any:
        if value is None:
            if shape.is_nullable:
                return None
        elif isinstance(value, classes):
            return _with_converted_fields(value)
        elif as_list and (not (scalars or choices or classes) or is_list(value)):
            return as_list(value)
        elif choices and isinstance(value, str) and str not in scalars:
            require_choice(value, choices)
            return value
        elif scalars and (scalar := _scalar(value, scalars)) is not None:
            check(scalar)
            return scalar
        elif classes and (record := _record(value, shape, forms)) is not None:
            return record
        listed = " or ".join(filter(None, [", ".join(wanted[:-1]), wanted[-1]]))
        raise InputError(f"found {shown(value)}: send {listed}")

    return convert


def _scalar(value: Any, kinds: set[type]) -> Any:
    """A Python scalar, in double precision, or None if the value is of none of these kinds."""
    if type(value) in kinds and value == value:
        return value
    if type(value) is int and float in kinds:
        return value
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]")
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool):
        return value if bool in kinds else None
    if isinstance(value, str):
        return value if str in kinds else parse_date(value) if date in kinds else None
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value) if date in kinds and value == value else None
    if not isinstance(value, Real | Decimal) or value != value:
        return None
    if bool in kinds:
        return bool(value) if value in (0, 1) else None
    if isinstance(value, Integral) and kinds & {int, float, str}:  # a whole number also serves as an id
        return int(value) if kinds & {int, float} else str(value)
    if float in kinds:
        return float(value)
    return int(float(value)) if int in kinds and float(value).is_integer() else None


def _mapping_converter(shape: Shape) -> Converter:
    convert_key, convert_item = (converter(shape_of(hint)) for hint in get_args(shape.options[0]))

    def convert(value: Any) -> Any:
        if value is None and shape.is_nullable:
            return None
        if not hasattr(value, "items"):
            raise InputError(f"found {shown(value)}: send a dict")
        converted = {}
        for key, item in value.items():
            with Located(str(key)):
                converted[convert_key(key)] = convert_item(item)
        return converted

    return convert


def _list_converter(shape: Shape) -> Converter:
    item_shape = shape_of(shape.item)
    field_names = {field.name for form in item_shape.forms for field in fields(form.kind)}
    convert_item, fails_alone = converter(item_shape), shape.marker(FailAlone)
    by_column = shape.marker(ByColumn)
    least = limit.min_length if (limit := shape.marker(MinLen)) else 0

    def convert(value: Any) -> Any:
        if by_column and (cells := columns(value, field_names)) and (rows := _rows(item_shape.forms[0].kind, cells)):
            return rows
        if type(value) in (list, tuple):
            items = value
        elif field_names:
            items = records(value, field_names)
        elif hasattr(value, "columns"):  # a matrix
            items = value.to_numpy()
        else:
            items = value if is_list(value) else [value]
        converted: list[Any] = []
        for item in items:
            try:
                converted.append(convert_item(item))
            except PricingError as error:
                if not fails_alone:
                    error.path = (len(converted), *error.path)
                    raise
                converted.append(Unreadable(label_of(item), error))
        if len(converted) < least:
            raise InputError(f"found {len(converted)} items: send at least {least}")
        return value if type(value) is tuple and all(map(is_, value, converted)) else tuple(converted)

    return convert


def _rows(kind: Any, cells: Mapping[Any, list[Any]]) -> Rows[Any] | None:
    """Converted columns, or None if something is wrong, which reading the rows one by one will then report."""
    required = {field.name for field in fields_of(kind) if field.is_required}
    if not required <= cells.keys() <= field_converters(kind).keys():
        return None
    converted, count = {}, len(next(iter(cells.values())))
    for name, default, plain_types, low, high, convert in _field_checks(kind):
        column = cells.get(name)
        if column is None:
            column = [default] * count
        elif not (
            count and set(map(type, column)) == {float} <= plain_types and low <= min(column) <= max(column) <= high
        ):
            try:
                column = list(map(convert, column))
            except PricingError:
                return None
        converted[name] = column
    return Rows(kind, converted)


def _record(value: Any, shape: Shape, forms: Sequence[Form]) -> Any:
    """The dataclass that a value of another type stands for, or None if it stands for none of these forms."""
    if DiscountQuotes in shape.options and (rate := _scalar(value, {float})) is not None:
        return _with_converted_fields(FlatRate(rate))
    if any(_implements(value, protocol) for protocol in shape.protocols):
        return value
    if hasattr(value, "_asdict"):
        value = {name: item for name, item in value._asdict().items() if name != "Index"}  # pandas' itertuples
    only: Any = shape.options[0] if len(shape.options) == 1 and is_dataclass(shape.options[0]) else None
    if isinstance(value, Mapping):
        if "type" in value and (forms[1:] or forms[0].tag):
            return _built(_tagged(value["type"], forms), {key: item for key, item in value.items() if key != "type"})
        return only and _built(only, value)
    if only is None:
        return None
    if is_list(value):
        names, items = _positional_names(only), list(value)
        return _built(only, dict(zip(names, items, strict=False))) if 0 < len(items) <= len(names) else None
    if hasattr(value, "discount_curve") and "discount_curve" in only.__dataclass_fields__:
        # One product's market serves another that needs less of it, which is not so for trades or models.
        return _built(
            only, {field.name: getattr(value, field.name) for field in fields(only) if hasattr(value, field.name)}
        )
    return None


@cache
def _positional_names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if not field.kw_only]


def _implements(value: object, protocol: type) -> bool:
    return not isinstance(value, type) and all(hasattr(value, name) for name in vars(protocol) if name[0] != "_")


def _tagged(tag: object, forms: Sequence[Form]) -> Any:
    """The class that a JSON `type` names."""
    kinds = {form.tag or re.sub("(?<!^)(?=[A-Z])", "_", form.kind.__name__).lower(): form.kind for form in forms}
    with Located("type"):
        require_choice(str(tag), kinds)
    return kinds[str(tag)]


def _built(kind: Any, given: Mapping[Any, Any]) -> Any:
    converters, converted = field_converters(kind), {}
    for name, value in given.items():
        if name not in converters:
            close = get_close_matches(str(name), converters, 1)
            remedy = f"did you mean {close[0]}?" if close else f"drop it; the fields are {', '.join(converters)}"
            raise InputError(f"{kind.__name__} has no such field: {remedy}", str(name))
        with Located(name):
            converted[name] = converters[name](value)
    for field in _own_fields(kind):
        if field.is_required and field.name not in converted:
            raise InputError(f"this field of {kind.__name__} is missing: add it", field.name)
    return kind(**converted)


def _with_converted_fields(record: Any) -> Any:
    changes = {}
    for name, default, plain_types, low, high, convert in _field_checks(record.__class__):
        value = getattr(record, name)
        if value is default or (type(value) in plain_types and (type(value) is not float or low <= value <= high)):
            continue
        try:
            converted = convert(value)
        except PricingError as error:
            error.path = (name, *error.path)
            raise
        if converted is not value:
            changes[name] = converted
    return replace(record, **changes) if changes else record


@cache
def _own_fields(owner: Any) -> tuple[Field, ...]:
    """The fields that the core declares; those that a caller's subclass adds are not ours to check."""
    bases = inspect.getmro(owner) if isinstance(owner, type) else [owner]
    return fields_of(next(base for base in bases if base.__module__.startswith("pricing.")))


@cache
def field_converters(owner: Any) -> dict[str, Converter]:
    """The converter of each field of a dataclass, or argument of a function."""
    return {field.name: _keeping_default(field) for field in _own_fields(owner)}


def _keeping_default(field: Field) -> Converter:
    """As in JSON, None for a list or a record means its default."""
    convert, default = converter(field.shape), field.default
    if field.is_required or isinstance(default, str | int | float):
        return convert
    return lambda value: default if value is None or value is default else convert(value)


@cache
def _field_checks(kind: Any) -> list[tuple[str, Any, set[type], float, float, Converter]]:
    """Each field with the values that need no conversion, which keeps a long list of records quick."""
    checks = []
    for field in _own_fields(kind):
        plain, (low, high) = {option for option in field.shape.options if option in _WANTED}, closed_range(field.shape)
        if any(not isinstance(each, str | Form) for each in field.shape.metadata):
            plain &= {float} if not field.shape.marker(Check) else set()
        checks.append((field.name, field.default, plain, low, high, field_converters(kind)[field.name]))
    return checks
