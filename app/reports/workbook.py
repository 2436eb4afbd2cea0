"""Writes a response's tables as one xlsx workbook. Text is always stored as text, so none of it runs as a formula."""

import io
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from app.problems import Refusal
from app.reports.tables import SUMMARY, ResponseTable, printable, row_count
from app.tables.cells import MAX_ROWS
from pricing.numerics import Checkpoint, never_stop

_MAX_COLUMNS, _MAX_SHEETS = 16_384, 200
_SAVED = datetime(1980, 1, 1)
_LONGEST_TITLE = 31
_COLUMN_WIDTHS = (14, 60)
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet reads _x0041_ as A
_DATE_FIELD = re.compile(r"(date|accrual_start|accrual_end)s?$")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def workbook_of(tables: Mapping[str, ResponseTable], checkpoint: Checkpoint = never_stop) -> bytes:
    """Return a workbook with a sheet for each table."""
    for number, (name, table) in enumerate(tables.items()):
        if row_count(table) >= MAX_ROWS or len(table) > _MAX_COLUMNS or number >= _MAX_SHEETS:
            raise Refusal.of_request(422, "limit_exceeded", f"the table {name} does not fit a workbook: take it as CSV")
    book, stream = Workbook(write_only=True), io.BytesIO()
    for name, table in tables.items():
        sheet = book.create_sheet(_title(name, book.sheetnames))
        sheet.freeze_panes = "A2"
        for number, (field, cells) in enumerate(table.items(), 1):
            longest = max(len(cell) for cell in (field, *cells[:100]) if isinstance(cell, str)) + 2
            sheet.column_dimensions[get_column_letter(number)].width = sorted((longest, *_COLUMN_WIDTHS))[1]
        header = [_text(sheet, field) for field in table]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        for row in zip(*table.values(), strict=True):
            checkpoint()
            fields = ["", row[0]] if name == SUMMARY else list(table)
            sheet.append([_cell(sheet, field, value) for field, value in zip(fields, row, strict=True)])
    book.properties.created = book.properties.modified = _SAVED
    ExcelWriter(book, ZipFile(stream, "w")).save()
    return _undated(stream)


def _undated(stream: io.BytesIO) -> bytes:
    """Pack the parts with no time of day, so that the same tables give the same bytes."""
    packed = io.BytesIO()
    with ZipFile(stream) as source, ZipFile(packed, "w") as target:
        for name in source.namelist():
            target.writestr(ZipInfo(name), source.read(name), ZIP_DEFLATED)
    return packed.getvalue()


def _title(name: str, taken: list[str]) -> str:
    title = re.sub(r"[^\w.]", "_", name)[-_LONGEST_TITLE:] or "_"
    return title if title not in taken else f"{len(taken)}.{title[4:]}"


def _cell(sheet: Any, field: str, value: Any) -> Any:
    if isinstance(value, list | dict):
        value = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return value
    if _DATE.fullmatch(value) and _DATE_FIELD.search(field):
        with suppress(ValueError):
            return date.fromisoformat(value)
    return _text(sheet, value)


def _text(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, _ESCAPE.sub("_x005F_", printable(text)))
    cell.data_type, cell.number_format = "s", "@"  # the format keeps it text when someone edits the cell
    return cell
