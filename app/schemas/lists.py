"""Long lists in requests, validated a column at a time, and lists in which a bad item fails alone."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, compress, repeat
from operator import is_, itemgetter
from typing import Annotated, Any, NotRequired, get_args, get_origin

from pydantic import Field, GetPydanticSchema, Strict, TypeAdapter, ValidationError
from pydantic_core import core_schema

from app.bodies.first_faults import adapter
from app.bodies.validation import worded_faults
from app.schemas.scalars import STRICT
from pricing.errors import InputError, PricingError
from pricing.fields import Form, fields_of
from pricing.rows import Rows, Unreadable, label_of

MAX_WORDED_FAULTS = 50
"""Wording a fault takes longer than pricing a trade, so only so many different ones of a field are."""

_FAULT = frozenset(("fault",))
"""Stands for a value that does not fit. Marking it builds no error, so a bad column costs no more than a good one."""
_OR_FAULT = GetPydanticSchema(
    lambda kind, handler: core_schema.with_default_schema(handler(kind), default=_FAULT, on_error="default")
)


def read_alone(item_type: Any, limits: Sequence[Any], documents: Any, validate: Callable[[Any], Any]) -> Any:
    """The items of a list, with an `Unreadable` for each that does not fit."""
    with suppress(ValidationError):
        return validate(documents)
    items, wording = list[object](), _Wording(item_type)
    for document in _listed(documents, limits):
        try:
            items.append(adapter(item_type).validate_python(document))
        except ValidationError:
            items.append(Unreadable(label_of(document), wording.of(document)))
    return tuple(items)


class ColumnReader:
    """Reads a list of objects into `Rows`, which is far quicker than making a record of each."""

    def __init__(
        self, form: Form, item_type: Any, members: Mapping[str, Any], limits: Sequence[Any], *, fail_alone: bool
    ) -> None:
        self._kind, self._item_type, self._limits, self._fail_alone = form.kind, item_type, limits, fail_alone
        self._fields = {field.name: field for field in fields_of(form.kind)}
        self._columns = {name: _Column(member, self._fields[name].shape.options) for name, member in members.items()}

    def read(self, documents: Any, validate: Callable[[Any], Any]) -> Any:
        """The rows. Unless items fail alone, a fault is left for `validate` to report."""
        if type(documents) is not list or not documents:
            return validate(documents)
        columns, faults = self._validated(_listed(documents, self._limits))
        if not faults:
            return Rows(self._kind, columns)
        if not self._fail_alone:
            return validate(documents)
        wording = _Wording(self._item_type)
        errors = {place: wording.of(documents[place], self._columns, faults[place]) for place in sorted(faults)}
        columns["id"] = [label or label_of(document) for label, document in zip(columns["id"], documents, strict=True)]
        return Rows(self._kind, columns, errors)

    def _validated(self, items: list[Any]) -> tuple[dict[str, list[Any]], dict[int, str]]:
        """Every column, with None for a bad value, and each bad item's first bad field: "" if it is no object."""
        count, known = len(items), self._columns
        defaults = {name: None if field.is_required else field.default for name, field in self._fields.items()}
        faults: dict[int, str] = {}
        if (sent := _alike(items)) is None:
            if set(map(type, items)) - {dict}:
                faults = {place: "" for place, item in enumerate(items) if type(item) is not dict}
                items = [item if type(item) is dict else {} for item in items]
            names: set[str] = set().union(*items)
            absent = {name: value if isinstance(value, str | int | float) else None for name, value in defaults.items()}
            sent = {name: list(map(dict.get, items, repeat(name), repeat(absent[name]))) for name in names & set(known)}
            if unknown := names - known.keys():
                strays = (next((name for name in item if name in unknown), None) for item in items)
                faults = {place: name for place, name in enumerate(strays) if name is not None} | faults
        elif stray := next((name for name in sent if name not in known), None):
            faults = dict.fromkeys(range(count), stray)
        columns = {name: [default] * count for name, default in defaults.items()}
        firsts: dict[int, str] = {}
        for name in reversed(known):
            if name not in sent:
                firsts |= dict.fromkeys(range(count), name) if self._fields[name].is_required else {}
                continue
            columns[name], is_sound = known[name].validated(sent[name])
            if not is_sound:
                firsts |= dict.fromkeys(compress(range(count), map(is_, columns[name], repeat(_FAULT))), name)
                columns[name] = [None if value is _FAULT else value for value in columns[name]]
        return columns, firsts | faults


