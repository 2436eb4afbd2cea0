"""The one definition of a field, which the service, its OpenAPI document and the library all read.

A field is an attribute of a dataclass, or an argument of an operation's function. Its `Annotated` type holds its range,
as annotated-types constraints, and its description with its unit, as plain text:

    recovery: Annotated[Fraction, "Share of notional recovered on default, as a decimal."]

Ranges bind what callers send. What the core derives from that, such as a bumped quote, is not checked again.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import MISSING, dataclass, fields, is_dataclass, replace
from functools import cache
from pkgutil import resolve_name
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

from annotated_types import GroupedMetadata, Interval, Len

from pricing.errors import InputError

_Class = TypeVar("_Class", bound=type)
_Marker = TypeVar("_Marker")

MAX_MONEY = 1e18

Fraction = Annotated[float, Interval(ge=0, le=1)]
Money = Annotated[float, Interval(ge=0, le=MAX_MONEY)]
SignedMoney = Annotated[float, Interval(ge=-MAX_MONEY, le=MAX_MONEY)]
Notional = Annotated[float, Interval(gt=0, le=MAX_MONEY)]
Identifier = Annotated[str, Len(1, 200)]
Seed = Annotated[int, Interval(ge=0, le=2**53)]


@dataclass(frozen=True, slots=True)
class Assumed:
    """Documents the value that is used for a field left as None. Generated clients do not send it."""

    value: str | float | bool


@dataclass(frozen=True, slots=True)
class Check:
    """Runs on a number or text before its range is checked, and raises an `InputError` with a better remedy."""

    function: Callable[[Any], object]


@dataclass(frozen=True, slots=True)
class Pattern:
    """A regular expression that text must match."""

    regex: str


def _require_currency_code(name: str) -> None:
    if not (len(name) == 3 and name.isascii() and name.isalpha() and name.isupper()):
        raise InputError(f'found {name[:40]!r}: send a currency\'s three capital letters, such as "USD"')


Currency = Annotated[str, Pattern("^[A-Z]{3}$"), Check(_require_currency_code)]


@dataclass(frozen=True, slots=True)
class Internal:
    """Marks a field that is neither read from JSON nor written to it."""


@dataclass(frozen=True, slots=True)
class ByColumn:
    """Marks a long list of records, which may reach the function as `Rows`, with no `__post_init__` run."""


@dataclass(frozen=True, slots=True)
class FailAlone:
    """Marks a list in which a bad record reaches the function as an `Unreadable`, or among the faults of `Rows`."""


@dataclass(frozen=True, slots=True)
class Form:
    """How a dataclass appears in JSON: its `name` in the OpenAPI document and, in a union, the `tag` in its `type`.

    As a decorator it is the class's own form. In an annotation it amends that form for one field, and several make a
    tagged union, each of the annotated class or of its own `kind`. A form may go `without` some fields, and may list
    optional ones as `required`. `result_name` names an input where it is returned.
    """

    name: str | None = None
    tag: str | None = None
    description: str | None = None
    without: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    result_name: str | None = None
    kind: Any = None

    def __call__(self, kind: _Class) -> _Class:
        _OWN_FORMS[kind] = self
        return kind


def implemented_by(*classes: str) -> Callable[[_Class], _Class]:
    """Declares the dataclasses, each as "module:Class", that may be sent where this protocol is asked for."""

    def declare(protocol: _Class) -> _Class:
        _IMPLEMENTATIONS[protocol] = classes
        return protocol

    return declare


_OWN_FORMS: dict[type, Form] = {}
_IMPLEMENTATIONS: dict[object, tuple[str, ...]] = {}


@dataclass(frozen=True, slots=True)
class Shape:
    """A type taken apart: its alternatives other than None, and the metadata of it and of them, outermost last."""

    options: tuple[Any, ...]
    metadata: tuple[Any, ...]
    is_nullable: bool

    def marker(self, kind: type[_Marker]) -> _Marker | None:
        """The outermost metadata of this kind."""
        return next((each for each in reversed(self.metadata) if isinstance(each, kind)), None)

    @property
    def item(self) -> Any:
        """The type of the items, if one alternative is a list."""
        return next((get_args(each)[0] for each in self.options if is_list_type(each)), None)

    @property
    def protocols(self) -> list[Any]:
        """The alternatives that stand for several dataclasses."""
        return [option for option in self.options if option in _IMPLEMENTATIONS]

    @property
    def forms(self) -> list[Form]:
        """The complete form of each dataclass among the alternatives."""
        kinds = [kind for option in self.options for kind in _dataclasses(option)]
        if amendments := [each for each in self.metadata if isinstance(each, Form)]:
            return [form_of(each.kind or kinds[0], each) for each in amendments]
        return [form_of(kind) for kind in kinds]


@dataclass(frozen=True, slots=True)
class Field:
    """One attribute or argument. `default` is `dataclasses.MISSING` if it has none."""

    name: str
    hint: Any
    shape: Shape
    default: Any

    @property
    def is_required(self) -> bool:
        """Whether a caller must give it."""
        return self.default is MISSING

    @property
    def description(self) -> str | None:
        """Its own text, or else the summary of its one class."""
        text = self.shape.marker(str)
        return text or (forms[0].description if len(forms := self.shape.forms) == 1 else None)


def is_list_type(hint: Any) -> bool:
    """Whether a type is a list of items of one type."""
    return get_origin(hint) in (Sequence, list, tuple) or getattr(get_origin(hint), "__name__", "") == "Rows"


def shape_of(hint: Any) -> Shape:
    """Take a type apart."""
    metadata: list[Any] = []
    options = list(_alternatives(hint, metadata))
    return Shape(tuple(option for option in options if option is not NoneType), tuple(metadata), NoneType in options)


def form_of(kind: Any, amendment: Form | None = None) -> Form:
    """The form of a dataclass, or of a function's arguments, with nothing left to be assumed."""
    form = Form(kind.__name__, description=(inspect.getdoc(kind) or "").partition("\n\n")[0].replace("\n", " "))
    for changes in filter(None, (_OWN_FORMS.get(kind), amendment)):
        form = replace(form, **{each.name: value for each in fields(Form) if (value := getattr(changes, each.name))})
    return replace(form, kind=kind)


