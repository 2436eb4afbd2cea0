"""Reads columns of numbers in any common spelling, and refuses those that could mean two things."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from typing import Any

from app.tables.cells import CURRENCY_CODES, CURRENCY_SIGNS, Cell, Number, Uncalculated, Unit, unreadable
from app.tables.columns import Cells, Column
from app.tables.words import SCALES

EXPONENTS: dict[Unit, int] = {"decimal": 0, "percent": -2, "per_mille": -3, "basis_points": -4}
_MARKS: dict[str, Unit] = {"%": "percent", "‰": "per_mille", "bp": "basis_points", "bps": "basis_points"}
_CURRENCY = rf"[{''.join(CURRENCY_SIGNS)}]|{'|'.join(CURRENCY_CODES)}|R\$|US\$|Fr\.|kr\.?|zł|Kč"
_SAME_CURRENCY = CURRENCY_SIGNS | {"US$": "USD", "FR.": "CHF"}
_DASH = re.compile(rf"(?:{_CURRENCY})?\s*[-–—−]{{1,2}}\s*(?:{_CURRENCY})?", re.IGNORECASE)
_MULTIPLE = re.compile(r"(.*\d) ?([A-Za-z]+)")
_PLAIN = str.maketrans("０１２３４５６７８９．，％−–’‘´`\xa0\u2007\u2009\u202f", "0123456789.,%--''''    ")
_NUMBER = re.compile(
    rf"'?(?P<sign>[-+]?) *(?P<before>{_CURRENCY})? *(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    rf"(?:e(?P<exponent>[-+]?[0-9]{{1,3}}))? *(?:(?P<mark>[%‰]|bps?)|(?P<after>{_CURRENCY}))?",
    re.IGNORECASE,
)
_UNGROUPED = str.maketrans("", "", ".,' ")
# Short cuts for the usual spellings that can be read in only one way.
_WITH_POINT = re.compile(r"[0-9]+|(?:0|[0-9]{4,})\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_ALL_WITH_POINT = re.compile(rf"(?:(?:{_WITH_POINT.pattern})(?:\n|\Z))++")
_WITH_COMMA = re.compile(r"(?:0|[0-9]{4,}|[1-9][0-9]{0,2}(?:\.[0-9]{3})+),[0-9]+|[0-9]+,(?:[0-9]{1,2}|[0-9]{4,})")
_LONGEST, _LARGEST_PLAIN = 60, 1e50
_HUGE = 1e100  # sums and products of anything less stay finite

NEVER_CALCULATED = "a formula that was never calculated: open the workbook in a spreadsheet, recalculate and save it"


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    """Match digits in groups of three (or the Indian two and three), then any decimals."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(?=.*\d)(?P<whole>\d*|{grouped})(?:[{decimal}](?P<decimals>\d*))?")


_SPELLINGS = (_spelling(".", ","), _spelling(",", "."))


def rescaled(value: float, exponent: int) -> float:
    """Return a value times a power of ten, as exactly as if it had been typed so."""
    return float(Decimal(repr(value)).scaleb(exponent)) if exponent else value


def multiple_of(cell: Cell) -> str | None:
    """Return an amount such as 10MM or 1.5bn with an exponent in place of the letters; None for any other cell."""
    parts = _MULTIPLE.fullmatch(cell) if isinstance(cell, str) else None
    return f"{parts[1]}e{round(math.log10(scale))}" if parts and (scale := SCALES.get(parts[2].lower())) else None


def is_dash(cell: Cell) -> bool:
    """Tell whether a cell is the dash that an accounting format shows for 0."""
    return isinstance(cell, str) and not cell[-1:].isdigit() and bool(_DASH.fullmatch(cell))


def parse_number(cell: Cell) -> Number | None:
    """Return the readings of a cell, or None if it is no number."""
    if not isinstance(cell, str):
        number = cell if isinstance(cell, Number) else Number(cell, cell)
        return number if math.isfinite(number.value()) else None
    if len(cell) > _LONGEST:
        return None
    if _WITH_POINT.fullmatch(cell):
        return Number(value := float(cell), None if "." in cell else value)
    if _WITH_COMMA.fullmatch(cell):
        return Number(None, float(cell.replace(".", "").replace(",", ".")))
    if cell.endswith(")") and cell.count("(") == 1:  # as accountants write a negative amount
        cell = "-" + cell[:-1].replace("(", "")
    if not (parts := _NUMBER.fullmatch(cell.translate(_PLAIN))):
        return None
    unit = _MARKS.get((parts["mark"] or "").lower())
    exponent = int(parts["exponent"] or 0) + EXPONENTS[unit or "decimal"]
    point, comma = [
        float(f"{parts['sign']}0{digits['whole'].translate(_UNGROUPED)}.{digits['decimals'] or 0}e{exponent}")
        if (digits := spelling.fullmatch(parts["digits"]))
        else None
        for spelling in _SPELLINGS
    ]
    currency = (parts["before"] or parts["after"] or "").upper()
    number = Number(point, comma, unit, _SAME_CURRENCY.get(currency, currency) or None)
    return None if point is None and comma is None else number


