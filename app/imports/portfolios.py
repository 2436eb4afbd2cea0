"""Puts the requests for VaR, capital and migration together from a loan file, whose loans stay columns throughout."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from app.bodies.uploads import scalar_fields, typed
from app.bodies.validation import validate
from app.imports.folder import File, Folder, Source, TableKind
from app.imports.places import Places
from app.operations import OPERATIONS
from app.tables.fields import plain_columns
from app.tables.loans.layout import LINKS
from app.tables.loans.ratings import Grades, read_scale
from app.tables.loans.reader import LoanFile
from pricing.errors import Notice
from pricing.fields import fields_of
from pricing.numerics import never_stop
from pricing.rows import Rows

_LINK_COLUMNS = plain_columns("primary", "secondary", default_probability="number")
_Loan = TypeVar("_Loan")


class Portfolio:
    """Holds the `columns` of a loan file, which is read for one `purpose`. `options` are those of the import route."""

    def __init__(
        self, file: File, purpose: str, options: Mapping[str, Any], scale: File | Grades | None = None
    ) -> None:
        self.name, self.warnings, request_type = file.name, list[Notice](), OPERATIONS["import"].request_type
        if isinstance(scale, File):
            with Source(scale).reading():
                name, (scale, sheet) = scale.name, read_scale(scale.content)
            self.warnings += [Notice(each.code, f"{name}: {each.message}") for each in sheet.warnings]
        document = {
            name: typed(value, scalar_fields(request_type).get(name, {})) if isinstance(value, str) else value
            for name, value in options.items()
        }
        with Source(file).reading():
            checked = validate(request_type, document | {"content_base64": ""})
            self.file = LoanFile(file.content, checked | {"purpose": purpose, "rating_scale": scale})
        self.columns = self.file.columns
        self.warnings += [Notice(each.code, f"{file.name}: {each.message}") for each in self.file.sheet.warnings]

    def __len__(self) -> int:
        return len(self.file.records.by_row)

    def place(self, path: Sequence[str]) -> str:
        """Say where a loan, or one of its fields, came from."""
        if not path:
            return self.name
        place = int(path[0])
        row, label = list(self.file.records.by_row)[place], self.columns["id"][place] if "id" in self.columns else None
        return ", ".join([f"{self.name}: row {row}", *filter(None, [label]), *path[1:2]])

    def lacking(self, *fields: str) -> int:
        """Count the loans that have none of these fields."""
        columns = [self.columns[field] for field in fields if field in self.columns]
        return sum(cells.count(None) == len(cells) for cells in zip(*columns, strict=True)) if columns else len(self)

    def first(self) -> dict[str, Any]:
        """Return the first loan, as a request has it."""
        return {name: cells[0] for name, cells in self.columns.items() if cells[0] is not None}

    def rows(self, record: type[_Loan]) -> Rows[_Loan]:
        """Return the loans as the core takes them, with each field's default where the file gives nothing."""
        columns = {}
        for field in fields_of(record):
            cells, default = self.columns.get(field.name), None if field.is_required else field.default
            if cells is None or (default is not None and None in cells):
                cells = [default if cell is None else cell for cell in cells] if cells else [default] * len(self)
            columns[field.name] = cells
        return Rows(record, columns)


def read_links(file: File, places: Places) -> list[dict[str, Any]]:
    """Read a table of contagion, and say where each link came from."""
    folder = Folder([file], {"contagion": TableKind(LINKS)}, {}, never_stop)
    rows = folder.rows(folder.tables("contagion")[0], _LINK_COLUMNS)
    for number, row in enumerate(rows):
        places.add(f"/contagion/{number}", row.place)
    return [row.cells for row in rows]