def fields_of(owner: Any) -> tuple[Field, ...]:
    """The fields of a dataclass, or the arguments of a function other than its `checkpoint`."""
    return _fields_of(owner)


@cache
def _fields_of(owner: Any) -> tuple[Field, ...]:
    hints = get_type_hints(owner, include_extras=True)
    if is_dataclass(owner):
        defaults = {f.name: f.default if f.default_factory is MISSING else f.default_factory() for f in fields(owner)}
    else:
        arguments = [each for each in inspect.signature(owner).parameters.values() if each.name != "checkpoint"]
        defaults = {each.name: MISSING if each.default is each.empty else each.default for each in arguments}
    return tuple(Field(name, hints[name], shape_of(hints[name]), default) for name, default in defaults.items())


def published_fields(form: Form) -> list[Field]:
    """The fields that a form has in JSON."""
    return [each for each in fields_of(form.kind) if each.name not in form.without and not each.shape.marker(Internal)]


def _alternatives(hint: Any, metadata: list[Any]) -> Iterator[Any]:
    if get_origin(hint) is Annotated:
        yield from _alternatives(hint.__origin__, metadata)
        for each in hint.__metadata__:
            metadata += each if isinstance(each, GroupedMetadata) else [each]
    elif get_origin(hint) in (Union, UnionType):
        for option in get_args(hint):
            yield from _alternatives(option, metadata)
    else:
        yield hint


def _dataclasses(option: Any) -> list[Any]:
    if option in _IMPLEMENTATIONS:
        return [resolve_name(name) for name in _IMPLEMENTATIONS[option]]
    return [option] if is_dataclass(option) else []
