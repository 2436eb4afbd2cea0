"""Reads the records of a sheet a column at a time: as labels, choices, numbers or terms."""

import re
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from datetime import date
from itertools import filterfalse
from typing import Self, TypeVar, cast

from app.tables.cells import CURRENCY_CODES, CURRENCY_SIGNS, Cell, Uncalculated, Unit, label_of, refuse_any, text_of
from app.tables.columns import Cells, Column
from app.tables.dates import read_dates
from app.tables.numbers import NEVER_CALCULATED, NumberCells, decimal_separator
from app.tables.rows import SheetRows
from app.tables.shares import read_shares
from app.tables.sheets import Sheet
from app.tables.words import YEARS, by_word, key_of
from pricing.numerics import Checkpoint, never_stop

LONGEST_LABEL = 200

_Value = TypeVar("_Value")

_TENOR = re.compile(r"P?([\d.,]{1,9})[ -]?([^\W\d]+)\.?")
_YEARS_AND_MONTHS = re.compile(r"P?(\d{1,3})Y ?(\d{1,2})M", re.IGNORECASE)
_TENOR_UNITS = {word: {1.0: "Y", 1 / 12: "M", 1 / 365: "D"}[years] for word, years in YEARS.items()}
_TENOR_UNITS |= by_word({"M": "m", "W": "w wk week weeks", "D": "d day"})


class Records(SheetRows):
    """Each method gives a field's values by row number, without the empty cells; none if the field has no column.

    `units` are those in which columns of shares were read.
    """

    def __init__(self, sheet: Sheet, checkpoint: Checkpoint = never_stop) -> None:
        super().__init__(sheet, checkpoint)
        unsure = (*sheet.layout.labels, *sheet.layout.extras)
        self.numeric = {field: self.numbers(field) for field in sheet.chosen if field not in unsure}
        self.separator = sheet.option("decimal_separator") or decimal_separator(self.numeric.values())
        self.units: dict[Column, Unit] = {}

    def only(self, rows: Iterable[int]) -> Self:
        """Return some of the records, so that the cells of the others are not read."""
        some = copy(self)
        some.by_row, some._numbers = {row: self.by_row[row] for row in rows}, {}
        return some

    def cells(self, field: str, is_optional: bool = True) -> Cells:
        """Return the filled cells, and refuse formulas that have no value."""
        column = self.sheet.chosen.get(field)
        cells = Cells(column or Column(0, ""), self.filled(column, is_optional) if column else {})
        if cells.lines is None:
            cells.refuse((cell for cell in cells.distinct if type(cell) is Uncalculated), f", {NEVER_CALCULATED}")
        return cells

    def empty_cells(self, field: str, given: Mapping[int, object]) -> Iterator[str]:
        """Yield a message for each record that is not among those `given`."""
        for row in filterfalse(given.__contains__, self.by_row):
            total = "; if this row is a total, it is not that of the rows above" * (row in self.possible_totals)
            yield f"{self.sheet.chosen[field].at(row)}: the cell is empty: fill it in, or remove the row{total}"

    def labels(self, field: str) -> dict[int, str]:
        """Read names."""
        return labels_of(self.cells(field, is_optional=False))

    def choices(self, field: str, meanings: Mapping[str, _Value], remedy: str) -> dict[int, _Value]:
        """Read words, whose `meanings` are by `key_of`."""
        return self.cells(field).converted(lambda text: meanings.get(key_of(text)), remedy)

    def values(self, cells: NumberCells) -> dict[Cell, float]:
        """Return each distinct cell's number, and refuse those that are none."""
        refuse_any(cells.not_numbers())
        return cells.values(self.separator or decimal_separator([cells]))

    def amounts(self, field: str) -> dict[int, float]:
        """Read money or counts, in the unit that they are written in."""
        if field not in self.sheet.chosen:
            return {}
        cells = self.numbers(field)
        cells.refuse(cells.units, f", whose unit does not suit the {field.replace('_', ' ')}: remove it")
        return cells.spread(self.values(cells))

    def shares(self, field: str) -> dict[int, float]:
        """Read decimals from 0 to 1."""
        if field not in self.sheet.chosen:
            return {}
        cells = self.numbers(field)
        money = (cell for cell in cells.currencies if isinstance(cell, str))
        cells.refuse(money, f", whose unit does not suit the {field.replace('_', ' ')}: remove it")
        shares, self.units[cells.column] = read_shares(self.sheet, cells, self.values(cells), field)
        return shares

    def terms(self, cells: Cells) -> dict[Cell, date | tuple[str, str]]:
        """Return each cell that is a date, and each that is a tenor as its number and its unit: Y, M, W or D."""
        dates = read_dates(cells, self.sheet.option("date_order"))
        parts = {cell: found for cell in cells.distinct - dates.keys() if (found := _TENOR.fullmatch(text_of(cell)))}
        units = {cell: _TENOR_UNITS.get(key_of(found[2])) for cell, found in parts.items()}
        tenors = {cell: (parts[cell][1], unit) for cell, unit in units.items() if unit}
        for cell in cells.distinct - dates.keys() - tenors.keys():
            if both := _YEARS_AND_MONTHS.fullmatch(text_of(cell)):
                tenors[cell] = str(12 * int(both[1]) + int(both[2])), "M"
        return {**dates, **tenors}

    def currency_columns(self) -> Iterator[Cells]:
        """Yield the columns of currencies: under a header that says so, or told by their codes."""
        known, named = {*CURRENCY_CODES, *CURRENCY_SIGNS}, self.sheet.chosen.get("currency")
        for column in filter(None, (named, *self.sheet.unread())):
            texts = {text_of(cell).upper() for cell in self.sheet.sample(column)}
            if column == named or 2 * len(texts & known) > len(texts):
                yield Cells(column, self.filled(column))


def labels_of(cells: Cells) -> dict[int, str]:
    """Read cells as names."""
    texts = cast(dict[int, str], cells.by_row)
    if cells.lines and cells.lines.isascii() and max(map(len, texts.values())) <= LONGEST_LABEL:
        return texts
    labels = {cell: label_of(cell) for cell in cells.distinct}
    long = (cell for cell, label in labels.items() if len(label) > LONGEST_LABEL)
    cells.refuse(long, f", but a label may have {LONGEST_LABEL} characters at most: shorten it")
    return cells.spread(labels)