class NumberCells(Cells):
    """Holds a column's cells with the `numbers` among them. An amount such as 10MM is one if it `has_multiples`."""

    def __init__(
        self, column: Column, by_row: Mapping[int, Cell], is_share: bool = False, has_multiples: bool = False
    ) -> None:
        super().__init__(column, by_row)
        self.is_share = is_share
        self._plain = self._plain_values()
        odd = self.distinct if self._plain is None else ()
        self._parsed = {cell: number for cell in odd if (number := parse_number(cell))}
        others = self.distinct - self._parsed.keys() if has_multiples and odd else ()
        self.multiples = {cell: number for cell in others if (number := parse_number(multiple_of(cell) or ""))}
        self._parsed |= self.multiples
        self.units = {cell: number.unit for cell, number in self._parsed.items() if number.unit}
        self.currencies = {cell: number.currency for cell, number in self._parsed.items() if number.currency}

    def _plain_values(self) -> dict[Cell, float] | None:
        """Read a column of plain digits with a point, or of a workbook's plain numbers, at one stroke."""
        if self.lines is None:
            is_plain = set(map(type, self.distinct)) == {float}
        else:
            is_plain = bool(_ALL_WITH_POINT.fullmatch(self.lines)) and self.lines.count("\n") < len(self.distinct)
        values = dict(zip(self.distinct, map(float, self.distinct), strict=True)) if is_plain else {}  # type: ignore[arg-type]
        return values if values and sum(map(abs, values.values())) < _LARGEST_PLAIN else None

    @cached_property
    def numbers(self) -> dict[Cell, Number]:
        """These are the readings of each cell that is a number."""
        return self._parsed or {cell: number for cell in self._plain or () if (number := parse_number(cell))}

    def not_numbers(self) -> Iterator[str]:
        """Yield a message for each cell that holds something else."""
        others = set() if self._plain else self.distinct - self.numbers.keys()
        formulas = {cell for cell in others if isinstance(cell, Uncalculated)}
        yield from self.faults(formulas, f", {NEVER_CALCULATED}")
        yield from self.faults(others - formulas, ", which is not a number: write one, or remove the row")

    def rough_values(self, rows: Iterable[int], separator: str | None) -> list[float | None]:
        """Return a value or None for each row, refusing nothing: rows are compared before they count as records."""
        scale = 10.0 ** EXPONENTS[(self.is_share and self.column.phrase.unit) or "decimal"]
        values: Mapping[Any, float] = (scale == 1 and self._plain) or {
            cell: value * (1 if number.unit else scale)
            for cell, number in self.numbers.items()
            if abs(value := number.value(separator)) < _HUGE
        }
        return list(map(values.get, map(self.by_row.get, rows)))

    @cached_property
    def separators(self) -> dict[str, Cell]:
        """For each decimal separator, this is the first cell that can only be read with it."""
        if self._plain:
            return {".": next(cell for cell in self._plain if "." in str(cell))} if "." in (self.lines or "") else {}
        cells: dict[str, Cell] = {}
        for cell, (point, comma, unit, _, _) in self.numbers.items():
            if point is None or comma is None:
                cells.setdefault("," if point is None else ".", cell)
            elif point != comma and self.is_share and "basis_points" not in (unit, self.column.phrase.unit):
                cells.setdefault("." if abs(point) < abs(comma) else ",", cell)  # no share runs into thousands
        return cells

    def values(self, separator: str | None) -> dict[Cell, float]:
        """Return each cell's number, where `separator` is the decimal one, if known."""
        if self._plain and (separator != "," or not self.separators):
            return self._plain
        for cell, (point, comma, _, _, _) in () if separator else self.numbers.items():
            if point != comma:
                self.refuse([cell], f", which may be {point:g} or {comma:g}: send `decimal_separator`")
        reading = int(separator == ",")
        values = {cell: value for cell, number in self.numbers.items() if isinstance(value := number[reading], float)}
        cause = f', but the decimal separator is "{separator}": write all numbers alike'
        self.refuse(self.numbers.keys() - values.keys(), cause)
        return values


def decimal_separator(columns: Iterable[NumberCells]) -> str | None:
    """Return the separator that the numbers call for; None if they have none, or none that tells."""
    found: dict[str, tuple[NumberCells, Cell]] = {}
    for column in columns:
        found = {separator: (column, cell) for separator, cell in column.separators.items()} | found
    if len(found) > 1:
        places = " and ".join(column.fault(cell) for column, cell in found.values())
        raise unreadable(f"{places}: use one decimal separator throughout")
    return next(iter(found), None)