class _Column:
    """Validates the values of one field. Terms, dates and objects are slow to read, so each distinct one is, once."""

    def __init__(self, member: Any, options: tuple[Any, ...]) -> None:
        self._kind = get_args(member)[0] if get_origin(member) is NotRequired else member
        self._is_plain = options in ((str,), (float,), (int,), (bool,))

    @cached_property
    def _strict(self) -> TypeAdapter[list[Any]]:
        kind: Any = Annotated[list[self._kind], Field(fail_fast=True)]  # type: ignore[name-defined]
        return TypeAdapter(kind, config=STRICT)

    @cached_property
    def _marking(self) -> TypeAdapter[list[Any]]:
        return TypeAdapter(list[Annotated[self._kind, _OR_FAULT]], config=STRICT)  # type: ignore[name-defined]

    def validated(self, values: list[Any]) -> tuple[list[Any], bool]:
        """The column, with `_FAULT` for each bad value, and whether it has none."""
        if self._is_plain:
            return self._each(values)
        keys, distinct = values, None
        with suppress(TypeError):
            distinct = {value: value for value in set(values)}
        if distinct is None or set(map(type, distinct)) - {str, type(None)}:  # 1 equals true, and a list has no hash
            keys = list(map(repr, values))
            distinct = dict(zip(keys, values, strict=True))
        validated, is_sound = self._each(list(distinct.values()))
        return list(map(dict(zip(distinct, validated, strict=True)).__getitem__, keys)), is_sound

    def _each(self, values: list[Any]) -> tuple[list[Any], bool]:
        try:
            return self._strict.validate_python(values), True
        except ValidationError:
            return self._marking.validate_python(values), False


class _Wording:
    """Words the faults of a list's items. One that many items repeat is worded once."""

    def __init__(self, item_type: Any) -> None:
        self._item_type, self._counts = item_type, Counter[str]()
        self._errors: dict[object, PricingError] = {}

    def of(self, document: Any, known: Mapping[str, object] | None = None, field: str = "") -> PricingError:
        """The item's fault at `field` if it has one there, and else its first."""
        group = field if field in (known or ()) else ""
        if self._counts[group] >= MAX_WORDED_FAULTS and group not in self._errors:
            message = f"this is not valid: see the first {MAX_WORDED_FAULTS} failures of its kind"
            self._errors[group] = InputError(message, *filter(None, [group]))
        value = document.get(field, ...) if group else None if field else document
        key = field, type(value), value if isinstance(value, str | int | float) else repr(value)
        if (error := self._errors.get(key) or self._errors.get(group)) is None:
            faults = worded_faults(self._item_type, document)
            path, message = next((fault for fault in faults if fault[0][:1] == (field,)), faults[0])
            error = self._errors[key] = InputError(message, *path)
            self._counts[group] += 1
        return error


def _listed(documents: Any, limits: Sequence[Any]) -> list[Any]:
    """The list, if it is one and its length is within the limits."""
    listed: list[Any] = adapter(Annotated[list[Any], *limits, Strict()]).validate_python(documents)
    return listed


def _alike(items: list[Any]) -> dict[str, list[Any]] | None:
    """The columns, if every item is an object with the fields of the first and no others."""
    names = list(items[0]) if type(items[0]) is dict else []
    try:
        if len(names) < 2 or "" in names or sum(map(len, items)) != len(items) * len(names):
            return None
        values = list(chain.from_iterable(map(itemgetter(*names), items)))
    except (KeyError, TypeError):
        return None
    return {name: values[place :: len(names)] for place, name in enumerate(names)}
