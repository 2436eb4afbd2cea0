"""Long lists of records, held as columns so that no object need be made for each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from operator import attrgetter
from typing import Any, TypeVar, overload

import numpy as np

from pricing.errors import PricingError
from pricing.fields import fields_of

_Record = TypeVar("_Record")


@dataclass(frozen=True, slots=True)
class Unreadable:
    """Stands for a record that does not fit its fields, in a list whose other records are still used.

    The path of `error` starts within the record.
    """

    id: str | None
    error: PricingError

    def fault(self) -> PricingError:
        """Return a copy of the error to raise, as raising extends its path."""
        return type(self.error)(self.error.message, *self.error.path, code=self.error.code)


def label_of(record: Any) -> str | None:
    """The id of a record as it was sent. A number in place of one is still the best way to tell which is meant."""
    value = record.get("id") if isinstance(record, Mapping) else getattr(record, "id", None)
    return str(value)[:200] if isinstance(value, str | int) else None


class Rows(Sequence[_Record]):
    """Records of one dataclass: `rows[3]` is a record, and `rows.value` the column of their `value`.

    A column is a list, a NumPy array or further `Rows`. One that is left out is None, and in an optional field's
    array NaN stands for None. `faults` has, by place, the errors of records that could not be read.
    """

    def __init__(
        self, kind: type[_Record], columns: Mapping[str, Any], faults: Mapping[int, PricingError] | None = None
    ) -> None:
        self.record_type, self.faults = kind, faults or {}
        self.by_field = {name: column for name, column in columns.items() if column is not None}

    @staticmethod
    def of(kind: type[_Record], records: Sequence[_Record]) -> "Rows[_Record]":
        """Records as columns. An `Unreadable` gives a fault, and None in each column but its `id`."""
        if isinstance(records, Rows):
            return records
        names = [field.name for field in fields_of(kind)]
        faults = {place: record.error for place, record in enumerate(records) if isinstance(record, Unreadable)}
        if faults:
            return Rows(kind, {name: [getattr(record, name, None) for record in records] for name in names}, faults)
        return Rows(kind, {name: list(map(attrgetter(name), records)) for name in names})

    def __len__(self) -> int:
        return len(next(iter(self.by_field.values())))

    def __getattr__(self, name: str) -> Any:
        if "record_type" in vars(self) and name in self.record_type.__dataclass_fields__:  # type: ignore[attr-defined]
            return self.by_field.get(name)
        raise AttributeError(f"these rows have no column {name!r}")

    @overload
    def __getitem__(self, place: int) -> _Record: ...

    @overload
    def __getitem__(self, place: slice) -> "Rows[_Record]": ...

    def __getitem__(self, place: int | slice) -> "_Record | Rows[_Record]":
        if isinstance(place, slice):
            return Rows(self.record_type, {name: column[place] for name, column in self.by_field.items()})
        first = range(len(self))[place]
        return next(iter(self[first : first + 1]))

    def __iter__(self) -> Iterator[_Record]:
        fields = fields_of(self.record_type)
        names = [field.name for field in fields if field.name in self.by_field or field.is_required]
        for cells in zip(*map(self.cells, names), strict=False):
            yield self.record_type(**dict(zip(names, cells, strict=True)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} rows of {self.record_type.__name__}>"

    def cells(self, name: str) -> Any:
        """One field of every record, as Python values."""
        column = self.by_field.get(name)
        if not isinstance(column, np.ndarray):
            return repeat(None, len(self)) if column is None else column
        is_optional = next(field for field in fields_of(self.record_type) if field.name == name).shape.is_nullable
        if is_optional and column.dtype.kind == "f" and (absent := np.isnan(column)).any():
            column = np.where(absent, np.array(None), column)
        return column.tolist()
