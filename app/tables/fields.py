"""Derives columns from the core's definitions of fields, so that a new field needs no change to any reader."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal, get_args, get_origin

from annotated_types import Le

from app.tables.layouts import SheetLayout
from pricing.fields import MAX_MONEY, Shape, fields_of, form_of, published_fields, shape_of

Kind = Literal["text", "number", "money", "integer", "flag", "choice", "choices", "date", "term", "terms", "pairs"]

_PLAIN_KINDS: dict[tuple[type, ...], Kind] = {(str,): "text", (int,): "integer", (bool,): "flag", (date,): "date"}
_TERM = {date, str, float}


@dataclass(frozen=True)
class FieldKind:
    """Says what a column holds, and its `path` in the record.

    `options` are a choice's values, or the two keys of each pair in a list such as a notional's steps.
    """

    path: tuple[str, ...]
    kind: Kind
    options: tuple[str, ...] = ()
    is_required: bool = False


Columns = dict[str, FieldKind]


def columns_of(record: type) -> Columns:
    """Return the fields of a dataclass by name. Those of a nested object, such as a convention, count as its own.

    Where two would have one name, the outer one keeps it, and the others get that of their object: `pay_amount`.
    """
    fields = {field.path: field for field in _fields(form_of(record), (), True)}.values()
    depths = Counter((field.path[-1], len(field.path)) for field in fields)
    columns: Columns = {}
    for field in sorted(fields, key=lambda field: len(field.path)):
        is_shared = sum(depths[field.path[-1], depth + 1] for depth in range(len(field.path))) > 1
        columns["_".join(field.path[-2:]) if is_shared else field.path[-1]] = field
    return columns


def record_lists(owner: Any) -> dict[str, type]:
    """Return the class of the records in each list that a dataclass or a function takes."""
    items = {field.name: shape_of(field.shape.item).forms for field in fields_of(owner) if field.shape.item}
    return {name: forms[0].kind for name, forms in items.items() if forms}


def plain_columns(*labels: str, **kinds: Kind) -> Columns:
    """Return columns that are no fields of the core: `labels` of text, and others of these `kinds`."""
    return {name: FieldKind((name,), kinds.get(name, "text")) for name in (*labels, *kinds)}


def layout_of(noun: str, columns: Columns, headers: Mapping[str, str], *required: str, **more: Any) -> SheetLayout:
    """Return the layout in which each column is headed by its own name or by one of its `headers`, the best first."""
    return SheetLayout(
        noun=noun,
        names={
            name: (f"{name}, {' '.join(field.path[:-1])} {name}", *filter(None, headers.get(name, "").split(",")))
            for name, field in columns.items()
        },
        usual=", ".join(name.title() for name in required),
        required=required,
        labels=tuple(name for name, field in columns.items() if field.kind not in ("number", "money", "integer")),
        multiples=tuple(name for name, field in columns.items() if field.kind == "money"),
        **more,
    )


def _fields(form: Any, at: tuple[str, ...], is_required: bool) -> Iterator[FieldKind]:
    for field in published_fields(form):
        path, forms, needed = (*at, field.name), field.shape.forms, is_required and field.is_required
        if len(forms) == 1:
            yield from _fields(forms[0], path, needed)
        elif forms and needed and field.name == "bond":  # its kinds share their fields, which curves do not
            yield FieldKind((*path, "type"), "choice", tuple(str(each.tag) for each in forms))
            yield from (member for each in forms for member in _fields(each, path, needed))
        elif not forms and (kind := _kind(field.shape, path)):
            yield replace(kind, is_required=needed)


def _kind(shape: Shape, path: tuple[str, ...]) -> FieldKind | None:
    """Return None for what no cell can hold."""
    literals = [option for option in shape.options if get_origin(option) is Literal]
    if choices := tuple(choice for option in literals for choice in get_args(option)):
        return FieldKind(path, "choices" if shape.item else "choice", choices)
    if set(shape.options) >= _TERM:
        return FieldKind(path, "term")
    if shape.item:
        item = shape_of(shape.item)
        members = published_fields(item.forms[0]) if item.forms else []
        if len(members) == 2 and set(members[0].shape.options) == _TERM:
            return FieldKind(path, "pairs", tuple(member.name for member in members))
        return FieldKind(path, "terms") if set(item.options) == _TERM else None
    if shape.options == (float,):
        return FieldKind(path, "money" if (bound := shape.marker(Le)) and bound.le == MAX_MONEY else "number")
    return FieldKind(path, _PLAIN_KINDS[shape.options]) if shape.options in _PLAIN_KINDS else None
