"""Writes a response's tables as one xlsx workbook. Text is always stored as text, so none of it runs as a formula."""

import io
import json
import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from app.cli.response_tables import SUMMARY, ResponseTable
from app.cli.terminal import CommandError, printable
from app.tables.cells import MAX_ROWS

_LONGEST_TITLE = 31
_COLUMN_WIDTHS = (14, 60)
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet reads _x0041_ as A
_DATE_FIELD = re.compile(r"(date|accrual_start|accrual_end)s?$")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def write_workbook(file: str, tables: Mapping[str, ResponseTable]) -> None:
    """Write a sheet for each table. The file is not touched until the workbook is whole."""
    for name, table in tables.items():
        if len(table.rows) >= MAX_ROWS:
            raise CommandError(f"{name} has more rows than a sheet can: use --csv --table {name}")
    book, stream = Workbook(write_only=True), io.BytesIO()
    for name, table in tables.items():
        sheet = book.create_sheet(_title(name, book.sheetnames))
        sheet.freeze_panes = "A2"
        for number, cells in enumerate(zip(table.header, *table.rows[:100], strict=True), 1):
            longest = max(len(cell) for cell in cells if isinstance(cell, str)) + 2
            sheet.column_dimensions[get_column_letter(number)].width = sorted((longest, *_COLUMN_WIDTHS))[1]
        header = [_text(sheet, field) for field in table.header]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        for row in table.rows:
            fields = ["", row[0]] if name == SUMMARY else table.header
            sheet.append([_cell(sheet, field, value) for field, value in zip(fields, row, strict=True)])
    book.save(stream)
    try:
        Path(file).write_bytes(stream.getvalue())
    except OSError as error:
        raise CommandError(f"cannot write {file}: {error.strerror}") from None


def _title(name: str, taken: list[str]) -> str:
    title = re.sub(r"[^\w.]", "_", name)[-_LONGEST_TITLE:]
    return title if title not in taken else f"{len(taken)}.{title[4:]}"


def _cell(sheet: Any, field: str, value: Any) -> Any:
    if isinstance(value, list):
        value = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return value
    return date.fromisoformat(value) if _DATE.fullmatch(value) and _DATE_FIELD.search(field) else _text(sheet, value)


def _text(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, _ESCAPE.sub("_x005F_", printable(text)))
    cell.data_type, cell.number_format = "s", "@"  # the format keeps it text when someone edits the cell
    return cell
