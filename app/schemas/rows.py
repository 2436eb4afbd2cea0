"""Long lists in responses: the core gives columns, and each row is a typed dict, which is far leaner than a model."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict

ROW_CONFIG = ConfigDict(allow_inf_nan=False)


def _rows(table: Any) -> Any:
    if not is_dataclass(table):
        return table
    columns = {field.name: getattr(table, field.name) for field in fields(table)}
    lists = {name: _as_list(column) for name, column in columns.items() if column is not None}
    return [dict(zip(lists, row, strict=False)) for row in zip(*lists.values(), strict=True)]


def _as_list(column: Any) -> Any:
    """NaN stands for a number that is left out, which only an optional field accepts."""
    if not isinstance(column, np.ndarray):
        return _rows(column)
    return (np.where(np.isnan(column), np.array(None), column) if np.isnan(column).any() else column).tolist()


FromColumns = BeforeValidator(_rows)
"""Marks a list that is read from a dataclass of equally long columns."""
