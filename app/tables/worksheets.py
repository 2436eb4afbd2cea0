"""Reads the cells of one sheet of a workbook.

This is the one module that uses openpyxl's private parser, for which pyproject.toml caps its release. The public
streaming rows tell neither which cells are merged nor which values come from formulas, and the public mode that does
tell keeps an object for every cell, which takes gigabytes at our limits.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from app.tables.cells import CURRENCY_CODES, CURRENCY_SIGNS, Area, Cell, Number, Uncalculated, Unit, require_size

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
_LOCALES = re.compile(r"\[\$([^]-]*)[^]]*]|_.")  # [$€-407] shows €, and _€ only leaves room for it
_CURRENCY = re.compile("|".join([*CURRENCY_CODES, *map(re.escape, CURRENCY_SIGNS)]))
_MOST_DIGITS = 1e15  # from here on, `text_of` would round a number


class _Style(NamedTuple):
    unit: Unit | None
    is_in_percent: bool
    currency: str | None
    digits: int


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        if (formula := element.find(FORMULA_TAG)) is not None:
            cell["formula"] = f"={formula.text or '…'}"
            if cell["value"] is None and element.get("t") == "str":
                cell["value"] = ""
        return cell


class SheetCells:
    """Reads a read-only sheet. The `rows` that were taken have `zeros`, formulas saved as 0 by column and row.

    The `calculated` columns have a formula that is worth something else.
    """

    def __init__(self, sheet: Any) -> None:
        self._sheet, self._style = sheet, cache(self._read_style)
        self.merged: list[Area] = []
        self.zeros: dict[int, dict[int, str]] = {}
        self.calculated: set[int] = set()

    def rows(self) -> Iterator[list[Cell]]:
        """Yield each row from the first, whatever range the sheet states. Formulas give their saved values."""
        book, count, cells = self._sheet.parent, 0, 0
        with self._sheet._get_source() as source:
            formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
            parser = _Parser(source, self._sheet._shared_strings, data_only=True, epoch=book.epoch, **formats)
            for number, stored in parser.parse():
                filled = [cell for cell in stored if cell["value"] is not None or "formula" in cell]
                width = max((cell["column"] for cell in filled), default=0)
                cells += max(width, len(stored))
                require_size(number, cells)
                yield from ([] for _ in range(count + 1, number))
                count = max(number, count + 1)
                row: list[Cell] = [""] * width
                for cell in filled:
                    row[cell["column"] - 1] = self._cell(cell, count)
                yield row
        areas: Any = parser.merged_cells.mergeCell if parser.merged_cells else ()
        self.merged = [Area(range(a.min_row, a.max_row + 1), range(a.min_col - 1, a.max_col)) for a in areas]

    def _cell(self, cell: dict[str, Any], number: int) -> Cell:
        value = cell["value"]
        if formula := cell.get("formula"):
            if value is None:
                return Uncalculated(formula)
            if value in (0, "0"):
                self.zeros.setdefault(cell["column"] - 1, {})[number] = formula
            else:
                self.calculated.add(cell["column"] - 1)
        if isinstance(value, bool) or not isinstance(value, int | float):
            return str(value).strip()
        style = self._style(cell["style_id"])
        value = float(f"{value / 100:.15g}") if style.is_in_percent else value
        if style.unit or style.currency:
            return Number(float(value), float(value), style.unit, style.currency)
        if (style.digits or abs(value) >= _MOST_DIGITS) and value == int(value):
            return Number(float(value), float(value), text=f"{int(Decimal(str(value))):0{style.digits}d}")
        return float(value)

    def _read_style(self, style_id: Any) -> _Style:
        """A per cent sign in quotation marks is only shown: the cell holds 3 for 3%."""
        text = str(ReadOnlyCell(self._sheet, 1, 1, None, style_id=int(style_id or 0)).number_format)
        sign = _CURRENCY.search(_LOCALES.sub(r"\1", text))
        currency = CURRENCY_SIGNS.get(sign[0], sign[0]) if sign else None
        digits = len(text) if re.fullmatch("0{2,40}", text) else 0
        if "%" in text:
            return _Style("percent", "%" not in _LITERALS.sub("", text), None, 0)
        return _Style(None, False, currency, digits)
