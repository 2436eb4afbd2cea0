"""Long lists in responses: the core gives columns, and each row is a typed dict, which is far leaner than a model."""

from dataclasses import fields, is_dataclass
from itertools import repeat
from typing import Any

import numpy as np
from pydantic import ConfigDict, ValidatorFunctionWrapHandler, WrapValidator

ROW_CONFIG = ConfigDict(allow_inf_nan=False)


def _read_columns(table: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Rows of finite numbers need no second look, which saves copying them all."""
    if not is_dataclass(table):
        return validate(table)
    return _rows(table) if _is_finite(table) else validate(_rows(table))


def _columns(table: Any) -> dict[str, Any]:
    return {field.name: column for field in fields(table) if (column := getattr(table, field.name)) is not None}


def _is_finite(column: Any) -> bool:
    if is_dataclass(column):
        return all(map(_is_finite, _columns(column).values()))
    return not isinstance(column, np.ndarray) or bool(np.isfinite(column).all())


def _rows(column: Any) -> Any:
    """NaN stands for a number that is left out, which only an optional field accepts."""
    if is_dataclass(column):
        columns = {name: _rows(values) for name, values in _columns(column).items()}
        rows = list(map(dict.copy, repeat(dict.fromkeys(columns), len(next(iter(columns.values()))))))
        for name, values in columns.items():  # filling copies of one row is quicker than making each anew
            for row, value in zip(rows, values, strict=True):
                row[name] = value
        return rows
    if not isinstance(column, np.ndarray):
        return column
    return (np.where(np.isnan(column), np.array(None), column) if np.isnan(column).any() else column).tolist()


FromColumns = WrapValidator(_read_columns)
"""Marks a list that is read from a dataclass of equally long columns."""
