"""Reads lists of records from the shapes that hold them in a notebook: data frames, dicts and arrays."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from pricing.errors import InputError


def is_list(value: object) -> bool:
    """Whether a value holds several items in order."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def columns(value: Any, field_names: Collection[str]) -> dict[Any, list[Any]] | None:
    """The columns of a data frame, a record array or a dict of columns, with None for a blank cell."""
    if hasattr(value, "column_names"):  # Arrow
        found = value.to_pydict()
    elif hasattr(value, "columns"):  # pandas or Polars
        labelled = getattr(getattr(value, "index", None), "name", None)
        index = {labelled: value.index.to_list()} if labelled in field_names else {}
        if len(set(value.columns)) < len(value.columns):
            raise InputError("two columns have one name: drop one of them")
        found = index | {name: value[name].to_list() for name in value.columns}
    elif isinstance(value, np.ndarray) and value.dtype.names:
        found = {name: value[name].tolist() for name in value.dtype.names}
    elif _has_fields(value, field_names) and all(map(is_list, value.values())):
        found = value
    else:
        return None
    cells = {name: _without_blanks(column) for name, column in found.items()}
    if len(set(map(len, cells.values()))) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in cells.items())
        raise InputError(f"the columns differ in length ({lengths}): give each a value for every row")
    return cells


def records(value: Any, field_names: Collection[str]) -> Iterable[Any]:
    """The items of a list whose records have these fields.

    Columns give a dict for each row, and a dict or series such as {"5Y": 190} gives pairs.
    """
    if (cells := columns(value, field_names)) is not None:
        return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
    if hasattr(value, "items") and not _has_fields(value, field_names):
        return [(key, *item) if isinstance(item, tuple) else (key, item) for key, item in value.items()]
    return value if is_list(value) else [value]


def _has_fields(value: object, field_names: Collection[str]) -> bool:
    return isinstance(value, Mapping) and any(key in field_names for key in value)


def _without_blanks(column: Iterable[Any]) -> list[Any]:
    cells = column.tolist() if isinstance(column, np.ndarray) and column.dtype.kind in "fiuU" else list(column)
    kinds = set(map(type, cells))
    if kinds <= {str, int, bool} or (kinds == {float} and not math.isnan(sum(cells))):
        return cells
    return [None if _is_blank(cell) else cell for cell in cells]


def _is_blank(cell: object) -> bool:
    return cell != cell if isinstance(cell, float) else type(cell).__name__ in ("NAType", "NaTType")
