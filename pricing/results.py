"""What every result can do: print briefly, and turn into plain data or a data frame."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from importlib import import_module
from typing import Annotated, Any

import numpy as np

from pricing.errors import InputError, Notice
from pricing.fields import fields_of
from pricing.rows import Rows

_SHOWN_ITEMS = 4
"""A longer list is printed as its length."""
_SHOWN_CHARACTERS = 400
"""A field that takes more is printed as a summary."""


class Result:
    """The base of every result dataclass, and of each of its parts."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]  # else `dataclass` writes its own, in full

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={_brief(value)}' for name, value in _present(self))})"

    def to_dict(self) -> dict[str, Any]:
        """Dicts, lists, numbers, text and dates, without the fields that do not apply."""
        return {name: _plain(value) for name, value in _present(self)}

    def to_frame(self, table: str | None = None) -> Any:
        """A pandas data frame of a table in the result, such as "tranches" or "measures.0.contributions".

        With no name, the result itself is the table: its columns if it has only those, or else one row of its figures.
        """
        part: Any = self
        for step in table.split(".") if table else ():
            options = dict(_present(part)) if is_dataclass(part) else {str(at): item for at, item in enumerate(part)}
            tables = [name for name, value in options.items() if is_dataclass(value) or _is_list(value)]
            if step not in tables:
                raise InputError(f"found no table {step!r}: choose from {', '.join(tables[:20]) or 'none'}", "table")
            part = options[step]
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise ImportError("a data frame needs pandas: install it, or call to_dict()") from None
        if isinstance(part, Rows):
            return pandas.DataFrame(dict(_figure_columns(part)))
        if isinstance(part := _plain(part), list):
            return pandas.DataFrame([_figures(row) if isinstance(row, dict) else row for row in part])
        columns = dict(_flattened(part))
        lengths = {len(column) if isinstance(column, list) else None for column in columns.values()}
        return pandas.DataFrame(columns if len(lengths) == 1 and None not in lengths else [_figures(part)])


@dataclass(frozen=True, slots=True, kw_only=True)
class Diagnostics(Result):
    """How a result was computed."""

    method: Annotated[str, "The numerical method that was used."]
    warnings: Annotated[Sequence[Notice], "What to know before relying on the result."]


def _present(result: Any) -> Iterator[tuple[str, Any]]:
    return ((field.name, value) for field in fields(result) if (value := getattr(result, field.name)) is not None)


def _is_list(value: object) -> bool:
    return isinstance(value, Sequence | np.ndarray) and not isinstance(value, str)


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if not _is_list(value):
        text = repr(value)
        return text if len(text) <= _SHOWN_CHARACTERS else f"{type(value).__name__}(...)"
    if len(value) <= _SHOWN_ITEMS and len(text := f"[{', '.join(map(_brief, value))}]") <= _SHOWN_CHARACTERS:
        return text
    return f"<list of {len(value):,}>"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if is_dataclass(value):
        return {name: _plain(part) for name, part in _present(value)}
    if isinstance(value, Mapping):
        return {name: _plain(part) for name, part in value.items()}
    return list(map(_plain, value)) if _is_list(value) else value


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _figure_columns(rows: Rows[Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for field in fields_of(rows.record_type):
        column = rows.by_field.get(field.name)
        if isinstance(column, Rows):
            yield from _figure_columns(column, f"{prefix}{field.name}.")
        elif column is not None and not (field.shape.item or field.shape.forms):
            yield f"{prefix}{field.name}", column


def _figures(record: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in _flattened(record) if not isinstance(value, list)}
