"""Reads one field of every entry of a portfolio as an array, and adds arrays up by group."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pricing.fields import fields_of
from pricing.numerics import FloatArray, IntArray
from pricing.rows import Rows

_Label = TypeVar("_Label", bound=Hashable)
_Record = TypeVar("_Record")


def as_lists(kind: type[_Record], records: Sequence[_Record]) -> Rows[_Record]:
    """The records with a list for every field, which holds its default if its column was left out."""
    rows = Rows.of(kind, records)
    columns = {
        field.name: rows.cells(field.name) if field.name in rows.by_field else [field.default] * len(rows)
        for field in fields_of(kind)
    }
    return Rows(kind, columns)


def joined(first: Rows[_Record], second: Rows[_Record]) -> Rows[_Record]:
    """The records of both, which have lists for columns."""
    return Rows(first.record_type, {name: [*column, *second.by_field[name]] for name, column in first.by_field.items()})


def is_blank(column: Sequence[Any]) -> bool:
    """Whether no entry gives an optional field. This is far quicker than reading the column."""
    return column[0] is None and column.count(None) == len(column)


def numbers(column: Sequence[float | None]) -> FloatArray:
    """The numbers of a column, with NaN for None."""
    return np.full(len(column), np.nan) if is_blank(column) else np.array(column, dtype=np.float64)


def flags(column: Sequence[Any]) -> NDArray[np.bool_]:
    """Which entries have a value other than None, False, 0 or an empty list."""
    return np.fromiter(map(bool, column), np.bool_, len(column)) if any(column) else np.zeros(len(column), np.bool_)


def label_groups(labels: Sequence[_Label]) -> tuple[list[_Label], IntArray]:
    """The different labels in order of first appearance, and the place of each entry's among them."""
    if labels.count(labels[0]) == len(labels):
        return [labels[0]], np.zeros(len(labels), np.int64)
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    return list(places), np.fromiter(map(places.__getitem__, labels), np.int64, len(labels))


def owners(borrowers: Sequence[str | None]) -> tuple[IntArray, IntArray]:
    """The number of each entry's borrower, in order of first appearance, and each borrower's first entry."""
    if is_blank(borrowers):
        return np.arange(len(borrowers)), np.arange(len(borrowers))
    seen: dict[str, int] = {}
    first = [index if label is None else seen.setdefault(label, index) for index, label in enumerate(borrowers)]
    firsts, owner = np.unique(first, return_inverse=True)
    return owner, firsts


def sum_by(groups: IntArray, values: FloatArray, least_groups: int = 0) -> FloatArray:
    """The sums of each row of `values` over the columns of each group."""
    return np.array([np.bincount(groups, row, least_groups) for row in values], dtype=np.float64)


def equal_columns(keys: FloatArray) -> tuple[IntArray, IntArray]:
    """A group for each column, shared only with equal ones, and one column of each group."""
    sizes = np.abs(keys).max(axis=1, initial=1e-300)
    order = np.argsort(np.einsum("k,kn->n", np.sqrt(np.arange(len(keys)) + np.pi) / sizes, keys), kind="stable")
    starts = np.arange(len(order)) == 0
    for row in keys:
        starts[1:] |= np.diff(row[order]) != 0
    groups = np.empty(len(order), np.int64)
    groups[order] = np.cumsum(starts) - 1
    return groups, order[starts]
